"""Options as a message advises them, ready to be pasted into a shell."""

import shlex


def option(name: str, value: str) -> str:
    return f"--{name} " + (shlex.quote(value) if "'" in value else f"'{value}'")


def column(role: str, header: str) -> str:
    return option("column", f"{role}={header}")
