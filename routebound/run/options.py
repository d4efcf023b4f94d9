"""The options that the solving verbs share, checked in one place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError, require_choice, require_whole
from routebound.instances.values.parameters import require_offered
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Formulation
from routebound.models.solvers.bridge import require_solver
from routebound.problems.checking import PlanLike
from routebound.problems.starting import adapted_start
from routebound.problems.table import PROBLEMS, require_taken
from routebound.run.ledger import Run


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of a run. `solve` documents those that a user gives."""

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
        require_solver(self.solver)  # if it cannot run here, say so before the search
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

    def for_side_run(self) -> "Options":
        """The options for a run on a derived instance, without those that name a plan or a heuristic's settings."""
        return replace(self, start=None, warm_start=bool(self.warm_start), without=(), parameters={})

    def heuristic(self, instance: Instance) -> str | None:
        """The heuristic that supplies plans to a model."""
        if not self.warm_start:
            return None
        name = "search" if self.warm_start is True else self.warm_start
        heuristics = PROBLEMS[instance.problem].heuristics()
        require_choice("warm start", name, heuristics, f" for {instance.problem}")
        require_taken(instance, "warm start", name, heuristics)
        return name

    @property
    def steps_off(self) -> frozenset[str]:
        """The names in `without`, which may also be one text with commas."""
        names = self.without.split(",") if isinstance(self.without, str) else self.without
        return frozenset(str(name).strip().lower() for name in names)

    def require_offered(self, instance: Instance, method: str, formulation: Formulation | None = None) -> None:
        """The steps to be switched off, and the parameters, must belong to the heuristic or the model that runs."""
        heuristics = PROBLEMS[instance.problem].heuristics()
        name = method if method in heuristics else self.heuristic(instance)
        offered = dict(heuristics[name].parameters) if name else {}
        owner = name or method
        if formulation and formulation.parameters:
            offered.update(formulation.parameters)
            owner = formulation.name
        require_offered(self.parameters, offered, owner)
        steps = heuristics[name].steps if name else ()
        for step in sorted(self.steps_off):
            if not steps:
                raise InputError(f"{name or method} has no steps to switch off")
            require_choice("step", step, steps, f" in {name}")

    def with_checked_start(self, instance: Instance, deadline: Deadline) -> "Options":
        """The options with a start that is a valid `Plan`, adapted to the instance's stops if need be, or with none."""
        if self.start is None:
            return self
        start = adapted_start(instance, self.start, deadline)
        return replace(self, start=start.plan, start_notes=start.notes)

    def given_start(self, instance: Instance) -> Plan | None:
        """The user's start as a valid plan, if there is one. A `Plan` has been checked already."""
        if self.start is None or isinstance(self.start, Plan):
            return self.start
        return adapted_start(instance, self.start, Deadline(self.time_limit)).plan


Method = Callable[[Run, Options], None]


def settle_method(instance: Instance, method: str | None, formulation: str | None) -> str:
    """The name of the method that runs. A formulation implies `milp`."""
    if method is None or (method == "auto" and formulation):
        return "milp" if formulation else "auto"
    heuristics = PROBLEMS[instance.problem].heuristics()
    methods = dict.fromkeys(["auto", "milp", "decompose", *heuristics])
    require_choice("method", method, methods, f" for {instance.problem}")
    if method in heuristics:
        require_taken(instance, "method", method, heuristics)
    if formulation and method != "milp":
        raise InputError(
            f"the method {method!r} solves no model; to start a model from its plan, make it the warm start"
        )
    return method
