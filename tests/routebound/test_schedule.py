"""How `auto` shares out its time, and what it says of its bound."""

import json

import pytest

import routebound
from routebound.instances.core.plan import Plan
from routebound.methods.schedule import Schedule, Step
from routebound.methods.search import Searcher
from routebound.models.deadline import Deadline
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


def test_steps_that_gain_nothing_share_by_their_stakes():
    turns = []
    steps = [
        Step(lambda _, base_weight=base_weight: turns.append(base_weight), lambda base_weight=base_weight: base_weight)
        for base_weight in (1.0, 0.25)
    ]
    Schedule(run_with_a_plan(), counted=True).run(steps, until=lambda: len(turns) >= 100)
    assert turns.count(0.25) == pytest.approx(20, abs=1)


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
