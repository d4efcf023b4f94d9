"""Lowering the route model's thresholds, so that tiny cases use all of it."""

import math
from contextlib import contextmanager
from dataclasses import replace

import pytest

from routebound.methods import route_lists
from routebound.problems.table import PROBLEMS
from routebound.proofs.branch_price import diving, prover
from routebound.proofs.cuts.family import CutParameters
from routebound.proofs.labelling.parameters import PricingParameters
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.lagrangian.parameters import BEFORE_RELAXED_STAGE


def set_schedule(patch, **changes):
    """Change these `ScheduleParameters` of every problem."""
    for name, row in PROBLEMS.items():
        patch.setitem(PROBLEMS, name, replace(row, schedule=replace(row.schedule, **changes)))


def tune(patch, **changes):
    """Change some parameters of branch-and-price."""
    patch.setattr(prover.BranchPriceProver, "parameters", replace(prover.BranchPriceProver.parameters, **changes))


def always_ascend(patch):
    tune(patch, size_without_ascent=0, size_with_brief_ascent=0)


def random_relaxation(rng):
    """From coarse to fine. The ascent is short, which is quick and leaves more to the stages after it."""
    return replace(
        BEFORE_RELAXED_STAGE,
        steps=rng.choice([2, 6]),
        most_rounds=1,
        arcs_for_rough_round=rng.choice([0, 10**9]),
        rough_levels=rng.choice([4, 40]),
        rough_steps=rng.choice([2, 6]),
        steps_after_rough_round=2,
        useless_share=-1e6,
        costly_waiting=rng.choice([-1.0, -1.0, 0.2]),
        departures=rng.choice([1, 5, 48, 3000]),
        returns=rng.choice([1, 5, 96, 3000]),
        levels=rng.choice([10, 64, 2048]),
        suffix_steps=rng.choice([3, 256]),
        most_nodes_unpruned=rng.choice([0, 130]),
        most_gain_on_grid=1e300,
        costly_overtime=rng.choice([-1.0, -1.0, 0.14]),
        class_width=rng.choice([0.01, 0.3]),
    )


def always_relax(patch, rng):
    """Wherever the rules of the instance allow a relaxed stage."""
    patch.setattr(prover, "BEFORE_RELAXED_STAGE", random_relaxation(rng))
    tune(patch, size_without_relaxed_stage=0, pruned_route=rng.choice([0, 0, 99]))
    tune(patch, most_nodes_priced_exactly=rng.choice([0, 80]))
    if rng.random() < 0.5:
        tune(patch, relaxed_branching_gap=0, relaxed_branching_route=0, least_relaxed_gain=0)


@contextmanager
def without_shortcuts(rng):
    with pytest.MonkeyPatch.context() as patch:
        set_schedule(patch, tiny_customers=0)
        for module in (prover, route_lists):
            patch.setattr(module, "TINY", 0)
        patch.setattr(PricingSetup, "parameters", PricingParameters(ng_size=rng.choice([1, 2, 8])))
        tune(patch, most_routes_for_milp=rng.choice([0, 0, 100]))
        cuts = CutParameters(
            most_rank_one_cuts=rng.choice([0, 150]), most_rank_one_cuts_enumerated=rng.choice([0, 250])
        )
        tune(patch, arc_memory_work=math.inf if cuts.most_rank_one_cuts_enumerated else 0)
        tune(patch, endgame_customers=rng.choice([2, 40]))
        most_routes = rng.choice([0, 40, 40_000])
        tune(patch, most_routes=most_routes, most_routes_before_branching=most_routes)
        if rng.random() < 0.5:
            cuts = replace(cuts, capacity_cuts_per_round=0)
        tune(patch, cuts=cuts)
        if rng.random() < 0.5:  # leave finding plans to the tree
            patch.setattr(diving.Diver, "dive", lambda *_: iter(()))
        tune(patch, vehicle_branching_share=rng.choice([0, 0, 0.1]), most_mixes=rng.choice([0, 200_000]))
        if rng.random() < 0.4:
            always_relax(patch, rng)
        yield


def weak_start(rng):
    return rng.choice([{"warm_start": False}, {"iterations": 1}, {"iterations": 30}])
