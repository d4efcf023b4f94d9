"""What a user may set of a paper's method, or of a model."""

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

from routebound.instances.values.errors import InputError, require_choice

Settings = Mapping[str, float]


class Parameter(NamedTuple):
    """It is a whole number if its default is."""

    default: float
    least: float = 0
    most: float = 10**6

    def read(self, name: str, given: object) -> float:
        """A number, or text such as "1/12"."""
        is_whole, value = isinstance(self.default, int), math.nan
        if isinstance(given, str | Real) and not isinstance(given, bool):
            with suppress(ValueError, ArithmeticError):
                value = float(Fraction(given) if isinstance(given, str) and "/" in given else given)
        if not self.least <= value <= self.most or (is_whole and value % 1):
            kind = "a whole number" if is_whole else "a number"
            raise InputError(f"{name} must be {kind} from {self.least:g} to {self.most:,.10g}, not {given!r:.40}")
        return int(value) if is_whole else value


def settings_of(offered: Mapping[str, Parameter], given: Mapping[str, object]) -> Settings:
    """Each that is on offer, as given or by default."""
    return {name: own.read(name, given[name]) if name in given else own.default for name, own in offered.items()}


def require_offered(given: Mapping[str, object], offered: Mapping[str, Parameter], owner: str) -> None:
    for name in given:
        if not offered:
            raise InputError(f"{owner} has no parameters to set")
        require_choice("parameter", name, offered, f" for {owner}")
    settings_of(offered, given)
