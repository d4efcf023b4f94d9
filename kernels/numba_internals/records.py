"""A NamedTuple as kernels see it, a *record*: the address of its fields, which never change.

Numba's own tuples go by value, so that a call spells out hundreds of numbers, which is slow to compile. A record's
fields lie one after another on the stack of the kernel's wrapper: a word for a number, Numba's struct for an array, and
the fields of a record within it.
"""

import operator
import zlib
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from routebound.kernels.numba_internals.assumptions import ARRAY_HEADER, WORD_BYTES

_BYTE = ir.IntType(8)
_WORD = ir.IntType(8 * WORD_BYTES)


class Record(types.Type):  # type: ignore[misc]
    """Numba's type for the instances of one NamedTuple whose fields have the same types."""

    def __init__(self, record_class: type, fields: dict[str, Any]) -> None:
        self.record_class = record_class
        self.fields = fields
        super().__init__(f"{record_class.__module__}.{record_class.__name__}{fields}")

    @property
    def key(self) -> tuple[type, str]:
        """A class that is defined again, as in a notebook, has the old name and may have other bodies."""
        return self.record_class, self.name

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.record_class.__name__}{zlib.crc32(self.name.encode())}", ()


class Records(types.Sequence):  # type: ignore[misc]
    """Numba's type for a plain tuple of records of one type, however many: a word for their number, then their fields.

    As a `Sequence` it gets `len` and indexing typed by Numba's own rules. A rule of ours would be tried on everyone's.
    """

    def __init__(self, dtype: Record) -> None:
        self.dtype = dtype
        super().__init__(f"tuple of {dtype.name}")

    @property
    def key(self) -> Record:
        return self.dtype

    @property
    def iterator_type(self) -> Any:
        raise numba.TypingError("a kernel loops over a tuple of records by index")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.dtype.mangling_args[0]}s", ()


# These are cached because Numba knows a type only as long as somebody holds it.
_records_type = cache(Records)


@cache
def _record_type(record_class: Any, *field_types: Any) -> Record:
    return Record(record_class, dict(zip(record_class._fields, field_types, strict=True)))


def type_of(value: Any) -> Any:
    """Numba's type for an argument of a kernel."""
    if type(value) is tuple:
        (item_type,) = set(map(type_of, value))
        return _records_type(item_type)
    if hasattr(value, "_fields"):
        return _record_type(value.__class__, *map(type_of, value))
    return numba.typeof(value)


def declared_type(hint: Any, classes: Mapping[type, type]) -> Any:
    """`type_of` any value with this annotation. `classes` says which class stands for each protocol."""
    if get_origin(hint) is tuple:
        return _records_type(declared_type(get_args(hint)[0], classes))
    dimensions = 1
    if get_origin(hint) is Annotated:
        hint, dimensions = get_args(hint)
    else:
        hint = classes.get(hint, hint)
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return _record_type(hint, *(declared_type(field, classes) for field in fields))
    if hint in (int, float, bool):
        return numba.typeof(hint())
    element = get_args(hint)[-1]
    if get_args(element):  # np.dtype[np.float64] for np.float64
        element = get_args(element)[0]
    return numba.typeof(np.empty((1,) * dimensions, element))


def _size(numba_type: Any) -> int:
    """The bytes that a value takes. For a tuple of records, the least that it can."""
    if isinstance(numba_type, Records):
        return WORD_BYTES + _size(numba_type.dtype)
    if isinstance(numba_type, Record):
        return sum(map(_size, numba_type.fields.values()))
    if isinstance(numba_type, types.Array):
        return WORD_BYTES * (len(ARRAY_HEADER) + 2 * int(numba_type.ndim))
    return WORD_BYTES


def _field_address(context: Any, builder: Any, record: Record, base: Any, name: str) -> Any:
    earlier_fields = list(record.fields.values())[: list(record.fields).index(name)]
    address = builder.gep(base, [ir.IntType(32)(sum(map(_size, earlier_fields)))], inbounds=True)
    field = record.fields[name]
    if isinstance(field, Record):
        return address
    return builder.bitcast(address, context.get_value_type(field).as_pointer())


