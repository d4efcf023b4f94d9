"""The tuning constants of the bound of `lfvrptw`."""

from dataclasses import dataclass, field

from routebound.proofs.lagrangian.parameters import LagrangianParameters


@dataclass(frozen=True, kw_only=True)
class ReloadParameters:
    """These change how high the bound gets, and how soon. None of them bears on its validity."""

    levels: int = 1000  # into which the day or the load is cut
    stops_a_load: int = 20  # a load that lasts for so many customers is not followed
    least_leg: float = 0.05  # of a typical trip to a customer and back: the least that stands for a leg in the steps

    # The first bound.
    first_ascent: LagrangianParameters = field(default_factory=LagrangianParameters)
    detour_customers: int = 1000  # with more, a detour counts as the direct leg where that is sure to be no longer
    early_ascent_customers: int = 1200  # with more, the search does not wait for that ascent

    # The cases.
    most_customers: int = 600  # with more, the first bound is the last
    waiting_customers: int = 120  # up to so many, the cases pay for all waiting from the start
    regions: int = 6  # far from the depot. The places near it are a further one
    customers_a_region: int = 4  # there are fewer regions where each would have fewer
    ascent: LagrangianParameters = field(
        default_factory=lambda: LagrangianParameters(steps=30, least_gain=0.002, narrow_arcs=8, wide_arcs=30)
    )
    large_stage: int = 3  # of the ng-sets, at which a large vehicle begins. Its long routes would come back to a gate
    gate_leg: float = 0.25  # of that trip: what stands for a leg in the steps of a gate's multiplier
    tolerance: float = 0.08  # of a mean multiplier: a heuristic pass drops the labels that are so nearly dominated
    front_size: int = 256  # the most labels at a node against which a new one is compared
    lp_customers: int = 30  # up to so many, a case that cannot be split ends with column generation
