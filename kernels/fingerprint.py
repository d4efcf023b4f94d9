"""The fingerprint of a kernel: a digest of all that its machine code holds.

A kernel holds a copy of every function that it calls, and of every constant that those read. So its fingerprint covers
their bytecode, the values of the names that they read, and the layout of the arguments. It leaves out line numbers and
the rest of each file, so an edit changes only the fingerprints of the kernels that it affects.
"""

import builtins
import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from functools import cache
from types import CodeType, EllipsisType, FunctionType, ModuleType, NoneType
from typing import Any, NamedTuple

import numpy as np

from routebound.kernels.numba_internals import intrinsics
from routebound.kernels.numba_internals.inspection import PLAIN_TYPES, describe_options, is_compiled_from_source
from routebound.kernels.numba_internals.records import Record, Records

Bodies = Mapping[Any, Mapping[type, Any]]  # by a stub, and then by the class of its first argument
Place = tuple[FunctionType, type | None]  # a function itself, or its body for one class

# The store's folder is named after the versions or the sources of these, so the name of a function of theirs will do.
_LIBRARIES = "builtins", "math", "cmath", "_operator", "numpy", "numba", intrinsics.__name__
_PLAIN_VALUES = NoneType, EllipsisType, bool, int, float, complex, str, bytes


class _Part(NamedTuple):
    """One function, as a kernel holds it."""

    description: str
    callees: tuple[FunctionType, ...]


_NO_BODY = _Part("", ())
_FIRST_SEEN: dict[Place, _Part | None] = {}  # None once the part has changed


class _UnknownValueError(Exception):
    """The kernel holds something whose content cannot be told, such as a plain function with a Numba overload."""


def fingerprint(kernel: FunctionType, signature: Sequence[Any], bodies: Bodies) -> str | None:
    """A digest that is the same in every process, or None if there is no telling what the kernel holds."""
    try:
        classes = list(dict.fromkeys(found for argument in signature for found in _record_classes(argument)))
        parts = _parts_of(kernel, classes, bodies)
    except _UnknownValueError:
        return None
    # Numba compiles a function once in a process. After a change, either form of it may end up in a kernel.
    for place, part in parts.items():
        if _FIRST_SEEN.setdefault(place, part) != part:
            _FIRST_SEEN[place] = None
    if any(_FIRST_SEEN[place] is None for place in parts):
        return None
    # Callees go by number, since closures share their names.
    numbers = {function: number for number, (function, record_class) in enumerate(parts) if record_class is None}
    contents = [(part.description, [numbers[callee] for callee in part.callees]) for part in parts.values()]
    return hashlib.sha256(repr((tuple(signature), contents)).encode()).hexdigest()


def _record_classes(argument: Any) -> Iterator[type]:
    if isinstance(argument, Records):
        yield from _record_classes(argument.dtype)
    elif isinstance(argument, Record):
        yield argument.record_class
        for field in argument.fields.values():
            yield from _record_classes(field)
    elif not isinstance(argument, PLAIN_TYPES):
        raise _UnknownValueError


def _parts_of(kernel: FunctionType, classes: Sequence[type], bodies: Bodies) -> dict[Place, _Part]:
    """Every function that the kernel can reach. Of a stub, only the bodies for the classes among its arguments."""
    parts: dict[Place, _Part] = {}
    waiting = [kernel]
    while waiting:
        function = waiting.pop()
        if (function, None) in parts:
            continue
        forms: dict[Any, FunctionType] = {None: function, **bodies.get(function, {})}
        for record_class in (None, *classes):
            part = _part_of(forms[record_class]) if record_class in forms else _NO_BODY
            parts[function, record_class] = part
            waiting += part.callees
    return parts


def _part_of(function: FunctionType) -> _Part:
    callees: list[FunctionType] = []
    code = function.__code__
    values = tuple(_value_at(function, names) for names in _names_read(code))
    defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
    description = repr((_name_of(function), _describe_code(code), _describe((values, defaults), callees)))
    return _Part(description, tuple(callees))


