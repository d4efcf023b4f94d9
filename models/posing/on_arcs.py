"""Which of a user's additions speak only of arcs and of their own variables. The others are left out: a relaxation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, Ints
from routebound.models.deadline import in_time
from routebound.models.formulations.arc_rules import ArcRules
from routebound.models.posing.posed import Posed

_MOST_OWN, _MOST_CELLS = 1000, 5_000_000  # variables; and rows times those
_WIDE = 1e6  # a bound beyond this often stands for none
_LARGEST, _LARGEST_TERMS = 1e9, 1e12  # beyond these, an arc's factor is lost in the rounding
_OTHER, _OWN = -1, -2  # in place of a column's arc


class _Row(NamedTuple):
    """factors . x[arcs] + own . z <= upper"""

    arcs: Ints
    factors: Floats
    own: Floats
    upper: float


@dataclass(frozen=True, kw_only=True)
class OnArcs:
    rules: ArcRules | None  # None if nothing is left
    is_whole: bool = False  # whether they say all that the user has added
    has_objective: bool  # whether the model's objective is a plan's cost under the rules, its vehicles' price, and:
    offset: float = 0.0
    # The user's variables, as columns of `Posed.additions`, are `origins + signs * z`.
    columns: Ints
    origins: Floats
    signs: Floats


def on_arcs(posed: Posed, solver: str) -> OnArcs:
    """Raises OutOfTimeError."""
    matrix, instance, arcs = posed.additions, posed.formulation.instance, _Arcs(posed)
    columns = np.flatnonzero(arcs.of_column == _OWN)
    has_objective = posed.adds_to_cost
    if len(columns) > _MOST_OWN or 2 * len(matrix.row_lower) * len(columns) > _MOST_CELLS:
        arcs.of_column[columns], columns = _OTHER, columns[:0]
    lower, upper = matrix.lower[columns], matrix.upper[columns]
    integer = matrix.integer[columns]
    lower, upper = np.where(integer, np.ceil(lower - 1e-9), lower), np.where(integer, np.floor(upper + 1e-9), upper)
    rows, is_whole = arcs.limits(len(columns)), arcs.are_plain
    has_others = np.bincount(matrix.row_of, arcs.of_column[matrix.columns] == _OTHER, len(matrix.row_lower)) > 0
    is_whole &= not has_others.any()
    for number in in_time(np.flatnonzero(~has_others).tolist(), posed.deadline):
        limits = float(matrix.row_lower[number]), float(matrix.row_upper[number])
        entries = slice(matrix.row_starts[number], matrix.row_starts[number + 1])
        row = arcs.row(matrix.columns[entries], matrix.factors[entries], columns, limits[1])
        is_whole &= row is not None
        rows += [row] if row and limits[1] < np.inf else []
        rows += [_Row(row.arcs, -row.factors, -row.own, -limits[0])] if row and limits[0] > -np.inf else []
    lower, upper = _narrowed(rows, lower, upper, integer, instance)

    paid = np.flatnonzero(matrix.costs)
    terms = arcs.row(paid, matrix.costs[paid], columns, 0.0) if has_objective else None
    if terms and not _suits_pricing(terms, lower, upper, instance):
        terms = None
    costs = terms.own if terms else np.zeros(len(columns))
    signs = np.where((costs < 0) | (np.isinf(lower) & (costs == 0)), -1.0, 1.0)
    origins, most = np.where(signs > 0, lower, upper), upper - lower
    if np.any(np.abs(origins) > _LARGEST) or np.any(most < 0):  # the route model's variables begin at 0
        rows, terms = [row._replace(own=row.own[:0]) for row in rows if not row.own.any()], None
        costs = signs = origins = most = np.zeros(0)
        columns, integer, is_whole = columns[:0], integer[:0], False
    offset = matrix.offset + float(costs @ origins) if terms else 0.0
    rows = [row._replace(own=row.own * signs, upper=row.upper - float(row.own @ origins)) for row in rows]
    costs, most = np.abs(costs), _needed(rows, np.where(most > _LARGEST, np.inf, most), integer, instance)
    if terms and len(terms.arcs):  # a further variable pays for the arcs
        least, greatest = -_greatest(terms._replace(factors=-terms.factors), instance), _greatest(terms, instance)
        rows = [row._replace(own=np.append(row.own, 0.0)) for row in rows]
        rows.append(_Row(terms.arcs, terms.factors, np.append(0 * costs, -1.0), least))
        costs, most, integer = np.append(costs, 1.0), np.append(most, greatest - least), np.append(integer, False)
        offset += least
    rows = [row for row in (_tightened(row, most, integer, instance) for row in rows) if _can_bind(row, most, instance)]
    is_huge = _reach(rows, most, instance) > _LARGEST_TERMS
    fitting = [row for row in rows if np.abs(row.own).max(initial=abs(row.upper)) <= _LARGEST]
    fitting = [row for row in fitting if not row.own[is_huge].any()]
    return OnArcs(
        rules=_rules(fitting, costs, most, integer, instance, solver) if fitting or len(costs) else None,
        is_whole=is_whole and terms is not None and len(fitting) == len(rows),
        has_objective=terms is not None,
        offset=offset,
        columns=columns,
        origins=origins,
        signs=signs,
    )


class _Arcs:
    """A model may have several binaries for one arc, as for each vehicle. A row must then treat all alike."""

    def __init__(self, posed: Posed) -> None:
        nodes, arc_of = len(posed.formulation.instance.nodes), {}
        self._free, self._open, self._forced = np.zeros((3, nodes**2), np.int64)
        for i, j, x in (each for each in posed.arcs() if each[0] != each[1]):
            arc = arc_of[id(x)] = i * nodes + j
            self._free[arc] += not x.fixed
            self._open[arc] += 1
        limited, closed, are_binary = posed.limited, np.zeros(nodes**2, np.int64), True
        for x in (x for x in limited if id(x) in arc_of):
            lower, upper = (x.value, x.value) if x.fixed else x.bounds
            lower, upper = 0.0 if lower is None else lower, 1.0 if upper is None else upper
            are_binary &= lower <= 1 + TOLERANCE and upper >= -TOLERANCE
            closed[arc_of[id(x)]] += upper < 1 - TOLERANCE
            self._forced[arc_of[id(x)]] += lower > TOLERANCE
        self._closed = (closed > 0) & (closed == self._open)
        is_partial = ((closed > 0) & ~self._closed) | ((self._forced > 0) & (self._open > 1))
        self.are_plain = are_binary and all(id(x) in arc_of for x in limited) and not is_partial.any()
        ours = set(map(id, posed.origin.variables))
        kinds = (
            arc_of.get(id(v), _OTHER if id(v.parent_component()) in ours else _OWN) for v in posed.additions.variables
        )
        self.of_column = np.fromiter(kinds, np.int64)

    def limits(self, own: int) -> list[_Row]:
        """For the arcs that are fixed, or whose bounds have been set."""
        closed, none = np.flatnonzero(self._closed), np.zeros(own)
        forced = [_Row(np.array([arc]), -np.ones(1), none, -1.0) for arc in np.flatnonzero(self._forced)]
        return forced + [_Row(closed, np.ones(len(closed)), none, 0.0)] * bool(len(closed))

    def row(self, columns: Ints, factors: Floats, own: Ints, upper: float) -> _Row | None:
        arcs, on_own = self.of_column[columns], np.zeros(len(own))
        on_own[own.searchsorted(columns[arcs == _OWN])] = factors[arcs == _OWN]
        distinct, first, which, counts = np.unique(arcs[arcs >= 0], True, True, True)
        factors = factors[arcs >= 0]
        is_alike = np.array_equal(factors, factors[first][which]) and np.array_equal(counts, self._free[distinct])
        has_hidden = np.any((self._forced[distinct] > 0) & (self._free[distinct] < self._open[distinct]))
        return None if _OTHER in arcs or has_hidden or not is_alike else _Row(distinct, factors[first], on_own, upper)


def _greatest(row: _Row, instance: Instance) -> float:
    """The most that a plan's arcs can add to a row: it leaves each customer once at most."""
    tails, by_tail = row.arcs // len(instance.nodes), np.zeros(len(instance.nodes))
    np.maximum.at(by_tail, tails, row.factors)
    from_depot = np.sort(np.maximum(row.factors[tails == 0], 0.0))[::-1][: instance.max_vehicles]
    return float(by_tail[1:].sum() + from_depot.sum())


