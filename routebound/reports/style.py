"""Colours, users' text and axes, as all the figures have them."""

import colorsys
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from routebound.instances.core.plan import Route
from routebound.instances.text.files import printable

INK, FAINT, ALERT = "#22262b", "#d9dde2", "#c62828"
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name with dollar signs is no formula
_PALETTE = [to_hex(colormaps["tab10"](k)) for k in (0, 1, 2, 3, 4, 5, 6, 9, 8)]


def colour_of(number: int) -> str:
    """Counted from 0. Beyond the palette, hues step by the golden angle, in three shades."""
    if number < len(_PALETTE):
        return _PALETTE[number]
    return to_hex(colorsys.hls_to_rgb(number * 0.381966 % 1, (0.28, 0.55, 0.4)[number % 3], 0.65))


def tint(colour: str, strength: float = 0.3) -> str:
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def short(text: str, most: int = 24) -> str:
    """Cut in the middle, since a chain's branches differ only at their ends."""
    text, tail = printable(" ".join(text.split())), most // 2 if most >= 16 else 0
    return text if len(text) <= most else f"{text[: most - 1 - tail]}…{text[len(text) - tail :]}"


def route_name(number: int, route: Route) -> str:
    vehicle = route.vehicle or route.vehicle_type
    return f"Route {number + 1}" + (f" ({short(vehicle)})" if vehicle else "")


def points_in(axes: Axes) -> tuple[float, float]:
    """The width and the height that the axes have on paper."""
    figure = axes.get_figure(root=True)
    assert isinstance(figure, Figure)
    box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
    return box.width * 72 / figure.dpi, box.height * 72 / figure.dpi


def plain_frame(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.set_axisbelow(True)
