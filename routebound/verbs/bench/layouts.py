"""A table of figures as LaTeX, Markdown or CSV. Whatever a user has named stays text."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from routebound.instances.text.files import FilePath, printable
from routebound.instances.text.writing import format_csv
from routebound.instances.values.errors import InputError

Cell = str | int | float | None

_IN_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}"}
_IN_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_IN_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"}


class Column(NamedTuple):
    group: str  # the method's name, or nothing
    title: str
    cells: Sequence[Cell]
    long_title: str = ""  # for a layout without a caption

    @property
    def is_text(self) -> bool:
        return any(isinstance(cell, str) for cell in self.cells)


class Table(NamedTuple):
    """Its last row holds means."""

    columns: Sequence[Column]
    caption: str

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def titles(self) -> list[str]:
        return [f"{column.group} {column.title}".strip() for column in self.columns]


def _shown(cell: Cell, escaped: Callable[[str], str], minus: str = "-") -> str:
    if isinstance(cell, float):
        return f"{round(cell, 2) + 0.0:.2f}".replace("-", minus)  # adding 0 turns -0 into 0
    return "" if cell is None else escaped(" ".join(printable(str(cell)).split()))


def _for_latex(text: str) -> str:
    return "".join(_IN_LATEX.get(sign, sign) for sign in text).replace("--", "-{}-")


def _for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$~&])", r"\\\1", text)


def as_latex(table: Table) -> str:
    """A `table` environment, which needs no package."""

    def line(cells: Sequence[Cell]) -> str:
        return " & ".join(_shown(cell, _for_latex, "$-$") for cell in cells) + r" \\"

    groups = [(group, len(list(own))) for group, own in groupby(column.group for column in table.columns)]
    spans = (
        rf"\multicolumn{{{width}}}{{{'|c' if group else 'c'}}}{{{_shown(group, _for_latex)}}}"
        for group, width in groups
    )
    sides = "|".join(
        "".join("l" if column.is_text else "r" for column in own)
        for _, own in groupby(table.columns, key=lambda column: column.group)
    )
    *body, means = map(line, table.rows)
    lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{_for_latex(table.caption)}}}"]
    lines += [rf"\begin{{tabular}}{{{sides}}}", r"\hline", " & ".join(spans) + r" \\"]
    lines += [line([column.title for column in table.columns]), r"\hline", *body, r"\hline", means, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}", ""])


def as_markdown(table: Table) -> str:
    def line(cells: Sequence[Cell]) -> str:
        return f"| {' | '.join(_shown(cell, _for_markdown) for cell in cells)} |"

    rule = f"|{'|'.join('---' if column.is_text else '--:' for column in table.columns)}|"
    return "\n".join([line(table.titles), rule, *map(line, table.rows), "", table.caption, ""])


def as_csv(table: Table) -> str:
    titles = [f"{column.group} {column.long_title or column.title}".strip() for column in table.columns]
    rounded = ([round(cell, 6) if isinstance(cell, float) else cell for cell in row] for row in table.rows)
    return format_csv([titles, *rounded])


def layout_for(file: FilePath) -> Callable[[Table], str]:
    layouts = {".tex": as_latex, ".md": as_markdown, ".csv": as_csv}
    if (layout := layouts.get(Path(file).suffix.lower())) is None:
        raise InputError(f"{file}: a table's name ends in .tex, .csv or .md")
    return layout
