"""What a result may claim, by exhaustive search over a fleet's plans."""

import random

import exhaustive
import fleets
import pytest
from cases import load
from countdown import Countdown
from shortcuts import always_ascend, weak_start, without_shortcuts

from routebound.methods.choice import solve_by
from routebound.run.options import Options


def assert_honest(result, data):
    costs, best = fleets.least_costs(data), fleets.optimum(data)
    assert not [note for note in result.notes if "checker rejected" in note or "beats the bound" in note]
    if best is None:
        assert result.objective is None
        return
    assert result.status != "infeasible"
    least = costs[result.vehicles] if exhaustive.fewest_first(data) and result.objective is not None else best
    assert result.bound <= least + 1e-6 * (1 + least)
    assert result.objective is None or result.objective >= least - 1e-6 * (1 + least)
    assert result.status != "optimal" or result.objective == pytest.approx(best, abs=1e-5)


def assert_proved(result, data):
    assert_honest(result, data)
    assert result.status == ("infeasible" if fleets.optimum(data) is None else "optimal"), result


def assert_tree_is_right(data, seed):
    """With and without the ascent, and stopped at any moment."""
    rng = random.Random(seed)
    options, instance, whole = Options(time_limit=600, **weak_start(rng)), load(data), Countdown(10**9)
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        if seed % 3 == 0:
            always_ascend(patch)
        assert_proved(solve_by(whole, instance, None, "routes", options, None), data)
        stopped = Countdown(rng.randint(0, 10**9 - whole.looks))
        assert_honest(solve_by(stopped, instance, None, "routes", options, None), data)
