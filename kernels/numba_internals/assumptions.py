"""What this package assumes about Numba beyond its documented interface, and a check of it that compiles nothing.

A wrong layout would corrupt memory, and a renamed method would silently no longer be overridden.
"""

import ctypes
import pkgutil
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numba
import numpy as np

from routebound.instances.values.errors import InputError

WORD_BYTES = 8
# Numba's array struct has a word for each of these, and then two for each dimension: the shape and the strides.
ARRAY_HEADER = "meminfo", "parent", "nitems", "itemsize", "data"

# The compiler's passes for what kernels do not have: closures, `with`, array expressions, reference counts, and
# branches on types.
SKIPPED_PASSES = {
    "WithLifting", "InlineClosureLikes", "RewriteSemanticConstants", "DeadBranchPrune", "RewriteDynamicRaises",
    "MakeFunctionToJitFunction", "FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass",
    "InlineOverloads", "NopythonRewrites", "NoPythonSupportedFeatureValidation", "IRLegalization", "AnnotateTypes",
}  # fmt: skip

# The undocumented names that this package imports, calls or overrides, by their module.
_NAMES = {
    "numba.core.caching": "Cache NullCache.load_overload NullCache.save_overload",
    "numba.core.cgutils": "alloca_once alloca_once_value false_bit for_range is_not_null",
    "numba.core.codegen": "JITCodeLibrary.add_ir_module JITCodeLibrary.add_linking_library JITCodeLibrary.finalize "
    "JITCodeLibrary._optimize_functions JITCodeLibrary._optimize_final_module JITCodeLibrary.enable_object_caching "
    "JITCodeLibrary.has_dynamic_globals",
    "numba.core.compiler": "CompilerBase.compile_extra CompilerBase._compile_bytecode CompilerBase.define_pipelines "
    "CompileResult._rebuild CompileResult._reduce Flags.no_compile Flags.no_cpython_wrapper",
    "numba.core.compiler_lock": "global_compiler_lock._lock.acquire",
    "numba.core.compiler_machinery": "register_pass",
    "numba.core.dispatcher": "Dispatcher.add_overload Dispatcher.get_call_template Dispatcher.typeof_pyval",
    "numba.core.pythonapi": "PythonAPI._get_function PythonAPI.numba_array_adaptor PythonAPI.tuple_getitem "
    "PythonAPI.tuple_size",
    "numba.core.registry": "cpu_target.target_context.cached_internal_func "
    "cpu_target.target_context.insert_user_function",
    "numba.core.serialize": "dumps",
    "numba.core.targetconfig": "ConfigStack.top_or_none",
    "numba.core.typed_passes": "NativeLowering.run_pass",
    "numba.core.types": "Function.get_call_type Sequence",
    "numba.core.typing.templates": "AttributeTemplate",
    "numba.cpython.unsafe.numbers": "trailing_zeros",
}
# The undocumented attributes that only instances have.
_DISPATCHER_ATTRIBUTES = "_cache _can_compile overloads targetoptions locals"
_LIBRARY_ATTRIBUTES = (
    "_final_module _finalized _linking_libraries _codegen._data_layout _codegen._module_pass_manager "
    "_codegen.magic_tuple"
)


class UnsupportedNumbaError(ImportError, InputError):
    """The installed Numba differs from what routebound assumes. The command line prints it as it does bad input."""


def check_assumptions() -> None:
    """Raise UnsupportedNumbaError for the first assumption that does not hold."""
    for check in (_missing_names, _missing_attributes, _missing_passes, _differences_in_array_layout):
        try:
            fault = next(check(), None)
        except Exception as error:  # the check itself reaches into Numba
            fault = f"{type(error).__name__}: {error}"
        if fault:
            raise UnsupportedNumbaError(
                f"routebound cannot compile its kernels with Numba {numba.__version__} ({fault}). "
                "Run `pip install --upgrade routebound` to get a version of Numba that it supports"
            ) from None


def _missing_from(holder: Any, holder_name: str, attributes: str) -> Iterator[str]:
    for attribute in attributes.split():
        try:
            attrgetter(attribute)(holder)
        except AttributeError:
            yield f"{holder_name}.{attribute} is missing"


def _missing_names() -> Iterator[str]:
    for module, names in _NAMES.items():
        yield from _missing_from(pkgutil.resolve_name(f"{module}:"), module, names)


def _missing_attributes() -> Iterator[str]:
    from numba.core.registry import CPUDispatcher, cpu_target

    yield from _missing_from(CPUDispatcher(lambda: None), "Dispatcher", _DISPATCHER_ATTRIBUTES)
    library = cpu_target.target_context.codegen().create_library("routebound_check")
    yield from _missing_from(library, "JITCodeLibrary", _LIBRARY_ATTRIBUTES)


def _missing_passes() -> Iterator[str]:
    from numba.core.compiler import DefaultPassBuilder, Flags, StateDict

    manager = DefaultPassBuilder.define_nopython_pipeline(StateDict(flags=Flags(), func_ir=None))
    present = {compiler_pass.__name__ for compiler_pass, _ in manager.passes}
    for name in sorted((SKIPPED_PASSES | {"NativeLowering"}) - present):
        yield f"its compiler has no pass {name}"


def _differences_in_array_layout() -> Iterator[str]:
    """Compiled code reads the array struct, and a function in C fills it. Both must have the layout that we assume."""
    from numba._helperlib import c_helpers
    from numba.core.registry import cpu_target

    array = np.empty((3, 5), np.int16)
    word_count = len(ARRAY_HEADER) + 2 * array.ndim
    context = cpu_target.target_context
    model = context.data_model_manager[numba.typeof(array)]
    if tuple(model._fields) != (*ARRAY_HEADER, "shape", "strides"):
        yield f"its array struct has the fields {', '.join(model._fields)}"
    size = context.get_abi_sizeof(model.get_value_type())
    if size != WORD_BYTES * word_count:
        yield f"its struct for a matrix takes {size} bytes, not {WORD_BYTES * word_count}"

    words = (ctypes.c_uint64 * (4 * word_count))()  # with space to spare, in case it writes more
    fill_struct = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, ctypes.c_void_p)(c_helpers["adapt_ndarray"])
    fill_struct(array, words)
    expected = [0, id(array), array.size, array.itemsize, array.ctypes.data, *array.shape, *array.strides]
    if words[:word_count] != expected or any(words[word_count:]):
        yield "it fills its array struct in another layout"
