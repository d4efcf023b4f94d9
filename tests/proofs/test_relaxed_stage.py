"""The route model's bounds for fleets, each alone and all in the tree: prices on limits, paid waiting, relaxed pricing,
suffixes, and early branching on the numbers of vehicles."""

import json
import math
import random
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise, permutations, product
from types import SimpleNamespace

import exhaustive
import fleets
import numpy as np
import own_rules
import pytest
from cases import load, seeds
from countdown import Countdown
from hypothesis import assume, given, settings
from shortcuts import always_relax, random_relaxation, tune, weak_start, without_shortcuts

import routebound
from routebound.instances.core.plan import Plan, Route
from routebound.models.deadline import Deadline, finish
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price import prover as provers
from routebound.proofs.branch_price.master import MasterSolution
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.vehicle_branching import VehicleBranching, list_mixes
from routebound.proofs.cuts.limits import LimitRow
from routebound.proofs.cuts.rank_one import SubsetRow
from routebound.proofs.cuts.rows import coefficients, flags
from routebound.proofs.labelling.fleet import FleetPricer, possible_arcs
from routebound.proofs.labelling.subsets import Subset
from routebound.proofs.lagrangian.levels import CLOCK
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.pricer import RelaxedPricer
from routebound.proofs.lagrangian.relaxations import Relaxations
from routebound.proofs.lagrangian.subproblem import EXACT
from routebound.run.ledger import Run
from routebound.run.options import Options

UNIX = 1_700_000_000


def examples(count):
    return settings(max_examples=max(count, settings().max_examples))


def random_day(seed, most=5):
    """A fleet that often pays for its vehicles and its waiting, under limits that often bind."""
    data, rng = fleets.random_fleet("vrptw", seed, most), random.Random(seed + 3)
    for own in data["fleet"].get("types", [data["fleet"]]):
        choices = {"time_cost": [0.4, 1, 3], "fixed_cost": [9, 30, 100], "max_duration": [45, 60, 80]}
        own |= {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.55}
    data = with_odd_legs(data, seed) if seed % 4 == 3 else data
    return fleets.with_resources(data, seed) if rng.random() < 0.4 else data


def long_day(seed):
    """The windows are spread over a day that is several times as long as a route may take."""
    rng = random.Random(seed + 5)

    def some(**choices):
        return {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.3}

    nodes = [{"window": [rng.choice([0, 0, 7]), rng.choice([45, 70, 70, None])]}]
    for _ in range(4):
        opens = rng.randint(0, 40)
        nodes.append({"window": [opens, opens + rng.choice([0, 0, 3, 20])]} | some(service=[1, 3], prize=[5, 40]))
    nodes[1] |= some(window=[[0, None], [30, None]])
    if rng.random() < 0.3:
        nodes.append({"depot": True, "window": rng.choice([[0, 30], [25, 60], [35, None]])})
    depots = [0, *range(5, len(nodes))]
    types = [
        {"name": name, "max_duration": rng.choice([1e-9, 6, 10, 14, 18, 24])}
        | some(time_cost=[0.4, 3], fixed_cost=[9], start=depots, end=[None, *depots], shift=[[0, 35], [12, None]])
        for name in "ab"[: rng.randint(1, 2)]
    ]
    distances = [[rng.choice([0, 0, 1, 2, 3, 7]) * (a is not b) for b in nodes] for a in nodes]
    data = {"problem": "vrptw", "nodes": nodes, "fleet": {"types": types}}
    return data | {"distances": distances, "costs": {"distance": 1}}


def with_odd_legs(data, seed):
    """Many take no time, so that levels are lent, and some are far longer than a detour."""
    rng, data = random.Random(seed + 4), json.loads(json.dumps(data))
    data.setdefault("durations", data["distances"])
    for key in ("distances", "durations"):
        data[key] = [[leg and leg * rng.choice([0, 0, 0.3, 1, 2]) for leg in row] for row in data[key]]
    for node in data["nodes"]:
        if rng.random() < 0.6:
            node.pop("service", None)
    return data


