"""Lowering the route model's thresholds, so that tiny cases use all of it."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from routebound.methods import route_lists
from routebound.problems.table import PROBLEMS
from routebound.proofs.branch_price import diving, listing, prover, tree
from routebound.proofs.labelling import pricing_setup


def set_schedule(patch, **changes):
    """Change these `ScheduleParameters` of every problem."""
    for name, row in PROBLEMS.items():
        patch.setitem(PROBLEMS, name, replace(row, schedule=replace(row.schedule, **changes)))


@contextmanager
def without_shortcuts(rng):
    with pytest.MonkeyPatch.context() as patch:
        set_schedule(patch, tiny_customers=0)
        for module in (prover, route_lists):
            patch.setattr(module, "TINY", 0)
        patch.setattr(pricing_setup, "_NEIGHBOURS", rng.choice([1, 2, 8]))
        patch.setattr(tree, "_SOLVER_ROUTES", rng.choice([0, 0, 100]))
        patch.setattr(tree, "_MOST_SUBSETS", rng.choice([0, 150]))
        patch.setattr(tree, "_MOST_LISTED_SUBSETS", rng.choice([0, 250]))
        patch.setattr(diving, "_ENDGAME", rng.choice([2, 40]))
        patch.setattr(listing, "_EARLY_ROUTES", early := rng.choice([0, 40, 40_000]))
        patch.setattr(listing, "_LATE_ROUTES", early)
        if rng.random() < 0.5:
            patch.setattr(tree, "capacity_cuts", lambda *_: [])
        if rng.random() < 0.5:  # leave finding plans to the tree
            patch.setattr(diving.Diver, "dive", lambda *_: iter(()))
        yield


def weak_start(rng):
    return rng.choice([{"warm_start": False}, {"iterations": 1}, {"iterations": 30}])
