"""Times of day in a night shift, where 01:00 comes after 23:00."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from routebound.instances.values.clock import DAY
from routebound.instances.values.errors import InputError

Window = tuple[float | None, float | None]

_LONGEST_NIGHT = 16 * 60


def crosses_midnight(window: Window) -> bool:
    """As 22:00-06:00 does. 9:00-5:00 more likely lacks its pm."""
    opens, closes = window
    if opens is None or closes is None:
        return False
    return closes < opens < DAY and opens >= DAY / 2 and closes + DAY - opens <= _LONGEST_NIGHT


def run_on(window: Window) -> Window:
    """22:00-06:00 becomes 22:00-30:00."""
    return (window[0], _next_day(window[1])) if crosses_midnight(window) else window


def _next_day(time: float | None) -> float | None:
    return None if time is None else time + DAY


class WorkingHours(NamedTuple):
    """From the first beginning to the last end of some shifts, or of the depots' windows."""

    start: float
    end: float

    @classmethod
    def of(cls, windows: Sequence[Window]) -> "WorkingHours":
        windows = [run_on(window) for window in windows]
        start = min(opens or 0.0 for opens, _ in windows)
        return cls(start, max(math.inf if closes is None else closes for _, closes in windows))

    def overlaps(self, window: Window) -> bool:
        opens, closes = window
        return (opens is None or opens < self.end) and (closes is None or closes > self.start)

    def place(self, window: Window) -> Window:
        """The window on the side of midnight on which it meets these hours."""
        opens, closes = today = run_on(window)
        tomorrow = _next_day(opens), _next_day(closes)
        if opens is None or closes is None:
            time = closes if opens is None else opens
            is_after_midnight = time is not None and time < self.start and self.overlaps(tomorrow)
            return tomorrow if is_after_midnight else today
        if opens == 0 and DAY - 1 <= closes <= DAY:  # open round the clock
            return 0.0, 2 * DAY
        if self.overlaps(today) and self.overlaps(tomorrow):
            cause = "this window meets the working hours both before and after midnight, and a stop has only one"
            raise InputError(f"{cause}; let all hours run on, as in 22:00-30:00 and 25:00-27:00")
        return tomorrow if self.overlaps(tomorrow) else today