def on_unix_clock(data):
    data = json.loads(json.dumps(data))
    owners = [(node, "window") for node in data["nodes"]]
    owners += [(own, "shift") for own in (data["fleet"], *data["fleet"].get("types", ())) if "shift" in own]
    for owner, key in owners:
        opens, closes = owner.get(key) or (0, None)
        owner[key] = [UNIX + opens, None if closes is None else UNIX + closes]
    return data


def open_run(data, seed, deadline=None):
    is_on_unix_clock = seed % 7 == 0 and data["problem"] == "vrptw"
    return Run(load(on_unix_clock(data) if is_on_unix_clock else data), deadline or Deadline(), "auto")


class Case:
    """Every feasible route with its true cost, and the relaxations under a random choice of the limits to follow."""

    def __init__(self, seed, data=None, followed=None, splits=None):
        data = data or random_day(seed)
        self.rng = rng = np.random.default_rng(seed)
        run = open_run(data, seed)
        self.instance, self.nodes = run.instance, len(run.instance.nodes)
        customers = own_rules.customers_of(data)
        orders = [order for size in range(len(customers)) for order in permutations(customers, size + 1)]
        types = [(kind, own) for kind, own in enumerate(fleets.types_of(data)) if own.get("vehicles") != 0]
        costed = [(order, fleets.route_objectives(data, own, order), kind) for kind, own in types for order in orders]
        one, two = data.get("weights", (1, 0))
        two *= data["problem"] != "2l-tdvrp"  # its heaviest load is no cost of a route
        found = [(order, one * pair[0] + two * pair[1], kind) for order, pair, kind in costed if pair]
        self.is_empty = run.proved or not found
        if self.is_empty:
            return
        self.routes = Columns.of(*zip(*found, strict=True))
        self.scale = np.median(self.routes.costs / self.routes.sizes) + 1
        self.margin = 1e-5 if seed % 7 == 0 else 1e-8
        self.allowed = possible_arcs(self.instance)
        self.pricer = FleetPricer(self.instance, run.rules, None, 1e8, run.deadline)
        costs = np.where(self.allowed, [rule.network.least_cost for rule in run.rules], np.inf)
        parameters = random_relaxation(random.Random(seed))
        self.relaxations = Relaxations(self.instance, self.pricer.by_kind, costs, Columns.of([]), parameters)
        names = [[*levels, *(2 * [CLOCK] * (CLOCK in levels))] for levels in self.relaxations._levels]
        self.choice = [followed or str(rng.choice(own)) for own in names]
        self.subproblem = self.relaxations.subproblem(self.choice, 1e8)
        splits = seed % 3 if splits is None else splits
        self.is_split = splits and self.relaxations.split_by_departure(self.choice, self.subproblem)
        if rng.random() < 0.8:
            self.relaxations.pay_for_waiting(self.choice, self.subproblem)
        some = self.routes.take(rng.permutation(len(found))[:8])
        twice = Columns.of([2 * route for route in some.routes() if len(route) > 1] or [[1]])
        for priced in self.subproblem.priced:
            priced.forbid_cycles(twice, int(rng.integers(4)))

    def subset_duals(self):
        """Penalties as of subset-row cuts, and of customers who are to be together or apart."""
        everywhere, duals = np.ones(self.nodes, bool), {}
        for size in (2, 3):
            members = flags(self.nodes, self.rng.permutation(self.instance.customers)[:size].tolist())
            row = SubsetRow(subset=Subset(1 * members, 2, everywhere, counts_odd=self.rng.random() < 0.5), upper=0.0)
            duals[row] = -self.scale * self.rng.random()
        return duals

    def arc_duals(self):
        """Some on all arcs, and then some on those of a route or two, where the bounds are nearly tight."""
        for count in (None, 1, 1, 2):
            allowed = self.allowed
            if count:
                allowed = np.zeros_like(allowed)
                long_first = np.argsort(-self.routes.sizes * self.rng.random(len(self.routes.costs)))
                chosen = self.routes.take(long_first[:count])
                for kind, route in chosen.with_kinds():
                    allowed[kind][tuple(np.transpose(list(pairwise([0, *route, 0]))))] = True
            of_customers = np.append(0.0, self.scale * self.rng.uniform(0, 2, self.nodes - 1))
            duals = Duals(of_customers, self.subset_duals() if self.rng.random() < 0.3 else {}).on_arcs(allowed)
            duals.arcs[:] += self.scale * self.rng.uniform(-0.3, 0.3, allowed.shape)
            reduced = duals.reduced_costs(self.routes)
            yield duals, self.routes.take(reduced < math.inf), reduced[reduced < math.inf]

    def gap_for(self, reduced):
        """Just enough for one of the best routes."""
        return float(self.rng.choice(np.sort(reduced)[:6])) + self.margin


