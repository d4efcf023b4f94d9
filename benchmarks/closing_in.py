"""The README's picture: a plan for 1,000 customers, and how plan and bound closed in on each other."""

import io
from pathlib import Path

from harness import cases, parser
from matplotlib.figure import Figure
from tables import percent, show

import routebound

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "closing-in.png"
REACH = 0.07  # of the cost, above and below it

given = parser(__doc__, seconds=60).parse_args()
(case,) = cases(given.data, "homberger/C1_10_1" if given.smoke else "homberger/RC1_10_1")
instance = case.read()
routebound.solve(instance, time_limit=given.seconds / 10)  # loads the kernels
result = routebound.solve(instance, time_limit=given.seconds)
figure = Figure(figsize=(10, 4), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(2, 3))
routebound.plot_map(instance, result, left).get_legend().remove()
routebound.plot_progress(result, right).set_ylim((1 - REACH) * result.objective, (1 + REACH) * result.objective)
right.text(0.97, 0.92, f"Proved to be within {result.gap:.1%} of the optimum", ha="right", transform=right.transAxes)
figure.savefig(io.BytesIO() if given.smoke else PICTURE, format="png", dpi=110)
figures = {"Instance": case.name, "Plan": result.objective, "Bound": result.bound, "Best known": case.best_known}
show([figures | {"Certified gap": percent(100 * result.gap)}])
