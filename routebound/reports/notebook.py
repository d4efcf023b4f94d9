"""Results in a notebook: data frames, and pieces of HTML that need no script and no style sheet."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.text.files import printable
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import show

_MOST_OPEN_ROWS = 25  # a longer table is folded


def frame_of(rows: Sequence[Sequence[Any]]) -> Any:
    """A pandas data frame, whose columns are named by the first row."""
    try:
        import pandas
    except ImportError:
        raise InputError("a data frame needs pandas: pip install pandas. to_dict() works without it") from None
    return pandas.DataFrame(list(rows[1:]), columns=list(rows[0]))


def _text(value: object) -> str:
    """A notebook would set what stands between dollar signs as mathematics, unless they are in different elements."""
    if isinstance(value, float):
        value = show(value, 4)
    return escape(printable("" if value is None else str(value))).replace("$", "<span>$</span>")


def _row(tag: str, cells: Iterable[object]) -> str:
    sides = (("left" if isinstance(cell, str) else "right", cell) for cell in cells)
    return f"<tr>{''.join(f'<{tag} style=text-align:{side}>{_text(cell)}</{tag}>' for side, cell in sides)}</tr>"


def heading(text: str) -> str:
    return f"<p><b>{_text(text)}</b></p>"


def paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{_text(line)}</p>" for line in lines)


def fact_table(facts: Mapping[str, str]) -> str:
    return f"<table>{''.join(_row('td', fact) for fact in facts.items())}</table>"


def table(title: str, rows: Sequence[Sequence[object]]) -> str:
    """The first row is the head. A table without further rows is left out."""
    head, *body = rows
    if not body:
        return ""
    state = " open" if len(body) <= _MOST_OPEN_ROWS else ""
    cells = _row("th", head) + "".join(_row("td", row) for row in body)
    return f"<details{state}><summary>{_text(title)}</summary><table>{cells}</table></details>"


def picture(instance: Instance, outcome: object, figure: str) -> str:
    """One figure of the report on a result, a front or a plan."""
    from routebound.reports.figures import FIGURES, as_bytes, house_style, with_warning
    from routebound.reports.subject import subject_of

    subject = subject_of(instance, outcome)
    with house_style():
        image = as_bytes(with_warning(FIGURES[figure](subject), subject), "png")
    source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
    return f'<img alt="The {figure}" style="max-width:min(100%,720px)" src="{source}">'
