"""Times of day, as minutes after midnight."""

import re

DAY = 1440.0
_CLOCK = re.compile(
    r"(?P<hours>\d{1,3})(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr|hrs|h)?"
)


def parse_clock(text: str) -> float | None:
    """08:30, 8:30:15, 8h30 or 8:30 pm. None for anything else, a bare number included."""
    found = _CLOCK.fullmatch(text.strip().lower())
    if not found or found[0] == found["hours"]:
        return None
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (found["half"] == "p")
    return 60 * hours + int(found["minutes"] or 0) + float((found["seconds"] or "0").replace(",", ".")) / 60


def show_clock(minutes: float, seconds: bool = False) -> str:
    """The hours run on past 24. Seconds are shown only if they are asked for and there are any."""
    whole, rest = divmod(round(60 * max(0.0, minutes)), 60) if seconds else (round(max(0.0, minutes)), 0)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{rest:02}" if rest else "")
