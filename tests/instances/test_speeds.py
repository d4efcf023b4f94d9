import random
from itertools import accumulate, pairwise

import numpy as np
import pytest
from cases import seeds
from hypothesis import given

from routebound.instances.core.speeds import arrival, arrivals, pieces


def test_speed_changes_in_mid_edge():
    # 5 at speed 1, 20 at speed 2, and the last 5 at speed 5
    assert arrival([0, 10, 20], [1, 2, 5], 30, 5) == 21


def test_breaks_fall_on_period_starts_and_on_departures_that_arrive_on_one():
    found = pieces([0, 10], [1, 2], 4, 0, 30)
    assert found == [(0, 6, 4, 0), (6, 10, 4, -0.5), (10, 30, 2, 0)]


@given(seeds)
def test_pieces_and_both_clocks_agree_and_keep_fifo(seed):
    rng = random.Random(seed)
    periods = list(accumulate((rng.uniform(0.5, 9) for _ in range(rng.randint(0, 8))), initial=0.0))
    speeds, length = [rng.uniform(0.3, 8) for _ in periods], rng.choice([0, 3, 40, 200])
    first = rng.uniform(0, 20)
    found = pieces(periods, speeds, length, first, first + 60)
    assert (found[0].first, found[-1].last) == (first, first + 60)
    assert all(a.last == b.first for a, b in pairwise(found))
    for piece in found:
        times = np.linspace(piece.first, piece.last, 4)
        exact = [arrival(periods, speeds, length, time) for time in times]
        assert piece.slope > -1
        assert times + piece.duration + piece.slope * (times - piece.first) == pytest.approx(exact, abs=1e-8)
        assert arrivals(periods, np.tile(speeds, (4, 1)), np.full(4, float(length)), times) == pytest.approx(exact)
