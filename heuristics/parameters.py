"""The tuning constants of the search. They reach it as `Kit.search_parameters`; users do not set them.

Costs and temperatures are multiples of a *mean leg* or a *typical leg* (see search/scales.py), so that they suit any
units. A *cooling* is one pass from the first temperature to the last, and a *slice* is one call of the kernel.
The rates that kernels read stand at the top of their modules, where they compile to constants.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CoolingParameters:
    """The temperatures of simulated annealing, in typical legs."""

    # The first, middle and last temperature, with one vehicle type and where only the legs count.
    mild: tuple[float, float, float] = (0.5, 0.07, 0.012)
    # The same elsewhere. Windows, loading and vehicle types take more heat to rearrange.
    hot: tuple[float, float, float] = (2.0, 0.19, 0.02)
    # The share of a cooling at which the middle temperature is reached. Each of the two parts is geometric.
    middle: float = 0.6
    # The work of a slice, which comes to a few milliseconds.
    slice_work: int = 400_000
    # A short run is still cut into this many slices, of at least so many iterations, so that it cools smoothly.
    fewest_slices: int = 200
    shortest_slice: int = 10


@dataclass(frozen=True)
class RaceParameters:
    """A long run starts with many quick coolings. The best few are warmed and cooled again, and then the winner."""

    # The share of the run that shows how many iterations it will have.
    probe_share: float = 0.015
    # There are this times sqrt(iterations) / customers quick coolings, up to `most_coolings`.
    coolings_factor: float = 2.5
    most_coolings: int = 24
    # There is no race without time for this many quick coolings of so many iterations.
    fewest_coolings: int = 5
    shortest_cooling: int = 2000
    # The share of the run for the quick coolings.
    first_round_share: float = 0.3
    # Every other quick cooling starts at this share of the first temperature.
    cooler_start: float = 0.4
    # The number of plans in the second round, and their share of what is then left.
    semifinalists: int = 3
    second_round_share: float = 0.35
    # A plan is warmed to this times the middle temperature. Its penalties go on from this share of a cooling.
    warming: float = 1.3
    warmed_stage: float = 0.3


@dataclass(frozen=True)
class FleetParameters:
    """Fleet minimisation, and spare routes, which are kept open at a loss until they have grown."""

    # The most of a run that goes into doing with fewer vehicles, and the temperature meanwhile.
    minimisation_share: float = 0.3
    minimisation_temperature: float = 0.5
    # Where routes must be loaded, the fleet is minimised first only if a vehicle costs this times a route's driving.
    dear_vehicle: float = 4.0
    # Spare routes, as a share of the routes, where those have windows and more than `long_route` customers.
    spare_share: float = 0.15
    long_route: int = 14
    # There are none if splitting a typical route in two, at its best place, adds more than this share of its cost.
    dear_split: float = 0.2
    # The shares of a cooling between which they are kept open.
    spare_from: float = 0.1
    spare_until: float = 0.75


@dataclass(frozen=True)
class MixParameters:
    """Trials of mixes of vehicles, which take the place of the race. An *excess* is a share of the best plan's cost."""

    # The share of a run for the trials. With 0 there are none.
    share: float = 0.65
    # The iterations, for each customer, of the free cooling that comes before the very first trial.
    opening_length: int = 50
    # The iterations of a mix's first trial for each customer, and the factor by which each further one is longer.
    first_length: int = 35
    growth: float = 2.0
    # A mix's trials start at these shares of the first temperature, in turn.
    heats: tuple[float, ...] = (0.25, 0.4, 1.0)
    # After this share of a trial its routes may change their types again.
    held_share: float = 0.7
    # A trial gives up at most this many vehicles and takes as many, but fewer if that leaves too many mixes to rate.
    most_changed: int = 6
    most_mixes: int = 10_000
    # The excess that a mix gains with each trial, and for each customer that its last trial had no place for.
    per_trial: float = 0.01
    per_missing: float = 0.01
    # An estimate is lowered by `optimism`, and raised for each vehicle that is given up or taken.
    optimism: float = 0.015
    per_change: float = 0.003
    # The excess for each share of the work that a mix has no room for, and the shortfall over which that sets in.
    per_room: float = 1.2
    softness: float = 0.02
    # A vehicle's share of the work is the lesser of its shares of the load and of the time, times their ratio, of at
    # most `most_spare`, to this power.
    spare_exponent: float = 0.4
    most_spare: float = 3.0
    # The best plan's mix counts as having at most this room.
    most_room: float = 1.15
    # The share of a prize that is expected to be left once its customer's detour is paid.
    net_prize: float = 0.5
    # A mix is not tried unless it has the time for this share of the best plan's legs to required customers.
    least_busy: float = 0.85


@dataclass(frozen=True)
class PenaltyParameters:
    """The adaptive penalties for a unit of overload, in mean legs per mean demand."""

    initial: float = 10.0
    least: float = 0.01
    most: float = 1e9
    # After a slice, a penalty's logarithm moves by this times (1 if its route is overloaded, else 0, less the target).
    step: float = 0.12
    # At these shares of a cooling the target is so many overloaded routes, but at most `most_overloaded` of all.
    stages: tuple[float, ...] = (0.35, 0.6, 0.85, 0.95)
    overloaded_routes: tuple[float, ...] = (float("inf"), 0.9, 0.9, 0.4)
    most_overloaded: float = 0.18