def assert_keeps(useful, routes):
    assert not routes.along(~useful).any()


# Each piece alone.


def assert_prices_lose_no_route(case):
    if case.is_empty:
        return
    for kind, priced in enumerate(case.subproblem.priced):
        routes = case.routes.of_kind(kind)
        for _ in range(3 * bool(len(routes.costs))):
            priced._wanted_prices = case.scale * case.rng.choice([0, 0.3, 3], len(priced.limits))
            priced._update_prices()
            multipliers = case.scale * case.rng.uniform(-0.5, 2, case.nodes)
            least = finish(priced.solve(multipliers, EXACT), Deadline()).least_reduced_costs
            reduced = routes.reduced_costs(multipliers)
            assert np.all(least[routes.stops[routes.starts[1:] - 1]] <= reduced + case.margin)
            gap = case.gap_for(reduced)
            useful = finish(priced.ng_routes.fix_arcs_by_reduced_cost(gap), Deadline())
            assert_keeps(useful, routes.take(reduced < gap - case.margin / 2))


@examples(50)
@given(seeds)
def test_no_route_is_under_the_least_reduced_cost_at_any_prices(seed):
    assert_prices_lose_no_route(Case(seed))


@pytest.mark.parametrize("problem", ["tdvrpm", "td-bo-vrptw", "2l-tdvrp", "mo-vrlptw"])
@examples(30)
@given(seed=seeds)
def test_the_prices_are_valid_for_the_other_problems_too(problem, seed):
    data = fleets.random_fleet(problem, seed, 4)
    data["fleet"].setdefault("max_stops", 2)
    assert_prices_lose_no_route(Case(seed, fleets.with_resources(data, seed) if seed % 2 else data))


@given(seeds)
def test_feasible_routes_keep_the_surrogate_rows_and_pricing_pays_their_duals(seed):
    case = Case(seed)
    if case.is_empty:
        return
    limits = [(kind, limit) for kind, priced in enumerate(case.subproblem.priced) for limit in priced.limits]
    rows = [LimitRow(kind=kind, uses=limit.uses, limit=limit.most) for kind, limit in limits]
    block, duals = coefficients(rows, case.routes, case.nodes), case.rng.random(len(rows))
    assert np.all(block >= 0)
    arc_duals = Duals(np.zeros(case.nodes), dict(zip(rows, duals, strict=True))).on_arcs(case.allowed)
    assert arc_duals.reduced_costs(case.routes) == pytest.approx(case.routes.costs - duals @ block)


def assert_bounds_every_choice(case, pricer, duals, routes, reduced):
    """Of one route or two, within random quotas."""
    most_of = case.rng.integers(1, 3, len(pricer.by_kind))
    quotas = Quotas(0, int(case.rng.integers(1, 3)), 0 * most_of, most_of, case.instance.skip_costs)
    visits = routes.visits(case.nodes)[:, 1:]
    may_pair = (visits @ visits.T == 0) & ((routes.kinds[:, None] != routes.kinds) | (most_of[routes.kinds] > 1))
    pairs = (reduced[:, None] + reduced)[may_pair & (quotas.most > 1)]
    assert pricer.price_exactly(duals, quotas).least_sum <= min(0, *reduced, *pairs) + case.margin


