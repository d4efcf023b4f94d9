"""Labelling against a plain walk over every elementary route, under arbitrary prices."""

import math
from itertools import pairwise, permutations

import exhaustive
import numpy as np
import pytest
from cases import RANDOM, load, random_tdvrptw, seeds
from hypothesis import example, given, settings

from routebound.instances.core.causes import why_infeasible
from routebound.kernels.rule import is_reversible
from routebound.models.deadline import Deadline
from routebound.problems.table import PROBLEMS
from routebound.proofs.labelling.arc_duals import ArcDuals, Subsets
from routebound.proofs.labelling.pricer import Pricer
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.labelling.span_pricer import SpanPricer

DRAWN = {key: draw for key, draw in RANDOM.items() if key != "mo-vrlptw"}  # that has the rule of vrptw
DRAWN["tdvrpm with windows"] = random_tdvrptw
pytestmark = pytest.mark.parametrize("problem", DRAWN)
plenty = settings(max_examples=max(100, settings().max_examples))


class Priced:
    def __init__(self, problem, seed):
        data, rng = DRAWN[problem](seed, 5 if "windows" in problem else 6), np.random.default_rng(seed)
        if problem == "td-bo-vrptw":
            data = RANDOM[problem](seed, 5, changes=150)
        instance, nodes = load(data), len(data["nodes"])
        self.solvable = why_infeasible(instance) is None
        routes = (route for size in range(1, nodes) for route in permutations(range(1, nodes), size))
        self.costs = {
            route: cost for route in routes if (cost := exhaustive.route_cost(data, route, relaxed=True)) < math.inf
        }
        scale = np.median([cost / len(route) for route, cost in self.costs.items()] or [1]) + 1
        arcs = scale * (rng.uniform(-0.3, 0.3, (nodes, nodes)) - rng.uniform(0, 1.6, nodes))
        arcs[(rng.random((nodes, nodes)) < 0.05) | np.isinf(instance.least_leg_costs)] = np.inf
        cuts = rng.choice([0, 3, 70])
        members = [np.append(False, rng.random(nodes - 1) < 0.5) for _ in range(cuts)]
        memory = [each | (rng.random(nodes) < 0.5) for each in members]
        self.members, self.memory = (np.array(sets, int).reshape(cuts, nodes).T for sets in (members, memory))
        penalties = scale * rng.uniform(0, 2, cuts) / max(cuts, 1)
        self.arc_duals, self.gap = ArcDuals(arcs, Subsets.of(members, memory, nodes), penalties), scale / 2
        self.walked = {(): (0.0, 0)}
        self.reduced = {route: self.reduced_cost(route, cost) for route, cost in self.costs.items()}
        self.demand = instance.demand
        rule = PROBLEMS[data["problem"]].kernels().rule(instance)
        setup = PricingSetup(instance, rule, ())
        setup.reset_ng_sets(rng.choice([1, 3, 8]))
        setup.expect_fleet(rng.choice([0, nodes]))
        self.pricer = (SpanPricer if is_reversible(rule) else Pricer)(rule, setup, 1e8, Deadline())
        self.pricer._backward_share = rng.uniform(0.3, 0.8)

    def reduced_cost(self, route, cost):
        return cost + self.walk(route)[0] + self.arc_duals.arcs[route[-1], 0]

    def walk(self, stops):
        """The arc_duals up to the last stop, and for each cut the visits that are not yet paid for."""
        if stops not in self.walked:
            paid, visits = self.walk(stops[:-1])
            last, stop = (0, *stops)[-2:]
            visits = visits * self.memory[stop] + self.members[stop]
            self.walked[stops] = (
                paid + self.arc_duals.arcs[last, stop] + self.arc_duals.penalties @ (visits == 2),
                visits % 2,
            )
        return self.walked[stops]


@plenty
@given(seeds)
@example(24117)
def test_exact_pricing_never_misses_a_cheaper_route(problem, seed):
    case = Priced(problem, seed)
    if not case.solvable:
        return
    priced = case.pricer.price_exactly(case.arc_duals)
    for route, reduced in case.reduced.items():
        assert priced.least[list(route)].min() <= reduced + 1e-8
        if load_ := case.pricer.setup.demand[list(route)].sum():
            assert priced.least_per_load * load_ <= reduced + 1e-8
    found = [case.reduced_cost(*route) for route in zip(priced.columns.routes(), priced.columns.costs, strict=True)]
    assert case.arc_duals.reduced_costs(priced.columns) == pytest.approx(found)
    if case.pricer.setup.tracks_load:  # or else the least may be that of an overloaded route
        # Joined spans may use the tolerance of a deadline, which only lowers the bound.
        borrowed = 10 * exhaustive.TOLERANCE * case.pricer.rule.network.wage * case.pricer.has_spans
        assert -1e-8 <= min([0, *found]) - priced.least.min() <= 1e-8 + borrowed
    assert np.all(priced.columns.sums(case.pricer.setup.demand) <= case.pricer.setup.capacity)


@plenty
@given(seeds)
def test_listing_and_ruling_out_arcs_lose_no_route_within_the_gap(problem, seed):
    case = Priced(problem, seed)
    if not case.solvable:
        return
    table = case.pricer.completion_bounds(case.arc_duals, math.inf, backward_share=[1.0, 0.5][seed % 2])
    within = {route for route, reduced in case.reduced.items() if reduced < case.gap}
    useful, _ = case.pricer.fix_arcs_by_reduced_cost(case.arc_duals, table, case.gap, math.inf)
    assert all(useful[leg] for route in within for leg in pairwise([0, *route, 0]))
    every = case.pricer.enumerate_routes(case.arc_duals, table, case.gap, 10_000, math.inf)
    assert dict(zip(every.routes(), every.costs, strict=True)) == pytest.approx({r: case.costs[r] for r in within})
    # Dropping dominated orders keeps each set's cheapest cost, unless that order is outside the gap.
    some = case.pricer.enumerate_routes(case.arc_duals, table, case.gap, 10_000, 1e-7)
    for route in within:
        if case.costs[route] <= min(case.costs.get(order, math.inf) for order in permutations(route)):
            assert route in set(some.routes())
