"""The layout of Li and Lim's files with pickups and deliveries. It is recognised only to be refused by name."""

import re

_NUMBER = r"[ \t]+-?[\d.,]+"
_BEGINNING = re.compile(
    r"(?:\s*+(?:#|[^\W\d])[^\r\n]*+)*+"  # comments or a title
    rf"\s*[\d.,]+(?:{_NUMBER}){{1,2}}[ \t]*[\r\n]"  # vehicles, capacity and speed
    rf"\s*0(?:[.,]0+)?(?:{_NUMBER}){{8}}[ \t]*[\r\n]"  # the depot: as in Solomon's files, then a pickup and a delivery
)


def recognises(text: str) -> bool:
    return bool(_BEGINNING.match(text[:5000]))
