"""How `auto` shares out its time, and what it says of its bound."""

import json
from dataclasses import replace
from itertools import groupby

import pytest
from shortcuts import set_schedule

import routebound
from routebound.instances.core.plan import Plan
from routebound.methods.schedule import Opening, Schedule, Step
from routebound.methods.search import Searcher
from routebound.models.deadline import Deadline
from routebound.problems.problem import ProverEntry
from routebound.problems.table import PROBLEMS
from routebound.proofs.prover import Prover
from routebound.run.ledger import Run
from routebound.run.options import Options


def run_with_a_plan():
    run = Run(routebound.generate("vrptw", customers=10), Deadline(600), "test")
    assert run.offer(Plan.of([customer] for customer in run.instance.customers)).valid
    return run


def test_the_step_that_narrows_the_gap_gets_most_slices_until_it_stops():
    run, turns = run_with_a_plan(), []

    def narrow(_):
        turns.append("narrow")
        if len(turns) < 50:
            run.raise_bound("a test", run.bound + 0.1 * (run.best.objective - run.bound))

    steps = [Step(narrow, lambda: 1.0), Step(lambda _: turns.append("idle"), lambda: 1.0), Step(None, lambda: 0.0)]
    Schedule(run, counted=True).run(steps, until=lambda: len(turns) >= 200)
    assert 3 <= turns[:50].count("idle") <= 10
    assert turns[-50:].count("idle") == pytest.approx(25, abs=2)


def test_steps_that_gain_nothing_share_by_their_base_weights():
    turns = []
    steps = [
        Step(lambda _, weight=weight: turns.append(weight), lambda weight=weight: weight) for weight in (1.0, 0.25)
    ]
    Schedule(run_with_a_plan(), counted=True).run(steps, until=lambda: len(turns) >= 100)
    assert turns.count(0.25) == pytest.approx(20, abs=1)


def test_openings_come_first_in_order_and_only_for_steps_with_work_and_a_share():
    turns = []

    def step(name, weight, share):
        opening = Opening(lambda turn: turns.append((name, round(turn.remaining, -2))), lambda: share)
        return Step(lambda _: turns.append("slice"), lambda: weight, opening=opening)

    steps = [step("light", 0.1, 0.5), step("idle", 0.0, 0.5), step("skipped", 1.0, 0.0), step("heavy", 9.0, 1.0)]
    Schedule(run_with_a_plan(), counted=True).run(steps, until=lambda: "slice" in turns)
    assert turns == [("light", 300), ("heavy", 600), "slice"]


def test_an_opening_that_is_cut_short_is_taken_up_again_and_one_that_has_ended_is_not():
    run, turns, shares = run_with_a_plan(), [], iter([0.5, 1.0])

    def step(name):
        opening = Opening(lambda turn: turns.append((name, round(turn.remaining, -2))), lambda: next(shares))
        return Step(None, lambda: 1.0, opening=opening)

    schedule, steps = Schedule(run), [step("first"), step("second")]
    for end in (run.deadline.within(0), run.deadline, run.deadline):
        schedule.open(steps, end)
    assert turns == [("first", 0), ("first", 300), ("second", 600)]


@pytest.mark.parametrize(("share_of_plan", "searches_first"), [(0.8, True), (0.0, False)])
def test_a_poor_plan_waits_for_a_rough_bound_but_not_for_a_fine_one(monkeypatch, share_of_plan, searches_first):
    log = []

    class Slow(Prover):
        @property
        def has_bound(self):
            return "fine bound" in log

        def _prove(self):
            self._run.raise_bound("a test", share_of_plan * self._run.best.objective)
            wait = self._run.deadline.within(1.0)
            while not wait.passed:
                yield
            log.append("fine bound")
            self._run.raise_bound("a test", self._run.best.objective)

    monkeypatch.setattr(Searcher, "first_plan", lambda self: self.run.offer(run_with_a_plan().plan))
    monkeypatch.setattr(Searcher, "search", lambda *_: log.append("search"))
    set_schedule(monkeypatch, early_opening_seconds=0.0, early_seconds=60)
    monkeypatch.setitem(PROBLEMS, "vrptw", replace(PROBLEMS["vrptw"], provers=lambda: [ProverEntry(Slow)]))
    routebound.solve(routebound.generate("vrptw", customers=10), time_limit=600)
    assert (log[0] == "search") == searches_first


