"""Work in blocks gives what work on whole matrices would."""

import math

import networkx as nx
import numpy as np
import pytest
from cases import seeds
from hypothesis import given

from routebound.instances.core.bounds import _degree_bound, fewest_bins
from routebound.instances.core.instance import Measure
from routebound.instances.core.windows import earliest_starts, there_and_back
from routebound.instances.values.matrices import by_rows, greatest_finite, transposed
from routebound.kernels.neighbours import least_first


def random_legs(seed, most=300):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, most))
    legs = rng.integers(0, 60, (nodes, nodes)).astype(float)
    return rng, np.where(rng.random(legs.shape) < rng.choice([0, 0.5, 0.95]), np.inf, legs)


@given(seeds)
def test_whole_matrices(seed):
    _, legs = random_legs(seed)
    assert np.array_equal(by_rows(legs.shape, legs.__getitem__), legs)
    assert np.array_equal(transposed(legs), legs.T)
    assert np.array_equal(greatest_finite(legs, 40), np.where(legs < 40, legs, 0).max(axis=1))
    assert transposed(both := legs + legs.T) is both


def test_one_entry_in_the_last_tile_makes_a_matrix_asymmetric():
    legs = np.ones((300, 300))
    legs[299, 298] = 2
    assert transposed(legs)[298, 299] == 2


@given(seeds)
def test_the_least_of_each_row(seed):
    rng, legs = random_legs(seed, 60)
    among, most = np.flatnonzero(rng.random(len(legs)) < 0.8), int(rng.integers(1, 30))
    order = np.argsort(np.minimum(legs, legs.T)[:, among], axis=1, kind="stable")
    assert np.array_equal(least_first(legs, most, among, legs.T.copy()), among[order[:, :most]])


@given(seeds)
def test_round_trips_are_shortest_paths(seed):
    _, legs = random_legs(seed, 80)
    graph = nx.DiGraph([(*arc, {"weight": legs[arc]}) for arc in zip(*np.isfinite(legs).nonzero(), strict=True)])
    graph.add_node(0)
    ways = [nx.single_source_dijkstra_path_length(way, 0) for way in (graph, graph.reverse())]
    expected = [sum(way.get(node, np.inf) for way in ways) for node in range(len(legs))]
    assert np.add(*there_and_back(legs, np.zeros(len(legs)))).tolist() == expected


@given(seeds)
def test_earliest_starts_are_those_that_repeated_relaxation_settles_on(seed):
    rng, legs = random_legs(seed, 80)
    opens, service = rng.integers(0, 40, (2, len(legs))).astype(float)
    closes, starts = opens + rng.integers(0, 80, len(legs)), np.append(opens[0], np.full(len(legs) - 1, np.inf))
    for _ in legs:
        leaves = np.where(starts <= closes, starts + service, np.inf)
        starts = np.minimum(starts, np.maximum((leaves[:, None] + legs).min(axis=0), opens))
    assert np.array_equal(earliest_starts(opens, closes, service, legs), starts)


@given(seeds)
def test_the_degree_bound_is_the_same_in_either_layout(seed):
    legs = np.random.default_rng(seed).random((250, 250))
    entering = np.append(0, legs.min(axis=0)[1:])
    expected = entering.sum() + (legs - entering).min(axis=1)[1:].sum() + np.sort(legs[0] - entering)[:3].sum()
    for layout in (legs, np.asfortranarray(legs)):
        assert _degree_bound(layout, np.full(250, np.inf), 3) == pytest.approx(expected)


@given(seeds)
def test_the_bin_packing_bound_is_martello_and_toths(seed):
    rng = np.random.default_rng(seed)
    demand = rng.integers(0, rng.integers(2, 21), rng.integers(1, 30)).tolist()
    large = [each for each in demand if each > 10]

    def beyond(least):
        return sum(d for d in demand if least <= d <= 10) - sum(20 - d for d in large if 20 - d >= least)

    expected = max(1, len(large) + max(0, *(math.ceil(beyond(least) / 20) for least in range(11))))
    assert fewest_bins(Measure("demand", np.array(demand, float), 20 + 1e-6), np.ones(len(demand), bool)) == expected