def _narrowed(
    rows: list[_Row], lower: Floats, upper: Floats, integer: Flags, instance: Instance
) -> tuple[Floats, Floats]:
    """Bounds that are wide or missing give way to those that the rows imply."""
    given = lower, upper
    lower, upper = np.where(lower < -_WIDE, -np.inf, lower), np.where(upper > _WIDE, np.inf, upper)
    for _ in range(3):
        for row in (row for row in rows if np.isinf((upper - lower)[row.own != 0]).any()):
            used = np.flatnonzero(row.own)
            least = row.own[used] * np.where(row.own > 0, lower, upper)[used]
            room = row.upper + _greatest(row._replace(factors=-row.factors), instance)
            for place, variable in enumerate(used):
                limit, side = (room - np.delete(least, place).sum()) / row.own[variable], np.sign(row.own[variable])
                if np.isinf((bounds := upper if side > 0 else lower)[variable]):
                    bounds[variable] = side * np.ceil(side * limit) if integer[variable] else limit
    return np.maximum(lower, given[0]), np.minimum(upper, given[1])


def _needed(rows: list[_Row], most: Floats, integer: Flags, instance: Instance) -> Floats:
    """`most`, where it is wide. No variable gains by rising, so it need only be as high as some row can push it."""
    if not np.any(most > _WIDE):
        return most
    own = np.reshape([row.own for row in rows], (len(rows), len(most)))
    excess, pushes = np.array([_greatest(row, instance) - row.upper for row in rows]), own < 0
    for _ in range(10):
        worst = excess + (own * np.where(own > 0, most, 0.0)).sum(axis=1)
        needs = (np.where(pushes, worst[:, None], 0.0) / np.where(pushes, -own, 1.0)).max(axis=0, initial=0.0)
        needs = np.where(integer, np.ceil(needs), needs)
        if not (falls := (most > _WIDE) & (needs < most) & (needs <= _LARGEST_TERMS)).any():
            break
        most = np.where(falls, needs, most)
    return most


