"""What a benchmark file may state and routebound cannot honour. It is refused, and never passed over."""

import re
from collections.abc import Iterable

from routebound.instances.values.errors import InputError

# As in "Max duration: 200", "RANGE=80" or "max_stops 5"; but not "Week 12".
_SETTING = re.compile(r"(?:([^\W\d][\w ]{0,60}?) *[:=]|([^\W\d]\w*_\w+)\s)\s*-?[\d.,]+")
_DESCRIPTIVE = re.compile(r"(?i)name|instance|class|comment|date|week|year|page|version|seed|best.*|optim.*")


def refuse_settings(title: Iterable[tuple[int, str]]) -> None:
    """Refuse a line above the data that sets some name to a number, since that may be a rule."""
    for number, line in title:
        setting = _SETTING.fullmatch(line)
        if setting and not _DESCRIPTIVE.fullmatch(setting[1] or setting[2]):
            raise InputError(
                f"line {number}: {line[:40]!r} is not supported, and skipping it could change the problem; "
                "if it is only a remark, put # in front"
            )


def below_title(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The lines from the first that begins with a digit."""
    first = next((place for place, (_, line) in enumerate(lines) if line[0].isdigit()), len(lines))
    refuse_settings(lines[:first])
    return lines[first:]
