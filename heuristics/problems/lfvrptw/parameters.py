"""The tuning constants of the search's schedule. Those that kernels read stand beside the kernels."""

from dataclasses import dataclass
from typing import NamedTuple


class Cooling(NamedTuple):
    """The first and the last temperature of an annealing run, as shares of the best plan's cost for each customer."""

    hottest: float
    coldest: float


class Round(NamedTuple):
    """A round of the race, in which each of the best few plans is annealed."""

    runners: int
    share: float  # of the budget that is left
    cooling: Cooling


@dataclass(frozen=True)
class HeatParameters:
    """The parameters of `FleetSearch` and `TruckGroups`. Iterations are for each customer."""

    slice_work: int = 600_000  # of one call of the kernel

    # The heats: short runs from nothing, each with its own number of trucks.
    heats: int = 6  # at least, if the budget allows
    heats_share: float = 0.4  # of the budget
    heat_cooling: Cooling = Cooling(0.8, 0.2)  # noqa: RUF009
    customers_a_truck: int = 55  # in the first heat
    shortest_heat: int = 4  # iterations
    longest_heat: int = 60

    semifinal: Round = Round(3, 0.4, Cooling(0.4, 0.15))  # noqa: RUF009
    final: Round = Round(1, 0.5, Cooling(0.25, 0.05))  # noqa: RUF009
    recombining_share: float = 0.75  # of the time after the final
    finish: Round = Round(1, 1.0, Cooling(0.1, 0.01))  # noqa: RUF009

    # The runner without reloads, from the shared search.
    no_reload_shares: tuple[float, float] = (0.12, 0.7)  # of what is left. It gets the second if reloads save little
    little_saved: float = 0.01  # a share of the cost
    most_without_reloads: int = 2000  # customers

    # A large plan is searched a part at a time.
    most_at_once: int = 200  # customers
    focus_size: int = 100  # customers
    focus_iterations: int = 12  # with fewer, cutting and joining hold the GIL too much for a second worker

    completion_tries: int = 10  # to complete a plan as it is, since an iteration also moves some customers at random
    timetable_seconds: float = 1e-3  # for each customer: what is kept for the last timetable's LP

    # The method `decompose`.
    first_search_share: float = 0.5  # of the budget
    group_iterations: int = 20
    group_cooling: Cooling = Cooling(0.25, 0.02)  # noqa: RUF009
    extra_truck_rate: float = 0.2  # the share of groups that try one more truck
