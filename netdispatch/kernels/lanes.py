"""A SIMD value for compiled code: one number for each of WIDTH candidates.

Code written with lanes reads like scalar code and is certain to be vectorised, on any processor that LLVM supports.
A float stands for itself in every lane. A comparison gives a mask, which `&`, `|` and `~` combine, and `where` takes
the place of `if`. A lane never affects another lane.

Lanes are of double precision, or of single, in which twice as many fit a register. A result is as precise as the most
precise lanes that it comes from, and a plain float takes the precision of the lanes that it meets.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model
from numpy.typing import DTypeLike

WIDTH = 8
_CACHE_LINE = 64  # bytes

# These exist only in compiled code.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any


class LanesType(types.Type):
    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(f"{WIDTH} lanes of {number}")

    def can_convert_from(self, typing: Any, other: Any) -> Conversion | None:
        """As an argument. "Unsafe" keeps one variable from holding both precisions by an oversight."""
        number = other.number if isinstance(other, LanesType) else other
        return Conversion.unsafe if isinstance(number, types.Float) and isinstance(self.number, types.Float) else None


DOUBLES = LanesType(types.float64)
_SINGLES = LanesType(types.float32)
_MASK = LanesType(types.boolean)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.number].get_value_type(), WIDTH))


def empty_lanes(*shape: int, dtype: DTypeLike = float) -> np.ndarray:
    """A (*shape, WIDTH) array that starts on a cache line."""
    size = math.prod(shape) * WIDTH * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(*shape, WIDTH)


def in_every_lane(builder: Any, value: Any) -> Any:
    """For code that writes LLVM's instructions."""
    single = builder.insert_element(ir.VectorType(value.type, WIDTH)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), WIDTH)(None))


@lower_cast(types.Float, LanesType)
def _from_float(context: Any, builder: Any, source: Any, target: LanesType, value: Any) -> Any:
    return in_every_lane(builder, context.cast(builder, value, source, target.number))


@lower_cast(LanesType, LanesType)
def _from_other_precision(context: Any, builder: Any, source: Any, target: LanesType, value: Any) -> Any:
    return (builder.fpext if target == DOUBLES else builder.fptrunc)(value, context.get_value_type(target))


def _common(*operands: Any) -> LanesType:
    return _SINGLES if _SINGLES in operands and DOUBLES not in operands else DOUBLES


def _emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(builder, *arguments)


@intrinsic
def double(typing: Any, value: Any) -> Any:
    """A float, or any lanes, as lanes of double precision."""
    return DOUBLES(DOUBLES), _emitting(lambda builder, lanes: lanes)


@intrinsic
def like(typing: Any, other: Any, value: Any) -> Any:
    """The value as lanes of the other's precision."""
    return other(other, other), _emitting(lambda builder, other, lanes: lanes)


@intrinsic
def no_lane(typing: Any) -> Any:
    """The mask that is false everywhere."""
    return _MASK(), _emitting(lambda builder: ir.VectorType(ir.IntType(1), WIDTH)(None))


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0, 1, 2 and so on."""
    return DOUBLES(), _emitting(lambda builder: ir.VectorType(ir.DoubleType(), WIDTH)(list(map(float, range(WIDTH)))))


@intrinsic
def where(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    common = _common(if_true, if_false)
    return common(_MASK, common, common), _emitting(ir.IRBuilder.select)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, flags: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))

    return types.boolean(_MASK), _emitting(emit)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        name = f"llvm.sqrt.v{WIDTH}f{value.number.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(lanes.type, [lanes.type]), name)
        return builder.call(function, [lanes])

    return value(value), _emitting(emit)


def typed(operation: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    """A decorator for a function from the operands' types to a signature, or to None if they are not ours.

    As it is meant for the CPU, numba asks it before its general rules, which are slow to refuse a type.
    """

    def register(typer: Callable[..., Any]) -> None:
        @infer_global(operation)
        class Rule(AbstractTemplate):
            metadata = {"target": "cpu"}  # noqa: RUF012

            def generic(self, operands: tuple, keywords: dict) -> Any:
                return typer(*operands)

    return register


def _define(operation: Callable[..., Any], emit: Callable[..., Any], result: LanesType | None = None) -> None:
    """An operator between lanes, or between lanes and a float."""

    @typed(operation)
    def typer(left: Any, right: Any) -> Any:
        if not isinstance(left, LanesType) and not isinstance(right, LanesType):
            return None
        common = _MASK if _MASK in (left, right) else _common(left, right)
        return (result or common)(common, common)

    lower_builtin(operation, LanesType, LanesType)(_emitting(emit))


def _define_unary(operation: Callable[..., Any], emit: Callable[..., Any]) -> None:
    typed(operation)(lambda lanes: lanes(lanes) if isinstance(lanes, LanesType) else None)
    lower_builtin(operation, LanesType)(_emitting(emit))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


_define(operator.add, _arithmetic("fadd"))
_define(operator.iadd, _arithmetic("fadd"))
_define(operator.sub, _arithmetic("fsub"))
_define(operator.mul, _arithmetic("fmul"))
_define(operator.truediv, _arithmetic("fdiv"))
_define(operator.lt, _comparison("<"), _MASK)
_define(operator.gt, _comparison(">"), _MASK)
_define(operator.eq, _comparison("=="), _MASK)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.ior, ir.IRBuilder.or_)
_define_unary(operator.invert, ir.IRBuilder.not_)
_define_unary(operator.neg, ir.IRBuilder.fneg)