def _describe_code(code: CodeType) -> str:
    instructions = hashlib.sha256(code.co_code + code.co_exceptiontable).hexdigest()
    flags = code.co_flags & ~inspect.CO_OPTIMIZED  # Numba clears this flag of a kernel that runs under a profiler
    arguments = code.co_argcount, code.co_kwonlyargcount, flags
    names = code.co_names, code.co_varnames, code.co_freevars
    return repr((instructions, arguments, names, _describe(code.co_consts, [])))


def _describe(value: Any, callees: list[FunctionType]) -> object:
    """Something whose `repr` tells this value from any other. Compiled functions are added to `callees`."""
    if type(value) in _PLAIN_VALUES:
        return value
    if isinstance(value, tuple):
        return type(value), getattr(value, "_fields", ()), [_describe(item, callees) for item in value]
    if is_compiled_from_source(value):
        callees.append(value.py_func)
        return "compiled function", describe_options(value)
    if isinstance(value, CodeType):
        return CodeType, _describe_code(value)
    if isinstance(value, slice):
        return slice, _describe((value.start, value.stop, value.step), callees)
    if isinstance(value, frozenset):
        return frozenset, sorted(repr(_describe(item, callees)) for item in value)
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return type(value), value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Enum):
        return type(value), value.name, _describe(value.value, callees)
    if isinstance(value, (np.dtype, np.ufunc, *PLAIN_TYPES)):
        return type(value), value
    if isinstance(value, type) and hasattr(value, "_fields") and hasattr(value, "_field_defaults"):  # a NamedTuple
        return value, value._fields, _describe(tuple(value._field_defaults.items()), callees)
    if callable(value) and _is_of_a_library(value):
        return type(value), _name_of(value)
    raise _UnknownValueError


def _name_of(value: Any) -> str:
    return f"{value.__module__}.{value.__qualname__}"


def _is_of_a_library(value: Any) -> bool:
    home = getattr(value, "__module__", None) or ""
    return hasattr(value, "__qualname__") and (home in _LIBRARIES or home.partition(".")[0] in _LIBRARIES)


def _value_at(function: FunctionType, names: Sequence[str]) -> Any:
    """What `names`, such as ("np", "inf"), stand for in a function. Only modules and enums are looked into."""
    first, *attributes = names
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    try:
        if first in cells:
            value = cells[first].cell_contents
        elif first in function.__globals__:
            value = function.__globals__[first]
        else:
            value = getattr(builtins, first)
        for attribute in attributes:
            if isinstance(value, ModuleType) or (isinstance(value, type) and issubclass(value, Enum)):
                value = getattr(value, attribute)
    except (AttributeError, ValueError):  # not defined yet
        raise _UnknownValueError from None
    return value


_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_CACHE = dis.opmap["CACHE"]
# The instructions that read an attribute, and how many bits of their argument are flags.
_ATTRIBUTE_FLAGS = {dis.opmap["LOAD_ATTR"]: 1}
if sys.version_info < (3, 12):
    _ATTRIBUTE_FLAGS = {dis.opmap["LOAD_ATTR"]: 0, dis.opmap["LOAD_METHOD"]: 0}


@cache
def _names_read(code: CodeType) -> list[tuple[str, ...]]:
    """The names that code takes from outside itself, each with the attributes that follow it.

    `dis.get_instructions` would tell the same, but adds a tenth of a second to every start.
    """
    chains = [[name] for name in code.co_freevars]
    chain: list[str] = []
    carried = 0
    for operation, byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == _CACHE:
            continue
        argument = carried | byte
        carried = 0
        if operation == dis.EXTENDED_ARG:
            carried = argument << 8
        elif operation == _LOAD_GLOBAL:
            chain = [code.co_names[argument >> 1]]
            chains.append(chain)
        elif operation in _ATTRIBUTE_FLAGS:
            chain.append(code.co_names[argument >> _ATTRIBUTE_FLAGS[operation]])
        else:
            chain = []
    for nested in code.co_consts:
        if isinstance(nested, CodeType):
            chains += [list(names) for names in _names_read(nested) if names[0] not in nested.co_freevars]
    return list(dict.fromkeys(map(tuple, chains)))
