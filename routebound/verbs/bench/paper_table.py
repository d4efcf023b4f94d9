"""The table for a paper: a row for each instance, with each method's figures beside the bound."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import mean, stdev

from routebound.instances.values.numbers import gap_between, model_gap
from routebound.verbs.bench.layouts import Cell, Column, Table
from routebound.verbs.bench.rows import BenchRow, InstanceBound

DENOMINATOR = "Gaps are in percent of the plan's value: (plan - bound) / plan, and (plan - best known) / plan."
_CAPTION = "Best, mean and sample standard deviation (SD) of each method's valid plans. Its gaps are those of its best."
_BY_VEHICLES = "The fewest vehicles come first, so the bound holds only for plans with the vehicles beside it."

_GAP, _TO_BEST_KNOWN = "gap %", "to best known %"
_LONG_TITLES = {
    _GAP: "gap to bound (% of the plan's value)",
    _TO_BEST_KNOWN: "gap to best known (% of the plan's value)",
}


def gap_to_best_known(row: BenchRow, maximises: bool) -> float | None:
    """With the denominator of the gap to the bound. It is negative for a plan that beats the best known."""
    if not row.value or row.best_known is None:
        return None
    return (row.best_known - row.value if maximises else row.value - row.best_known) / abs(row.value)


def paper_table(rows: Sequence[BenchRow], bounds: Sequence[InstanceBound]) -> Table:
    """A column that has nothing to say is left out."""
    of_instance: defaultdict[str, list[BenchRow]] = defaultdict(list)
    for row in rows:
        of_instance[row.instance].append(row)
    bounds = [each for each in bounds if of_instance[each.instance]]
    columns = _columns("", [_instance_figures(of_instance[each.instance], each) for each in bounds])
    for method in dict.fromkeys(row.method for row in rows):
        runs = [[row for row in of_instance[each.instance] if row.method == method] for each in bounds]
        figures = list(map(_method_figures, runs, bounds))
        has_failures = any(row.value is None for own in runs for row in own)
        columns += (column for column in _columns(method, figures) if has_failures or column.title != "valid")
    sentences = [_CAPTION, DENOMINATOR]
    if any(each.maximises for each in bounds):
        sentences.append("Where the objective is maximised, the signs are reversed.")
    if any(each.vehicles is not None for each in bounds):
        sentences.append(_BY_VEHICLES)
    return Table(columns, " ".join(sentences))


def _instance_figures(rows: Sequence[BenchRow], known: InstanceBound) -> dict[str, Cell]:
    return {
        "instance": known.instance,
        "customers": rows[0].customers,
        "best known": _real(rows[0].best_known),
        "vehicles": known.vehicles,
        "bound": _real(known.bound),
        "proved": known.proved or "no",
    }


def _method_figures(rows: Sequence[BenchRow], known: InstanceBound) -> dict[str, Cell]:
    plans = [(row, float(row.value)) for row in rows if row.value is not None]
    figures: dict[str, Cell] = dict.fromkeys(("valid", "vehicles", "best", "mean", "SD", _GAP, _TO_BEST_KNOWN))
    figures["valid"] = f"{len(plans)} of {len(rows)}"
    if not plans:
        return figures
    by_vehicles, sign = known.vehicles is not None, -1 if known.maximises else 1
    best, value = min(plans, key=lambda plan: ((plan[0].vehicles or 0) if by_vehicles else 0, sign * plan[1]))
    values = [each for _, each in plans]
    figures |= {"best": value, "mean": mean(values), "SD": stdev(values) if len(values) > 1 else None}
    if by_vehicles:
        figures["vehicles"] = best.vehicles
    if not by_vehicles or best.vehicles == known.vehicles:
        # To the bound in the table. The row's own may be higher, and hold only under its method's `accept`.
        figures[_GAP] = _percent((gap_between if best.model_objective is None else model_gap)(value, known.bound))
        figures[_TO_BEST_KNOWN] = _percent(gap_to_best_known(best, known.maximises))
    return figures


def _real(figure: float | None) -> float | None:
    return None if figure is None else float(figure)


def _percent(share: float | None) -> float | None:
    return None if share is None else 100.0 * share


def _columns(group: str, figures: Sequence[dict[str, Cell]]) -> list[Column]:
    """Under the gaps stands their mean, if every instance has one."""
    columns = []
    for title in figures[0] if figures else ():
        cells = [own[title] for own in figures]
        if all(cell is None for cell in cells):
            continue
        numbers = [cell for cell in cells if isinstance(cell, float)]
        last: Cell = mean(numbers) if title in _LONG_TITLES and len(numbers) == len(cells) else None
        columns.append(
            Column(group, title, [*cells, "mean" if title == "instance" else last], _LONG_TITLES.get(title, ""))
        )
    return columns
