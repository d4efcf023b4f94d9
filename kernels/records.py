"""A NamedTuple as kernels see it: the address of its fields, which never change.

Numba's own tuples go by value, so that a call spells out hundreds of numbers, which is slow to compile.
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
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_BYTE = ir.IntType(8)


class Record(types.Type):  # type: ignore[misc]
    def __init__(self, kind: type, fields: dict[str, Any]) -> None:
        self.kind, self.fields = kind, fields
        super().__init__(f"{kind.__module__}.{kind.__name__}{fields}")

    @property
    def key(self) -> tuple[type, str]:
        """A class that is defined again, as in a notebook, has the old name and may have other bodies."""
        return self.kind, self.name

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.kind.__name__}{zlib.crc32(self.name.encode())}", ()


class Records(types.Type):  # type: ignore[misc]
    """A plain tuple of records of one class, however many: their number, and then their fields."""

    def __init__(self, item: Record) -> None:
        self.item = item
        super().__init__(f"tuple of {item.name}")

    @property
    def key(self) -> Record:
        return self.item

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.item.mangling_args[0]}s", ()


_records = cache(Records)


@cache  # Numba knows a type only as long as somebody holds it
def _record(kind: Any, *fields: Any) -> Record:
    return Record(kind, dict(zip(kind._fields, fields, strict=True)))


def type_of(value: Any) -> Any:
    if type(value) is tuple:
        (item,) = set(map(type_of, value))
        return _records(item)
    return _record(value.__class__, *map(type_of, value)) if hasattr(value, "_fields") else numba.typeof(value)


def declared_type(hint: Any, classes: Mapping[type, type]) -> Any:
    """`type_of` any value with this annotation. `classes` says which class stands for each protocol."""
    if get_origin(hint) is tuple:
        return _records(declared_type(get_args(hint)[0], classes))
    hint, dimensions = get_args(hint) if get_origin(hint) is Annotated else (classes.get(hint, hint), 1)
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return _record(hint, *(declared_type(field, classes) for field in fields))
    if hint in (int, float, bool):
        return numba.typeof(hint())
    element = get_args(hint)[-1]
    return numba.typeof(np.empty((1,) * dimensions, (*get_args(element), element)[0]))


def _bytes(kind: Any) -> int:
    """An array is five words, a shape and strides. A record holds the fields of those within it."""
    if isinstance(kind, Records):  # at the least
        return 8 + _bytes(kind.item)
    if isinstance(kind, Record):
        return sum(map(_bytes, kind.fields.values()))
    return 8 * (5 + 2 * int(kind.ndim)) if isinstance(kind, types.Array) else 8


def _address(context: Any, builder: Any, record: Record, base: Any, name: str) -> Any:
    before = list(record.fields.values())[: list(record.fields).index(name)]
    address = builder.gep(base, [ir.IntType(32)(sum(map(_bytes, before)))], inbounds=True)
    field = record.fields[name]
    return (
        address if isinstance(field, Record) else builder.bitcast(address, context.get_value_type(field).as_pointer())
    )


@register_model(Record)
@register_model(Records)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, record: Record) -> None:
        super().__init__(manager, record, _BYTE.as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Tell LLVM that it may read a field once, before a loop, whatever the loop writes."""
        value.attributes.dereferenceable = _bytes(self.fe_type)
        if "alwaysinline" not in builder.function.attributes:
            value.add_attribute("noalias")
        return value


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Record

    def generic_resolve(self, record: Record, name: str) -> Any:
        return record.fields.get(name)


@lower_getattr_generic(Record)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, record: Record, base: Any, name: str) -> Any:
    address = _address(context, builder, record, base, name)
    return address if isinstance(record.fields[name], Record) else builder.load(address, align=8)


@unbox(Record)  # type: ignore[untyped-decorator]
def _unbox(record: Record, source: Any, c: Any) -> Any:
    words = cgutils.alloca_once(c.builder, ir.IntType(64), size=_bytes(record) // 8)
    base = c.builder.bitcast(words, _BYTE.as_pointer())
    return NativeValue(base, is_error=_fill(record, source, base, c))


@infer_global(operator.getitem)
class _Item(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        return signature(arguments[0].item, arguments[0], types.intp) if isinstance(arguments[0], Records) else None


@lower_builtin(operator.getitem, Records, types.Integer)  # type: ignore[untyped-decorator]
def _item(_: Any, builder: Any, call: Any, values: Any) -> Any:
    return _item_at(builder, call.args[0], *values)


def _item_at(builder: Any, records: Records, base: Any, index: Any) -> Any:
    offset = builder.add(builder.mul(index, index.type(_bytes(records.item))), index.type(8))
    return builder.gep(base, [offset], inbounds=True)


@infer_global(len)
class _Count(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        return signature(types.intp, arguments[0]) if isinstance(arguments[0], Records) else None


@lower_builtin(len, Records)  # type: ignore[untyped-decorator]
def _count(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return builder.load(builder.bitcast(values[0], ir.IntType(64).as_pointer()), align=8)


@unbox(Records)  # type: ignore[untyped-decorator]
def _unbox_all(records: Records, source: Any, c: Any) -> Any:
    builder, count = c.builder, c.pyapi.tuple_size(source)
    size = builder.add(builder.mul(count, count.type(_bytes(records.item) // 8)), count.type(1))
    words, failed = builder.alloca(count.type, size), cgutils.alloca_once_value(builder, cgutils.false_bit)
    builder.store(count, words)
    base = builder.bitcast(words, _BYTE.as_pointer())
    get = ir.FunctionType(c.pyapi.pyobj, [c.pyapi.pyobj, count.type])
    with cgutils.for_range(builder, count) as loop:
        item = builder.call(c.pyapi._get_function(get, name="PyTuple_GetItem"), [source, loop.index])
        fault = _fill(records.item, item, _item_at(builder, records, base, loop.index), c)
        builder.store(builder.or_(builder.load(failed), fault), failed)
    return NativeValue(base, is_error=builder.load(failed))


def _fill(record: Record, source: Any, base: Any, c: Any) -> Any:
    failed = cgutils.false_bit
    for index, (name, field) in enumerate(record.fields.items()):
        item, address = c.pyapi.tuple_getitem(source, index), _address(c.context, c.builder, record, base, name)
        if isinstance(field, Record):
            failed = c.builder.or_(failed, _fill(field, item, address, c))
        elif isinstance(field, types.Array):  # straight into its place
            status = c.pyapi.numba_array_adaptor(item, c.builder.bitcast(address, c.pyapi.voidptr))
            failed = c.builder.or_(failed, cgutils.is_not_null(c.builder, status))
        else:
            native = c.unbox(field, item)
            c.builder.store(native.value, address)
            failed = c.builder.or_(failed, native.is_error)
    return failed
