"""Lowering the route model's thresholds, so that tiny cases use all of it."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from routebound.methods import route_lists
from routebound.problems.table import PROBLEMS
from routebound.proofs.branch_price import diving, prover
from routebound.proofs.cuts.family import CutParameters
from routebound.proofs.labelling.parameters import PricingParameters
from routebound.proofs.labelling.pricing_setup import PricingSetup


def set_schedule(patch, **changes):
    """Change these `ScheduleParameters` of every problem."""
    for name, row in PROBLEMS.items():
        patch.setitem(PROBLEMS, name, replace(row, schedule=replace(row.schedule, **changes)))


def tune(patch, **changes):
    """Change some parameters of branch-and-price."""
    patch.setattr(prover.BranchPriceProver, "parameters", replace(prover.BranchPriceProver.parameters, **changes))


def always_ascend(patch):
    tune(patch, size_without_ascent=0, size_with_brief_ascent=0)


@contextmanager
def without_shortcuts(rng):
    with pytest.MonkeyPatch.context() as patch:
        set_schedule(patch, tiny_customers=0)
        for module in (prover, route_lists):
            patch.setattr(module, "TINY", 0)
        patch.setattr(PricingSetup, "parameters", PricingParameters(ng_size=rng.choice([1, 2, 8])))
        tune(patch, most_routes_for_milp=rng.choice([0, 0, 100]))
        cuts = CutParameters(most_subset_rows=rng.choice([0, 150]), most_subset_rows_enumerated=rng.choice([0, 250]))
        tune(patch, endgame_customers=rng.choice([2, 40]))
        most_routes = rng.choice([0, 40, 40_000])
        tune(patch, most_routes=most_routes, most_routes_before_branching=most_routes)
        if rng.random() < 0.5:
            cuts = replace(cuts, capacity_cuts_per_round=0)
        tune(patch, cuts=cuts)
        if rng.random() < 0.5:  # leave finding plans to the tree
            patch.setattr(diving.Diver, "dive", lambda *_: iter(()))
        yield


def weak_start(rng):
    return rng.choice([{"warm_start": False}, {"iterations": 1}, {"iterations": 30}])
