"""The steps from which a subproblem's bound follows. A certificate is made of them.

Each step links to the one before it. So a subproblem holds only its last, and its copies share their past.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.rows import Duals, VehicleRows
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.advice import CLOCK, DEMAND, Advice, everything


class FeasibleDuals(NamedTuple):
    """Duals under which no route of a subproblem has a negative reduced cost. So their objective is a bound."""

    duals: Duals
    objective: float
    advice: Sequence[Advice] = ()  # by kind. There is none once the routes are enumerated


@dataclass(frozen=True, eq=False)
class Step:
    previous: "Step | None"


@dataclass(frozen=True, eq=False)
class Bound(Step):
    by: FeasibleDuals


@dataclass(frozen=True, eq=False)
class Reduction(Step):
    """The routes with a reduced cost of `gap` or more have gone."""

    by: FeasibleDuals
    gap: float
    kept: Sequence[bytes] | None = None  # by kind, the bits of the arcs that stay. None if the routes are enumerated


@dataclass(frozen=True, eq=False)
class Branch(Step):
    row: Row


def with_bound(last: Step, by: FeasibleDuals) -> Step:
    """Of several bounds in a row, only the best is kept."""
    if not isinstance(last, Bound):
        return Bound(last, by)
    return Bound(last.previous, by) if by.objective > last.by.objective else last


def bits_of(allowed: Flags) -> list[bytes]:
    return [np.packbits(arcs).tobytes() for arcs in allowed]


def made_feasible(duals: Duals, least: Floats, quotas: Quotas, fleet: VehicleRows) -> Duals:
    """Lower the duals by what a pricing pass has found. Their objective is then the Lagrangian bound.

    Each route has a customer whose entry in `least` is at most its reduced cost. The dual of a vehicle rises by some
    amount, and that of each customer falls by what its entry lacks of that amount.
    """
    ranked = np.sort(least[1:])
    amount, row = min(0.0, float(ranked[max(quotas.most, 1) - 1])), fleet.most
    if 0 < quotas.fewest <= len(ranked) and ranked[quotas.fewest - 1] > 0:
        amount, row = float(ranked[ranked < np.inf][: quotas.fewest].max(initial=0.0)), fleet.fewest
    customers = duals.customers + np.append(0.0, np.minimum(least[1:] - amount, 0.0))
    return Duals(customers, duals.rows | ({row: duals.rows.get(row, 0.0) + amount} if amount else {}))


def first_steps(instance: Instance, allowed: Flags, quotas: Quotas) -> Step:
    """Take away the arcs that no route can drive. Then each customer costs at least its cheapest way in."""
    main = CLOCK if instance.customers_have_windows else DEMAND
    nothing = np.zeros(0, np.int64)
    advice = [Advice(nothing, (main, *everything(view)), (main,)) for view in instance.by_type]
    entering = np.nan_to_num(instance.least_leg_costs.min(axis=0), posinf=0.0)
    entering[0] = 0.0
    zero, by_entering = Duals(0 * entering, {}), Duals(entering, {})
    possible = Reduction(None, FeasibleDuals(zero, 0.0, advice), np.inf, bits_of(allowed))
    return Bound(possible, FeasibleDuals(by_entering, by_entering.objective(quotas), advice))