@examples(40)
@given(seeds)
def test_relaxed_pricing_bounds_every_choice_of_routes_and_keeps_their_arcs(seed):
    case = Case(seed)
    if case.is_empty:
        return
    networks = [each.rule.network for each in case.pricer.by_kind]
    pricer = RelaxedPricer(case.instance, [each.ng_routes for each in case.subproblem.priced], networks, Deadline())
    for duals, routes, reduced in case.arc_duals():
        assert_bounds_every_choice(case, pricer, duals, routes, reduced)
        gap = case.gap_for(reduced)
        assert_keeps(pricer.fix_arcs_by_reduced_cost(duals, gap), routes.take(reduced < gap - case.margin / 2))


def assert_each_route_is_in_a_class(case):
    """With no arcs but its own, no better route can hide that one is lost."""
    for place in np.argsort(-case.routes.sizes)[:8]:
        route = case.routes.take(np.array([place]))
        kind, cost, arcs = route.kinds[0], route.costs[0] + case.margin, route.legs()
        ng_routes, costs = case.subproblem.priced[kind].ng_routes, np.full((case.nodes, case.nodes), np.inf)
        costs[arcs] = case.relaxations._costs[kind][arcs]
        ng_routes.set_costs(costs)
        assert finish(ng_routes.solve(np.zeros(case.nodes), EXACT), Deadline()).least_reduced_costs.min() <= cost
        assert_keeps(finish(ng_routes.fix_arcs_by_reduced_cost(cost), Deadline()), route)


@examples(20)
@given(seeds)
def test_departure_classes_lose_no_route(seed):
    case = Case(seed, long_day(seed), splits=True)
    assume(not case.is_empty and case.is_split)
    assert_each_route_is_in_a_class(case)


def morning_and_evening(memory=1e8, leaves=9):
    """Each leg takes 5. The route 1, 2 `leaves` at a set time and takes all of its 20, and customer 3 is far later."""
    nodes = [{"window": each} for each in ([0, 80], [leaves + 5] * 2, [leaves + 15] * 2, [70, 70])]
    data = {"problem": "vrptw", "nodes": nodes, "fleet": {"max_duration": 20}, "costs": {"distance": 1}}
    case = Case(1, data | {"distances": [[5 * (i != j) for j in range(4)] for i in range(4)]}, CLOCK, splits=False)
    relaxations = Relaxations(
        case.instance, case.pricer.by_kind, case.relaxations._costs, Columns.of([]), LagrangianParameters(first_price=0)
    )
    return relaxations, relaxations.subproblem([CLOCK], memory)


def least_reduced_cost(subproblem):
    """If each customer's multiplier is 10."""
    solution = finish(subproblem.priced[0].ng_routes.solve(np.array([0.0, 10, 10, 10]), EXACT), Deadline())
    return solution.least_reduced_costs.min()


@pytest.mark.parametrize("leaves", [0, 9.75, 10.25])
def test_departure_classes_part_the_morning_from_the_evening_and_keep_a_route_of_the_longest_duration(leaves):
    """The first two classes meet at 10."""
    relaxations, subproblem = morning_and_evening(leaves=leaves)
    assert least_reduced_cost(subproblem) == 20 - 30
    assert relaxations.split_by_departure([CLOCK], subproblem)
    assert least_reduced_cost(subproblem) == 15 - 20


@pytest.mark.parametrize(("memory", "classes"), [(2e4, 1), (1e7, 1), (3e7, 3), (1e9, 6)])
def test_there_are_no_more_departure_classes_than_fit_in_memory(memory, classes):
    relaxations, subproblem = morning_and_evening(memory)
    assert relaxations.split_by_departure([CLOCK], subproblem) == (classes > 1)
    assert len(subproblem.priced[0].ng_routes._classes) == classes
    assert least_reduced_cost(subproblem) <= -5


def assert_true_pricing_loses_no_route(case):
    pricer = case.pricer
    for duals, routes, reduced in case.arc_duals():
        for kind, own in enumerate(pricer.by_kind):
            least = own.price_exactly(duals._replace(arcs=duals.arcs[kind])).least
            is_own = routes.kinds == kind
            for route, cost in zip(routes.take(is_own).routes(), reduced[is_own], strict=True):
                assert least[list(route)].min() <= cost + case.margin
        gap, tables = case.gap_for(reduced), pricer.completion_bounds(duals, math.inf)
        needed = routes.take(reduced < gap - case.margin / 2)
        by_kind = pricer.fix_arcs_by_reduced_cost(duals, gap, math.inf)
        assert_keeps(np.array([each.arcs for each in by_kind]), needed)
        own_tables, partners = [each.table for each in by_kind], [each.partners for each in by_kind]
        assert needed.among(pricer.enumerate_routes(duals, own_tables, gap, 2000, math.inf, partners=partners)).all()
        assert needed.among(pricer.enumerate_routes(duals, tables, gap, 2000, math.inf)).all()


