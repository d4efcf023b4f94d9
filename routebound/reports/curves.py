"""The Pareto front, and the incumbent and the bound over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from routebound.reports.claims import Claims, Point
from routebound.reports.style import INK, colour_of, plain_frame


def proof_label(is_quoted: bool) -> str:
    return "Quoted as proved" if is_quoted else "Proved"


def draw_front(
    axes: Axes, front: Sequence[Point], names: Sequence[str], is_quoted: bool, shown: int | None = None
) -> None:
    points, proved = np.array([point.objectives for point in front]), np.array([point.proved for point in front])
    axes.step(*points[points[:, 0].argsort()].T, where="post", color="#b8bec6", lw=1)
    for own, label, face in ((proved, proof_label(is_quoted), colour_of(0)), (~proved, "Not proved", "white")):
        if own.any():
            axes.plot(*points[own].T, "o", color=colour_of(0), mfc=face, ms=5, label=label)
    if shown is not None:
        axes.plot(
            *points[shown], "o", color=colour_of(1), mfc="none", ms=12, mew=1.6, label=f"Point {shown + 1}, shown"
        )
    _frame(axes, f"f1: {names[0]}", f"f2: {names[1]}")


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
