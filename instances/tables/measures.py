"""Weights, volumes and sizes have one unit each, across all the tables of an instance."""

from collections.abc import Mapping

from routebound.instances.schema.draft import Draft
from routebound.instances.tables.table import Table


def require_one_unit(table: Table, draft: Draft, measures: Mapping[str, str]) -> None:
    """`measures` has what each role measures. Nothing is converted, since the floor and --capacity state no unit."""
    for role, measure in measures.items():
        if role in table and (unit := table.units[role]):
            header = f"{table.header_of(role)!r} in {table.sheet.source}"
            first, where = draft.units.setdefault(measure, (unit, header))
            if first != unit:
                raise table.fault(table.header, f"this is in {unit}, and {where} is in {first}; use one unit", role)
