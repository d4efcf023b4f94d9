"""Labelling against a plain walk over every elementary route, under arbitrary prices."""

import math
from itertools import pairwise, permutations

import exhaustive
import fleets
import numpy as np
import pytest
from cases import RANDOM, load, random_tdvrptw, seeds
from hypothesis import example, given, settings

import routebound
from routebound.instances.core.bounds import barred_nodes
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.resources import limited_resources
from routebound.kernels.rule import has_span_labels
from routebound.models.deadline import Deadline
from routebound.problems.table import PROBLEMS
from routebound.proofs.labelling.arc_duals import ArcDuals, no_subsets
from routebound.proofs.labelling.graph import EXACT
from routebound.proofs.labelling.labels import CLOSED, MADE, PARTNER
from routebound.proofs.labelling.lazy_limits import LazyLimits
from routebound.proofs.labelling.pricer import Pricer
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.labelling.span_pricer import SpanPricer
from routebound.proofs.labelling.subsets import Subset, Subsets


def plain(draw, customers=6, **options):
    """An instance with one vehicle type, and what each route costs."""

    def drawn(seed):
        data = draw(seed, customers, **options)
        return load(data), lambda route: exhaustive.route_cost(data, route, relaxed=True)

    return drawn


def with_resources(problem, **options):
    """One type of a fleet with limits of every kind."""

    def drawn(seed):
        data = fleets.with_resources(fleets.random_fleet(problem, seed, 5, **options), seed)
        instance = load(data)
        kind = seed % len(instance.by_type)
        view, own = instance.by_type[kind], fleets.types_of(data)[kind]

        def cost(route):
            objectives = None if barred_nodes(view)[list(route)].any() else fleets.route_objectives(data, own, route)
            return (
                math.inf if objectives is None else float(np.dot(instance.weights, objectives[: len(instance.weights)]))
            )

        return view, cost

    return drawn


DRAWN = {
    "vrptw": plain(RANDOM["vrptw"]),  # mo-vrlptw has the same rule
    "tdvrpm": plain(RANDOM["tdvrpm"]),
    "tdvrpm with windows": plain(random_tdvrptw, 5),
    "td-bo-vrptw": plain(RANDOM["td-bo-vrptw"], 5, changes=150),
    "2l-tdvrp": plain(RANDOM["2l-tdvrp"]),
    "tdvrpm with windows and resources": with_resources("tdvrpm", waits=True),
} | {f"{problem} with resources": with_resources(problem) for problem in fleets.MIXED}
each_problem = pytest.mark.parametrize("problem", DRAWN)
plenty = settings(max_examples=max(75, settings().max_examples))


def new_pricer(instance):
    rule = PROBLEMS[instance.problem].kernels().rule(instance)
    return (SpanPricer if has_span_labels(rule) else Pricer)(rule, PricingSetup(instance, rule, ()), 1e8, Deadline())


