"""The Lagrangian bound at the root of the tree, ahead of column generation.

It gives a first bound long before the LP could. Its reduced costs then fix arcs, its routes and ng-sets start column
generation, and its multipliers are the centre of the boxstep stabilisation. The formula is in `lagrangian/bound.py`.
"""

import math
from collections.abc import Callable, Generator, Iterator
from functools import reduce
from typing import NamedTuple, cast

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import costs_depend_on_clock
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.derivation import FeasibleDuals, Reduction, bits_of, made_feasible, with_bound
from routebound.proofs.branch_price.relaxed_stage import Relaxation
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.cuts.limits import LimitRow
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.lagrangian.ascent import SubgradientAscent
from routebound.proofs.lagrangian.departures import ByDeparture
from routebound.proofs.lagrangian.driving import feasible_by_kind
from routebound.proofs.lagrangian.parameters import DEFAULT_PARAMETERS, LagrangianParameters
from routebound.proofs.lagrangian.paths import BYTES_A_PAIR
from routebound.proofs.lagrangian.priced import PricedFleet, PricedSubproblem
from routebound.proofs.lagrangian.pricer import RelaxedPricer
from routebound.proofs.lagrangian.relaxations import Choice, Relaxations
from routebound.proofs.lagrangian.subproblem import EXACT, FleetSubproblem
from routebound.proofs.lagrangian.timed import TimedSubproblem
from routebound.proofs.ledger import Ledger


class _Trial(NamedTuple):
    """An ascent under one choice of resource, after the steps of its first round."""

    estimate: float  # of its bound
    ascent: SubgradientAscent
    subproblem: PricedFleet
    choice: Choice


