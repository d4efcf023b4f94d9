"""The options that the solving verbs share, checked in one place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError, require_choice, require_whole
from routebound.instances.values.parameters import require_offered
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Formulation
from routebound.models.solvers import cbc
from routebound.models.solvers.bridge import SOLVERS
from routebound.problems.checking import PlanLike
from routebound.problems.starting import adapted_start
from routebound.problems.table import PROBLEMS, require_taken


@dataclass(frozen=True, kw_only=True)
class Options:
    solver: str = "highs"
    warm_start: str | bool = True
    start: PlanLike | None = None
    start_notes: tuple[str, ...] = ()  # what `with_checked_start` did to the start, for the result
    time_limit: float
    iterations: int | None = None
    seed: int = 0
    workers: int = 1
    memory: float = 2.0  # GB
    without: Sequence[str] = ()
    parameters: Mapping[str, object] = field(default_factory=dict)
    bound_first: bool = False  # the user has a plan, and asks how good it is

    def __post_init__(self) -> None:
        require_choice("solver", self.solver, SOLVERS)
        if self.solver == "cbc":
            cbc.program()  # if it cannot run here, say so before the search
        if not isinstance(self.time_limit, Real) or not self.time_limit > 0:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit!r}")
        if self.iterations is not None:
            require_whole("iterations", self.iterations, 1, 10**15)
        if not isinstance(self.memory, Real) or not 0 < self.memory < 1e6:
            raise InputError(f"the memory budget must be a positive number of gigabytes, not {self.memory!r}")
        require_whole("workers", self.workers, 1, 256)
        require_whole("seed", self.seed, 0)
        if not isinstance(self.parameters, Mapping):
            raise InputError(f"parameters must be a dictionary by names, not {self.parameters!r:.40}")
        if self.start is not None and not self.warm_start:
            raise InputError("a start and no warm start contradict each other; give one of them")

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """Those of a verb's arguments that are options."""
        given = {each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        return cls(**{name: value for name, value in given.items() if name != "parameters" or value is not None})

    def heuristic(self, instance: Instance) -> str | None:
        """The heuristic that supplies plans to a model."""
        name = "search" if self.warm_start is True else self.warm_start or None
        if name is not None:
            require_choice("warm start", name, PROBLEMS[instance.problem].heuristics(), f" for {instance.problem}")
            require_taken(instance, "warm start", name, PROBLEMS[instance.problem].heuristics())
        return name

    @property
    def steps_off(self) -> frozenset[str]:
        names = self.without.split(",") if isinstance(self.without, str) else self.without
        return frozenset(str(name).strip().lower() for name in names)

    def require_offered(self, instance: Instance, method: str, formulation: Formulation | None = None) -> None:
        """The steps to be switched off, and the parameters, must belong to the heuristic or the model that runs."""
        heuristics = PROBLEMS[instance.problem].heuristics()
        name = method if method in heuristics else self.heuristic(instance)
        offered = {**(heuristics[name].parameters if name else {}), **(formulation.parameters if formulation else {})}
        require_offered(
            self.parameters, offered, formulation.name if formulation and formulation.parameters else name or method
        )
        for step in sorted(self.steps_off):
            if not (steps := heuristics[name].steps if name else ()):
                raise InputError(f"{name or method} has no steps to switch off")
            require_choice("step", step, steps, f" in {name}")

    def with_checked_start(self, instance: Instance, deadline: Deadline) -> "Options":
        """The options with a start that is a valid `Plan`, adapted to the instance's stops if need be, or with none."""
        if self.start is None:
            return self
        start = adapted_start(instance, self.start, deadline)
        return replace(self, start=start.plan, start_notes=start.notes)

    def given_start(self, instance: Instance) -> Plan | None:
        """A `Plan` is one that has been checked already."""
        if self.start is None or isinstance(self.start, Plan):
            return self.start
        return adapted_start(instance, self.start, Deadline(self.time_limit)).plan


def settle_method(instance: Instance, method: str | None, formulation: str | None) -> str:
    if method is None or (method == "auto" and formulation):
        return "milp" if formulation else "auto"
    require_choice(
        "method",
        method,
        dict.fromkeys(["auto", "milp", "decompose", *PROBLEMS[instance.problem].heuristics()]),
        f" for {instance.problem}",
    )
    if method in (heuristics := PROBLEMS[instance.problem].heuristics()):
        require_taken(instance, "method", method, heuristics)
    if formulation and method != "milp":
        raise InputError(
            f"the method {method!r} solves no model; to start a model from its plan, make it the warm start"
        )
    return method
