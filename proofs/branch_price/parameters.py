"""The tuning of branch-cut-and-price."""

import math
from dataclasses import dataclass, field, replace

from routebound.proofs.cuts.family import CutParameters


@dataclass(frozen=True, kw_only=True)
class BranchPriceParameters:
    """No value affects whether a bound is valid. Tests replace `BranchPriceProver.parameters`.

    *Work* is the labelling's unit of effort, of which a second has about 3e8. A *leg* is a typical leg's cost.
    """

    # The way to the root. An instance's size is its nodes times the stops of a route.
    size_without_ascent: int = 300  # up to this, the LP is solved before a first round of dual ascent would be
    size_with_brief_ascent: int = 1000  # up to this, the LP needs no help from the later rounds
    long_timed_route: float = 9.0  # stops, from which it has them anyway if costs depend on the clock
    pending_gain_weight: float = 20.0  # in the schedule, while the ascent is in work that pays only at its end
    far_weight: float = 3.0  # in the rest of the ascent, while its bound is rough or the incumbent is far above it
    trips_weight: float = 0.15  # until the first LP over routes that reload is solved, which it seldom is
    far_ratio: float = 1.16
    first_columns_per_node: int = 10
    pass_share: float = 0.05  # of the time limit: the most that one pricing pass may take
    budget_seconds: float = 60.0  # under a longer time limit, the budgets for cuts and for fixing grow in proportion
    most_budget_growth: float = 5.0

    # Column generation.
    lp_accuracy: float = 1e-9  # an LP is solved once its bound is within this share of its value
    early_stop_share: float = 0.08  # or within this share of the gap, where cuts or branches must follow anyway
    long_route_stop_share: float = 0.2  # the same for relaxed and for pruned pricing. The gap counts up to 10%
    improving_reduced_cost: float = 1e-8  # in legs: a column must be more negative than this to enter
    cheap_exact_pass: int = 10  # in quick passes. An exact one that takes less work is preferred: it finds far more
    many_columns: int = 20  # after a pass that adds more, a rougher one is tried
    columns_per_inspection: int = 300  # from a list of enumerated routes
    columns_kept_per_node: int = 6  # when the master has twice what it keeps, the dearest columns go
    columns_kept_besides: int = 500

    # The relaxed stage.
    size_without_relaxed_stage: int = 120
    most_relaxed_rounds: int = 4  # of cuts and larger ng-sets, in one subproblem
    most_nodes_priced_exactly: int = 80  # with more, it has heuristic passes too
    pruned_route: float = 7.0  # stops. From this mean in the incumbent, the relaxation also prunes true pricing
    relaxed_tailing_off_share: float = 0.1  # of the gap: a round that closes less is the last
    relaxed_branching_gap: float = 0.015  # of the target. Above it, a small instance may branch before true pricing
    relaxed_branching_route: float = 12.0  # stops: if its routes are at least so long
    relaxed_candidates: int = 2  # of each sort
    least_relaxed_gain: float = 0.1  # of the gap: the geometric mean of what the two sides must gain
    relaxed_ng_stage: int = 3  # the round of the ascent whose ng-sets it may have

    # Stabilisation.
    smoothing: float = 0.7  # the stability centre's weight in Wentges smoothing. It is halved inside a box
    box_growth: float = 3.0  # of a box that still binds when no column improves
    verified_box_width: float = 0.03  # in legs, once only verified routes may enter
    # The artificial vehicle's costs, in typical routes: one after another at the root, and in a dive.
    artificial_vehicle_costs: tuple[float, ...] = (0.1, 0.3, 1, 2, 4, 8, 16)
    artificial_vehicle_cost_in_dives: float = 8

    # Pricing while only verified routes may enter.
    enough_verified_columns: int = 10  # with fewer from the labels, all routes of negative reduced cost are enumerated
    most_routes_to_verify: int = 250_000
    ways_at_once: int = 40  # to drive a route, that `accept` is shown before a higher cost goes back to the LP

    # Cuts.
    cuts: CutParameters = field(default_factory=CutParameters)
    slow_pass_work: float = 1.5e8  # beyond this, no rank-1 cuts are added and ng-sets do not grow
    arc_memory_work: float = 5e7  # beyond this, new rank-1 cuts remember arcs and not nodes
    tailing_off_share: float = 0.02  # of the gap: cutting ends when a round closes less on average
    tailing_off_rounds_at_root: int = 3  # that are averaged. Below the root it is one
    most_cut_rounds_at_root: int = 100
    most_cut_rounds: int = 3
    user_rows_at_once: int = 100  # of more rows, the LP gets only those that it violates
    most_first_group_rows: int = 500  # if the groups need more, the LP starts with none of theirs

    # Reduced-cost fixing and enumeration.
    most_fixing_work: float = 4e8  # in one pass
    refixing_share: float = 0.85  # of the gap at the last fixing: arcs are fixed again below it
    far_from_enumeration: float = 2.0  # after a fixing that leaves so many times the labels that one may have ...
    pricing_per_fixing: float = 3.0  # ... pricing does this many times its work before the next
    reenumeration_share: float = 0.75  # of the gap at which enumeration failed: it is tried again below it
    most_routes: int = 40_000  # in an enumeration
    most_routes_before_branching: int = 200_000  # at the root, once cuts no longer help
    labels_per_long_route: int = 5  # with pruned passes, enumeration is tried if fixing took no more for each route
    most_routes_for_milp: int = 100  # a list this short goes to the MILP solver

    # Primal heuristics.
    promising_routes: int = 8000  # among which a better plan is sought
    partitioning_work: int = 20_000_000  # of that search, in its own units
    heuristic_milp_routes_per_customer: int = 20  # under a user's rows, a MILP solver does that search
    heuristic_milp_seconds: float = 1.0
    first_dives: float = 2.0  # the credit of dives at first. A failure costs one, and a success earns one
    dive_failure_growth: float = 0.5  # unless the gap is wide, each failure in a row costs this much more
    most_dive_credit: float = 4.0  # from successes
    wide_gap_ratio: float = 1.04  # of target to bound. Above it the incumbent is the likelier cause of the gap
    least_pruned_dive_ratio: float = 1.1  # of target to bound, for a dive where pricing is pruned and so is dear
    dive_credit_per_round: float = 0.25  # of cuts
    dive_credit_per_round_if_wide: float = 2.0
    endgame_customers: int = 40  # with so few left, a dive prices exactly and then enumerates
    freed_customers: tuple[int, int] = (40, 65)  # the range, in a dive that keeps most of the incumbent
    sure_weight: float = 0.9  # a dive fixes at once all the routes with a higher value in the LP
    customers_per_further_route: int = 110  # and the next best, with one more for so many customers who are free
    deeper_dive_ratio: float = 1.08  # of target to the LP of a dive. Above it, the dive goes on after an enumeration
    early_dive_ratio: float = 1.08  # of target to bound. Above it, short timed routes get a dive ahead of the root's LP
    early_dive_weight: float = 200.0  # in the schedule, since half a dive is of no use
    early_dive_time: float = 1.3  # if the time that is left is so many times that which has passed

    # Early branching on vehicles: if their fractions' fixed costs are more than this share of the gap.
    vehicle_branching_share: float = 0.1
    most_mixes: int = 200_000  # that are listed

    # Strong branching, and the tree.
    edge_candidates_near_root: int = 12
    edge_candidates: int = 5  # in both, a fractional number of vehicles takes one of the places
    near_root_depth: int = 4
    edge_candidates_if_pruned: int = 25  # a subproblem is then so dear that it pays to try more
    branching_box: float = 0.05  # of the gap: the width of the box in which those are tried
    # There are twice `fleet_candidates` on the numbers of vehicles by type, and as many on a user's variables.
    fleet_candidates: int = 3  # each on optional customers and on which type serves a customer
    child_columns_per_node: int = 4  # that a child inherits
    child_columns_besides: int = 200
    open_memory_share: float = 0.2  # of the memory budget, for open subproblems
    overtaking_share: float = 0.1  # of the gap: a root waits between rounds once another's bound is lower by this much

    # Where the cost of loading depends on the order of the stops.
    most_vehicles_for_half_gap: int = 4  # with no more, only the routes within half the gap are enumerated
    largest_subset_table: float = 2e9  # bytes, for 22 customers

    def child_columns(self, nodes: int) -> int:
        return self.child_columns_per_node * nodes + self.child_columns_besides

    def for_time_limit(self, seconds: float) -> "BranchPriceParameters":
        """With the budgets for cuts and passes that suit a run of this length."""
        growth = min(max(1.0, seconds / self.budget_seconds), self.most_budget_growth)
        cuts = replace(self.cuts, most_rank_one_cuts=round(self.cuts.most_rank_one_cuts * math.sqrt(growth)))
        return replace(
            self,
            cuts=cuts,
            slow_pass_work=growth * self.slow_pass_work,
            most_fixing_work=growth * self.most_fixing_work,
        )

    def with_one_root(self) -> "BranchPriceParameters":
        """Without early branching, for a caller who wants what the root says about all plans."""
        return replace(self, vehicle_branching_share=math.inf, relaxed_branching_gap=math.inf)
