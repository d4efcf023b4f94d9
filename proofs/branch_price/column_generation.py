"""Column generation: solving one subproblem's LP relaxation over all routes.

The bound is Lagrangian, and is never read from the LP solver. Under any duals of the right signs, a plan costs the dual
objective, plus its routes' reduced costs, plus slack that is never negative. An exact pricing pass that runs to its end
gives the least that those reduced costs can add up to.
"""

import math
from collections.abc import Callable, Generator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from routebound.heuristics.loading.loader import LOOK
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.derivation import FeasibleDuals, limits_on_routes, made_feasible, with_bound
from routebound.proofs.branch_price.master import Master, MasterSolution
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.stabilisation import Stabilisation
from routebound.proofs.branch_price.subproblem import Admission, Subproblem
from routebound.proofs.branch_price.verification import RouteVerifier
from routebound.proofs.cuts.arc_rows import WeightedRow
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.fleet import FleetPricer, Offer, least_sum
from routebound.proofs.labelling.graph import EXACT, QUICK, ROUGH

BYTES_PER_ROUTE = 4000  # of an enumerated route, with the copies made in pricing and in branching
_BISECTIONS = 4  # of the threshold, when the routes of negative reduced cost are too many to enumerate


class Converged(NamedTuple):
    """The end of column generation."""

    solution: MasterSolution
    arc_duals: ArcDuals  # of the last pricing pass
    bound: float  # a plan with a route of reduced cost r under these duals costs at least bound + r
    work: int  # of that pass
    feasible: FeasibleDuals | None = None  # for a derivation. Then `arc_duals` and `bound` are those of these duals


class Pricing(Protocol):
    """What finds routes of negative reduced cost. `FleetPricer` is the usual one."""

    @property
    def work(self) -> int: ...
    def price_heuristically(self, arc_duals: ArcDuals, level: int) -> Offer: ...
    def price_exactly(self, arc_duals: ArcDuals, quotas: Quotas) -> Offer: ...
    def advice(self) -> Sequence[Advice]: ...


