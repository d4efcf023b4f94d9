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
from shortcuts import always_ascend, tune, weak_start, without_shortcuts

import routebound
from routebound.proofs.cuts.family import CutParameters


def random_case(problem, seed, most=6):
    data = fleets.random_fleet(problem, seed, most)
    if seed % 5 == 0 and problem in ("vrptw", "tdvrpm"):  # no last return, and a window that opens after all others
        data["nodes"][0].pop("window", None)
        data["nodes"][-1]["window"] = [400, None]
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


def branching_certificate():
    """An instance and its certificate, from a prover that cuts so little that it has to branch."""
    data = routebound.generate("vrptw", customers=18, seed=1).to_dict()
    data |= {"rounding": "nearest", "fleet": {"capacity": 90}}
    data["nodes"] = [{key: node[key] for key in ("x", "y", "demand") if key in node} for node in data["nodes"]]
    with pytest.MonkeyPatch.context() as patch:
        few = CutParameters(capacity_cuts_per_round=2, rank_one_cuts_per_round=2, rank_one_cuts_per_round_enumerated=2)
        tune(patch, most_cut_rounds_at_root=2, cuts=few)
        return data, *certified(data, iterations=200)
