"""Named tuples of arrays that compiled code takes as one pointer.

Numba passes a tuple by value, seven numbers or more for each array, and writes code to copy them at every call. With
dozens of arrays that is most of the time to compile. A bundle is read in place, as numpy's own C macros would read it.

Each field is annotated with one of the kinds below. In compiled code it has `len` and takes one index, which is never
negative. What is stored is rounded to the array's precision, and a float fills every lane. A table has a row for each
candidate; it is read by `gather` and written by `scatter`.
"""

import operator
import zlib
from typing import Annotated, Any, NamedTuple, TypeVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from netdispatch.kernels.lanes import DOUBLES, WIDTH, LanesType, in_every_lane, typed

Bundle = TypeVar("Bundle", bound=type)

_BYTES = ir.IntType(8).as_pointer()
_INDEX = ir.IntType(8 * np.dtype(np.intp).itemsize)
_WORD = np.dtype(np.intp).itemsize
_FIELD = ir.LiteralStructType([_BYTES, _INDEX, _INDEX])
_DATA, _ROWS, _COLUMNS = range(3)
_ITEMS_OF_TUPLE = tuple.__basicsize__
_DATA_OF_ARRAY = object.__basicsize__
_SHAPE_OF_ARRAY = _DATA_OF_ARRAY + 2 * _WORD


class _Kind(NamedTuple):
    dtypes: tuple[str, ...]
    ndim: int
    parts: int = 1  # an index gives a tuple of so many, if that is more than one
    is_lanes: bool = False


_EITHER = ("float32", "float64")
Flags = Annotated[np.ndarray, _Kind(("bool",), 1)]
Indices = Annotated[np.ndarray, _Kind(("uint32",), 1)]
Integers = Annotated[np.ndarray, _Kind(("int64",), 1)]
Floats = Annotated[np.ndarray, _Kind(_EITHER, 1)]
Pairs = Annotated[np.ndarray, _Kind(_EITHER, 2, parts=2)]
Fours = Annotated[np.ndarray, _Kind(_EITHER, 2, parts=4)]
LaneValues = Annotated[np.ndarray, _Kind(_EITHER, 2, is_lanes=True)]
LanePairs = Annotated[np.ndarray, _Kind(_EITHER, 3, parts=2, is_lanes=True)]
LaneFours = Annotated[np.ndarray, _Kind(_EITHER, 3, parts=4, is_lanes=True)]
Table = Annotated[np.ndarray, _Kind(("float64",), 2)]  # a plain index counts along the rows
IntegerTable = Annotated[np.ndarray, _Kind(("int64",), 2)]


class _FieldType(types.Type):
    def __init__(self, kind: _Kind, dtype: np.dtype) -> None:
        number = from_dtype(dtype)
        self.is_table = kind.ndim == 2 and kind.parts == 1 and not kind.is_lanes
        self.alignment = dtype.alignment
        self.part = LanesType(number) if kind.is_lanes else number
        self.stored = types.UniTuple(self.part, kind.parts) if kind.parts > 1 else self.part
        self.item = types.intp if isinstance(number, types.Integer) else self.stored
        super().__init__(f"{kind.ndim}-d array of {self.stored}")


class _BundleType(types.Type):
    def __init__(self, name: str, fields: dict[str, _FieldType]) -> None:
        self.fields = fields
        super().__init__(f"{name} {zlib.crc32(str(fields).encode()):x}")  # short, since it goes into symbols' names


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _BYTES)


@register_model(_FieldType)
class _FieldModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FIELD)


def bundle(named_tuple: Bundle) -> Bundle:
    """A class decorator. Numba has the arrays checked whenever it meets new types or layouts of them."""
    hints = get_type_hints(named_tuple, include_extras=True)

    def checked_type(arrays: tuple, context: Any) -> _BundleType:
        fields = {}
        for (name, hint), array in zip(hints.items(), arrays):
            kind = hint.__metadata__[0]
            is_array = isinstance(array, np.ndarray) and array.flags.c_contiguous
            if not is_array or array.dtype not in kind.dtypes or array.ndim != kind.ndim:
                wanted = f"a contiguous {kind.ndim}-d array of {' or '.join(kind.dtypes)}"
                raise TypeError(f"{named_tuple.__name__}.{name} must be {wanted}")
            fields[name] = _FieldType(kind, array.dtype)
        return _BundleType(named_tuple.__name__, fields)

    typeof_impl.register(named_tuple)(checked_type)
    return named_tuple


@unbox(_BundleType)
def _unbox(kind: Any, arrays: Any, call: Any) -> Any:
    """The caller holds the tuple, and so its arrays, until the call returns."""
    return NativeValue(arrays)


