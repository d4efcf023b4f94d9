"""A script that solves models through Pyomo's interfaces for a parent process, and passes on what the solver says.

It judges nothing. Its working folder is a temporary one, where all that it or a solver prints goes to `LOG`.
"""

import math
import os
import pickle
import signal
import sys
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

LOG = "solver.log"
_PIECE = 200  # terms


def _sum(factors: list[float], variables: list[Any]) -> Any:
    """A long sum is made of short ones, since SCIP's interface copies a sum for each term that it adds."""
    from pyomo.core.expr import LinearExpression, SumExpression

    pieces = [
        LinearExpression(linear_coefs=factors[first : first + _PIECE], linear_vars=variables[first : first + _PIECE])
        for first in range(0, len(factors), _PIECE)
    ]
    return pieces[0] if len(pieces) == 1 else SumExpression(pieces)


def _model(arrays: dict[str, Any], start: Any) -> Any:
    """Each side of a range is a row of its own, since not every interface takes ranges."""
    import pyomo.environ as pyo

    costs, columns, factors = (arrays[name].tolist() for name in ("costs", "columns", "factors"))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(costs)))
    variables = list(model.x.values())
    domains = (arrays[name].tolist() for name in ("lower", "upper", "integer"))
    for variable, lower, upper, is_integer in zip(variables, *domains, strict=True):
        if is_integer:
            variable.domain = pyo.Binary if (lower, upper) == (0, 1) else pyo.Integers
        variable.bounds = lower, upper
    if start is not None:
        for variable, value in zip(variables, start.tolist(), strict=True):
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    model.rows = pyo.ConstraintList()
    limits = arrays["row_lower"].tolist(), arrays["row_upper"].tolist()
    for (first, end), lower, upper in zip(pairwise(arrays["row_starts"].tolist()), *limits, strict=True):
        if first == end:
            continue
        body = _sum(factors[first:end], [variables[column] for column in columns[first:end]])
        if lower == upper:
            model.rows.add(body == lower)
            continue
        if lower > -math.inf:
            model.rows.add(body >= lower)
        if upper < math.inf:
            model.rows.add(body <= upper)
    model.cost = pyo.Objective(expr=_sum(costs, variables))
    return model


def _offer_start(solver: Any, arguments: dict[str, Any]) -> bool:
    """Ask the solver to start from the variables' values. Returns whether its interface can."""
    if "warmstart_discrete_vars" in getattr(solver, "config", ()):
        solver.config.warmstart_discrete_vars = True
        return True
    if hasattr(solver, "warm_start_capable") and solver.warm_start_capable():
        arguments["warmstart"] = True
        return True
    return False


def _solve(request: dict[str, Any]) -> dict[str, Any]:
    import pyomo.environ as pyo
    from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

    # Pyomo would take any other name for a program to run.
    registered = [name for name in request["interfaces"] if name in pyo.SolverFactory]
    solver = next((each for each in map(pyo.SolverFactory, registered) if each.available(exception_flag=False)), None)
    if solver is None:
        return {"missing": True, "is_registered": bool(registered)}
    began = time.time()
    model = _model(request["arrays"], request["start"])
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    # The interface has yet to translate the model, off the solver's clock. That takes about as long as building it.
    seconds = request["ends_at"] - time.time() - (time.time() - began)
    if seconds <= 0:
        return {"termination": "maxTimeLimit"}
    seconds = min(seconds, 1e6)  # some wait in milliseconds, as 32-bit numbers
    seconds = max(1, int(seconds)) if request["whole_seconds"] else seconds
    options = request["options"] | dict.fromkeys(request["time_options"], seconds)
    arguments = {"options": options, "timelimit": seconds, "load_solutions": False, "tee": True}
    has_start = request["start"] is not None and _offer_start(solver, arguments)
    results = solver.solve(model, **arguments)
    reply = {
        "termination": str(results.solver.termination_condition),
        "is_aborted": results.solver.status == pyo.SolverStatus.aborted,
        "message": f"{results.solver.termination_message}",
        "bound": results.problem.lower_bound,
        "has_start": has_start,
    }
    if len(results.solution) and len(results.solution(0).variable):
        for variable in model.x.values():  # or the start would show wherever the solver is silent
            variable.set_value(None)
        results.solver.status = pyo.SolverStatus.ok  # Pyomo would not load the solution of an interrupted run
        model.solutions.load_from(results)
        reply["values"] = [variable.value for variable in model.x.values()]
    return reply


def _serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    log = os.open(LOG, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(log, stream.fileno())

    from pyomo.common import tee
    from pyomo.common.tempfiles import TempfileManager

    TempfileManager.tempdir = os.getcwd()
    if hasattr(tee, "CaptureOutputMode"):
        # Pyomo would pipe the log to a thread. SCIP lets no thread run, and so would hang once that pipe is full.
        tee.OVERRIDE_CAPTURE_OUTPUT = tee.CaptureOutputMode.DISABLE_FD_CAPTURE
    while True:
        signal.signal(signal.SIGINT, lambda *_: None)  # it is meant for the solver, which then hands over what it has
        request = pickle.load(sys.stdin.buffer)
        os.ftruncate(log, 0)
        try:
            reply = _solve(request)
        except Exception as error:  # each solver has kinds of its own
            reply = {"termination": "error", "message": str(error) or type(error).__name__}
        sys.stdout.flush()
        pickle.dump(reply | {"log": Path(LOG).read_text(errors="replace")}, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
