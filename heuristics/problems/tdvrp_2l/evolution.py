"""The three methods of Alinaghian et al. (2017), sections 4.3 to 4.5."""

from typing import ClassVar

from routebound.heuristics.evolution import selection
from routebound.heuristics.evolution.method import Evolution
from routebound.heuristics.heuristic import Kit
from routebound.heuristics.problems.tdvrp_2l.species import Tours
from routebound.instances.values.parameters import Parameter

_SIZES = {
    "population": Parameter(100, 2, 5000),
    "generations": Parameter(10**9, 1, 10**9),  # so only its patience ends it
    "patience": Parameter(500, 1),
}


class Nsga2(Evolution):
    """NSGA-II on giant tours."""

    parameters: ClassVar = _SIZES | {"crossover": Parameter(0.8, 0, 1), "mutation": Parameter(0.2, 0, 1)}
    select = staticmethod(selection.nsga2)

    def __init__(self, kit: Kit) -> None:
        tours = Tours(kit.instance, kit.loader, kit.seed, neighbours="neighbourhood" in self.parameters)
        super().__init__(kit, tours, self.select)


class Spea2(Nsga2):
    """The same operators under SPEA2's selection."""

    select = staticmethod(selection.spea2)


class Ensls(Nsga2):
    """NSGA-II's selection, with neighbours of a share of the population in place of children."""

    parameters: ClassVar = _SIZES | {"neighbourhood": Parameter(0.7, 0, 10)}
