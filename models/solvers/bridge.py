"""The one way in which a MILP is solved."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline
from routebound.models.solvers import cbc, highs, through_pyomo
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Ending, Outcome, Watcher
from routebound.models.solvers.scaling import LARGEST_COST, cost_scale, relax_delicate_rows

_OWN_DRIVERS = {"highs": highs.solve, "cbc": cbc.solve}  # any other name is Pyomo's to drive

_DOUBT = 5e-7  # taken off a solver's bound, for its tolerances
_LEAST_OPTIMUM = 8.0  # once scaled: beside it, that doubt is well within a proof's tolerance
_SCALINGS = 4
_COST_SPREAD, _DEAR, _LARGE_FACTOR = 1e6, 1e5, 1e4  # beyond any, a model is delicate even if no row is

Solver = Callable[[Matrix, Floats | None, Deadline, Watcher], Outcome]


def require_solver(solver: object) -> None:
    """Raise InputError unless the solver is known and runs here."""
    if not isinstance(solver, str):
        raise InputError(f"the solver must be given by its name, such as 'highs' or 'gurobi', not {solver!r:.60}")
    if solver == "cbc":
        cbc.program()
    elif solver not in _OWN_DRIVERS:
        through_pyomo.require(solver)


def _driver(solver: str) -> Callable[..., Outcome]:
    """A `Solver` that also takes `plainly`, for a run without presolve."""
    return _OWN_DRIVERS.get(solver) or partial(through_pyomo.solve, solver)


def solve_matrix(
    matrix: Matrix,
    solver: str,
    start: Floats | None,
    deadline: Deadline,
    watch: Watcher = lambda _: None,
    as_given: bool = False,
) -> Outcome:
    """Solve until the deadline. `watch` sees each step.

    The bound is valid, but a solution may be a hair outside the model, or dearer than the solver thinks.
    `as_given` leaves delicate rows as they are: solutions are then nearer the model, and nothing else can be trusted.
    """
    if not len(matrix.costs):
        if matrix.broken(np.zeros(0)):
            return Outcome("infeasible", bound=math.inf)
        return Outcome("optimal", np.zeros(0), matrix.offset, start is not None)
    if deadline.passed:
        return Outcome()
    if endless := _endless_direction(matrix, solver, deadline):
        return Outcome("failed", failure=f"the objective is unbounded: nothing limits {endless}")
    (relaxed, units), outcome = (
        (matrix, np.ones(len(matrix.costs))) if as_given else relax_delicate_rows(matrix),
        Outcome(),
    )
    costs = np.abs(matrix.costs[matrix.costs != 0])
    costs = costs[costs > 1e-12 * costs.max(initial=0.0)]
    is_delicate = relaxed is not matrix or (len(costs) and costs.max() > min(_DEAR, _COST_SPREAD * costs.min()))
    is_delicate = is_delicate or np.abs(matrix.factors).max(initial=0.0) > _LARGE_FACTOR
    solve: Solver = partial(_solve_twice, solver) if is_delicate and not as_given else _driver(solver)
    # The largest cost may stand for "no road". So it is a guess at the optimum that sets the scale.
    size = float(min(costs.max(), 16 * np.median(costs))) if len(costs) else 0.0
    size = size if start is None else min(size, abs(matrix.objective(start)) or size)
    # Only a cost that is paid for rising from 0 can be cut down, and leave a relaxation.
    uncut = float(np.abs(relaxed.costs[(relaxed.costs < 0) | (relaxed.lower < 0)]).max(initial=0.0))
    for _ in range(_SCALINGS):
        scale = min(cost_scale(size), LARGEST_COST / uncut if uncut else math.inf)
        scaled = replace(relaxed, costs=np.minimum(scale * relaxed.costs, LARGEST_COST), offset=scale * matrix.offset)
        _solve_scaled(scaled, scale, units, solve, start, deadline, outcome, watch)
        if outcome.ending not in ("optimal", "unproved") or outcome.values is None:
            break
        cut_down = (scaled.costs < scale * relaxed.costs) & (outcome.values > 1e-9 * units)
        found = max(abs(matrix.objective(outcome.values)), relaxed.costs[cut_down].max(initial=0.0))
        if not (cut_down.any() or 1e-9 < found * scale < _LEAST_OPTIMUM) or cost_scale(found) == cost_scale(size):
            break
        size, start = found, outcome.values
    return outcome


def _solve_scaled(
    scaled: Matrix,
    scale: float,
    units: Floats,
    solve: Solver,
    start: Floats | None,
    deadline: Deadline,
    outcome: Outcome,
    watch: Watcher,
) -> None:
    """Bring `outcome` up to date, in the model's own units."""
    seen, is_first = None, outcome.values is None

    def take(news: Outcome) -> None:
        nonlocal seen
        if news.values is not None and news.values is not seen:
            seen, outcome.values = news.values, news.values * units
        outcome.ending, outcome.failure = news.ending, news.failure
        outcome.bound = max(outcome.bound, (news.bound - _DOUBT) / scale)
        outcome.start_accepted |= is_first and news.start_accepted
        watch(outcome)

    take(solve(scaled, None if start is None else start / units, deadline, take))
    if outcome.ending == "infeasible" and outcome.values is not None:
        outcome.ending, outcome.failure = "failed", "it found a solution, and then said that there is none"