def prune(case, at_random_prices):
    def random_prices(_, limits, highest):
        shares = [case.rng.choice([0, 0.03, 1]) * (each.most < math.inf) for each in limits]
        return highest * np.array(shares), -math.inf

    completions = case.relaxations.completions(case.choice, case.subproblem, Deadline())
    for completion in filter(None, completions if at_random_prices else ()):
        completion._best_known_prices = random_prices
    case.pricer.prune_by(completions)


@examples(40)
@given(seeds)
def test_suffixes_prune_no_route_from_pricing_fixing_or_enumeration(seed):
    case = Case(seed)
    if not case.is_empty:
        prune(case, at_random_prices=seed % 2)
        assert_true_pricing_loses_no_route(case)


@examples(40)
@given(seeds)
def test_a_pruned_pass_that_is_cut_short_claims_only_what_the_passes_before_it_proved(seed):
    case = Case(seed)
    if case.is_empty:
        return
    prune(case, at_random_prices=True)
    for own in case.pricer.by_kind:
        own.setup.parameters = replace(own.setup.parameters, work_per_slice=1, least_depth=case.rng.choice([0.05, 2]))
        own._label = partial(own._label, work=case.rng.choice([1, 300, 1000, math.inf]) if own.relaxed else math.inf)
    for duals, routes, reduced in case.arc_duals():
        assert_bounds_every_choice(case, case.pricer, duals, routes, reduced)


@given(seeds)
def test_a_rival_that_must_wait_dominates_only_at_the_cost_of_that(seed):
    """Some windows are early and some late, so that the order of the first stops settles the waiting."""
    rng = random.Random(seed)
    windows = [[0, rng.randint(15, 70)] for _ in range(3)] + [[0, None], [rng.randint(70, 110), None]]
    nodes = [{"x": rng.uniform(0, 12), "y": rng.uniform(0, 12), "window": each} for each in [[0, 200], *windows]]
    fleet = {"time_cost": rng.choice([0.4, 3])} | rng.choice([{}, {"max_duration": rng.randint(50, 90)}])
    distances = [[math.dist((a["x"], a["y"]), (b["x"], b["y"])) for b in nodes] for a in nodes]
    data = {"problem": "vrptw", "nodes": nodes, "fleet": fleet, "distances": distances, "costs": {"distance": 1}}
    case = Case(seed, data)
    case.pricer.setups[0].reset_ng_sets(rng.choice([1, 2, 8]))  # with few members, more labels can be compared
    assert_true_pricing_loses_no_route(case)


@pytest.mark.parametrize(("lead", "limit", "least"), [(19, {}, -124), (21, {}, -125), (21, {"max_duration": 80}, -124)])
def test_a_rival_pays_for_all_its_waiting_and_counts_it_in_its_duration(lead, limit, least):
    """The routes 1, 3, 4 and 2, 3, 4 have four legs of 1 each. They take 92 and 72, and the first has a `lead`."""
    nodes = [{"window": each} for each in ([0, 400], [0, 10], [0, 30], [0, None], [100, None])]
    data = {"problem": "vrptw", "nodes": nodes, "fleet": {"time_cost": 1} | limit, "costs": {"distance": 1}}
    case = Case(1, data | {"distances": [[int(i != j) for j in range(5)] for i in range(5)]})
    case.pricer.setups[0].reset_ng_sets(1)
    allowed = np.zeros_like(case.allowed)
    allowed[0, [0, 0, 1, 2, 3, 4], [1, 2, 3, 3, 4, 0]] = True
    duals = Duals(np.array([0.0, lead, 0, 0, 200]), {}).on_arcs(allowed)
    priced = case.pricer.by_kind[0].price_exactly(duals._replace(arcs=duals.arcs[0]))
    assert priced.least.min() == pytest.approx(least)


