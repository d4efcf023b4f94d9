"""routebound leaves a user's Numba and Pyomo as they were, and says so if Numba is not as it assumes."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import codegen, compiler, datamodel
from numba.core.registry import cpu_target

from routebound.kernels.jit import kernel
from routebound.kernels.numba_internals import assumptions


def run_python(script):
    """Run a script in a process that can import SciPy, which conftest.py hides from others."""
    folders = [folder for folder in os.environ["PYTHONPATH"].split(os.pathsep) if not folder.endswith("plain")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
    return subprocess.run([sys.executable, "-P", "-c", script], env=environment, capture_output=True, text=True)


USERS_NUMBA = """
import operator, sys
import numba, numpy as np
from numba.core import event
from numba.core.registry import cpu_target

def head(values):
    return values[: len(values) - 1].copy()

def behaviour():
    result = numba.njit(head)(np.arange(3.0)).tolist()
    try:
        numba.njit(lambda: len())()
    except Exception as error:
        return result, type(error)

def state():
    classes = [
        value for name, module in list(sys.modules.items()) if name.startswith(("numba.core", "llvmlite"))
        for value in list(vars(module).values()) if isinstance(value, type)
    ]
    methods = {(each, name): value for each in classes for name, value in vars(each).items() if callable(value)}
    typing_rules = [cpu_target.typing_context.resolve_value_type(each).templates for each in (len, operator.getitem)]
    listeners = {kind: list(found) for kind, found in event._registered.items() if found}
    return methods, typing_rules, listeners, dict(cpu_target.target_context.cached_internal_func)

first_behaviour = behaviour()
before = state()

import routebound
from routebound.kernels.jit import kernel

@numba.extending.register_jitable  # so the kernel is never stored, and is really compiled
def power(base, exponent):
    return base**exponent  # Numba compiles a subroutine for this

assert kernel(lambda base, exponent: power(base, exponent))(2, 3) == 8
assert routebound.solve("example:windows", method="search", iterations=10).routes

after = state()
known_classes = {each for each, _ in before[0]}
assert {key: value for key, value in after[0].items() if key[0] in known_classes} == before[0]
assert after[1:] == before[1:]
assert behaviour() == first_behaviour == ([0.0, 1.0], first_behaviour[1])
"""


def test_a_users_numba_is_as_it_was_after_compiling_and_solving():
    done = run_python(USERS_NUMBA)
    assert done.returncode == 0, done.stderr


USERS_PYOMO = """
import sys
from pyomo.common import dependencies

called = []
dependencies.attempt_import("scipy", callback=lambda module, available: called.append(available))

def waiting():
    return [id(each) for each in dependencies.DeferredImportCallbackFinder._callbacks["scipy"]]

before = waiting()
import routebound
routebound.solve("example:windows", method="search", iterations=10)

assert waiting() == before
assert called == [True]
assert "scipy" in sys.modules and "scipy.stats" not in sys.modules  # that would slow every start
assert dependencies.scipy.stats.norm.cdf(0) == 0.5
"""


def test_pyomos_deferred_imports_still_work_and_scipys_statistics_wait_until_they_are_used():
    done = run_python(USERS_PYOMO)
    assert done.returncode == 0, done.stderr


def test_numba_is_as_it_was_after_a_kernel_fails_to_compile(empty_cache):
    subroutines = cpu_target.target_context.cached_internal_func
    with pytest.raises(numba.TypingError):
        kernel(lambda values: values.no_such_field)(np.ones(1))
    assert "get_call_type" not in vars(numba.types.Function)
    assert cpu_target.target_context.cached_internal_func is subroutines


def rename_a_method(patch):
    patch.delattr(codegen.CPUCodeLibrary, "_optimize_final_module")


def drop_a_pass(patch):
    patch.setattr(compiler, "DeadBranchPrune", compiler.GenericRewrites)


def reorder_the_array_struct(patch):
    model = datamodel.default_manager[numba.int16[:, ::1]]
    patch.setattr(model, "_fields", model._fields[::-1])


def widen_the_array_struct(patch):
    model = datamodel.default_manager[numba.int16[:, ::1]]
    wider = datamodel.default_manager[numba.int16[:, :, ::1]]
    patch.setattr(model, "get_value_type", wider.get_value_type)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (rename_a_method, "_optimize_final_module is missing"),
        (drop_a_pass, "no pass DeadBranchPrune"),
        (reorder_the_array_struct, "has the fields strides, shape"),
        (widen_the_array_struct, "takes 88 bytes, not 72"),
    ],
)
def test_a_wrong_assumption_is_named_with_numbas_version(monkeypatch, change, cause):
    assumptions.check_assumptions()
    change(monkeypatch)
    with pytest.raises(ImportError, match=f"Numba {numba.__version__} .*{cause}"):
        assumptions.check_assumptions()


def test_the_command_line_reports_a_wrong_assumption_in_one_line():
    done = run_python("""
import sys, numba.core.serialize
from routebound.cli import main
del numba.core.serialize.dumps
sys.argv[1:] = ["solve", "example:windows"]
main()
""")
    (line,) = done.stderr.splitlines()
    assert done.returncode and f"Numba {numba.__version__} (numba.core.serialize.dumps is missing)" in line
