"""The three methods of Alinaghian et al. (2017), sections 4.3 to 4.5."""

from routebound.heuristics.evolution import selection
from routebound.heuristics.evolution.loop import Settings
from routebound.heuristics.evolution.method import Evolution
from routebound.heuristics.heuristic import Kit
from routebound.heuristics.problems.tdvrp_2l.species import Tours


class Nsga2(Evolution):
    settings = Settings(population=100, children=100, crossover=0.8, mutation=0.2, patience=500)
    generations = 10**9  # only its patience ends it
    select = staticmethod(selection.nsga2)

    def __init__(self, kit: Kit) -> None:
        tours = Tours(kit.instance, kit.loader, kit.seed, neighbours=not self.settings.crossover)
        super().__init__(kit.instance, tours, self.select, kit.seed)


class Spea2(Nsga2):
    select = staticmethod(selection.spea2)


class Ensls(Nsga2):
    """NSGA-II's selection, with neighbours of 70% of the population in place of children."""

    settings = Nsga2.settings._replace(children=70, crossover=0.0, mutation=1.0)
