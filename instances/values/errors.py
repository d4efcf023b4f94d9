"""The one error that users are meant to see, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches

from routebound.instances.values.flags import as_arguments


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""

    @property
    def with_flags(self) -> str:
        """The message for the command line, which is also the one to build other messages from."""
        return super().__str__()

    def __str__(self) -> str:
        return as_arguments(self.with_flags)


def nearest(word: str, known: Iterable[str]) -> str:
    """The known word that `word` most resembles."""
    return get_close_matches(word, list(known), n=1, cutoff=0)[0]


def require_choice(what: str, value: object, offered: Iterable[str], where: str = "") -> None:
    choices = list(offered)
    if value not in choices:
        raise InputError(f"{what} {value!r} is not on offer{where}; choose from {', '.join(choices)}")


def require_whole(what: str, value: object, least: int, most: int | None = None) -> None:
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):  # type: ignore[operator]
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{what} must be a whole number {span}, not {value!r}")
