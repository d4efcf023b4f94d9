"""A NamedTuple as kernels see it: the address of its fields, which never change.

Numba's own tuples go by value, so that a call spells out hundreds of numbers, which is slow to compile.
"""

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
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_BYTE = ir.IntType(8)


class Record(types.Type):  # type: ignore[misc]
    def __init__(self, kind: type, fields: dict[str, Any]) -> None:
        self.kind, self.fields = kind, fields
        super().__init__(f"{kind.__module__}.{kind.__name__}{fields}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.kind.__name__}{zlib.crc32(self.name.encode())}", ()


@cache  # Numba knows a type only as long as somebody holds it
def _record(kind: Any, *fields: Any) -> Record:
    return Record(kind, dict(zip(kind._fields, fields, strict=True)))


def type_of(value: Any) -> Any:
    return _record(value.__class__, *map(type_of, value)) if hasattr(value, "_fields") else numba.typeof(value)


def declared_type(hint: Any, classes: Mapping[type, type]) -> Any:
    """`type_of` any value with this annotation. `classes` says which class stands for each protocol."""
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