@pytest.mark.parametrize("name", ["clock", "demand"])
def test_a_resource_is_not_taken_for_the_clock_or_the_load_by_its_name(name):
    nodes = [{"window": [0, 100]}, *({"demand": 4, "service": 20, "window": [10 * k, 90]} for k in range(4))]
    fleet = {"capacity": 13, "time_cost": 1, "limits": {name: 9}}
    data = {"problem": "vrptw", "nodes": nodes, "fleet": fleet, "resources": [{"name": name, "per_distance": 1}]}
    data |= {"distances": [[2 * (i != j) for j in range(5)] for i in range(5)], "costs": {"distance": 1}}
    prune(case := Case(1, data, followed=name), at_random_prices=False)
    assert_true_pricing_loses_no_route(case)


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seed=seeds)
def test_the_mix_of_every_plan_under_the_target_is_listed(problem, seed):
    data = random_day(seed, 4) if problem == "vrptw" else fleets.random_fleet(problem, seed, 4)
    types, instance = fleets.types_of(data), load(data)
    costs = {}  # by mix
    for routes in {routes for routes, *_ in own_rules.plans(data)}:
        skipped = set(own_rules.customers_of(data)).difference(*routes)
        prizes = sum(data["nodes"][customer]["prize"] for customer in skipped)
        by_route = [[(k, fleets.route_objectives(data, own, route)) for k, own in enumerate(types)] for route in routes]
        for typed in product(*([each for each in ways if each[1]] for ways in by_route)):
            mix = tuple(Counter(kind for kind, _ in typed)[kind] for kind in range(len(types)))
            cost = instance.weights[0] * (prizes + sum(objectives[0] for _, objectives in typed))
            costs[mix] = min(cost, costs.get(mix, math.inf))
    quotas = Quotas.of(instance, instance.min_vehicles, instance.max_vehicles)
    for mix, cost in costs.items():
        if quotas.fewest <= sum(mix) <= quotas.most and np.all((quotas.fewest_of <= mix) & (mix <= quotas.most_of)):
            assert list(mix) in list_mixes(instance, quotas, cost, 10_000).tolist()


@examples(100)
@given(seeds)
def test_narrowed_quotas_admit_every_mix_that_keeps_the_branch(seed):
    rng = np.random.default_rng(seed)
    fewest_of = rng.integers(0, 2, 3)
    quotas = Quotas(int(rng.integers(4)), int(rng.integers(3, 9)), fewest_of, fewest_of + rng.integers(0, 4, 3), None)
    kinds, limit = tuple(rng.permutation(3)[: rng.integers(1, 4)].tolist()), int(rng.integers(6))
    mixes = np.array(list(product(range(5), repeat=3)))
    counts, totals = mixes[:, kinds].sum(axis=1), mixes.sum(axis=1)

    def admitted(by):
        is_within = ((by.fewest_of <= mixes) & (mixes <= by.most_of)).all(axis=1)
        return is_within & (by.fewest <= totals) & (totals <= by.most)

    for fewest, most in ((limit, math.inf), (-math.inf, limit)):
        narrowed, kept = quotas.narrowed(kinds, fewest, most), admitted(quotas) & (fewest <= counts) & (counts <= most)
        assert admitted(narrowed)[kept].all()
        assert narrowed.admit_a_plan or not kept.any()


