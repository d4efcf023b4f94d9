"""Any solver that Pyomo drives, behind the bridge: what it is asked, and how much of its answer is believed."""

import math
import re
import time
from functools import cache
from numbers import Real

import numpy as np

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Outcome, Watcher
from routebound.models.solvers.pyomo_process import Reply, ask
from routebound.models.solvers.pyomo_settings import INTERFACES, Settings, settings_of

_ARRAYS = "costs", "lower", "upper", "integer", "row_lower", "row_upper", "row_starts", "columns", "factors"
_STOPS = "maxTimeLimit", "resourceInterrupt", "userInterrupt", "feasible"  # among Pyomo's termination conditions
_PRINTED = 1e-5  # relative: an interface may have read its numbers from a log with six digits
_LOOSE = 1e-4  # relative: values that are further outside the model are no solution, but an LP's point or leftovers
_TRIAL_SECONDS = 60.0  # a licence server can be slow


@cache
def require(name: str) -> None:
    """Raise InputError unless the solver finds the optimum of a tiny MILP, whose LP has another."""
    two = np.ones(2)
    trial = Matrix.of_block(np.array([3.0, 4.0]), 5 * two, two > 0, np.array([[2, 3]]), 4 * two[:1], np.inf * two[:1])
    reply = _ask(name, trial, None, deadline := Deadline(_TRIAL_SECONDS), lambda _: None)
    if reply.get("missing") and not reply["is_registered"]:
        raise InputError(
            f"solver {name!r} is not on offer; choose from highs, cbc, {', '.join(INTERFACES)}, "
            "or give Pyomo's name for another MILP solver, such as cplex_direct or glpk"
        )
    if reply.get("missing"):
        raise InputError(f"Pyomo cannot find or start the solver {name!r} here; {settings_of(name).advice}")
    outcome = _believed(reply, trial, None, settings_of(name), deadline)
    if outcome.values is None or abs(trial.objective(outcome.values) - 6) > 1e-3:
        cause = outcome.failure if outcome.ending == "failed" else "it returns no optimum in whole numbers"
        raise InputError(f"the solver {name!r} fails on a tiny MILP ({cause}); use another, such as 'highs'")


def solve(
    name: str, matrix: Matrix, start: Floats | None, deadline: Deadline, watch: Watcher, plainly: bool = False
) -> Outcome:
    """Pyomo tells nothing until the solver ends, so until then `watch` sees an empty outcome."""
    is_empty = np.diff(matrix.row_starts) == 0  # Pyomo takes no such row
    if np.any(is_empty & ((matrix.row_lower > 1e-7) | (matrix.row_upper < -1e-7))):
        return Outcome("infeasible")
    reply = _ask(name, matrix, start, deadline, watch, plainly)
    outcome = _believed(reply, matrix, start, settings_of(name), deadline)
    watch(outcome)
    return outcome


def _ask(
    name: str, matrix: Matrix, start: Floats | None, deadline: Deadline, watch: Watcher, plainly: bool = False
) -> Reply:
    """The offset stays with us, so that the solver's relative tolerances do not grow with it."""
    settings = settings_of(name)
    request = {
        "interfaces": INTERFACES.get(name, (name,)),
        "arrays": {part: getattr(matrix, part) for part in _ARRAYS},
        "start": start,
        "options": {**settings.for_proof, **(settings.no_presolve if plainly else {})},
        "time_options": settings.time_options,
        "whole_seconds": settings.whole_seconds,
        "ends_at": time.time() + deadline.remaining,
    }
    return ask(request, deadline, lambda: watch(Outcome()))