def _item_address(builder: Any, records: Records, base: Any, index: Any) -> Any:
    offset = builder.add(builder.mul(index, index.type(_size(records.dtype))), index.type(WORD_BYTES))
    return builder.gep(base, [offset], inbounds=True)


@register_model(Record)
@register_model(Records)
class _AddressModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, record: Record) -> None:
        super().__init__(manager, record, _BYTE.as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Tell LLVM that it may read a field once, before a loop, whatever the loop writes."""
        value.attributes.dereferenceable = _size(self.fe_type)
        if "alwaysinline" not in builder.function.attributes:
            value.add_attribute("noalias")
        return value


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Record

    def generic_resolve(self, record: Record, name: str) -> Any:
        return record.fields.get(name)


@lower_getattr_generic(Record)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, record: Record, base: Any, name: str) -> Any:
    address = _field_address(context, builder, record, base, name)
    if isinstance(record.fields[name], Record):
        return address
    return builder.load(address, align=WORD_BYTES)


@lower_builtin(operator.getitem, Records, types.Integer)  # type: ignore[untyped-decorator]
def _read_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    base, index = arguments
    return _item_address(builder, signature.args[0], base, index)


@lower_builtin(len, Records)  # type: ignore[untyped-decorator]
def _read_length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(builder.bitcast(arguments[0], _WORD.as_pointer()), align=WORD_BYTES)


@unbox(Record)  # type: ignore[untyped-decorator]
def _unbox_record(record: Record, source: Any, unboxer: Any) -> Any:
    words = cgutils.alloca_once(unboxer.builder, _WORD, size=_size(record) // WORD_BYTES)
    base = unboxer.builder.bitcast(words, _BYTE.as_pointer())
    return NativeValue(base, is_error=_fill(record, source, base, unboxer))


@unbox(Records)  # type: ignore[untyped-decorator]
def _unbox_records(records: Records, source: Any, unboxer: Any) -> Any:
    builder, python = unboxer.builder, unboxer.pyapi
    count = python.tuple_size(source)
    words_per_item = count.type(_size(records.dtype) // WORD_BYTES)
    words = builder.alloca(count.type, builder.add(builder.mul(count, words_per_item), count.type(1)))
    builder.store(count, words)
    base = builder.bitcast(words, _BYTE.as_pointer())
    failed = cgutils.alloca_once_value(builder, cgutils.false_bit)
    get_item = python._get_function(ir.FunctionType(python.pyobj, [python.pyobj, count.type]), name="PyTuple_GetItem")
    with cgutils.for_range(builder, count) as loop:
        item = builder.call(get_item, [source, loop.index])
        item_failed = _fill(records.dtype, item, _item_address(builder, records, base, loop.index), unboxer)
        builder.store(builder.or_(builder.load(failed), item_failed), failed)
    return NativeValue(base, is_error=builder.load(failed))


def _fill(record: Record, source: Any, base: Any, unboxer: Any) -> Any:
    """Generate the code that copies the NamedTuple `source` to `base`. Returns the bit that says whether it failed."""
    builder, python = unboxer.builder, unboxer.pyapi
    failed = cgutils.false_bit
    for index, (name, field) in enumerate(record.fields.items()):
        item = python.tuple_getitem(source, index)
        address = _field_address(unboxer.context, builder, record, base, name)
        if isinstance(field, Record):
            field_failed = _fill(field, item, address, unboxer)
        elif isinstance(field, types.Array):  # Numba writes its struct straight into place
            status = python.numba_array_adaptor(item, builder.bitcast(address, python.voidptr))
            field_failed = cgutils.is_not_null(builder, status)
        else:
            native = unboxer.unbox(field, item)
            builder.store(native.value, address)
            field_failed = native.is_error
        failed = builder.or_(failed, field_failed)
    return failed
