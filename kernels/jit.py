"""How kernels are compiled. All that steers Numba's compiler is here."""

import ctypes
import gc
import pickle
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from functools import cache
from typing import Any, TypeVar, cast

import routebound.kernels.lean_scipy  # noqa: F401

# isort: split
import numba
from llvmlite import ir
from numba.core import event, serialize
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, CompileResult, DefaultPassBuilder, Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

from routebound.kernels import store
from routebound.kernels.fingerprint import fingerprint
from routebound.kernels.records import type_of
from routebound.kernels.uncompiled import uncompiled
from routebound.kernels.watch import TURN, WATCHES, entering, let_go, tick

F = TypeVar("F", bound=Callable[..., Any])
Signature = tuple[Any, ...]

# Kernels count no references, which is much quicker. The price is that they cannot allocate: Python gives every array.
_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PATIENCE = 120  # seconds, for another process that compiles the same kernel: it may have been suspended
# For what kernels do not have: closures, `with`, array expressions, reference counts, branches on types.
_IDLE_PASSES = {
    "WithLifting", "InlineClosureLikes", "RewriteSemanticConstants", "DeadBranchPrune", "RewriteDynamicRaises",
    "MakeFunctionToJitFunction", "FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass",
    "InlineOverloads", "NopythonRewrites", "NoPythonSupportedFeatureValidation", "IRLegalization", "AnnotateTypes",
}  # fmt: skip
_BODIES: dict[Any, dict[type, Any]] = {}  # by a stub, and then by the class of its first argument


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Numba would optimise a function and make machine code of it, and then do so again within each of its callers.
    Here only a kernel is optimised, once, with all that it calls."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # the wrapper, which only unpacks the arguments
                function.attributes.add("noinline")
                function.attributes.add("optnone")
            elif not (function.is_declaration or "alwaysinline" in function.attributes):  # it stands `apart`
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def add_linking_library(self, library: Any) -> None:
        """Each comes before those that it calls, since the linker takes only what is asked for by then."""
        added = [library, *(library._linking_libraries if isinstance(library, _Part) else ())]
        self._linking_libraries: list[Any] = [known for known in self._linking_libraries if known not in added] + added

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        made = self._codegen._module_pass_manager()
        passes, *builder = made if isinstance(made, tuple) else (made,)  # Numba 0.61 has no builder
        passes.run(self._final_module, *builder)


