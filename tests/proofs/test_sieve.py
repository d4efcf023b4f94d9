"""The sieve lets through every kept label that could dominate, in the order of their costs."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from routebound.instances.values.numbers import Floats, Ints
from routebound.kernels.jit import kernel
from routebound.proofs.labelling.labels import NODE, Labels, LabelShape, insert_kept, new_labels
from routebound.proofs.labelling.sieve import next_sifted


@kernel
def keep(labels: Labels, label: int, cost: float, barred: int, criteria: Floats) -> int:
    for place in range(len(criteria)):
        labels.criteria[place] = criteria[place]
    return insert_kept(labels, label, cost, barred)


@kernel
def sift(labels: Labels, dearest: float, barred: int, criteria: Floats, passed: Ints) -> int:
    for place in range(len(criteria)):
        labels.criteria[place] = criteria[place]
    count, cursor = 0, (labels.kept[1], 0)
    while True:
        rank, cursor = next_sifted(labels, 1, cursor, dearest, barred, labels.tally)
        if rank < 0:
            return count
        passed[count] = labels.kept_labels[1, rank]
        count += 1


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 31, 32, 33, 64, 150]))
def test_it_agrees_with_a_plain_comparison(seed, count):
    rng = np.random.default_rng(seed)
    labels = new_labels(200, 2, LabelShape(words=1, resources=0, criteria=3, has_spans=False), enumerates=False)
    labels.links[:, NODE] = 1
    costs, barred = rng.permutation(count).astype(float), 1 << rng.choice([0, 5, 31], count)
    values = [-np.inf, -1e300, -0.1, 0.0, 0.1, 1e6]  # 0.1 has no exact float of 32 bits
    criteria = rng.choice(values, (count, 3))
    for label in range(count):
        keep(labels, label, costs[label], barred[label], criteria[label])
    for _ in range(10):
        dearest, own_barred, own = rng.uniform(0, count + 1), 1 + (rng.integers(2) << 31), rng.choice(values[2:], 3)
        passed = np.zeros(count, np.int64)
        passed = passed[: sift(labels, dearest, own_barred, own, passed)]
        could_dominate = (costs <= dearest) & (barred & ~own_barred == 0) & (criteria <= own).all(axis=1)
        assert passed.tolist() == sorted(np.flatnonzero(could_dominate), key=costs.__getitem__)