@examples(40)
@given(seeds)
def test_every_possible_mix_is_in_just_one_child(seed):
    def objective_with(_):
        yield
        return rng.random()

    def holds(child, mix):
        quotas, routes = child.quotas, one_of_each.take(np.repeat(np.arange(len(mix)), mix))
        counts = coefficients(child.branches, routes, quotas.nodes).sum(axis=1)
        keeps_rows = all(row.lower <= count <= row.upper for row, count in zip(child.branches, counts, strict=True))
        is_within = quotas.fewest <= mix.sum() <= quotas.most and np.all(quotas.fewest_of <= mix)
        return keeps_rows and is_within and np.all(mix <= quotas.most_of) and child.allowed[mix > 0].all()

    rng, instance = np.random.default_rng(seed), small_day(seed % 3, 5)
    kinds, quotas = len(instance.by_type), Quotas.of(instance, 1, 5)
    parameters = replace(provers.BranchPriceProver.parameters, most_mixes=rng.choice([0, 10_000]))
    one_of_each = Columns.of([[1]] * kinds, [0.0] * kinds, range(kinds))
    solution = MasterSolution(0.0, None, one_of_each, rng.uniform(0, 2, kinds), np.zeros(0), 0.0, False, False)
    parent = Subproblem(None, np.ones((kinds, quotas.nodes, quotas.nodes), bool), quotas)
    master = SimpleNamespace(objective_with=objective_with)
    children = finish(VehicleBranching(instance, parameters).children(master, parent, solution, 500), Deadline())
    mixes = list_mixes(instance, quotas, 500, 10_000)
    assert len(mixes) and all(sum(holds(child, mix) for child in children) == 1 for mix in mixes)


# The tree.


def offer_runner_up(run, data, plans):
    """Under the second best plan, the most is fixed and pruned, and the best must still be found."""
    _, cost, routes = next((plan for plan in plans if plan[:2] > (plans[0][0], plans[0][1] + 1e-3)), plans[0])
    for names in product([own.get("name") for own in fleets.types_of(data)], repeat=len(routes)):
        plan = Plan(tuple(Route(route, vehicle_type=name) for route, name in zip(routes, names, strict=True)))
        if (verdict := run.check(plan)).valid and verdict.objective == pytest.approx(cost, abs=1e-4):
            run.offer(plan)
            return


def assert_tree_is_right(data, seed):
    """Its own bound is looked at after every step, since the ledger drops one that a plan contradicts."""
    rng, plans = random.Random(seed), own_rules.ranked(data)
    is_stopped = rng.random() < 0.2
    deadline = Countdown(rng.randint(0, 600)) if is_stopped else Deadline(600)
    run = open_run(data, seed, deadline)
    if plans and rng.random() < 0.6:
        with_time = Run(run.instance, Deadline(), "auto")
        offer_runner_up(with_time, data, plans)
        if with_time.plan:
            run.offer(with_time.plan)
    if run.proved:
        return
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        always_relax(patch, rng)
        tune(patch, open_memory_share=rng.choice([0, 0.2, 0.2]))
        prover = provers.BranchPriceProver(run, Options(time_limit=600))

        def check_bound():
            tree = prover.tree
            if tree and not (run.best and run.best.vehicles < tree.vehicles[0]):  # or else it is of no further use
                costs = (cost for _, cost, routes in plans if tree.vehicles[0] <= len(routes) <= tree.vehicles[1])
                assert tree.bound <= next(costs, math.inf) * (1 + 1e-6)
            return False

        prover.work(until=check_bound)
        check_bound()
    assert not [note for note in run.notes if "beats" in note or "failed" in note or "rejected" in note]
    if run.proved or not is_stopped:
        assert run.status == ("optimal" if plans else "infeasible")
        assert not plans or run.best.objective == pytest.approx(plans[0][1], rel=1e-6)


@examples(36)
@given(seeds)
def test_the_tree_agrees_with_exhaustive_search_at_every_step(seed):
    data = random_day(seed)
    assert_tree_is_right(own_rules.with_groups(data, random.Random(seed)) if seed % 5 == 0 else data, seed)


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_the_tree_keeps_the_rules_of_a_user(seed):
    """Rows on arcs, with variables and costs of their own, or else `accept`."""
    data, rng = random_day(seed, 4), random.Random(seed)
    if exhaustive.fewest_first(data) or not own_rules.customers_of(data):
        return
    if seed % 3:
        posed, options = routebound.build_model(load(data), "tight"), {}
        plans = own_rules.ranked(data, extra=own_rules.add_arc_rules(data, posed, rng))
    else:
        posed, options = load(data), {"accept": own_rules.random_accept(data, rng)}
        plans = own_rules.ranked(data, options["accept"])
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        always_relax(patch, rng)
        result = routebound.solve(posed, time_limit=600, **options, **weak_start(rng))
    assert result.status == ("optimal" if plans else "infeasible")
    if plans:
        cost = result.objective if result.model_objective is None else result.model_objective
        assert cost == pytest.approx(plans[0][1], abs=1e-4)


