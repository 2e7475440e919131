"""A SIMD value for compiled code: one number for each of WIDTH candidates.

Code written with `get`, `put` and ordinary arithmetic reads like scalar code and is certain to be
vectorised, on any processor that LLVM supports. A lane never affects another lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"lanes{WIDTH}")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def empty_lanes(rows: int) -> np.ndarray:
    """A (rows, WIDTH) array whose rows start on cache lines."""
    raw = np.empty((rows + 1) * WIDTH)
    skip = -raw.ctypes.data % (8 * WIDTH) // 8
    return raw[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    single = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if signature.args[0].ndim == 2:
        data = builder.bitcast(data, _VECTOR.as_pointer())
    return builder.gep(data, [row])


@intrinsic
def get(typing: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous (rows, WIDTH) array, or one number of a flat array in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, builder.load(_address(context, builder, signature, arguments), align=8))

    return _LANES(array, row), emit


@intrinsic
def put(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Write lanes, or one float in every lane, to a row of a contiguous (rows, WIDTH) array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(_spread(builder, arguments[2]), _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), emit


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One float in every lane."""
    return _LANES(types.float64), lambda context, builder, signature, arguments: _spread(builder, arguments[0])


def _define(operations: tuple[Callable[..., Any], ...], instruction: str) -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*(_spread(builder, value) for value in arguments), flags=("contract",))

    for operation in operations:
        type_callable(operation)(lambda context: lambda left, right: _LANES if (left, right) in pairs else None)
        for pair in pairs:
            lower_builtin(operation, *pair)(emit)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")