class LagrangianRoot:
    """Raises the root's bound by subgradient ascent, and leaves in the root what helps its LP."""

    def __init__(
        self,
        run: Ledger,
        pricer: FleetPricer,
        root: Subproblem,
        quotas: Quotas,
        target: Callable[[], float],
        parameters: LagrangianParameters = DEFAULT_PARAMETERS,
    ) -> None:
        """A bound above `target()` closes the root."""
        self._run = run
        self._pricer = pricer
        self._root = root
        self._quotas = quotas
        self._target = target
        self._parameters = parameters
        self.is_rough = False  # its bound, if it has one, is that of a rough round
        self.has_pending_gain = False  # it is well into work that shows in the bound only at its end
        # A bound stays below this when routes circle among customers who use none of the resource.
        self._useless_bound = parameters.useless_share * run.bound
        # [kind, i, j]: the least cost of each leg.
        self._costs = np.where(root.allowed, [each.rule.network.least_cost for each in pricer.by_kind], np.inf)
        self._legs_by_kind = np.array([_typical_leg_costs(costs) for costs in self._costs])
        kinds_with_legs = np.count_nonzero(self._legs_by_kind, axis=0)
        self._leg_costs = self._legs_by_kind.sum(axis=0) / np.maximum(kinds_with_legs, 1)
        plan = Columns.of_plan(run.instance, run.plan)
        self._relaxations = Relaxations(run.instance, pricer.by_kind, self._costs, plan, parameters)
        self._finished: _Trial | None = None
        self._route_count = quotas.fewest  # about as many as a good plan has
        if run.best and (run.instance.is_mixed or not run.instance.required[1:].all()):
            self._route_count = run.best.vehicles

    def ascend(self, briefly: bool, dive: Callable[[], Iterator[None]] | None = None) -> Iterator[None]:
        """Raise the root's bound, yielding often. With `briefly`, stop after one round, and hand nothing to the LP.

        Where costs depend on the clock, later rounds are slow and gain little. So `dive` has its turn before those.
        """
        pricer = self._pricer
        choices = self._relaxations.choices
        choices_that_fit = int(pricer.memory / (1.1 * BYTES_A_PAIR * self._costs.size))
        if choices_that_fit < len(choices):
            pricer.ran_out_of_memory = True
        if choices_that_fit == 0:
            return
        self.is_rough = self._costs.size >= self._parameters.arcs_for_rough_round
        trial = yield from self._try_resources(choices[:choices_that_fit])
        if self.is_rough:
            trial = yield from self._refine(trial)
        ascent, by_kind = trial.ascent, [priced.ng_routes for priced in trial.subproblem.priced]
        yield from self._run_rounds(ascent, 1)
        self.is_rough = False
        if briefly:
            return

        has_overtime, has_unpaid_waiting = self._has_overtime(trial), self._should_pay_for_waiting(trial)
        has_split = has_overtime and self._relaxations.split_by_departure(trial.choice, trial.subproblem)
        if has_unpaid_waiting:
            self._relaxations.pay_for_waiting(trial.choice, trial.subproblem)
        if has_split or has_unpaid_waiting:
            ascent = self._new_ascent(ascent.subproblem, ascent.multipliers, self._leg_costs)
            trial = trial._replace(ascent=ascent)
        is_timed = any(costs_depend_on_clock(each.rule.network) for each in pricer.by_kind)
        if is_timed:
            bound_at_least_costs = ascent.bound
            ascent = self._with_true_costs(ascent)
            self.has_pending_gain = True
            yield from self._run_rounds(ascent, 1)
            self.has_pending_gain = False
            if -math.inf < ascent.bound < bound_at_least_costs:  # its routes circle, since they have no ng-sets
                return
            if dive and ascent.bound >= self._useless_bound:
                self._start_column_generation(ascent)
                yield from dive()
        yield from self._run_rounds(ascent, self._parameters.most_rounds)
        if ascent.bound < self._useless_bound or self._root.bound > self._target():
            return

        if not is_timed:
            yield from self._fix_arcs(ascent, by_kind)
            for setup, subproblem in zip(pricer.setups, by_kind, strict=True):
                setup.ng_sets |= subproblem.ng_sets
        self._start_column_generation(ascent)
        self._finished = trial

    def hand_over(self, prunes: bool) -> Relaxation | None:
        """What the relaxed stage needs, if the ascent has been of use. With `prunes`, it prunes true pricing too."""
        trial, pricer, deadline = self._finished, self._pricer, self._run.deadline
        if trial is None:
            return None
        if prunes:
            pricer.prune_by(self._relaxations.completions(trial.choice, trial.subproblem, deadline))
        limit_duals: dict[Row, float] = {
            LimitRow(kind=kind, uses=limit.uses, limit=limit.most, name=limit.name): price
            for kind, priced in enumerate(trial.subproblem.priced)
            for limit, price in zip(priced.limits, priced.prices.tolist(), strict=True)
        }
        networks = [each.rule.network for each in pricer.by_kind]
        relaxed = RelaxedPricer(
            self._run.instance, [priced.ng_routes for priced in trial.subproblem.priced], networks, deadline
        )
        return Relaxation(relaxed, limit_duals, reduce(Columns.join, trial.ascent.recent_routes).distinct())

    def _has_overtime(self, trial: _Trial) -> bool:
        """Whether the relaxed routes take much longer than they may."""
        routes = trial.ascent.recent_routes
        return bool(routes) and self._relaxations.overtime(trial.choice, routes[0]) > self._parameters.costly_overtime

    def _should_pay_for_waiting(self, trial: _Trial) -> bool:
        """Whether the wages for the relaxed routes' waiting are a large part of their cost."""
        ascent, parameters = trial.ascent, self._parameters
        if self._quotas.nodes > parameters.most_nodes_paying_for_waiting or not ascent.recent_routes:
            return False
        unpaid = self._route_count * self._relaxations.unpaid_waiting(trial.choice, ascent.recent_routes[0])
        return unpaid > parameters.costly_waiting * abs(ascent.bound)

    def _run_rounds(self, ascent: SubgradientAscent, most_rounds: int) -> Iterator[None]:
        """Go on until the ascent has had `most_rounds`, the root is closed, or a round gains little."""
        root = self._root
        while ascent.rounds < most_rounds and root.bound <= self._target():
            before = ascent.bound
            for _ in ascent.run_round():
                self._take_bound(ascent)
                yield
            self._take_bound(ascent)
            yield
            self._pricer.ran_out_of_memory |= ascent.subproblem.ran_out_of_memory
            gain = ascent.bound - before  # NaN while there is no bound
            has_gained = gain > 0 and gain >= self._parameters.least_gain * abs(ascent.bound)
            is_useless = ascent.rounds > 1 and ascent.bound < self._useless_bound
            if is_useless or not has_gained:
                return

    def _take_bound(self, ascent: SubgradientAscent) -> None:
        root = self._root
        if ascent.bound <= root.bound:
            return
        if root.derivation:
            feasible = self._feasible_duals(ascent, ascent.least_reduced_costs)
            root.derivation = with_bound(root.derivation, feasible)
            root.bound = max(root.bound, min(ascent.bound, feasible.objective))
        else:
            root.bound = ascent.bound

    def _duals_of(self, multipliers: Floats) -> Duals:
        nodes = self._quotas.nodes
        row_duals = self._root.snapshot.fleet_duals([multipliers[0], *multipliers[nodes:]])
        return Duals(np.append(0.0, multipliers[1:nodes]), row_duals)

    def _feasible_duals(self, ascent: SubgradientAscent, least_reduced_costs: Floats) -> FeasibleDuals:
        """From the ascent's multipliers, just after an exact pass under them. That of a vehicle is chosen afresh."""
        multipliers, quotas = ascent.multipliers, self._quotas
        without_vehicle = self._duals_of(np.append(0.0, multipliers[1:]))
        fleet = self._root.snapshot.fleet[0]
        duals = made_feasible(without_vehicle, least_reduced_costs + multipliers[0], [fleet.most], fleet.fewest)
        return FeasibleDuals(duals, duals.objective(quotas), self._advice(ascent))

    def _advice(self, ascent: SubgradientAscent) -> list[Advice]:
        by_kind = zip(ascent.subproblem.by_kind, self._run.instance.by_type, strict=True)
        return [cast(PricedSubproblem | TimedSubproblem, each).advice(view) for each, view in by_kind]

    def _first_multipliers(self) -> Floats:
        """For each customer, most of a short leg, and its load's share of a trip there and back.

        The vehicle type in which that is least counts.
        """
        run = self._run
        uses_fewest_vehicles = run.best and run.best.vehicles <= 1.1 * self._quotas.fewest + 1
        vehicle_multiplier = 0.0
        by_kind = []
        for view, costs, legs in zip(run.instance.by_type, self._costs, self._legs_by_kind, strict=True):
            _, amounts, limit = max(view.measures, key=lambda measure: measure.loads)
            trips = costs[0] + costs[:, 0]
            possible_trips = trips[np.isfinite(trips)]
            trips = np.minimum(trips, 3 * np.median(possible_trips) if len(possible_trips) else 0.0)
            if uses_fewest_vehicles and len(self._costs) == 1:  # what every trip costs then goes to the vehicles
                vehicle_multiplier = trips[1:].min()
            multipliers = 0.7 * legs + (trips - vehicle_multiplier) * amounts / limit
            is_reachable = np.isfinite(costs).any(axis=0)
            by_kind.append(np.where(is_reachable, multipliers, np.inf))
        customer_multipliers = np.nan_to_num(np.min(by_kind, axis=0)[1:], posinf=0.0)
        return self._quotas.with_type_duals(np.append(vehicle_multiplier, customer_multipliers))

    def _try_resources(self, choices: list[Choice]) -> Generator[None, None, _Trial]:
        """Take a first round's steps under each choice of resources. Returns the trial that promises most.

        The first one goes on to its bound at once.
        """
        multipliers = self._first_multipliers()
        step_count = self._parameters.rough_steps if self.is_rough else None
        trials: list[_Trial] = []
        for choice in choices:
            subproblem = self._relaxations.subproblem(choice, self._pricer.memory / len(choices), self.is_rough)
            ascent = self._new_ascent(subproblem, multipliers, self._leg_costs)
            if trials:
                # Half of a rough round is too few steps to judge a trial by.
                estimate = yield from ascent.take_steps(-math.inf if self.is_rough else trials[0].estimate, step_count)
            else:
                estimate = yield from ascent.take_steps(step_count=step_count)
                yield from self._run_rounds(ascent, 1)
            estimate -= self._relaxations.handicap(choice) * abs(estimate)
            trials.append(_Trial(estimate, ascent, subproblem, choice))
        return max(trials, key=lambda trial: trial.estimate)

    def _refine(self, trial: _Trial) -> Generator[None, None, _Trial]:
        """From where a rough trial has led, take the steps of the first true round."""
        parameters = self._parameters
        self._relaxations.refine(trial.choice, trial.subproblem)
        ascent = self._new_ascent(trial.subproblem, trial.ascent.stepped_to, self._leg_costs)
        first_size = parameters.first_step_size * parameters.step_decay_per_round
        yield from ascent.take_steps(step_count=parameters.steps_after_rough_round, first_size=first_size)
        return trial._replace(ascent=ascent)

    def _new_ascent(self, subproblem: FleetSubproblem, multipliers: Floats, leg_costs: Floats) -> SubgradientAscent:
        return SubgradientAscent(subproblem, multipliers, leg_costs, self._quotas, self._route_count, self._parameters)

    def _with_true_costs(self, ascent: SubgradientAscent) -> SubgradientAscent:
        """An ascent whose subproblem follows the clock, to go on from one that has costed each leg at its least.

        The customers' multipliers first rise evenly, in the ratio of the incumbent's cost to its legs' least costs.
        """
        quotas = self._quotas
        plan = Columns.of_plan(self._run.instance, self._run.plan)
        true_cost, least_cost = plan.costs.sum(), plan.along(self._costs).sum()
        rise = 0.0
        if least_cost > 0:
            objective = quotas.dual_objective(ascent.multipliers)
            expected_objective = min(0.95 * true_cost, objective * true_cost / least_cost)
            rise = max(0.0, expected_objective - objective) / (quotas.nodes - 1)
        multipliers = ascent.multipliers.copy()
        multipliers[1 : quotas.nodes] += rise
        routes = reduce(Columns.join, ascent.recent_routes, plan)
        by_kind = [
            TimedSubproblem(pricer, self._root.allowed[kind], ascent.subproblem.weights, routes.of_kind(kind))
            for kind, pricer in enumerate(self._pricer.by_kind)
        ]
        return self._new_ascent(FleetSubproblem(by_kind), multipliers, self._leg_costs + rise / 2)

    def _fix_arcs(self, ascent: SubgradientAscent, by_kind: list[ByDeparture]) -> Iterator[None]:
        """Reduced-cost fixing: forbid the arcs that no plan under the target can use.

        A plan with a route of reduced cost r costs at least the multipliers' objective, plus r, plus the most negative
        sum that the reduced costs of its other routes can have.
        """
        multipliers, quotas = ascent.multipliers, self._quotas
        if self._target() - ascent.bound > ascent.bound / max(1, self._route_count):
            return  # the gap exceeds a whole route's cost, so hardly an arc would go
        solution = yield from ascent.subproblem.solve(multipliers, EXACT)
        if solution is None or solution.least_reduced_costs is None:
            return
        other_routes = np.minimum(np.sort(solution.least_reduced_costs[1:])[: quotas.most], 0.0).sum()
        rounding = 1e-9 * np.abs(multipliers).sum()
        gap = self._target() - quotas.dual_objective(multipliers) - other_routes + rounding
        allowed = self._root.allowed.copy()
        for kind, subproblem in enumerate(by_kind):
            allowed[kind] &= yield from subproblem.fix_arcs_by_reduced_cost(gap)
        self._root.allowed = allowed
        if derivation := self._root.derivation:
            negative = np.minimum(solution.least_reduced_costs, 0.0)
            duals = made_feasible(self._duals_of(multipliers), negative, [self._root.snapshot.fleet[0].most])
            feasible = FeasibleDuals(duals, duals.objective(quotas), self._advice(ascent))
            self._root.derivation = Reduction(derivation, feasible, gap - rounding, bits_of(allowed))

    def _start_column_generation(self, ascent: SubgradientAscent) -> None:
        """Give the root the recent routes that are feasible as columns, and the multipliers as its stability centre."""
        root, pricer, nodes = self._root, self._pricer, self._quotas.nodes
        routes = reduce(Columns.join, ascent.recent_routes).distinct()
        routes = routes.take(routes.sizes < nodes)
        root.snapshot = root.snapshot._replace(columns=feasible_by_kind(pricer, routes))

        root.stability_centre = self._duals_of(ascent.multipliers)
        legs = self._leg_costs
        root.box_width = self._parameters.box_width * (legs + legs.mean()) / 2 + 1e-4 * pricer.scale


def _typical_leg_costs(costs: Floats) -> Floats:
    """For each node, the mean cost of its three cheapest legs to or from customers. An outlier's is capped."""
    to_customers = np.minimum(costs, costs.T)[:, 1:]
    count = min(3, len(costs) - 1)
    cheapest = np.partition(to_customers, count - 1, axis=1)[:, :count]
    is_possible = np.isfinite(cheapest)
    means: Floats = np.where(is_possible, cheapest, 0.0).sum(axis=1) / np.maximum(is_possible.sum(axis=1), 1)
    median = float(np.median(means[1:]))
    cap = 10 * median if median else math.inf
    return np.minimum(means, cap)