def _solve_twice(solver: str, matrix: Matrix, start: Floats | None, deadline: Deadline, watch: Watcher) -> Outcome:
    """On delicate numbers, presolve now and then rules out the optimum. So a second run does without it,
    and only the lower of the two bounds counts."""
    solve = partial(_driver(solver), matrix)
    usual = solve(start, deadline.part(0.5), lambda news: watch(replace(news, bound=-math.inf)))
    if usual.ending == "failed":
        return replace(usual, bound=-math.inf)

    def together(one: Outcome, other: Outcome) -> Outcome:
        found = [each.values for each in (one, other) if each.values is not None]
        bound = min((each.bound for each in (one, other) if each.ending != "infeasible"), default=-math.inf)
        endings: list[Ending] = ["failed", "stopped", "unproved", "optimal", "infeasible"]
        ending = next(ending for ending in endings if ending in (one.ending, other.ending))
        return Outcome(
            ending, min(found, key=matrix.objective, default=None), bound, usual.start_accepted, other.failure
        )

    plain = Outcome()
    if not deadline.passed:
        plain = solve(usual.values, deadline, lambda news: watch(together(usual, news)), plainly=True)
    both = together(usual, plain)
    if usual.ending == "stopped" and plain.ending in ("optimal", "infeasible") and not deadline.passed:
        again = together(plain, solve(both.values, deadline, lambda news: watch(together(plain, news))))
        return replace(again, bound=max(again.bound, both.bound))
    if both.ending == "infeasible" and matrix.costs.any():  # large costs can sway even that
        free = _driver(solver)(replace(matrix, costs=0 * matrix.costs), None, deadline, lambda _: None)
        if free.ending != "infeasible":
            ending: Ending = "stopped" if free.ending == "stopped" else "failed"
            return Outcome(ending, free.values, failure="it found no solution until the costs were left out")
    return both


def complete(
    matrix: Matrix, values: Floats, held: Flags, solver: str, deadline: Deadline, as_given: bool = False
) -> Outcome:
    """Solve with some columns held at their values."""
    held_values = np.where(held, np.where(matrix.integer, np.rint(values), values), np.nan)
    if matrix.broken(held_values):
        return Outcome("infeasible", bound=math.inf)
    outcome = solve_matrix(matrix.restricted(held_values), solver, None, deadline, as_given=as_given)
    if outcome.values is not None:
        held_values[~held] = outcome.values
        outcome.values = held_values
    return outcome


def _endless_direction(matrix: Matrix, solver: str, deadline: Deadline) -> str | None:
    """A variable along which the objective improves for ever. CBC would stop at 1e10, and call that optimal."""
    rising, falling = matrix.upper == np.inf, matrix.lower == -np.inf
    if not np.any(rising & (matrix.costs < 0) | falling & (matrix.costs > 0)):
        return None
    directions = replace(
        matrix,
        costs=matrix.costs * cost_scale(float(np.abs(matrix.costs[rising | falling]).max())) * (rising | falling),
        offset=0.0,
        lower=-1.0 * falling,
        upper=1.0 * rising,
        integer=np.zeros_like(matrix.integer),
        row_lower=np.where(np.isfinite(matrix.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(matrix.row_upper), 0.0, np.inf),
    )
    values = _driver(solver)(directions, None, deadline, lambda _: None).values
    if values is None or directions.objective(values) > -1e-6:
        return None
    return str(matrix.variables[int(np.argmin(directions.costs * values))].name)


def well_scaled(matrix: Matrix) -> bool:
    """Whether a solver's bound deserves trust. A column with no bound can leave factors that nothing evens out."""
    relaxed = relax_delicate_rows(matrix)[0]
    factors = np.abs(relaxed.factors[np.isinf(relaxed.upper - relaxed.lower)[relaxed.columns]])
    return bool(np.all((factors >= 1e-7) & (factors <= 1e7)))
