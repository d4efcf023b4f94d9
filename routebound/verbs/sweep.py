"""The verb `sweep`: the best plan at each of several values of one cost."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from routebound.instances.core.account import closing_lines
from routebound.instances.core.instance import FORMAT_VERSION, Instance, instance_of
from routebound.instances.text.files import FilePath, format_table
from routebound.instances.text.writing import format_csv
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.numbers import show
from routebound.models.signals import interruptible, stop_requested
from routebound.problems.checking import check
from routebound.problems.reading import InstanceLike, as_instance
from routebound.problems.table import PROBLEMS
from routebound.reports import notebook
from routebound.reports.fleet_use import point_columns
from routebound.run.result import Result
from routebound.run.saving import save
from routebound.verbs.solve import solve

_OWN_RATES = {"vehicle": "fixed_cost", "distance": "distance_cost"}  # what a vehicle type may state in place of a cost


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep:
    """A result for each value. A sweep that is interrupted has fewer."""

    cost: str
    values: tuple[float, ...]
    results: tuple[Result, ...]

    def to_dict(self) -> dict[str, Any]:
        results = [result.to_dict() for result in self.results]
        return {"version": FORMAT_VERSION, "cost": self.cost, "values": list(self.values), "results": results}

    def write(self, out: FilePath) -> None:
        """Write the sweep whole or not at all: as JSON, or as a table if the name ends in .csv."""
        save(self, out, None)

    def to_csv(self) -> str:
        return format_csv(self._rows())

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each value."""
        return notebook.frame_of(list(self._rows()))

    def __repr__(self) -> str:
        return f"Sweep(cost={self.cost!r}, values={self.values})"

    def __str__(self) -> str:
        def cell(figure: str | float | None) -> str:
            return "-" if figure is None else figure if isinstance(figure, str) else show(figure, 4)

        notes = tuple(dict.fromkeys(note for result in self.results for note in result.notes))
        closing = closing_lines(self.results[0].reading if self.results else None, notes)
        return "\n".join([format_table([list(map(cell, row)) for row in self._rows()]), *closing])

    def _rows(self) -> Iterator[list[Any]]:
        parts = next((list(result.components) for result in self.results if result.components), ["vehicles"])
        fleets = list(map(_fleet_columns, self.results))
        heads = (name for name, _ in (fleets[0] if fleets else ()))
        yield [f"costs.{self.cost}", *parts, *heads, "objective", "bound", "seconds", "status"]
        for value, result, fleet in zip(self.values, self.results, fleets, strict=True):
            known = {"vehicles": result.vehicles, **(result.components or {})}
            yield [
                value,
                *map(known.get, parts),
                *(figure if result.objectives else None for _, figure in fleet),
                result.objective,
                result.bound,
                round(result.seconds, 1),
                result.status,
            ]


def _fleet_columns(result: Result) -> list[tuple[str, float]]:
    instance = instance_of(result)
    return point_columns(instance, result.routes, result.unserved) if instance else []


@interruptible()
def sweep(instance: InstanceLike, values: Sequence[float], *, cost: str = "mixed_order", **options: Any) -> Sweep:
    """Solve once for each value of a key of the instance's `costs`. The options are those of `solve`, for each run.

    Unless `start` or `warm_start=False` is given, a run begins from the best plan of the earlier ones.
    """
    instance = as_instance(instance)
    data = instance.to_dict()
    if "costs" not in data:
        raise InputError(f"{instance.name}: {instance.problem} has no 'costs' to sweep over")
    require_choice("cost", cost, data["costs"], f" for {instance.problem}")
    given = tuple(values) if isinstance(values, Iterable) else ()
    if not given or not all(isinstance(value, Real) and 0 <= float(value) <= 1e12 for value in given):
        raise InputError(f"the values must be one or more numbers from 0 to 1e12, not {values!r}")
    notes, results = (*instance.notes, *_passed_over(instance, cost)), list[Result]()
    for value in map(float, given):
        priced = PROBLEMS[instance.problem].schema().from_dict(data | {"costs": data["costs"] | {cost: value}})
        priced = replace(priced, notes=notes, reading=instance.reading, weights=instance.weights)
        chained = options.get("start") is None and options.get("warm_start", True)
        own: dict[str, Any] = options | ({"start": _best(priced, results)} if chained else {})
        results.append(solve(priced, **own))
        if results[-1].stopped == "interrupted" or stop_requested():
            break
    return Sweep(cost=cost, values=tuple(map(float, given[: len(results)])), results=tuple(results))


def _passed_over(instance: Instance, cost: str) -> list[str]:
    """A note on the vehicle types whose own rate stands in for this cost. If all have one, no row would differ."""
    rate, fleet = _OWN_RATES.get(cost), instance.fleet
    types = [own for own in fleet.kinds if fleet.most(own) != 0]
    if not (stating := [own for own in types if rate and getattr(own, rate) is not None]):
        return []
    if stating == types:
        who = "every vehicle type has" if stating[0].name else "the fleet has"
        raise InputError(f"{instance.name}: costs.{cost} would change nothing, since {who} a {rate} of its own")
    return [
        f"costs.{cost} does not apply to the types with their own {rate}: {', '.join(o.name or '' for o in stating)}"
    ]


def _best(instance: Instance, results: list[Result]) -> Result | None:
    plans = (result for result in results if result.objectives)  # a plan may have no routes
    return min(plans, key=lambda result: check(instance, result).objective, default=None)