def logging_prover(log, name, steps, **entry):
    """The entry of a prover that takes this many steps, and writes down all that happens to it."""

    class Logging(Prover):
        def take_over(self, earlier):
            log.append(f"{name} takes over")

        def _prove(self):
            for _ in range(steps):
                log.append(name)
                yield

        def _conclude(self):
            log.append(f"{name} concludes")

    return ProverEntry(Logging, **entry)


def solve_with(monkeypatch, entries, **options):
    monkeypatch.setitem(PROBLEMS, "vrptw", replace(PROBLEMS["vrptw"], provers=lambda: entries))
    return routebound.solve(routebound.generate("vrptw", customers=12), **options)


def test_a_prover_that_a_row_lists_gives_the_bound(monkeypatch):
    class Certain(Prover):
        def _prove(self):
            self._run.raise_bound("a test", self._run.best.objective)
            yield

    result = solve_with(monkeypatch, [ProverEntry(Certain, needs_plan=True)], iterations=10)
    assert (result.status, result.bound_source) == ("optimal", "a test")


def test_listed_provers_take_turns(monkeypatch):
    log = []
    solve_with(monkeypatch, [logging_prover(log, "a", 30), logging_prover(log, "b", 30)], iterations=10)
    assert [name for name, _ in groupby(log)] == ["a", "b", "a", "a concludes", "b", "b concludes"]


def test_a_follower_begins_when_the_prover_before_it_has_finished_or_used_its_share(monkeypatch):
    log = []
    entries = [
        logging_prover(log, "cheap", 30),
        logging_prover(log, "too small", 1, follows=True, max_customers=11),
        logging_prover(log, "endless", 10**15, follows=True, time_share=1e-5),
        logging_prover(log, "fine", 1, follows=True),
    ]
    solve_with(monkeypatch, entries, iterations=10, time_limit=600)
    assert [name for name, _ in groupby(name for name in log if name != "endless")] == [
        *("cheap", "cheap concludes"),
        *("endless takes over", "endless concludes"),
        *("fine takes over", "fine", "fine concludes"),
    ]


def test_the_search_runs_despite_no_warm_start_only_if_every_prover_needs_a_plan(monkeypatch):
    log = []
    needy, able = logging_prover(log, "needy", 1, needs_plan=True), logging_prover(log, "able", 1)
    assert solve_with(monkeypatch, [needy, able], warm_start=False, iterations=10).status == "unknown"
    assert log == ["able", "able concludes"]
    assert "despite no warm start" in solve_with(monkeypatch, [needy], warm_start=False, iterations=10).notes[0]
    assert "needy" in log


def test_a_first_plan_has_its_iterations_even_if_setting_up_takes_its_time():
    deadline, stalls = Deadline(600), [100]

    def stall(_):
        begun, paused = deadline._clock.marks
        deadline._clock.marks = begun - (stalls.pop() if stalls else 0), paused

    run = Run(routebound.generate("vrptw", customers=20), deadline, "test", stall)
    Searcher(run, "search", Options(time_limit=600)).first_plan()
    assert run.iterations >= 2000


def stages_of(verb, *arguments):
    stages = []
    verb(*arguments, progress=lambda progress: stages.append(progress.stage))
    return [stage for stage in dict.fromkeys(stages) if stage != "auto"]


def test_solve_begins_with_a_plan_and_gap_with_the_bound():
    instance = routebound.generate("vrptw", customers=45)
    plan = routebound.solve(instance, method="search", iterations=2000)
    assert stages_of(routebound.solve, instance)[:2] == ["search", "dual ascent"]
    assert stages_of(routebound.gap, instance, plan)[0] == "dual ascent"


@pytest.mark.parametrize(
    ("options", "source"),
    [
        ({"method": "search", "iterations": 50}, "the instance"),
        ({"method": "decompose", "iterations": 50}, "dual ascent"),
        ({"iterations": 2000}, "the route model"),
    ],
)
def test_a_result_names_the_source_of_its_bound(options, source, tmp_path):
    result = routebound.solve(routebound.generate("vrptw", customers=60), **options)
    result.write(tmp_path / "result.json")
    assert result.bound_source == json.loads((tmp_path / "result.json").read_text())["bound_source"] == source
    assert f"(from {source})" in str(result)
