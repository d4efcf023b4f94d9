"""Names that every solver's reader takes."""

import re
from typing import Any

_LONGEST = 60  # CBC complains at 120 characters, and at 300 CPLEX gives a wrong optimum
_KEYWORDS = re.compile(
    r"(min|max)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|free|inf(inity)?|gen(erals?)?|int(egers?)?|"
    r"bin(ary|aries)?|semis?|sos|end|name|rows|columns|rhs|ranges|nan|pwl|e|e[e\d].*|\W.*|\d.*",
    re.I,
)


class Namer:
    """x[0,1] becomes x(0_1). A user's own names are cut down to letters and digits, and kept apart."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._taken = {"ONE_VAR_CONSTANT"}

    def __call__(self, component: Any) -> str:
        if id(component) not in self._names:
            name = str(component.name).replace("[", "(").replace("]", ")")
            name = stem = re.sub(r"[^A-Za-z0-9()]", "_", name)[:_LONGEST]
            if _KEYWORDS.fullmatch(name):
                name = stem = f"u_{name}"
            while name in self._taken and component.name != "ONE_VAR_CONSTANT":
                name = f"{stem}_{len(self._taken)}"
                stem += "_"
            self._taken.add(name)
            self._names[id(component)] = name
        return self._names[id(component)]


def as_comment(text: str) -> str:
    """One short line of plain ASCII, so that a user's text cannot end the comment or overflow a reader."""
    return re.sub(r"[^ -~]|[\\*]", "?", text)[:200]
