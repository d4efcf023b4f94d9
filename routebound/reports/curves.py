"""The Pareto front, and the incumbent and the bound over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from routebound.instances.values.numbers import Floats
from routebound.reports.claims import Claims, Point
from routebound.reports.style import INK, colour_of, plain_frame


def proof_label(is_quoted: bool) -> str:
    return "Quoted as proved" if is_quoted else "Proved"


def draw_front(
    axes: Axes, front: Sequence[Point], names: Sequence[str], claims: Claims | None, shown: int | None = None
) -> None:
    is_quoted = bool(claims and claims.are_quoted)
    points, proved = np.array([point.objectives for point in front]), np.array([point.proved for point in front])
    axes.step(*points[points[:, 0].argsort()].T, where="post", color="#b8bec6", lw=1)
    for own, label, face in ((proved, proof_label(is_quoted), colour_of(0)), (~proved, "Not proved", "white")):
        if own.any():
            axes.plot(*points[own].T, "o", color=colour_of(0), mfc=face, ms=5, label=label)
    if claims and claims.given:
        axes.plot(*np.array(claims.given).T, "x", color=INK, ms=5, label="Given")
    if claims and claims.bound_set:
        _draw_band(axes, points, np.array(claims.bound_set), " (quoted)" if is_quoted else "")
    if shown is not None:
        axes.plot(
            *points[shown], "o", color=colour_of(1), mfc="none", ms=12, mew=1.6, label=f"Point {shown + 1}, shown"
        )
    _frame(axes, f"f1: {names[0]}", f"f2: {names[1]}")


def _draw_band(axes: Axes, points: Floats, bound_set: Floats, quoted: str) -> None:
    """The true front lies between the steps of the points and those of the bound set."""
    both = np.vstack([points, bound_set])
    axes.update_datalim(both)
    axes.autoscale_view()
    right, top = axes.get_xlim()[1], axes.get_ylim()[1]
    firsts = np.append(np.unique(both[:, 0]), right)

    def least_seconds(pairs: Floats) -> Floats:
        least: Floats = np.where(pairs[:, :1] <= firsts, pairs[:, 1:], top).min(axis=0)
        return least

    lowest = least_seconds(bound_set)
    axes.set_autoscale_on(False)
    band = {"step": "post", "color": colour_of(1), "alpha": 0.18, "lw": 0, "zorder": 1}
    axes.fill_between(firsts, lowest, least_seconds(points), label=f"Gap{quoted}", **band)  # type: ignore[arg-type]
    steps = np.append(firsts[0], firsts), np.append(top, lowest)
    axes.step(*steps, where="post", color=colour_of(1), lw=1, zorder=1.5, label=f"Bound{quoted}")


def draw_progress(axes: Axes, claims: Claims) -> None:
    moments = claims.history
    times = np.array([*(moment.seconds for moment in moments), max(claims.seconds, moments[-1].seconds)])
    best, bound = np.array([(moment.objective, moment.bound) for moment in (*moments, moments[-1])], float).T
    quoted = " (quoted)" if claims.are_quoted else ""
    axes.fill_between(times, bound, best, step="post", color="#eceff2", label=f"Gap{quoted}")
    for values, label, colour in ((best, "Incumbent", colour_of(0)), (bound, f"Bound{quoted}", colour_of(1))):
        axes.step(times, values, where="post", color=colour, lw=1.6, label=label, marker="o", ms=4, markevery=[-1])
    if np.isfinite(best[-1] + bound[-1]):
        # A poor first plan or bound would flatten the part that matters.
        reach = max(0.5 * best[-1], 3 * (best[-1] - bound[-1]))
        low, high = max(np.nanmin([*bound, *best]), bound[-1] - reach), min(np.nanmax(best), best[-1] + reach)
        if high > low:
            axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    axes.set_xlim(left=0)
    _frame(axes, "Seconds", "Cost" if claims.model_objective is None else "Cost (not the model's objective)")


def _frame(axes: Axes, across: str, up: str) -> None:
    plain_frame(axes)
    axes.ticklabel_format(useOffset=False)
    axes.set_xlabel(across, size=9, color=INK)
    axes.set_ylabel(up, size=9, color=INK)
    axes.grid(color="#eceff2")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=8)