def _constant_at(builder: Any, address: Any, offset: int, kind: Any) -> Any:
    value = builder.load(builder.gep(builder.bitcast(address, kind.as_pointer()), [_INDEX(offset // _WORD)]))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, bundle_type: _BundleType, name: str) -> _FieldType | None:
        return bundle_type.fields.get(name)


@lower_getattr_generic(_BundleType)
def _field(context: Any, builder: Any, bundle_type: _BundleType, arrays: Any, name: str) -> Any:
    array = _constant_at(builder, arrays, _ITEMS_OF_TUPLE + _WORD * list(bundle_type.fields).index(name), _BYTES)
    shape = _constant_at(builder, array, _SHAPE_OF_ARRAY, _BYTES)
    field = _FIELD([ir.Undefined, ir.Undefined, 1])
    field = builder.insert_value(field, _constant_at(builder, array, _DATA_OF_ARRAY, _BYTES), _DATA)
    field = builder.insert_value(field, _constant_at(builder, shape, 0, _INDEX), _ROWS)
    if bundle_type.fields[name].is_table:
        field = builder.insert_value(field, _constant_at(builder, shape, _WORD, _INDEX), _COLUMNS)
    return field


def _address(context: Any, builder: Any, kind: _FieldType, field: Any, index: Any) -> Any:
    data = builder.bitcast(builder.extract_value(field, _DATA), context.get_data_type(kind.stored).as_pointer())
    return builder.gep(data, [index], inbounds=True)


def _load(context: Any, builder: Any, kind: _FieldType, field: Any, index: Any, wanted: Any) -> Any:
    value = builder.load(_address(context, builder, kind, field, index), align=kind.alignment)
    if isinstance(kind.stored, types.UniTuple):
        return value
    return context.cast(builder, context.data_model_manager[kind.stored].from_data(builder, value), kind.stored, wanted)


@typed(len)
def _type_of_len(field: Any) -> Any:
    return types.intp(field) if isinstance(field, _FieldType) else None


@lower_builtin(len, _FieldType)
def _len(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], _ROWS)


@typed(operator.getitem)
def _type_of_item(field: Any, index: Any) -> Any:
    return field.item(field, types.intp) if isinstance(field, _FieldType) else None


@lower_builtin(operator.getitem, _FieldType, types.intp)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    field, index = arguments
    return _load(context, builder, signature.args[0], field, index, signature.return_type)


@typed(operator.setitem)
def _type_of_setting(field: Any, index: Any, value: Any) -> Any:
    return types.none(field, types.intp, field.stored) if isinstance(field, _FieldType) else None


@lower_builtin(operator.setitem, _FieldType, types.intp, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    field, index, value = arguments
    kind = signature.args[0]
    if kind.stored == types.boolean:
        value = builder.zext(value, context.get_data_type(kind.stored))
    builder.store(value, _address(context, builder, kind, field, index), align=kind.alignment)
    return context.get_dummy_value()


@intrinsic
def columns(typing: Any, table: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_value(arguments[0], _COLUMNS)

    return types.intp(table), emit


def _cells(context: Any, builder: Any, kind: _FieldType, table: Any, rows: Any, column: Any) -> list[Any]:
    """The addresses of one column in each lane's row, or in the last row if the table has fewer."""
    last = in_every_lane(builder, builder.sub(builder.extract_value(table, _ROWS), _INDEX(1)))
    rows = builder.fptosi(rows, last.type)
    rows = builder.select(builder.icmp_signed("<", rows, last), rows, last)
    starts = builder.mul(rows, in_every_lane(builder, builder.extract_value(table, _COLUMNS)))
    top = _address(context, builder, kind, table, column)
    return [builder.gep(top, [builder.extract_element(starts, _INDEX(lane))]) for lane in range(WIDTH)]


@intrinsic
def gather(typing: Any, table: Any, rows: Any, column: Any) -> Any:
    """One column of these rows, as lanes. A table's last row stands for all later ones, and so a single row for all."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        field, _, column = arguments
        result = cgutils.alloca_once(builder, context.get_value_type(DOUBLES))
        has_one_row = builder.icmp_signed("==", builder.extract_value(field, _ROWS), _INDEX(1))
        cells = _cells(context, builder, table, *arguments)
        with builder.if_else(has_one_row) as (for_all, for_each):
            with for_all:
                builder.store(
                    in_every_lane(builder, _load(context, builder, table, field, column, types.float64)), result
                )
            with for_each:
                lanes = context.get_value_type(DOUBLES)(ir.Undefined)
                for lane, cell in enumerate(cells):
                    value = context.cast(builder, builder.load(cell), table.stored, types.float64)
                    lanes = builder.insert_element(lanes, value, _INDEX(lane))
                builder.store(lanes, result)
        return builder.load(result)

    return DOUBLES(table, DOUBLES, types.intp), emit


@intrinsic
def scatter(typing: Any, table: Any, rows: Any, column: Any, values: Any) -> Any:
    """Write what `gather` would read, or a pair of lanes to two columns. Of lanes with one row, the first counts."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for lane, cell in reversed(list(enumerate(_cells(context, builder, table, *arguments[:3])))):
            if isinstance(values, types.UniTuple):
                own = ir.VectorType(ir.IntType(32), 2)([lane, WIDTH + lane])
                pair = builder.shuffle_vector(*cgutils.unpack_tuple(builder, arguments[3]), own)
                builder.store(pair, builder.bitcast(cell, pair.type.as_pointer()), align=table.alignment)
            else:
                value = builder.extract_element(arguments[3], _INDEX(lane))
                context.pack_value(
                    builder, table.stored, context.cast(builder, value, values.number, table.stored), cell
                )
        return context.get_dummy_value()

    return types.none(table, DOUBLES, types.intp, values), emit


@intrinsic
def count_off(typing: Any, counter: Any) -> Any:
    """Add 1 to the first of these integers and return what it was. No two threads get the same number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, counter, arguments[0], _INDEX(0))
        return builder.atomic_rmw("add", address, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), emit
