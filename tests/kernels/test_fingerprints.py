"""A stored kernel runs only if all that it holds is as it was."""

import cProfile
import dis
import gc
import itertools
import os
import subprocess
import sys
from contextlib import nullcontext
from types import ModuleType

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import routebound
from routebound.kernels import fingerprint, store
from routebound.kernels.numba_internals.records import type_of
from routebound.kernels.watch import while_compiling
from routebound.problems.compiling import jobs_for
from routebound.problems.table import PROBLEMS

SETTINGS = "SCALE = 2.0\nUNUSED = 0"
USERS_MODULE = """
import enum, math, numba
from typing import NamedTuple
import numpy as np
import users_settings
from routebound.kernels.jit import implements, inner, kernel

RATE, TABLE, PAIR = 3.0, np.array([1.0, 5.0]), (7, 8)

class Size(enum.IntEnum):
    LARGE = 11

class Rule(NamedTuple):
    first: float
    second: float

class Other(NamedTuple):
    first: float

def adding(amount):
    return inner(lambda value: value + amount)

add_one, add_two = adding(1), adding(2)

@numba.njit
def root(value):
    return math.sqrt(value)

@inner
def helper(value, extra=13):
    return value * RATE * users_settings.SCALE + TABLE[1] + PAIR[0] + Size.LARGE.value + extra + root(16.0)

@inner
def stub(rule):
    return 0.0

@implements(stub, Rule)
def body(rule):
    return helper(rule.first) + add_one(0) + add_two(0) * 100

@implements(stub, Other)
def other_body(rule):
    return -1.0

@kernel
def cost(rule):
    return stub(rule)

@kernel
def double_cost(rule):
    return 2 * stub(rule)

rule = Rule(first=1.0, second=4.0)
"""
COST = 6 + 5 + 7 + 11 + 13 + 4 + 201


@pytest.fixture
def define(empty_cache, monkeypatch):
    """Run the user's module afresh, as a new process would, with one piece of its text replaced."""

    def run(old="", new=""):
        assert old in SETTINGS + USERS_MODULE
        for name, text in (("users_settings", SETTINGS), ("users_module", USERS_MODULE)):
            module = ModuleType(name)
            monkeypatch.setitem(sys.modules, name, module)
            exec(text.replace(old, new), vars(module))
        return module

    return run


def name_of(module):
    return module.cost.file_name((type_of(module.rule),))


def cost_and_whether_compiled(function, rule):
    said = []
    with while_compiling(lambda: nullcontext(said.append(True))):
        return function(rule), bool(said)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RATE, TABLE, PAIR = 3.0", "RATE, TABLE, PAIR = 3"),
        ("SCALE = 2.0", "SCALE = 2.5"),
        ("[1.0, 5.0]", "[1.0, 6.0]"),
        ("(7, 8)", "(9, 8)"),
        ("LARGE = 11", "LARGE = 12"),
        ("extra=13", "extra=14"),
        ("adding(1), adding(2)", "adding(2), adding(1)"),
        ("math.sqrt", "math.log"),
        ("@numba.njit", "@numba.njit(fastmath=True)"),
        ("@numba.njit", "@numba.njit('float32(float32)')"),
        ("value * RATE", "value / RATE"),
        ("helper(rule.first)", "helper(rule.second)"),
        ("@implements(stub, Rule)", ""),
        ("first: float\n    second: float", "second: float\n    first: float"),
    ],
)
def test_an_edit_to_what_a_kernel_holds_changes_its_file(define, old, new):
    names = name_of(define()), name_of(define(old, new))
    assert all(names)
    assert names[0] != names[1]


@pytest.mark.parametrize(
    ("old", "new"),
    [("UNUSED = 0", "UNUSED = 1"), ("@inner\n", "# A comment\n\n@inner\n"), ("-1.0", "-2.0"), ("2 * stub", "3 * stub")],
)
def test_any_other_edit_does_not(define, old, new):
    assert name_of(define()) == name_of(define(old, new)) is not None


def test_a_profiler_does_not_change_a_kernels_file(define):
    module = define()
    before = name_of(module)
    assert cProfile.Profile().runcall(module.cost, module.rule) == COST
    assert name_of(module) == before is not None


def test_each_form_of_a_users_rule_gives_its_own_cost(define):
    for compiles in (True, False):
        for edit, cost in ((("", ""), COST), (("SCALE = 2.0", "SCALE = 3.0"), COST + 3)):
            module = define(*edit)
            assert cost_and_whether_compiled(module.cost, module.rule) == (cost, compiles)


@pytest.mark.parametrize(
    "change", ["RATE = 4.0", "root = numba.njit(lambda value: 0.0)", "implements(stub, Rule)(other_body)"]
)
def test_a_change_after_compiling_stores_no_kernel_under_the_wrong_name(define, empty_cache, change):
    module = define()
    assert module.cost(module.rule) == COST
    exec(change, vars(module))
    assert module.double_cost(module.rule) == 2 * COST  # Numba compiles each function once
    assert not list(empty_cache.glob("double_cost*"))


def test_a_kernel_that_holds_an_unknown_value_is_not_stored(define, empty_cache):
    module = define("@numba.njit", "@numba.extending.register_jitable")
    assert module.cost(module.rule) == COST
    assert not list(empty_cache.iterdir())


def test_another_version_has_its_own_folder(monkeypatch):
    before = store._toolchain()
    monkeypatch.setattr(routebound, "__version__", "99")
    assert store._toolchain() != before


NAMES = """
from routebound.instances.values import numbers
numbers.TOLERANCE *= {factor}
from routebound.problems.compiling import jobs_for
print(*(job.kernel.file_name(job.signature) for job in jobs_for("tdvrpm")))
"""


def test_our_kernels_have_the_same_files_in_every_process_until_a_constant_changes():
    def names(factor):
        command = [sys.executable, "-P", "-c", NAMES.format(factor=factor)]
        return subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": "7"}, text=True).split()

    assert all(job.kernel.file_name(job.signature) for problem in PROBLEMS for job in jobs_for(problem))
    ours = [job.kernel.file_name(job.signature) for job in jobs_for("tdvrpm")]
    assert names(1) == ours
    changed = {name.partition("-")[0] for name in set(ours) - set(names(2))}
    assert "anneal" in changed
    assert len(changed) < len(ours)


def test_the_names_that_code_reads_are_those_that_python_lists():
    def listed(code):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for number, step in enumerate(steps):
            if step.opname == "LOAD_GLOBAL":
                reads = itertools.takewhile(lambda s: s.opname in ("LOAD_ATTR", "LOAD_METHOD"), steps[number + 1 :])
                yield step.argval, *(read.argval for read in reads)

    jobs_for("tdvrpm")
    codes = [value.py_func.__code__ for value in gc.get_objects() if issubclass(type(value), Dispatcher)]
    codes.append(eval("lambda: " + " + ".join(f"m{number}.a{number}" for number in range(300))).__code__)
    for code in codes:
        assert set(listed(code)) <= set(fingerprint._names_read(code))
    assert fingerprint._names_read((lambda: [np.inf for _ in ()]).__code__) == [("np", "inf")]