def _suits_pricing(terms: _Row, lower: Floats, upper: Floats, instance: Instance) -> bool:
    """Terms that undo the cost itself would leave the search and the LP with nothing to go by."""
    undone = terms.factors < -0.9 * instance.least_leg_costs.ravel()[terms.arcs]
    origins = np.where(terms.own > 0, lower, upper)[terms.own != 0]
    # The route model's costs count from the terms' least value. A proof is only as exact as that is near 0.
    shift = np.abs(terms.own[terms.own != 0] * origins).sum() + _greatest(
        terms._replace(factors=-terms.factors), instance
    )
    is_moderate = shift <= _LARGEST and _greatest(terms, instance) <= _LARGEST_TERMS
    return bool(is_moderate and undone.sum() <= len(instance.nodes))


def _can_bind(row: _Row, most: Floats, instance: Instance) -> bool:
    """Only a row with a huge limit is looked into."""
    raising = row.own > 0
    return row.upper <= _LARGEST or _greatest(row, instance) + float(row.own[raising] @ most[raising]) > row.upper


def _tightened(row: _Row, most: Floats, integer: Flags, instance: Instance) -> _Row:
    """With each big M on a binary no larger than need be, and then in the units of its arcs' factors."""
    own, upper, used = row.own.copy(), row.upper, np.flatnonzero(row.own)
    for binary in used[integer[used] & (most[used] == 1)]:
        others = used[(used != binary) & (own[used] > 0)]
        rest = _greatest(row, instance) + float(own[others] @ most[others])
        if own[binary] < 0 and rest < np.inf:
            own[binary] = max(own[binary], min(0.0, upper - rest))
        elif rest < upper:
            own[binary], upper = max(0.0, own[binary] - (upper - rest)), rest
    unit = float(np.abs(row.factors if len(row.arcs) else own).max(initial=0.0)) or 1.0
    return _Row(row.arcs, row.factors / unit, own / unit, upper / unit)


def _reach(rows: list[_Row], most: Floats, instance: Instance) -> Floats:
    """`most`, with a generous guess where that is infinite. A row passes one variable's need on to the next."""
    if not (is_open := np.isinf(most)).any():
        return most
    own = np.abs(np.reshape([row.own for row in rows], (len(rows), len(most))))
    spans = np.array([_greatest(row._replace(factors=np.abs(row.factors)), instance) + abs(row.upper) for row in rows])
    spans, own = spans + own @ np.where(is_open, 0.0, most), own[:, is_open]
    divisors = np.where(own != 0, own, np.inf)
    needs = (spans[:, None] / divisors).max(axis=0, initial=1.0)
    for _ in range(min(len(needs) - 1, 10)):
        needs = np.minimum(((own * needs).max(axis=1)[:, None] / divisors).max(axis=0, initial=1.0), 1e30)
    reach = most.copy()
    reach[is_open] = 2 * len(needs) * needs
    return reach


def _rules(rows: list[_Row], costs: Floats, most: Floats, integer: Flags, instance: Instance, solver: str) -> ArcRules:
    own, upper = np.reshape([row.own for row in rows], (len(rows), len(costs))), np.array([row.upper for row in rows])
    sizes = [np.abs(np.append(row.factors, row.own[row.own != 0])) for row in rows]
    arcs = np.concatenate([np.zeros(0, np.int64), *(row.arcs for row in rows)])
    order = np.argsort(arcs, kind="stable")
    return ArcRules(
        nodes=len(instance.nodes),
        arcs=arcs[order],
        rows=np.repeat(np.arange(len(rows)), [len(row.arcs) for row in rows])[order],
        coefficients=np.concatenate([np.zeros(0), *(row.factors for row in rows)])[order],
        upper=upper,
        tolerances=np.array([TOLERANCE * size.min(initial=1.0) + 1e-14 * size.sum() for size in sizes]),
        variable_coefficients=own,
        costs=costs,
        variable_upper=most,
        finite_upper=_reach(rows, most, instance),
        integer=integer,
        solver=solver,
    )
