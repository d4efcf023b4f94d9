"""Certificates of random small cases, and what exhaustive search says of them."""

import json
import math
import random
import tempfile
from contextlib import nullcontext
from pathlib import Path

import exhaustive
import fleets
import pytest
from cases import load
from shortcuts import always_ascend, weak_start, without_shortcuts

import routebound


def random_case(problem, seed, most=6):
    data = fleets.random_fleet(problem, seed, most)
    return fleets.with_resources(data, seed) if seed % 3 == 0 else data


def certified(instance, seed=None, **options):
    """The result and its certificate. With a seed, the prover's thresholds are lowered at random."""
    rng = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        file = Path(folder, "certificate.json")
        with nullcontext() if seed is None else without_shortcuts(rng):
            if seed is not None:
                options = weak_start(rng) | options
                if rng.random() < 0.3:
                    always_ascend(patch)
            result = routebound.solve(instance, certificate=file, **{"time_limit": 30} | options)
            patch.undo()
        return result, json.loads(file.read_text())


def assert_true(verification, data):
    """Whatever the verifier confirms, exhaustive search agrees."""
    if not verification.valid:
        assert (verification.bound, verification.optimal, verification.infeasible) == (None, False, False)
        return
    costs = fleets.least_costs(data)
    if not costs:
        assert not verification.optimal
        return
    assert not verification.infeasible
    assert verification.vehicles_bound <= min(costs)
    least = min(costs.values()) if verification.vehicles is None else costs.get(verification.vehicles, math.inf)
    assert verification.bound <= least * (1 + 1e-12)
    if verification.optimal:
        assert verification.objective == pytest.approx(fleets.optimum(data), rel=1e-6)
        assert not exhaustive.fewest_first(data) or verification.vehicles == min(costs)


def assert_certifies(data, seed):
    """A case's certificate is valid and true. Unless it is a relaxation's, it settles the case."""
    instance = load(data)
    result, certificate = certified(instance, seed)
    verification = routebound.verify(instance, certificate)
    assert verification.valid, verification.reason
    assert_true(verification, data)
    if not verification.relaxed:
        assert result.status == ("infeasible" if verification.infeasible else "optimal")
        # Where paid trips take almost no time, the deadlines' tolerance is worth more than a millionth of the cost.
        assert verification.optimal or verification.infeasible or ("time_cost" in str(data) and verification.gap < 2e-5)
    return certificate
