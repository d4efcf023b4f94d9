"""Finding out why a user's function refused a timing, by calling it with times that record their comparisons.

A function gives the same answer for all timings on which its comparisons come out the same. While it only adds times,
scales them and compares them, those timings form a polyhedron. The technique is known as concolic execution.
"""

import math
import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from types import FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats

_MOST_COMPARISONS = 2000
_EVERYDAY_ERRORS = AttributeError, GeneratorExit, LookupError, StopIteration  # none says that a number was rejected


class Condition(NamedTuple):
    """factors . (timing - at) + value <= 0, or < 0 if it is strict. The largest factor has the size 1."""

    factors: Floats
    at: Floats
    value: float
    is_strict: bool

    def negated(self) -> "Condition":
        return Condition(-self.factors, self.at, -self.value, not self.is_strict)


class Comparison(NamedTuple):
    outcome: bool
    condition: Condition  # under which it has that outcome


class Untraceable(BaseException):
    """Ends a traced call. It is no `Exception`, so that the function's own handlers let it pass."""


class Trace:
    """The comparisons that one call makes, in order."""

    def __init__(self, timing: Floats) -> None:
        self.timing = timing
        self.comparisons: list[Comparison] = []
        self.is_whole = True  # False once a time has been used in a way that is not linear
        self._is_over = False

    def times(self) -> list["Traced"]:
        units = np.eye(len(self.timing))
        return [Traced(self, time, unit) for time, unit in zip(self.timing.tolist(), units, strict=True)]

    @contextmanager
    def running(self) -> Iterator[None]:
        """Surrounds the call. Any error in it spoils the trace, even if the function handles it.

        C code such as `timedelta` rejects a traced time without calling any of its methods. The handler's answer is
        then not the one that real times get.
        """

        def notice(frame: FrameType, event: str, detail: Any) -> Any:
            frame.f_trace_lines = False
            if event == "exception" and not issubclass(detail[0], _EVERYDAY_ERRORS):
                self.is_whole = False
            return notice

        before = sys.gettrace()
        sys.settrace(notice)
        try:
            yield
        finally:
            sys.settrace(before)
            self._is_over = True

    def give_up(self) -> NoReturn:
        if self._is_over:
            raise InputError(
                "accept kept a time from an earlier call, and that was a stand-in for a number; "
                "keep the function free of side effects"
            )
        self.is_whole = False
        raise Untraceable

    def record(self, outcome: bool, difference: "Traced", is_strict: bool) -> bool:
        """`outcome` is that of `difference < 0`, or of `difference <= 0`."""
        if not self.is_whole or len(self.comparisons) >= _MOST_COMPARISONS:
            self.give_up()
        size = float(np.abs(difference.factors).max())
        if size and math.isfinite(difference.value):  # or else no timing changes the outcome
            condition = Condition(difference.factors / size, self.timing, difference.value / size, is_strict)
            self.comparisons.append(Comparison(outcome, condition if outcome else condition.negated()))
        return outcome


class Traced:
    """A number that is linear in the timing: it has a value there, and a slope along each of the times.

    It is no `float`, since C code would read a float's value unseen.
    """

    __slots__ = "factors", "trace", "value"

    def __init__(self, trace: Trace, value: float, factors: Floats) -> None:
        self.trace, self.value, self.factors = trace, value, factors

    def _lifted(self, other: Any) -> "Traced":
        if type(other) is Traced and other.trace is self.trace:
            return other
        if not isinstance(other, Real):
            self.trace.give_up()
        return Traced(self.trace, float(other), np.zeros(len(self.factors)))

    def _constant(self, other: Any) -> float:
        number = self._lifted(other)
        if number.factors.any() or not math.isfinite(number.value):
            self.trace.give_up()
        return number.value

    def __add__(self, other: Any) -> "Traced":
        term = self._lifted(other)
        return Traced(self.trace, self.value + term.value, self.factors + term.factors)

    def __sub__(self, other: Any) -> "Traced":
        term = self._lifted(other)
        return Traced(self.trace, self.value - term.value, self.factors - term.factors)

    def __rsub__(self, other: Any) -> "Traced":
        return self._lifted(other) - self

    def __mul__(self, other: Any) -> "Traced":
        factor = self._constant(other)
        return Traced(self.trace, self.value * factor, self.factors * factor)

    def __truediv__(self, other: Any) -> "Traced":
        divisor = self._constant(other)
        return Traced(self.trace, self.value / divisor, self.factors / divisor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Traced":
        return self * -1

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return -self if self < 0 else self

    def _below(self, other: Any, compare: Callable[[float, float], bool]) -> bool:
        limit = self._lifted(other)
        return self.trace.record(compare(self.value, limit.value), self - limit, compare is operator.lt)

    def __lt__(self, other: Any) -> bool:
        return self._below(other, operator.lt)

    def __le__(self, other: Any) -> bool:
        return self._below(other, operator.le)

    def __gt__(self, other: Any) -> bool:
        return self._lifted(other) < self

    def __ge__(self, other: Any) -> bool:
        return self._lifted(other) <= self

    def __eq__(self, other: object) -> bool:
        return other is not None and self <= other and self >= other

    def __bool__(self) -> bool:
        return self != 0

    @property  # type: ignore[misc]
    def __class__(self) -> type["Traced"]:
        """`isinstance` asks for it."""
        self.trace.give_up()

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__array"):  # NumPy asks, and then makes an array of objects, which stay traced
            raise AttributeError(name)
        self.trace.give_up()


def _give_up(number: Traced, *_: Any) -> NoReturn:
    number.trace.give_up()


# All else that a float can do.
_CONVERSIONS = "float", "int", "round", "floor", "ceil", "trunc", "hash", "repr", "str", "format", "reduce_ex"
_OPERATORS = "rtruediv", "floordiv", "rfloordiv", "mod", "rmod", "divmod", "rdivmod", "pow", "rpow"
for _name in (*_CONVERSIONS, *_OPERATORS):
    setattr(Traced, f"__{_name}__", _give_up)
