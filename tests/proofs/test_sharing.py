"""Trees that pass through checkpoints, or are explored in parts by other runs, lose no plan."""

import math
import pickle
import random
import threading
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

import exhaustive
import fleets
import own_rules
import pytest
from branching_cases import crowded, random_day, table
from cases import RANDOM, load, seeds
from countdown import Countdown
from hypothesis import given, settings
from shortcuts import always_relax, tune, without_shortcuts

import routebound
from routebound.instances.core.plan import Plan
from routebound.methods import lending
from routebound.methods.checkpointing import checkpointing
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.models.solvers.lp import LinearProgram, LpFailedError
from routebound.proofs.branch_cut.prover import BranchCutProver
from routebound.proofs.branch_price import diving
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.crew import Crew
from routebound.proofs.cuts.family import CutParameters
from routebound.proofs.cuts.rows import Row, coefficients
from routebound.proofs.fronts.pricing import CapRow
from routebound.proofs.sharing import LoanFailedError
from routebound.run.checkpoint_file import CLASSES
from routebound.run.ledger import Run
from routebound.run.options import Options

OPTIONS = Options(time_limit=600)
few = settings(max_examples=settings().max_examples // 2)


def holds(subproblem, routes):
    rows = [*subproblem.snapshot.rows, *subproblem.branches]
    sums = coefficients(rows, routes, subproblem.quotas.nodes).sum(axis=1)
    keeps_rows = all(row.lower - 1e-9 <= total <= row.upper + 1e-9 for row, total in zip(rows, sums, strict=True))
    return keeps_rows and not routes.along(~subproblem.allowed).any() and subproblem.bound <= routes.costs.sum() + 1e-6


def assert_valid(run, optimum):
    """`optimum` has the vehicles, where they come first, the cost, and perhaps the routes."""
    vehicles, cost, *known = optimum
    for routes, remainder in product(known, run.sharing.live.values()):
        part = remainder()
        if cost < part.target and part.setting.vehicles[0] <= vehicles <= part.setting.vehicles[1]:
            assert any(holds(subproblem, routes) for subproblem in (*part.open, *part.abandoned))
    assert not [note for note in run.notes if "beats" in note or "failed" in note or "could not" in note]
    if not run.instance.fewest_vehicles_first or not run.best or run.best.vehicles == vehicles:
        assert run.bound <= cost * (1 + 1e-6) + 1e-9
    if run.proved:
        assert (run.best.objective if run.best else math.inf) == pytest.approx(cost, rel=1e-6, abs=1e-6)
        assert not (run.best and run.instance.fewest_vehicles_first) or run.best.vehicles == vehicles


def in_sittings(instance, prover_class, optimum, rng, folder):
    """Each run has only the file of the last. It ends between two steps, or at a deadline in the middle of one."""
    file, steps = folder / "kept", rng.choice([3, 10, 30])
    file.unlink(missing_ok=True)
    while True:
        run = Run(instance, Countdown(8 * steps) if rng.random() < 0.3 else Deadline(), "auto")
        with checkpointing(run, file, memory=2):
            if not run.proved:
                prover_class(run, OPTIONS).work_for(rng.randint(1, steps))
        assert_valid(run, optimum)
        if run.proved:
            return
        assert steps < 10**6
        steps += 1 + steps // 8


class SlowLoan:
    """It is explored by the code of a cluster's workers, some steps after it was lent. Some are lost."""

    def __init__(self, function, task, rng):
        self.function, self.task, self.rng = function, pickle.dumps(task), rng
        self.is_done = False

    def done(self):
        self.is_done = self.is_done or self.rng.random() < 0.3
        return self.is_done

    def result(self):
        if self.rng.random() < 0.15:
            raise LoanFailedError
        task = replace(pickle.loads(self.task), seconds=self.rng.choice([0, 0, 60]))
        return pickle.loads(pickle.dumps(self.function(task)))


def with_loans(instance, prover_class, optimum, rng, _):
    class Borrowers:
        def offer(self, function, task):
            return SlowLoan(function, task, rng) if rng.random() < 0.7 else None

    run = Run(instance, Deadline(), "auto")
    run.sharing.lender = lending._Lender(OPTIONS, Borrowers())
    if not run.proved:
        prover_class(run, OPTIONS).work(until=lambda: assert_valid(run, optimum))
    assert_valid(run, optimum)
    assert run.proved


ways = pytest.mark.parametrize("solve", [in_sittings, with_loans])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("checkpoints")


@contextmanager
def plans_only_from_leaves(rng):
    """So that a subproblem that is lost takes its plans with it."""
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        patch.setattr(diving.Diver, "dive", lambda *_: iter(()))
        tune(patch, promising_routes=0)
        yield patch


def best_of(data):
    return next(iter(own_rules.ranked(data)), (0, math.inf))[:2]


@ways
@pytest.mark.parametrize("problem", RANDOM)
@settings(max_examples=settings().max_examples // 5)
@given(seed=seeds)
def test_the_route_model_agrees_with_exhaustive_search(solve, problem, folder, seed):
    data, rng = fleets.random_fleet(problem, seed), random.Random(seed)
    if seed % 4 == 0:
        data = own_rules.with_groups(data, rng)
    with plans_only_from_leaves(rng):
        solve(load(data), BranchPriceProver, best_of(data), rng, folder)


@ways
@few
@given(seed=seeds)
def test_so_do_its_relaxed_subproblems_also_in_a_run_without_that_stage(solve, folder, seed):
    data, rng = random_day(seed, 5), random.Random(seed)
    with plans_only_from_leaves(rng) as patch:
        always_relax(patch, rng)
        suits = BranchPriceProver._suits_relaxed_stage
        patch.setattr(BranchPriceProver, "_suits_relaxed_stage", lambda self: suits(self) and rng.random() < 0.8)
        solve(load(data), BranchPriceProver, best_of(data), rng, folder)


@ways
@settings(max_examples=settings().max_examples // 5)
@given(seed=seeds)
def test_larger_trees_of_routes_reach_the_optimum_of_one_run(solve, folder, seed):
    rng = random.Random(seed)
    instance = crowded("tdvrpm", rng) if seed % 4 == 3 else load(table(13, 4, seed, skew=seed % 2))
    expected = routebound.solve(instance, time_limit=600)
    routes = Columns.of_plan(instance, Plan(expected.routes))
    optimum = (expected.vehicles, expected.objective, routes) if expected.routes else (0, math.inf)
    with plans_only_from_leaves(rng) as patch:
        few_cuts = CutParameters(capacity_cuts_per_round=0, most_rank_one_cuts=1, most_rank_one_cuts_enumerated=1)
        tune(patch, cuts=few_cuts, most_routes_for_milp=0, most_cut_rounds_at_root=1, most_cut_rounds=1)
        solve(instance, BranchPriceProver, optimum, rng, folder)


@ways
@few
@given(seed=seeds)
def test_the_arc_model_agrees_with_exhaustive_search(solve, folder, seed):
    data = random_day(seed)
    assert not exhaustive.fewest_first(data)
    optimum = 0, min(fleets.least_costs(data).values(), default=math.inf)
    solve(load(data), BranchCutProver, optimum, random.Random(seed), folder)


@ways
@pytest.mark.parametrize("seed", range(2))
def test_larger_trees_of_arcs_reach_the_optimum_of_the_route_model(solve, folder, seed):
    instance = load(table(16, 5, seed, skew=0.5 * seed))
    expected = routebound.solve(instance, formulation="routes", time_limit=600)
    assert expected.status == "optimal"
    solve(instance, BranchCutProver, (0, expected.objective), random.Random(seed), folder)


@pytest.mark.parametrize("solve", [with_loans, in_sittings])
@pytest.mark.parametrize(("seed", "optimum"), [(25, 756.1168), (31, 774.6679)])
def test_a_failure_in_a_trial_branch_leaves_no_false_cut(solve, seed, optimum, folder, monkeypatch):
    estimate, explore_part = LinearProgram.estimate, BranchCutProver.explore_part
    is_borrowing, failures, failed_runs = [], [], 0

    def borrowing(*arguments):
        is_borrowing.append(True)
        try:
            return explore_part(*arguments)
        finally:
            is_borrowing.clear()

    def failing(*arguments):
        if is_borrowing or solve is in_sittings:
            failures.append(len(failures) == failing_call)
            if failures[-1]:
                raise LpFailedError("no optimum") if is_borrowing else OutOfTimeError
        return estimate(*arguments)

    monkeypatch.setattr(BranchCutProver, "explore_part", borrowing)
    monkeypatch.setattr(LinearProgram, "estimate", failing)
    for failing_call in range(6):
        failures.clear()
        solve(load(table(14, 4, seed, skew=0.5)), BranchCutProver, (0, optimum), random.Random(failing_call), folder)
        failed_runs += any(failures)
    assert failed_runs


def test_a_borrower_with_no_memory_gives_its_part_back(monkeypatch):
    tries = []

    def no_memory(*_):
        tries.append(True)
        raise MemoryError

    monkeypatch.setattr(lending, "_new_borrower", no_memory)
    run = Run(load(table(14, 4, 25, skew=0.5)), Deadline(), "auto")
    with crew_of(1) as run.sharing.crew:
        run.sharing.lender = lending._Lender(OPTIONS, None)
        BranchCutProver(run, OPTIONS).work(until=lambda: False)
    assert tries and run.proved and run.best.objective == pytest.approx(756.1168)


def test_a_checkpoint_can_hold_every_kind_of_row():
    def descendants(kind):
        return {each for child in kind.__subclasses__() for each in (child, *descendants(child))}

    rows = {kind for kind in descendants(Row) if not kind.__abstractmethods__ and "routebound" in kind.__module__}
    assert rows - {CapRow} <= set(CLASSES.values())  # a front has no checkpoint


@contextmanager
def crew_of(workers):
    crew, deadline = Crew(), Deadline()

    def serve():
        while not deadline.passed:
            crew.serve(deadline, math.inf)
            threading.Event().wait(0.001)

    threads = [threading.Thread(target=serve) for _ in range(workers)]
    for thread in threads:
        thread.start()
    try:
        yield crew
    finally:
        deadline.cancel()
        for thread in threads:
            thread.join()


def test_a_crew_works_side_by_side_and_passes_on_a_failure():
    assert Crew().offer(lambda _: 1) is None
    with crew_of(1) as crew:
        while not (future := crew.offer(lambda _: 1 / 0)):
            pass
        with pytest.raises(ZeroDivisionError):
            future.result()
        threads = set()
        while len(threads) < 2:
            calls = [lambda: threading.Event().wait(0.01) or threading.get_ident()] * 3
            threads = set(crew.share(calls, is_last=lambda _: False))
        assert None not in threads
    assert Crew().share([lambda: 1, lambda: 2, lambda: 3], is_last=lambda result: result == 2) == [1, 2, None]


@pytest.mark.parametrize("problem", fleets.MIXED)
@few
@given(seed=seeds)
def test_threads_that_share_pricing_and_subproblems_agree_with_exhaustive_search(problem, seed):
    data, rng = fleets.with_resources(fleets.random_fleet(problem, seed), seed), random.Random(seed)
    run, optimum = Run(load(data), Deadline(), "auto"), best_of(data)
    with plans_only_from_leaves(rng), crew_of(2) as run.sharing.crew:
        run.sharing.lender = lending._Lender(OPTIONS, None)
        if not run.proved:
            BranchPriceProver(run, OPTIONS).work(until=lambda: assert_valid(run, optimum))
    assert_valid(run, optimum)
    assert run.proved
