"""Options as a message advises them, ready to be pasted into a shell."""

import shlex
from typing import NamedTuple


class Question(NamedTuple):
    """Something in a table that stops the run until the user settles it."""

    text: str
    passing_over: str | None  # the option that does for it what --ignore-rest does; None if it needs an answer


def option(name: str, value: str) -> str:
    quoted = shlex.quote(value) if "'" in value else f"'{value}'"
    return f"--{name} {quoted}"


def column(role: str, header: str) -> str:
    return option("column", f"{role}={header}")