@dataclass(frozen=True)
class PoolParameters:
    """Recombination: set partitioning over the route pool."""

    # There is a pool up to this many customers, and beyond while customers times customers per route is within
    # `largest_product`. With more and longer routes, recombination does not repay its time.
    small_instance: int = 130
    largest_product: int = 2000
    # In shares of the run: when recombination may begin, how often it is due, and when it is due once more.
    first_at: float = 0.1
    interval: float = 0.08
    last_at: float = 0.9
    # It is due early once the pool is this full. Except a run's first and last, it waits for so many full slices.
    full: float = 0.95
    fewest_slices: int = 40
    # Its effort, relative to annealing's since the last, doubles after a gain and halves otherwise, within these.
    least_effort: float = 0.25
    most_effort: float = 4.0
    # The pool's LP counts as improving if it lies this far below the best plan, and has fallen by this much. Both
    # are shares of the plan's cost of driving.
    lp_gap: float = 0.025
    lp_fall: float = 0.002
    # The work of the tree search for each slice's worth of effort, its limit, and the slices that a dive is worth.
    work_per_slice: int = 100_000
    most_work: int = 50_000_000
    slices_per_dive: int = 50
    # The share of the pool's capacity that stays filled when it is thinned out.
    kept_share: float = 0.3
    # The highest reduced cost, in mean legs, of a route in the pool, and of a neighbour that is made for it.
    most_reduced_cost: float = 2.0
    most_neighbour_reduced_cost: float = 0.7
    # The routes whose neighbours are tried.
    parents: int = 4000
    # The duals are worked out again if a neighbour's reduced cost is below minus this many mean legs.
    stale_duals: float = 0.01


@dataclass(frozen=True)
class DiveParameters:
    """A dive frees some routes of the best plan, and fixes others in their place one by one."""

    # It frees fewer routes than this, and leaves the last `searched_routes` to the tree search, with so much work.
    most_freed: int = 24
    searched_routes: int = 10
    search_work: int = 600_000
    # The columns that are kept for each customer who is still free.
    columns_per_customer: int = 40
    # The noise on the reduced costs by which a route is chosen, in mean legs.
    noise: float = 0.005


@dataclass(frozen=True)
class SteeringParameters:
    """The multipliers of a user's constraints on arcs, in mean legs."""

    # After a slice a multiplier is multiplied by `rise` if its constraint is broken, and else divided by `fall`.
    rise: float = 1.25
    fall: float = 1.12
    # A multiplier below `least` becomes 0. That of a constraint which closes arcs stays at `closing` or above.
    least: float = 0.01
    closing: float = 10.0
    most: float = 1000.0
    # The user's own variables take a solver, so they are set only every so many slices.
    variables_interval: int = 4
    # In the end a solver chooses among this many of the latest routes, in this share of the time, if that is enough.
    pooled_routes: int = 3000
    solver_share: float = 0.15
    least_solver_seconds: float = 0.3


@dataclass(frozen=True)
class RefusalParameters:
    """The penalty for a route that a user's `accept` refuses, in mean legs."""

    initial: float = 1.0
    least: float = 0.02
    most: float = 300.0
    # The factor by which it rises after a slice with a refused route, and falls after one without.
    step: float = 1.2
    # Routes are asked about as soon as they are priced once this share is refused, or the penalty is this high.
    eager_share: float = 0.35
    eager_penalty: float = 20.0
    # The weight of the latest answer in that share.
    smoothing: float = 0.002


@dataclass(frozen=True)
class CompletionParameters:
    """Inserting the customers that a user's start lacks."""

    # An iteration also moves a few customers at random, so the best of several is taken.
    tries: int = 10
    # Meanwhile overload costs this times its usual penalty.
    strictness: float = 1e6
    # If that fails, the search goes on while the temperature rises between these.
    coldest: float = 0.1
    hottest: float = 1.0


@dataclass(frozen=True)
class TourParameters:
    """The search for the single tour of `tsptw`."""

    # The first and last temperature, in the mean cost of a short leg.
    hottest: float = 1.5
    coldest: float = 0.02
    # A cooling has this times nodes squared iterations. Then it starts hot again.
    cooling_length: int = 25
    # The positions that a slice may visit.
    slice_work: int = 300_000
    # A long tour is searched so many stops at a time, except in this share of the slices.
    stretch: int = 70
    whole_tour_rate: float = 0.2
    # The factor by which the penalty for lateness rises after a slice that was mostly late, and else falls.
    penalty_step: float = 1.2


@dataclass(frozen=True)
class SweepParameters:
    """The runs for many limits, where a peak such as the heaviest load is an objective."""

    # The share of the budget for no limit, and the number of runs that share the rest.
    first_share: float = 0.25
    rounds: int = 20
    # The first limits, from the least possible (0) to the first plan's peak (1).
    descent: tuple[float, ...] = (0.55, 0.28, 0.12, 0.04, 0.0)
    # One run in so many goes back to no limit.
    unlimited_interval: int = 7
    # Later runs start from a neighbouring point, and so at this share of the first temperature.
    later_heat: float = 0.2
    # The routes that are handed from run to run.
    pooled_routes: int = 20_000


@dataclass(frozen=True)
class SearchParameters:
    """All tuning constants of the search, for example `SearchParameters(race=RaceParameters(semifinalists=2))`."""

    cooling: CoolingParameters = CoolingParameters()
    race: RaceParameters = RaceParameters()
    fleet: FleetParameters = FleetParameters()
    mix: MixParameters = MixParameters()
    penalty: PenaltyParameters = PenaltyParameters()
    pool: PoolParameters = PoolParameters()
    dive: DiveParameters = DiveParameters()
    steering: SteeringParameters = SteeringParameters()
    refusal: RefusalParameters = RefusalParameters()
    completion: CompletionParameters = CompletionParameters()
    tour: TourParameters = TourParameters()
    sweep: SweepParameters = SweepParameters()
