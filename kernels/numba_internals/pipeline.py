"""A compiler pipeline for kernels, which is several times quicker than Numba's own.

It types each operation once, skips the passes that kernels do not need, and optimises only whole kernels.
"""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder, Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering

from routebound.kernels.numba_internals.assumptions import SKIPPED_PASSES
from routebound.kernels.watch import entering, tick, watches

# The bodies that `implements` has given to stubs: by the stub, and then by the class of its first argument.
BODIES: dict[Any, dict[type, Any]] = {}


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of a kernel, which is optimised once, together with all that it calls.

    Numba would optimise each function and make machine code of it, and then do so again within each of its callers.
    """

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # the wrapper, which only unpacks the arguments
                function.attributes.add("noinline")
                function.attributes.add("optnone")
            elif not (function.is_declaration or "alwaysinline" in function.attributes):  # it stands `apart`
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def add_linking_library(self, library: Any) -> None:
        """A library must come before those that it calls, since the linker takes only what is asked for by then."""
        added = [library]
        if isinstance(library, _InnerLibrary):
            added += library._linking_libraries
        self._linking_libraries: list[Any] = [known for known in self._linking_libraries if known not in added] + added

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        manager = self._codegen._module_pass_manager()
        if isinstance(manager, tuple):
            passes, builder = manager
            passes.run(self._final_module, builder)
        else:  # Numba 0.61
            manager.run(self._final_module)


class _InnerLibrary(_KernelLibrary):
    """The LLVM code of a function that only kernels call. It never becomes machine code by itself."""

    def finalize(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    """The pass that generates LLVM code, into one of the libraries above."""

    _name = "routebound_lowering"

    def run_pass(self, state: Any) -> bool:
        is_inner = state.flags.no_cpython_wrapper
        state.flags.no_compile = is_inner
        library_class = _InnerLibrary if is_inner else _KernelLibrary
        state.library = library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        if is_inner:  # it has no machine code, so its callers know it by its library
            state.cr = state.cr._replace(cfunc=state.library)
            state.targetctx.insert_user_function(state.library, state.cr.fndesc, [state.library])
        return True


class _KernelFlags(Flags):  # type: ignore[misc]
    """The compiler's flags for our code.

    Numba compiles `min`, indexing and the like once for each set of flags, and compares flags slowly. So ours all equal
    one another, and never anyone else's.
    """

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _KernelFlags)


class Pipeline(CompilerBase):  # type: ignore[misc]
    """Compiles one function for one signature."""

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _KernelFlags(self.state.flags)
        if function in BODIES:
            function = BODIES[function].get(self.state.args[0].record_class, function)
        with ExitStack() as announced:
            if not self.state.flags.no_cpython_wrapper:  # a kernel, within which its inner functions are compiled
                announced.enter_context(entering(watches()))
            tick()
            return super().compile_extra(function)

    def _compile_bytecode(self) -> Any:
        # This number goes into the symbol's name. Numba counts from 1 in each process, so a stored kernel could take
        # the name of an earlier form of itself that is loaded already, and that one would run.
        self.state.func_id.unique_id = secrets.randbits(48)
        return super()._compile_bytecode()

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes = []
        for compiler_pass, description in manager.passes:
            if compiler_pass is NativeLowering:
                passes.append((_Lowering, description))
            elif compiler_pass.__name__ not in SKIPPED_PASSES:
                passes.append((compiler_pass, description))
        manager.passes = passes
        manager.finalize()
        return [manager]


_numbas_call_type = types.Function.get_call_type


@cache
def _cached_call_type(function: Any, context: Any, arguments: tuple[Any, ...]) -> Any:
    return _numbas_call_type(function, context, arguments, {})


def _call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """For each `a[i]` or `x + y`, Numba tries every meaning that it knows, several times. In our code, only once."""
    if keywords or not isinstance(ConfigStack.top_or_none(), _KernelFlags):
        return _numbas_call_type(function, context, arguments, keywords)
    return _cached_call_type(function, context, tuple(arguments))


# Numba keeps the subroutines that it compiles for its own operations, and uses them again whatever the caller's flags.
# Those for kernels count no references, so they must not serve anyone else.
_SUBROUTINES: dict[Any, Any] = {}


@contextmanager
def _replacing(holder: Any, name: str, value: Any) -> Iterator[None]:
    was_inherited = name not in vars(holder)
    original = getattr(holder, name)
    setattr(holder, name, value)
    try:
        yield
    finally:
        if was_inherited:
            delattr(holder, name)
        else:
            setattr(holder, name, original)


@contextmanager
def holding_the_compiler() -> Iterator[None]:
    """Hold Numba's compiler lock, so that nobody else compiles, and meanwhile put our two caches in its place."""
    with (
        global_compiler_lock,
        _replacing(types.Function, "get_call_type", _call_type),
        _replacing(cpu_target.target_context, "cached_internal_func", _SUBROUTINES),
    ):
        yield
