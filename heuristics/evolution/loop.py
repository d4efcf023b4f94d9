"""The evolution loop. It knows individuals only as rows of genes with their objectives."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import moocore
import numpy as np

from routebound.heuristics.heuristic import Budget
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.models.deadline import Deadline


class Population(NamedTuple):
    """Individuals, a row each."""

    genes: Ints2D  # [individual, gene]
    objectives: Floats2D  # [individual, objective]

    def take(self, chosen: Ints) -> "Population":
        return Population(self.genes[chosen], self.objectives[chosen])

    def join(self, other: "Population") -> "Population":
        return Population(np.vstack([self.genes, other.genes]), np.vstack([self.objectives, other.objectives]))


class Species(Protocol):
    """A problem's encoding of plans as genes, with its operators."""

    worst: Floats  # only an invalid individual's objectives reach these

    def first(self, size: int, start: Plan | None, deadline: Deadline) -> Population:
        """The first generation, with `start` among it. It may have fewer than `size` individuals."""

    def offspring(self, parents: Population, couples: Ints, operators: Flags, deadline: Deadline) -> Population:
        """A child for each row (mother, father) of `couples`. Its row of `operators` is (crossed, mutated)."""

    def decode(self, genes: Ints) -> Plan: ...


class EvolutionSettings(NamedTuple):
    """The sizes and rates of one evolution."""

    population: int
    children: int  # in each generation
    crossover: float  # the chance for each child
    mutation: float  # likewise
    patience: float = math.inf  # generations without a better front


# Given objectives and a number of survivors: which survive, and their fitness, the lower the better.
Selection = Callable[[Floats, int], tuple[Ints, Floats]]


def evolve(
    species: Species,
    first: Population,
    select: Selection,
    settings: EvolutionSettings,
    budget: Budget,
    rng: np.random.Generator,
) -> Iterator[Population]:
    """Yield the survivors of each generation, which is one iteration of the budget.

    Parents are chosen by binary tournaments, and then compete with their children to survive.
    """
    population = first
    front = np.zeros((0, 2))  # the objectives that nothing so far dominates
    stalled = 0  # generations since that has changed
    while True:
        chosen, fitness = select(population.objectives, settings.population)
        population = population.take(chosen)
        yield population
        if settings.patience < math.inf:
            both = np.vstack([front, population.objectives])
            efficient = moocore.is_nondominated(both)  # of equal points, the first
            if efficient[len(front) :].any():
                stalled = 0
            else:
                stalled += 1
            front = both[efficient]
        if budget.spent or stalled >= settings.patience:
            return
        one, other = rng.integers(len(chosen), size=(2, settings.children, 2))
        couples = np.where(fitness[one] <= fitness[other], one, other)
        operators = rng.random((settings.children, 2)) < (settings.crossover, settings.mutation)
        population = population.join(species.offspring(population, couples, operators, budget.deadline))
        budget.count(1)
