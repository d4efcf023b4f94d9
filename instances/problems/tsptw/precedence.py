"""What the windows imply for a single tour (Ascheuer, Fischetti and Grötschel 2001). No valid timetable is lost."""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.windows import Windows
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats

_ROUNDS = 30
_MOST_CLOSED = 400  # nodes, for the steps that take cubic time
_MOST_TRIALS = 30_000_000  # of an arc with a third customer, in all rounds: a fifth of a second
_SLACK = 1.001 * TOLERANCE


class Narrowed(NamedTuple):
    windows: Windows
    quickest: Floats  # [i, j]: no way from the start at i to the arrival at j takes less
    before: Flags  # [i, j]: customer i comes before customer j in every tour
    arcs: Flags  # those that a tour can use
    is_impossible: bool


def narrow(windows: Windows, steps: Floats) -> Narrowed:
    (earliest, latest), nodes = (times.copy() for times in windows), len(steps)
    others, quickest = ~np.eye(nodes, dtype=bool), _quickest(steps)
    arcs, before, inner = others.copy(), np.zeros_like(others), others.copy()
    inner[0] = inner[:, 0] = False
    trials = 0
    for _ in range(_ROUNDS if nodes <= _MOST_CLOSED else 1):
        known = earliest.copy(), latest.copy(), arcs.copy()
        before |= (earliest[:, None] + quickest > latest + _SLACK).T & inner
        arcs &= (earliest[:, None] + steps <= latest + _SLACK) & ~before.T
        if nodes <= _MOST_CLOSED:
            between = before.astype(np.float32) @ before.astype(np.float32) > 0
            before |= between
            arcs &= ~between
            trials += int(np.count_nonzero(arcs & inner) * np.count_nonzero(latest[1:] < np.inf))
            if trials <= _MOST_TRIALS:
                arcs &= ~_strands_another(arcs & inner, Windows(earliest, latest), steps, quickest)
        arcs[0] &= ~before.any(axis=0)
        arcs[:, 0] &= ~before.any(axis=1)
        if nodes == 1 or before.diagonal().any() or not (arcs.any(axis=0).all() and arcs.any(axis=1).all()):
            return Narrowed(windows, quickest, before, others, is_impossible=nodes > 1)
        # A customer is reached from some neighbour, and after all that come before it; the same backwards.
        soonest = (earliest[:, None] + steps).min(axis=0, where=arcs, initial=np.inf)
        soonest = np.maximum(soonest, (earliest[:, None] + quickest).max(axis=0, where=before, initial=0.0))
        last = (latest - steps).max(axis=1, where=arcs, initial=-np.inf)
        last = np.minimum(last, (latest - quickest).min(axis=1, where=before, initial=np.inf))
        earliest[1:], latest[1:] = np.maximum(earliest, soonest)[1:], np.minimum(latest, last)[1:]
        if np.any(earliest > latest + _SLACK):
            return Narrowed(windows, quickest, before, others, is_impossible=True)
        if all(map(np.array_equal, known, (earliest, latest, arcs))):
            break
    return Narrowed(Windows(earliest, latest), quickest, before, arcs, is_impossible=False)


def _quickest(steps: Floats) -> Floats:
    """Through any customers. For many, a detour is only known to have a first and a last leg."""
    quickest = np.where(np.eye(len(steps), dtype=bool), np.inf, steps)
    if len(steps) > _MOST_CLOSED:
        return np.minimum(steps, quickest.min(axis=1)[:, None] + quickest.min(axis=0))  # type: ignore[no-any-return]
    for via in range(1, len(steps)):
        np.minimum(quickest, quickest[:, via, None] + quickest[via], out=quickest)
    np.fill_diagonal(quickest, 0.0)
    return quickest


def _strands_another(arcs: Flags, windows: Windows, steps: Floats, quickest: Floats) -> Flags:
    """Those of these arcs with which some third customer can come neither before nor after."""
    (earliest, latest), (tails, heads), stranding = windows, np.nonzero(arcs), np.zeros_like(arcs)
    then = np.maximum(earliest[tails] + steps[arcs], earliest[heads])
    for third in 1 + np.flatnonzero(latest[1:] < np.inf):
        not_after = then + quickest[:, third].take(heads) > latest[third] + _SLACK
        i, j = tails[not_after], heads[not_after]
        at_tail = np.maximum(earliest[third] + quickest[third], earliest).take(i)
        not_before = (at_tail > latest[i] + _SLACK) | (at_tail + steps[i, j] > latest[j] + _SLACK)
        stranded = not_before & (i != third) & (j != third)
        stranding[i[stranded], j[stranded]] = True
    return stranding