class ColumnGeneration:
    """The loop between the master problem and pricing. A pass's *level* is ROUGH, QUICK or EXACT."""

    def __init__(
        self,
        pricer: FleetPricer,
        verifier: RouteVerifier,
        quotas: Quotas,
        target: Callable[[], float],
        parameters: BranchPriceParameters,
        pricing: Pricing | None = None,
    ) -> None:
        """With `pricing`, that prices in the place of `pricer`."""
        self._pricer = pricer
        self._pricing = pricing or pricer
        self._verifier = verifier
        self._quotas = quotas
        self.target = target
        self._parameters = parameters
        self._last_work = dict.fromkeys((ROUGH, QUICK, EXACT), 0)  # by level

    def solve(
        self, master: Master, subproblem: Subproblem, highest_level: int = EXACT
    ) -> Generator[None, None, Converged | None]:
        """Raise the subproblem's bound, yielding before each pricing pass.

        Returns None if the bound passes the target, or if exact pricing is out of reach. When a pass finds no improving
        column, the next has less smoothing or a higher level.
        """
        pricer, clock = self._pricer, self._pricer.deadline
        stabilisation = Stabilisation(master, subproblem, self._parameters)
        exact_pass_due = clock.elapsed + pricer.pass_seconds
        level = ROUGH
        while True:
            solution = yield from master.solve()
            lp_arc_duals = subproblem.arc_duals(solution.duals)
            self._limit_columns(master, lp_arc_duals)
            stabilisation.reset_smoothing()
            # A root that is slow to converge should have a bound to show if it is cut short.
            if subproblem.enumerated is not None or (clock.elapsed > exact_pass_due and subproblem.is_root):
                level = EXACT
            if highest_level == EXACT and self._skips_heuristic_passes(subproblem):
                level = EXACT
            while True:
                yield
                is_smoothing = stabilisation.is_smoothing
                duals = stabilisation.pricing_duals(solution.duals)
                arc_duals = subproblem.arc_duals(duals) if is_smoothing else lp_arc_duals
                work_before = self._pricing.work
                priced = self._price(subproblem, arc_duals, level)
                work = self._pricing.work - work_before
                if level == EXACT:
                    exact_pass_due = clock.elapsed + pricer.pass_seconds

                bound = duals.objective(self._quotas) + master.user_variables.least_sum(duals.rows) + priced.least_sum
                feasible = None
                if subproblem.derivation and priced.least is not None:
                    feasible = self._feasible_duals(master, subproblem, duals, priced)
                    subproblem.derivation, bound = with_bound(subproblem.derivation, feasible), feasible.objective
                subproblem.raise_bound(bound if bound > duals.rounding else min(bound, 0.0), duals)
                subproblem.stability_centre = duals
                if subproblem.bound > self.target() or (level == EXACT and bound == -math.inf):
                    master.add_columns(priced.columns)
                    return None
                self._last_work[level] = work

                has_converged = bound >= solution.objective - self._tolerance(subproblem, solution)
                added = 0
                if not has_converged:
                    is_improving = lp_arc_duals.reduced_costs(priced.columns) < self._improving
                    added = master.add_columns(priced.columns.take(is_improving))
                if added:
                    break
                # Once the boxed LP is above the target, an exact pass may prune, and wider duals would only slow it.
                may_prune = solution.objective > self.target() and level < highest_level
                if solution.box_binds and (has_converged or (level >= QUICK and not is_smoothing and not may_prune)):
                    stabilisation.widen_box(solution.duals)
                    break
                if has_converged or (level >= highest_level and not is_smoothing):
                    stabilisation.reset_box(solution.duals)
                    arc_duals = subproblem.arc_duals(feasible.duals) if feasible else arc_duals
                    return Converged(solution, arc_duals, bound, work, feasible)
                # If a quick pass finds nothing at all, an exact one at the same duals is likely to give a good bound.
                is_time_for_exact = level == QUICK and highest_level == EXACT and not len(priced.columns.costs)
                if is_smoothing and not is_time_for_exact:
                    stabilisation.reduce_smoothing()
                else:
                    level += 1
            level = self._next_level(level, highest_level, added)

    def _feasible_duals(self, master: Master, subproblem: Subproblem, duals: Duals, priced: Offer) -> FeasibleDuals:
        """Their bound may be a little below that of `least_sum`, which also counts each type's vehicles."""
        assert priced.least is not None
        lowered = [made_feasible(duals, priced.least, limits_on_routes(master.rows, subproblem.allowed))]
        if priced.shares_by_load is not None:
            lowered.append(Duals(duals.customers + priced.shares_by_load, duals.rows))
        best = max(lowered, key=lambda each: each.objective(self._quotas))
        advice = self._pricing.advice() if subproblem.enumerated is None else ()
        return FeasibleDuals(best, best.objective(self._quotas), advice)

    def _prunes(self, subproblem: Subproblem) -> bool:
        return self._pricer.is_pruned and subproblem.enumerated is None and not subproblem.is_relaxed

    def _skips_heuristic_passes(self, subproblem: Subproblem) -> bool:
        """Whether exact passes find so much more that they are the quicker way."""
        if subproblem.is_relaxed:
            return self._quotas.nodes <= self._parameters.most_nodes_priced_exactly
        return self._prunes(subproblem)

    @property
    def _improving(self) -> float:
        """The reduced cost below which a route is of use to the LP."""
        return -self._parameters.improving_reduced_cost * self._pricer.scale

    def _limit_columns(self, master: Master, lp_arc_duals: ArcDuals) -> None:
        kept = self._parameters.columns_kept_per_node * self._quotas.nodes + self._parameters.columns_kept_besides
        if len(master.columns.costs) > 2 * kept:
            master.drop_dear_columns(lp_arc_duals.reduced_costs(master.columns), kept)

    def _next_level(self, level: int, highest_level: int, added: int) -> int:
        """The level at which to begin under the next duals, after a pass at `level` that added so many columns."""
        is_exact_cheap = 0 < self._last_work[EXACT] < self._parameters.cheap_exact_pass * self._last_work[QUICK]
        if highest_level == EXACT and is_exact_cheap:
            return min(level + 1, EXACT)
        if added > self._parameters.many_columns:
            return max(level - 1, ROUGH)
        return min(level, QUICK)

    def _tolerance(self, subproblem: Subproblem, solution: MasterSolution) -> float:
        """How far the bound may stay below the LP's value.

        The LP's last hundredths take most of its rounds. They do not matter where cuts or branches must follow.
        """
        least = self._parameters.lp_accuracy * abs(solution.objective)
        is_target_far = self.target() > 1.1 * solution.objective  # then the gap is the incumbent's, and no yardstick
        gap = self.target() - solution.objective
        is_settled = solution.is_integral and not solution.box_binds
        if subproblem.is_relaxed or (self._prunes(subproblem) and not is_settled):
            return max(least, self._parameters.long_route_stop_share * min(gap, 0.1 * solution.objective))
        if subproblem.enumerated is not None or solution.is_integral or is_target_far:
            return least
        return max(least, self._parameters.early_stop_share * gap)

    def _price(self, subproblem: Subproblem, arc_duals: ArcDuals, level: int) -> Offer:
        """Find routes of negative reduced cost: among the enumerated ones if there are any, and else by labelling."""
        presumes = subproblem.presumes_refusals
        if subproblem.enumerated is not None:
            offer, subproblem.enumerated = self._price_by_inspection(subproblem.enumerated, arc_duals, presumes)
            return offer
        if level == EXACT:
            found = self._pricing.price_exactly(arc_duals, subproblem.quotas)
        else:
            found = self._pricing.price_heuristically(arc_duals, level)
        if subproblem.admission is Admission.VERIFIED:
            return self._verified_offer(found, arc_duals, presumes)
        return found

    def _verified_offer(self, found: Offer, arc_duals: ArcDuals, presumes: bool) -> Offer:
        """Keep what passes verification of the labels' routes. If an exact pass leaves too few, enumerate instead."""
        elementary = self._verifier.at_known_costs(found.columns.take(found.columns.elementary), presumes)
        offer, _ = self._price_by_inspection(elementary, arc_duals, presumes)
        verified = offer.columns
        enough = min(self._parameters.enough_verified_columns, len(found.columns.costs))
        if found.least_sum == -math.inf or len(verified.costs) >= enough:
            return found._replace(columns=verified)
        least_reduced_cost = float(arc_duals.reduced_costs(found.columns).min())
        enumerated = self._price_by_enumeration(arc_duals, least_reduced_cost, presumes)
        if enumerated is not None:
            return enumerated
        return Offer(verified, found.least_sum if len(verified.costs) else -math.inf)

    def _price_by_enumeration(self, arc_duals: ArcDuals, least_reduced_cost: float, presumes: bool) -> Offer | None:
        """Enumerate and inspect all routes of negative reduced cost in every order, or if too many, the most negative.

        That is needed since a route that fails verification may have dominated one that passes. None if it fails.
        """
        pricer = self._pricer
        completion = pricer.completion_bounds(arc_duals, self._parameters.most_fixing_work)
        most = min(self._parameters.most_routes_to_verify, int(pricer.memory / BYTES_PER_ROUTE))
        low, high = least_reduced_cost, 0.0
        threshold = 0.0
        for _ in range(_BISECTIONS):
            routes = pricer.enumerate_routes(arc_duals, completion, threshold, most, math.inf)
            if routes is None:
                high = threshold
            else:
                routes = self._verifier.at_known_costs(routes, presumes)
                offer, _ = self._price_by_inspection(routes, arc_duals, presumes, threshold)
                if len(offer.columns.costs) or threshold == 0:
                    return offer
                low = threshold
            threshold = (low + high) / 2
        return None

    def _price_by_inspection(
        self, routes: Columns, arc_duals: ArcDuals, presumes: bool, least_of_others: float = 0.0
    ) -> tuple[Offer, Columns]:
        """Return the best of these routes, verified; and all that are still possible, at their best known costs.

        No other route has a reduced cost under `least_of_others`.
        """
        batch_size = self._parameters.columns_per_inspection
        reduced = arc_duals.reduced_costs(routes)
        costs = routes.costs.copy()
        pending = np.flatnonzero(reduced < 0)
        pending = pending[np.argsort(reduced[pending], kind="stable")]
        best = np.zeros(0, np.int64)
        while len(pending) and len(best) <= batch_size // 2:
            batch, pending = pending[:batch_size], pending[batch_size:]
            break_even = costs[batch] - reduced[batch]
            costs[batch] = self._verifier.least_costs(routes.take(batch), break_even, LOOK, presumes)
            self._pricer.deadline.check()
            reduced[batch] += costs[batch] - routes.costs[batch]
            best = np.append(best, batch[reduced[batch] < self._improving])
        # No two routes of a plan have the same first customer.
        least_by_first = np.full(self._quotas.nodes, least_of_others)
        np.minimum.at(least_by_first, routes.stops[routes.starts[:-1]], reduced)
        routes = routes._replace(costs=costs)
        offer = Offer(routes.take(best), least_sum(least_by_first, self._quotas.most), least_by_first)
        if np.isinf(costs).any():
            routes = routes.take(costs < np.inf)
        return offer, routes

    def verify_support(
        self, master: Master, subproblem: Subproblem, solution: MasterSolution
    ) -> Generator[None, None, bool]:
        """Verify the routes in use, and correct the LP for those that cost more. Returns whether it has changed."""
        if not self._verifier.binds:
            return False
        nodes = self._quotas.nodes
        # Enumerated routes are verified as they enter.
        admission = subproblem.admission if subproblem.enumerated is None else Admission.VERIFIED
        if admission is Admission.ANY_AGAIN and not solution.is_integral:
            return False
        elementary = solution.support.take(solution.support.elementary)
        dearer = yield from self._verifier.dearer_routes(elementary, solution.is_integral, subproblem.presumes_refusals)
        if not len(dearer.costs):
            return False
        if admission is Admission.ANY_AGAIN:
            if len(subproblem.allowed) > 1:  # a row on arcs would also forbid the route to the other vehicle types
                return False
            refused = dearer.take(dearer.costs == np.inf)
            master.add_rows([_no_good_cut(route, nodes) for route in refused.routes()])
            return len(refused.costs) > 0
        if admission is Admission.ANY:
            subproblem.admission = Admission.VERIFIED
            master.close_columns(~master.columns.elementary)
            box_width = np.full(nodes, self._parameters.verified_box_width * self._pricer.scale)
            master.set_box(solution.duals.customers, box_width)
        master.close_columns(master.columns.among(dearer))
        master.add_columns(dearer.take(dearer.costs < np.inf))
        return True


def _no_good_cut(route: tuple[int, ...], nodes: int) -> WeightedRow:
    """The cut which says that not all the legs of this route are driven."""
    arcs = np.sort([tail * nodes + head for tail, head in pairwise((0, *route, 0))])
    return WeightedRow(arcs=arcs, weights=np.ones(len(arcs)), upper=len(arcs) - 1.0, is_cut=True)