@pytest.mark.parametrize("seed", [234])
def test_no_rounding_lifts_the_bound_of_a_plan_that_costs_nothing(seed):
    """The least bit above 0 would be rounded up to a whole step of the costs."""
    stops = (9, 25), (5, 3), (2, 3), (1, 25), (5, 25)
    nodes = [{}, *({"demand": demand, "prize": prize} for demand, prize in stops)]
    data = {"problem": "vrptw", "nodes": nodes, "fleet": {"capacity": 12, "vehicles": 2}}
    assert_tree_is_right(data | {"distances": [[0] * 6] * 6, "costs": {"distance": 1}}, seed)


@pytest.mark.parametrize("problem", ["tdvrpm", "td-bo-vrptw"])
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds)
def test_early_branching_on_vehicles_is_right_under_traffic_too(problem, seed):
    data = fleets.random_fleet(problem, seed, 4)
    if problem != "tdvrpm" or "fixed_cost" in data["fleet"]:  # or else the fewest vehicles come first
        for own in data["fleet"].get("types", [data["fleet"]]):
            own["fixed_cost"] = 10 + seed % 97 + own.get("capacity", 0)
    assert_tree_is_right(data, seed)


def small_day(seed, customers):
    """With small vehicles and a cost for each, so that the LP uses fractions of them."""
    data = routebound.generate("vrptw", style="day", customers=customers, seed=seed, types=1 + seed % 3).to_dict()
    demands = [node.get("demand", 0) for node in data["nodes"]]
    for own, share in zip(data["fleet"]["types"], (0.29, 0.45, 0.7), strict=False):
        own |= {"capacity": max(*demands, round(share * sum(demands))), "fixed_cost": round(30 + 100 * share)}
    return load(data)


def by_one_milp(instance):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(provers, "TINY", 99)
        run = Run(instance, Deadline(600), "auto")
        prover = provers.BranchPriceProver(run, Options(time_limit=600))
        prover.work(until=lambda: False)
    assert prover.tree is None and run.status == "optimal"
    return run.best.objective


def assert_proves(instance, optimum):
    run = Run(instance, Deadline(600), "auto")
    prover = provers.BranchPriceProver(run, Options(time_limit=600))
    while not (run.proved or prover.finished):
        prover.work_for(1)
        assert not prover.tree or prover.tree.bound <= optimum + 1e-5
    assert (run.status, run.notes) == ("optimal", [])
    assert run.best.objective == pytest.approx(optimum)


@settings(max_examples=settings().max_examples // 10)
@given(seeds)
def test_the_tree_agrees_with_one_milp_on_generated_days(seed):
    instance, rng = small_day(seed, 10), random.Random(seed)
    optimum = by_one_milp(instance)
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        always_relax(patch, rng)
        assert_proves(instance, optimum)


def test_an_overtaken_root_goes_on_while_the_tree_is_depth_first(monkeypatch):
    """It would be chosen again at once, and so for ever."""
    monkeypatch.setattr(provers, "TINY", 0)
    tune(monkeypatch, open_memory_share=0, vehicle_branching_share=0, overtaking_share=0)
    run = Run(small_day(1, 7), Deadline(), "auto")
    provers.BranchPriceProver(run, Options(time_limit=600)).work_for(1000)
    assert run.status == "optimal"


def test_whole_vehicles_are_not_branched_on_when_another_worker_has_closed_the_gap():
    branching = VehicleBranching(small_day(0, 7), provers.BranchPriceProver.parameters)
    whole = MasterSolution(0.0, None, Columns.of([[1], [2]]), np.ones(2), np.zeros(0), 0.0, False, False)
    assert branching.is_worthwhile(whole._replace(weights=np.array([1, 0.5])), gap=1.0)
    assert not branching.is_worthwhile(whole, gap=-1.0)
