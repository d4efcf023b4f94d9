"""How tables were read, so that a wrong guess can be seen beside the answer that it led to."""

from dataclasses import asdict, dataclass
from typing import Any

_MOST_SHOWN = 12  # of the things left out


@dataclass(frozen=True)
class Column:
    header: str
    role: str
    unit: str | None

    def __str__(self) -> str:
        named = self.role if self.header.casefold() == self.role else f"{self.header!r} as {self.role}"
        return f"{named} ({self.unit})" if self.unit else named


@dataclass(frozen=True)
class TableAccount:
    holds: str  # stops, distances, durations, items, pallets or vehicles
    source: str
    columns: tuple[Column, ...]
    columns_left_out: tuple[str, ...] = ()
    rows_left_out: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()  # the headers of the columns that became the stops' details


@dataclass(frozen=True, kw_only=True)
class Account:
    tables: tuple[TableAccount, ...]  # the stops first
    depot: str
    distances: str
    travel_times: str

    def to_dict(self) -> dict[str, Any]:
        tables = [
            {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(table).items()}
            for table in self.tables
        ]
        return vars(self) | {"tables": tables}

    @property
    def facts(self) -> dict[str, str]:
        facts, left_out = dict[str, str](), list[str]()
        for table in self.tables:
            is_first = table is self.tables[0]
            label = f"{table.holds[:-1]} table" if table.holds in ("distances", "durations") else table.holds
            facts[label] = f"{table.source}: {', '.join(map(str, table.columns))}"
            if table.descriptions:
                facts["descriptions"] = ", ".join(map(repr, table.descriptions))
            own = [*map(repr, table.columns_left_out), *table.rows_left_out]
            left_out += (each if is_first else f"{each} of the {table.holds}" for each in own)
        if more := left_out[_MOST_SHOWN:]:
            left_out[_MOST_SHOWN:] = [f"and {len(more):,} more"]
        travel = {"distances": self.distances, "travel times": self.travel_times}
        return facts | {"depot": self.depot, **travel, "left out": ", ".join(left_out) or "nothing"}

    def __str__(self) -> str:
        width = max(map(len, facts := self.facts)) + 2
        return "\n".join(["Read as:", *(f"  {key:<{width}}{value}" for key, value in facts.items())])


def reading_entry(account: Account | None) -> dict[str, Any]:
    """The key of a result, which only one from a table has."""
    return {"reading": account.to_dict()} if account else {}


def closing_lines(account: Account | None, notes: tuple[str, ...]) -> list[str]:
    """What ends every printed result."""
    return [*([str(account)] if account else []), *(f"Note: {note}" for note in notes)]
