import numpy as np
import pytest

from routebound.heuristics.evolution.selection import nsga2, spea2

# Five non-dominated points, two of them close together, and two that are dominated.
POINTS = np.array([(0, 10), (4, 5), (4.2, 4.9), (7, 2), (10, 0), (8, 3), (9, 9)], float)


@pytest.mark.parametrize("select", [nsga2, spea2])
def test_the_less_dominated_survive_and_are_fitter(select):
    chosen, fitness = select(POINTS, 6)
    assert sorted(chosen) == [0, 1, 2, 3, 4, 5]
    assert chosen[fitness.argmax()] == 5


@pytest.mark.parametrize("select", [nsga2, spea2])
def test_of_too_many_non_dominated_a_crowded_one_goes(select):
    assert sorted(select(POINTS, 4)[0]) == [0, 1, 3, 4]