class Priced:
    def __init__(self, problem, seed):
        instance, cost_of = DRAWN[problem](seed)
        rng, nodes = np.random.default_rng(seed), len(instance.nodes)
        self.instance = instance
        routes = (route for size in range(1, nodes) for route in permutations(range(1, nodes), size))
        self.costs = {route: cost for route in routes if (cost := cost_of(route)) < math.inf}
        self.solvable = bool(self.costs) if "resources" in problem else why_infeasible(instance) is None
        if not self.solvable:
            return
        scale = np.median([cost / len(route) for route, cost in self.costs.items()] or [1]) + 1
        arcs = scale * (rng.uniform(-0.3, 0.3, (nodes, nodes)) - rng.uniform(0, 1.6, nodes))
        arcs[(rng.random((nodes, nodes)) < 0.05) | np.isinf(instance.least_leg_costs)] = np.inf
        cuts = rng.choice([0, 3, 70])
        self.denominators = rng.choice([2, 2, 3, 4, 5], cuts)
        self.numerators = rng.integers(1, self.denominators, (nodes, cuts)) * (rng.random((nodes, cuts)) < 0.5)
        self.numerators[0] = 0
        by_node = (self.numerators > 0) | (rng.random((nodes, cuts)) < 0.4)
        by_arc = rng.random((nodes, nodes, cuts)) < rng.choice([0, 0.4])
        self.memory = (by_node[:, None] & by_node) | by_arc
        subsets = [
            Subset(self.numerators[:, cut], int(denominator), by_node[:, cut], np.flatnonzero(by_arc[:, :, cut]))
            for cut, denominator in enumerate(self.denominators)
        ]
        penalties = scale * rng.uniform(0, 2, cuts) / max(cuts, 1)
        self.arc_duals, self.gap = ArcDuals(arcs, Subsets.of(subsets, nodes), penalties), scale / 2
        self.walked = {(): (0.0, 0)}
        self.reduced = {route: self.reduced_cost(route, cost) for route, cost in self.costs.items()}
        self.pricer = new_pricer(instance)
        self.pricer.setup.reset_ng_sets(rng.choice([1, 3, 8]))
        self.pricer.setup.expect_fleet(rng.choice([0, nodes]))
        self.pricer._backward_share = rng.uniform(0.3, 0.8)

    def reduced_cost(self, route, cost):
        return cost + self.walk(route)[0] + self.arc_duals.arcs[route[-1], 0]

    def walk(self, stops):
        """The arc_duals up to the last stop, and for each cut the visits that are not yet paid for."""
        if stops not in self.walked:
            paid, visits = self.walk(stops[:-1])
            last, stop = (0, *stops)[-2:]
            visits = visits * self.memory[last, stop] + self.numerators[stop]
            self.walked[stops] = (
                paid + self.arc_duals.arcs[last, stop] + self.arc_duals.penalties @ (visits // self.denominators),
                visits % self.denominators,
            )
        return self.walked[stops]


@each_problem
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
        # Joined labels may use the tolerance of a deadline, which only lowers the bound.
        assert -1e-8 <= min([0, *found]) - priced.least.min() <= 1e-8 + case.pricer.borrowed_cost
    assert np.all(priced.columns.sums(case.pricer.setup.demand) <= case.pricer.setup.capacity)
    assert_true_costs(case, priced.columns)


def assert_true_costs(case, columns):
    for route, cost in zip(columns.routes(), columns.costs, strict=True):
        if len(set(route)) == len(route) and case.instance.problem != "2l-tdvrp":  # pricing knows no floor
            assert cost == pytest.approx(case.costs[route], abs=1e-4)


@pytest.mark.parametrize("problem", [name for name in DRAWN if "resources" in name])
@plenty
@given(seeds)
def test_leaving_out_limits_keeps_the_bounds_valid_and_ends_only_with_no_cheaper_route(problem, seed):
    case, rng = Priced(problem, seed), np.random.default_rng(seed)
    if not case.solvable:
        return
    names = {each.name for each, _ in limited_resources(case.instance) if each.name != "pickup" and rng.random() < 0.8}
    priced = LazyLimits(case.instance, case.pricer, names, new_pricer).price_exactly(case.arc_duals)
    for route, reduced in case.reduced.items():
        assert priced.least[list(route)].min() <= reduced + 1e-8
        if load_ := case.pricer.setup.demand[list(route)].sum():
            assert priced.least_per_load * load_ <= reduced + 1e-8
    assert_true_costs(case, priced.columns)
    assert len(priced.columns.costs) or not priced.least.any()


@pytest.mark.parametrize("problem", ["vrptw with resources", "tdvrpm with windows and resources"])
def test_labels_with_resources_are_joined_from_both_directions(problem):
    joined = 0
    for seed in range(40):
        case = Priced(problem, seed)
        if case.solvable and case.pricer.setup.can_join and len(case.pricer.setup.resources.limit):
            done = case.pricer._bidirectional(case.arc_duals, case.pricer.setup.new_pass(EXACT, math.inf))
            joined += bool(done.labels.links[done.closed, PARTNER].any())
    assert joined >= 5


def within_windows(case, seed):
    """Fix arcs, and go on to other duals. The case is left with the routes that the fixing must keep."""
    rng = np.random.default_rng(seed + 1)
    reduced = sorted(each for each in case.reduced.values() if each < math.inf) or [0.0]
    gap = reduced[int(len(reduced) * rng.choice([0.02, 0.1, 0.5]))] + 1e-6
    kept = [route for route, reduced in case.reduced.items() if reduced < gap - 1e-8]
    fixed = case.pricer.fix_arcs_by_reduced_cost(case.arc_duals, gap, math.inf)
    arcs = np.where(fixed.arcs, case.arc_duals.arcs + case.gap * rng.uniform(-2, 1, fixed.arcs.shape), np.inf)
    case.arc_duals, case.walked = case.arc_duals._replace(arcs=arcs, windows=fixed.windows), {(): (0.0, 0)}
    case.reduced = {route: case.reduced_cost(route, case.costs[route]) for route in kept}
    assert math.inf not in case.reduced.values()


@each_problem
@given(seeds)
def test_arc_windows_lose_no_route_that_was_within_the_gap(problem, seed):
    case = Priced(problem, seed)
    if not case.solvable:
        return
    case.pricer.setup.tracks_load |= seed % 3 > 0
    for fixing in range(2):
        within_windows(case, seed + fixing)
        priced = case.pricer.price_exactly(case.arc_duals)
        for route, reduced in case.reduced.items():
            assert priced.least[list(route)].min() <= reduced + 1e-8
            if load_ := case.pricer.setup.demand[list(route)].sum():
                assert priced.least_per_load * load_ <= reduced + 1e-8
        assert_true_costs(case, priced.columns)
    fixed = case.pricer.fix_arcs_by_reduced_cost(case.arc_duals, case.gap, math.inf)
    listed = case.pricer.enumerate_routes(
        case.arc_duals, fixed.table, case.gap, 10_000, math.inf, partners=fixed.partners
    )
    assert {route for route, reduced in case.reduced.items() if reduced < case.gap - 1e-8} <= set(listed.routes())


@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm"])
def test_arc_windows_leave_fewer_labels_than_fixed_arcs_alone(problem):
    instance = routebound.generate(problem, customers=25, seed=0)
    pricer, costs = new_pricer(instance), instance.least_leg_costs
    pricer.setup.tracks_load = True
    duals = no_subsets(np.where(np.isfinite(costs), -np.append(0.0, costs[0, 1:]), np.inf))
    least = pricer.price_exactly(duals).least.min()
    fixed = pricer.fix_arcs_by_reduced_cost(duals, 0.8 * least, math.inf)
    duals = duals._replace(arcs=np.where(fixed.arcs, duals.arcs, np.inf))
    pass_ = pricer.setup.new_pass(EXACT, 0.0)
    alone, windowed = (pricer._label(duals._replace(windows=each), fixed.arcs, pass_) for each in (None, fixed.windows))
    assert windowed.labels.tally[MADE] < 0.9 * alone.labels.tally[MADE]
    assert windowed.labels.values[windowed.closed, CLOSED].min() == pytest.approx(least)


@each_problem
@plenty
@given(seeds)
def test_listing_and_ruling_out_arcs_lose_no_route_within_the_gap(problem, seed):
    case = Priced(problem, seed)
    if not case.solvable:
        return
    table = case.pricer.completion_bounds(case.arc_duals, math.inf, backward_share=[1.0, 0.5][seed % 2])
    within = {route for route, reduced in case.reduced.items() if reduced < case.gap}
    case.pricer.setup.tracks_load |= seed % 3 == 0
    fixed = case.pricer.fix_arcs_by_reduced_cost(case.arc_duals, case.gap, math.inf)
    assert all(fixed.arcs[leg] for route in within for leg in pairwise([0, *route, 0]))
    partnered = case.pricer.enumerate_routes(
        case.arc_duals, fixed.table, case.gap, 10_000, math.inf, partners=fixed.partners
    )
    assert set(partnered.routes()) == within
    every = case.pricer.enumerate_routes(case.arc_duals, table, case.gap, 10_000, math.inf)
    assert dict(zip(every.routes(), every.costs, strict=True)) == pytest.approx({r: case.costs[r] for r in within})
    # Dropping dominated orders keeps each set's cheapest cost, unless that order is outside the gap.
    some = case.pricer.enumerate_routes(case.arc_duals, table, case.gap, 10_000, 1e-7)
    for route in within:
        if case.costs[route] <= min(case.costs.get(order, math.inf) for order in permutations(route)):
            assert route in set(some.routes())