def _believed(reply: Reply, matrix: Matrix, start: Floats | None, settings: Settings, deadline: Deadline) -> Outcome:
    said, values = reply.get("termination"), _solution(reply, matrix)
    outcome, bound, cost = Outcome(values=values), _bound(reply), math.inf
    if values is not None:
        outcome.start_accepted = _took_start(reply, matrix, start, values, settings)
        cost = float(matrix.costs @ values)
        # Some interfaces give the solution's cost as the bound, whatever gap the solver has left.
        gap = 0.0 if settings.for_proof else settings.widest_gap * max(abs(cost), 1.0)
        is_echo = bound >= cost - (1e-9 if settings.for_proof else _PRINTED) * max(abs(cost), 1.0)
        if is_echo:
            bound = min(bound, cost - gap) if said == "optimal" else -math.inf
    elif "values" in reply or not settings.for_proof:  # it may be the cost of a point that we do not have, or refuse
        bound = -math.inf
    if values is not None and not matrix.costs.any():
        outcome.ending, outcome.bound = "optimal", matrix.offset
    elif said == "optimal" and values is not None:
        outcome.ending, outcome.bound = "optimal", bound + matrix.offset
    elif said in _STOPS or reply.get("is_aborted"):
        if matrix.integer.any():  # an LP that is cut short has no bound
            outcome.bound = bound + matrix.offset
    elif deadline.passed:  # whatever it says may be due to our signal
        pass
    elif said == "infeasible" or (said == "infeasibleOrUnbounded" and not _may_be_unbounded(matrix)):
        outcome.ending = "infeasible"
    else:
        outcome.ending, outcome.failure = "failed", _failure(reply)
    is_a_claim = outcome.ending == "infeasible" or (outcome.ending == "optimal" and matrix.costs.any())
    if is_a_claim and not settings.for_proof:
        outcome.failure = f"it says {outcome.ending}, but routebound cannot set its gap and tolerances"
        outcome.ending = "unproved"
    return outcome


def _bound(reply: Reply) -> float:
    bound = reply.get("bound")
    return float(bound) if isinstance(bound, Real) and abs(float(bound)) < 1e19 else -math.inf


def _solution(reply: Reply, matrix: Matrix) -> Floats | None:
    """Interfaces leave out zeros, and the variables that nothing has."""
    if "values" not in reply:
        return None
    given = np.array(reply["values"], float)
    whole_lower = np.where(matrix.integer, np.ceil(matrix.lower), matrix.lower)
    whole_upper = np.where(matrix.integer, np.floor(matrix.upper), matrix.upper)
    values: Floats = np.where(np.isnan(given), np.clip(0.0, whole_lower, whole_upper), given)
    terms, rows = matrix.factors * values[matrix.columns], len(matrix.row_lower)
    activity = np.bincount(matrix.row_of, terms, rows)
    slack = _LOOSE * (1 + np.bincount(matrix.row_of, np.abs(terms), rows))
    is_outside = np.any((activity < matrix.row_lower - slack) | (activity > matrix.row_upper + slack))
    is_fractional = np.any(np.abs(values - np.rint(values))[matrix.integer] > _LOOSE)
    return None if is_outside or is_fractional else values


def _took_start(reply: Reply, matrix: Matrix, start: Floats | None, values: Floats, settings: Settings) -> bool:
    """By its log if we can read that, and otherwise by a solution that is no worse."""
    if start is None or not reply["has_start"]:
        return False
    if settings.took_start and matrix.integer.any():
        return bool(re.search(settings.took_start, reply["log"]))
    cost = float(matrix.costs @ start)
    return float(matrix.costs @ values) <= cost + 1e-6 * max(abs(cost), 1.0)


def _may_be_unbounded(matrix: Matrix) -> bool:
    return bool(np.any((matrix.upper == np.inf) & (matrix.costs < 0) | (matrix.lower == -np.inf) & (matrix.costs > 0)))


def _failure(reply: Reply) -> str:
    """The same words for every model that is too large, so that a run notes them once."""
    message = " ".join(reply.get("message", "").split())
    if re.search("size.limit", f"{message} {reply.get('log', '')}", re.IGNORECASE):
        return "the model is larger than its licence allows; use a full licence, or the solver 'highs'"
    if reply.get("termination") == "error" and message:
        return message[:300]
    return f"it ended as {reply.get('termination', 'missing')!r}, with no proof"
