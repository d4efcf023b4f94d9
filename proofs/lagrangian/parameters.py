"""The tuning constants of the Lagrangian bound."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class LagrangianParameters:
    """These change how high the bound gets, and how soon. None of them bears on its validity.

    A *leg* as a unit is the typical cost of a short leg at the customer in question.
    """

    # Rounds. Each is a series of subgradient steps, and then the passes that prove a bound.
    most_rounds: int = 6
    least_gain: float = 0.004  # a round that raises the bound by less than this share is the last
    useless_share: float = 0.5  # of the run's first bound: below this the Lagrangian bound is given up

    # The choice of a resource. If more than this share of the customers have narrow windows, the clock is tried first.
    many_windows: float = 0.3
    clock_preference: float = 0.0  # then another resource must promise a bound that is higher by this share
    costly_fleet: float = 0.15  # of the incumbent. If a load causes more in fixed costs, its trial precedes the clock's
    hopeless_share: float = 0.07  # a trial ends half-way if its multipliers' objective is so far below its rival's

    # A rough round, with few levels and few steps, comes first where a true one would be long to wait for.
    arcs_for_rough_round: float = math.inf  # of all vehicle types
    rough_levels: int = 320
    rough_steps: int = 22
    steps_after_rough_round: int = 20  # in the first true round. They are as short as the second's

    # Subgradient steps.
    steps: int = 40  # in the first round
    steps_growth: float = 1.5  # each round has this many times the steps of the one before
    first_step_size: float = 0.5  # in legs
    step_decay_per_round: float = 0.5  # of a round's first step size
    step_decay_in_round: float = 0.05  # a round's last step size, as a share of its first
    momentum: float = 0.5  # the weight of the earlier subgradients in a step's direction
    break_even_pull: float = 0.5  # the share of the way to the break-even multipliers that each step adds
    vehicle_leg: float = 0.03  # of a route's cost: the least that stands for a leg in the steps of vehicle multipliers
    settled_share: float = 0.04  # multipliers have settled once their objective is this near the break-even one's
    unsettled_damping: float = 0.1  # until then, the steps of vehicle multipliers are cut to this share
    ng_growth_share: float = 0.75  # the ng-sets grow during this first share of a round's steps, and then stay fixed
    wide_every: int = 10  # one step in so many makes a wide pass
    kept_passes: int = 16  # the routes of so many passes go to the LP

    # The passes that prove a bound.
    overshoot: float = 1.05  # a multiplier falls by this many times its excess over the break-even one
    retreat: float = 0.02  # the share by which multipliers fall after a pass ran out of memory or time
    closing_gap: float = 1e-3  # a bound within this share of the multipliers' objective needs no further pass

    # The subproblem over ng-routes.
    levels: int = 8192  # the most into which its resource is cut
    narrow_arcs: int = 6  # into and out of each customer, in a narrow pass
    wide_arcs: int = 50
    arc_lifetime: int = 40  # the passes for which an arc stays among those after a best route has used it
    ng_sizes: tuple[int, ...] = (4, 6, 7, 8)  # by round: the most members of an ng-set. At most 15
    cycle_legs: tuple[int, ...] = (4, 6, 10, 16)  # by round: the longest cycle that the ng-sets grow to forbid
    narrow_labels: int = 100_000  # the labels that a narrow pass should keep; twice as many in each later round
    narrow_labels_per_node: int = 100_000  # if that is fewer
    # The dominance tolerance of heuristic passes moves between these shares of a mean multiplier, to keep that number.
    least_tolerance: float = 0.004  # at this it counts as none
    most_tolerance: float = 0.4
    lent_levels: float = 0.05  # of the resource: the most that those who use none are made to use, together
    departures: int = 48  # where it pays for waiting. A route may gain the wage for the time between two
    costly_waiting: float = 0.06  # it does so if the first round's routes would pay this share of the bound for waiting
    most_gain_on_grid: float = 0.2  # and if that gain is at most this share of the cheapest route's cost
    most_nodes_paying_for_waiting: int = 130  # with more, an exact pass would take many seconds
    most_nodes_unpruned: int = 130  # with no more, an exact pass is quicker without a narrow one to prune it
    pruning_cells: int = 256  # the resolution in the resource at which a narrow pass prunes a wider one
    fixing_cells: int = 32  # and that of reduced-cost fixing

    # Departure classes. They are used if the first round's routes exceed the longest duration by this mean share of it.
    costly_overtime: float = 0.14
    class_width: float = 0.07  # of the longest duration
    most_classes: int = 6

    # Prices on the limits that a subproblem does not follow. They are in units of a short round trip.
    first_price: float = 0.7  # of the tightest limit, if a route could use it twice over
    price_step: float = 0.5  # for an excess of the whole limit
    price_steps_to_halve: int = 15
    unsettled_price_damping: float = 0.1  # a rise is cut to this share until the multipliers have settled
    spare_routes: int = 10  # a type's best, which count in a step besides those in use
    spare_value: float = 0.1  # of all those together, in vehicles
    nodes_per_idle_step: int = 100  # for so many nodes, one more step passes between changes of the prices on legs

    # Completion bounds.
    suffix_steps: int = 256  # of levels, for each of which the cheapest suffix is looked up
    returns: int = 96  # moments, where waiting is paid. A route may gain the wage for the time between two
    most_price_passes: int = 8  # for one table
    price_accuracy: float = 0.03  # in legs
    rough_price_accuracy: float = 0.15  # while true pricing takes less work than its bounds
    axis_price_factors: tuple[float, ...] = (0.0, 2.5)  # further passes have these multiples of the axis's best price
    spare_axis_price: float = 0.1  # or this share of a route's cost, if that price is 0
    routes_per_pass: int = 20
    routes_for_prices: int = 300  # the newest so many

    # The start of column generation.
    box_width: float = 0.1  # in legs: of the boxstep stabilisation around the multipliers


DEFAULT_PARAMETERS = LagrangianParameters()
# Where a relaxed stage follows, the ascent is wanted sooner and need not get as far.
BEFORE_RELAXED_STAGE = LagrangianParameters(
    levels=2048, narrow_labels_per_node=60, most_rounds=2, clock_preference=0.02, arcs_for_rough_round=22_000
)
