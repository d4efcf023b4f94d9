"""The rule for columns: each has a role, or is plainly descriptive, or stops the run.

No list of dangerous headers could be whole, so the reader knows only what is harmless. One refusal covers all the
tables of an instance.
"""

from collections.abc import Iterator, Sequence
from typing import NoReturn

from routebound.instances.schema.reading import Reading
from routebound.instances.tables.advice import Question
from routebound.instances.tables.contents import is_descriptive, is_row_count, summary_of
from routebound.instances.tables.hints import hints_for
from routebound.instances.tables.measures import unit_clashes
from routebound.instances.tables.table import Table
from routebound.instances.text.files import naming
from routebound.instances.values.errors import InputError

_MOST_ROWS_SHOWN = 10
_MOST_IN_A_LINE = 2  # questions


def settle_columns(tables: Sequence[Table], reading: Reading) -> None:
    """Mark the descriptive columns, and refuse the other unknown ones unless they are to be passed over."""
    reading.require_tables([table.holds for table in tables])
    asked: list[tuple[Table, Question]] = []
    for table in tables:
        questions = [*table.questions, *_unknown_columns(table, tables), *_struck_rows(table, reading)]
        asked += [(table, question) for question in questions]
    asked += unit_clashes(tables)
    if reading.ignore_rest:
        asked = [(table, question) for table, question in asked if question.passing_over is None]
    if asked:
        _refuse(asked)


def _refuse(asked: list[tuple[Table, Question]]) -> NoReturn:
    options = " ".join(dict.fromkeys(question.passing_over for _, question in asked if question.passing_over))
    closing = [f"If no such rule should bind the plan, give {options} or just --ignore-rest"] if options else []
    first = asked[0][0]
    if len(asked) <= _MOST_IN_A_LINE and all(table is first for table, _ in asked):
        findings = " Also, ".join(question.text for _, question in asked)
        with naming(first.sheet.source):
            raise first.fault(first.header, " ".join([findings, *closing]))
    lines = [f"- {table.sheet.name}: {question.text}" for table, question in asked]
    raise InputError("\n".join(["the tables may hold rules that the plan would not follow:", *lines, *closing]))


def _unknown_columns(table: Table, tables: Sequence[Table]) -> Iterator[Question]:
    for column, header in table.undecided.items():
        texts = table.texts_in(column)
        if not texts or is_row_count(header, texts):
            table.without_content.add(column)
        elif is_descriptive(table, column):
            table.descriptive.add(column)
        else:
            finding = f"the column {header!r} has no role, and holds {summary_of(texts)}."
            yield Question(" ".join([finding, *hints_for(table, column, tables)]), table.ignoring(column))


def _struck_rows(table: Table, reading: Reading) -> Iterator[Question]:
    struck = [str(row.number) for row in table.rows if row.is_struck]
    if not struck or reading.struck_rows is not None:
        return
    numbers = ", ".join(struck[:_MOST_ROWS_SHOWN])
    if len(struck) > _MOST_ROWS_SHOWN:
        numbers += f" and {len(struck) - _MOST_ROWS_SHOWN:,} more"
    finding = f"cells are struck through in {'rows' if len(struck) > 1 else 'row'} {numbers}"
    table.notes.append(f"{table.sheet.name}: {finding}, and were read like the others")
    text = f"{finding}. If such rows are cancelled, give --struck-rows drop to leave them out."
    yield Question(text, "--struck-rows keep")