class _Part(_Library):
    """Of a function that only kernels call."""

    def finalize(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = "routebound_lowering"

    def run_pass(self, state: Any) -> bool:
        is_part = state.flags.no_compile = state.flags.no_cpython_wrapper
        state.library = (_Part if is_part else _Library)(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        if is_part:  # it has no machine code, so its callers know it by its library
            state.cr = state.cr._replace(cfunc=state.library)
            state.targetctx.insert_user_function(state.library, state.cr.fndesc, [state.library])
        return True


class _Flags(Flags):  # type: ignore[misc]
    """Numba looks up `min`, indexing and the like by the caller's flags, slowly. To those, ours are all alike."""

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags)


_RESOLVE = numba.types.Function.get_call_type


@cache
def _resolved(function: Any, context: Any, arguments: Signature) -> Any:
    return _RESOLVE(function, context, arguments, {})


def _call_type(function: Any, context: Any, arguments: Signature, keywords: Any) -> Any:
    """For each `a[i]` or `x + y`, Numba tries every meaning that it knows, several times. In our code, only once."""
    if keywords or not isinstance(ConfigStack.top_or_none(), _Flags):
        return _RESOLVE(function, context, arguments, keywords)
    return _resolved(function, context, tuple(arguments))


numba.types.Function.get_call_type = _call_type


class _Pipeline(CompilerBase):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        tick()
        self.state.flags = _Flags(self.state.flags)
        if function in _BODIES:
            function = _BODIES[function].get(self.state.args[0].kind, function)
        return super().compile_extra(function)

    def _compile_bytecode(self) -> Any:
        # This number goes into the symbol's name. Numba counts from 1 in each process, so a stored kernel could take
        # the name of an earlier form of itself that is loaded already, and that one would run.
        self.state.func_id.unique_id = secrets.randbits(48)
        return super()._compile_bytecode()

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        steps = [(step, text) for step, text in manager.passes if step.__name__ not in _IDLE_PASSES]
        manager.passes = [(_Lowering if step is NativeLowering else step, text) for step, text in steps]
        manager.finalize()
        return [manager]


class _Inner(CPUDispatcher):  # type: ignore[misc]
    def __call__(self, *_: Any) -> None:
        raise TypeError(f"only a kernel can call {self.__name__}")

    def get_call_template(self, arguments: Signature, keywords: Any) -> Any:
        """A constant among the arguments would have it compiled again."""
        return super().get_call_template([numba.types.unliteral(argument) for argument in arguments], keywords)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[compiled.signature.args] = compiled


class _Stored(NullCache):  # type: ignore[misc]
    """Numba's own cache keeps all of a function's signatures in one index, which two processes cannot both add to."""

    def __init__(self, kernel: "Kernel") -> None:
        self._kernel = kernel

    def load_overload(self, signature: Signature, context: Any) -> Any:
        context.refresh()
        name = self._kernel.file_name(signature)
        content = store.load(name) if name else None
        if content is None:
            return None
        compiled = CompileResult._rebuild(context, *pickle.loads(content))
        # A class of the user's script comes back from the file as a copy, which is not the class of the arguments.
        return compiled._replace(signature=compiled.signature.replace(args=signature))

    def save_overload(self, signature: Signature, compiled: Any) -> None:
        name = self._kernel.file_name(signature)
        if name and not compiled.library.has_dynamic_globals:  # addresses in this process
            store.save(name, serialize.dumps(compiled._reduce()))


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function, {}, {**_OPTIONS, "nogil": True}, _Pipeline)
        self._cache = _Stored(self)
        self._first_file_name = cache(self.file_name)  # for the questions that are asked many times a second

    def typeof_pyval(self, value: Any) -> Any:
        return type_of(value)

    def file_name(self, signature: Signature) -> str | None:
        """None if it has no fingerprint. Then each process compiles it for itself."""
        digest = fingerprint(self, signature, _BODIES)
        return None if digest is None else f"{self.__name__}-{digest[:32]}"

    def is_stored(self, signature: Signature) -> bool:
        name = self._first_file_name(signature)
        return name is not None and store.has(name)

    def compile_unless_claimed(self, signature: Signature) -> Any:
        """None if another is at it."""
        name = self._first_file_name(signature)
        claim = store.claiming(name) if name else nullcontext(True)
        with claim as is_ours, ExitStack() as resuming:
            if gc.isenabled():  # the collector would take a fifth of the time, and find little
                resuming.callback(gc.enable)
                gc.disable()
            return super().compile(signature) if is_ours else None

    def compile(self, signature: Signature) -> Any:
        """Load it, compile it, or wait for whoever is compiling it."""
        if signature not in self.overloads and not self.is_stored(signature):
            with entering(WATCHES.get()):
                until = time.monotonic() + _PATIENCE
                while not self.is_stored(signature) and time.monotonic() < until:
                    tick()
                    if compiled := self.compile_unless_claimed(signature):
                        return compiled
                    time.sleep(0.02)
        return super().compile(signature)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL. Its annotations must be exact,
    since `routebound compile` goes by them."""
    return cast(F, uncompiled(function, _BODIES) if numba.config.DISABLE_JIT else Kernel(function))


def _inner(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return cast(F, uncompiled(function, _BODIES))
    return cast(F, _Inner(function, {}, {**_OPTIONS, "no_cpython_wrapper": True, **options}, _Pipeline))


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return _inner(function, forceinline=True)


def view(function: F) -> F:
    """Like `inner`, for a function that returns part of an array. That only compiles as a part of its caller."""
    return _inner(function, inline="always")


def apart(function: F) -> F:
    """Like `inner`, for a function too large to be copied into each caller."""
    return _inner(function, forceinline=False)  # or it would take after its caller


@inner
def natural(index: int) -> int:
    """An index that is not negative. Told so, the compiler drops its code for counting from the end."""
    return index & 0x7FFFFFFF


def _trailing_zeros(word: int) -> int:
    return (int(word) & -int(word)).bit_length() - 1


trailing_zeros = _trailing_zeros if numba.config.DISABLE_JIT else numbers.trailing_zeros


_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64)


class Callback:
    """A function of Python that kernels reach with `call_back(address)`, while this lives. It must not raise."""

    def __init__(self, function: Callable[[], int]) -> None:
        self._function = _CALLBACK(function)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value or 0


def _call_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.call(builder.inttoptr(arguments[0], ir.FunctionType(ir.IntType(64), []).as_pointer()), [])

    return numba.int64(numba.int64), generate


call_back: Callable[[int], int] = (
    (lambda address: _CALLBACK(int(address))()) if numba.config.DISABLE_JIT else intrinsic(_call_at)
)


def implements(stub: Any, kind: type) -> Callable[[F], F]:
    """Make a function the body of the `inner` function `stub`, for one class of its first argument.
    Other classes get the body that `stub` has."""

    def register(body: F) -> F:
        _BODIES.setdefault(stub.__wrapped__, {})[kind] = body
        return body

    return register


class _Compiler(event.Listener):  # type: ignore[misc]
    """Numba tells every listener of every thread's events, in the thread that causes them. One compiles at a time."""

    def __init__(self) -> None:
        self._depth, self._entered = 0, ExitStack()

    def on_start(self, happening: Any) -> None:
        let_go()
        if happening.kind == "numba:compiler_lock":
            self._take_turn()
            return
        self._depth += 1
        if self._depth == 1:
            self._entered = entering(WATCHES.get())

    def on_end(self, happening: Any) -> None:
        let_go()
        if happening.kind == "numba:compile" and self._depth:  # it may have begun before this was listening
            self._depth -= 1
            if not self._depth:
                self._entered.close()

    def _take_turn(self) -> None:
        """No event marks the end of a wait for the lock. So wait here, and hold it until Numba has taken it too."""
        # A worker's wait does not count, since its run goes on without it.
        if not (watches := [watch for watch in WATCHES.get() if watch.thread == threading.get_ident()]):
            return
        while not (self._hold(0.01) or self._depth):  # loading from the cache is part of a run's time
            pass
        if not TURN.lock:
            with entering(watches):
                while not self._hold(0.1):
                    pass

    def _hold(self, seconds: float) -> bool:
        TURN.lock = global_compiler_lock._lock if global_compiler_lock._lock.acquire(timeout=seconds) else None
        return bool(TURN.lock)


_COMPILER = _Compiler()
event.register("numba:compile", _COMPILER)
event.register("numba:compiler_lock", _COMPILER)
