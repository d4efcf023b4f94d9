"""One vehicle's floor, seen from above."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from routebound.instances.core.floors import FloorPlan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.reports.style import AS_TEXT, INK, colour_of, points_in, route_name, short, tint


def draw_floor(axes: Axes, instance: Instance, number: int, route: Route, plan: FloorPlan) -> None:
    """Each customer has a colour. A shared pallet has that of its first customer, and a dashed edge."""
    length, width = plan.floor
    across, up = points_in(axes)
    scale = min(across / length, up / width) / 1.05  # points for a unit
    axes.add_patch(Rectangle((0, 0), length, width, fc="#f7f8fa", ec=INK, lw=1.2))
    if plan.section:
        axes.add_patch(Rectangle((0, 0), plan.section, width, fc="#e3f2fd", ec="#9cc7ea", hatch="///", lw=0))
        axes.plot([plan.section] * 2, [0, width], color="#3d85c6", lw=1.5)
    for thing, product, customers in plan.things:
        colour, (along, wide) = colour_of(route.customers.index(customers[0])), thing.size
        edge = "--" if customers[1:] else "-"
        axes.add_patch(Rectangle((thing.x, thing.y), along, wide, fc=tint(colour), ec=colour, ls=edge, lw=1, zorder=2))
        is_upright = wide > 1.6 * along
        room, lines = (
            int(side * scale / size)
            for side, size in zip((wide, along) if is_upright else (along, wide), (4.6, 8.5), strict=True)
        )
        texts = ["+".join(map(instance.names.name_of, customers)), "+".join(map(str, customers)), f"{customers[0]}+…"]
        if lines and (who := next((text for text in texts if len(text) <= room), None)):
            label = short(who, room) + (f"\n{short(product, room)}" if product and lines > 1 and room > 3 else "")
            middle = thing.x + along / 2, thing.y + wide / 2
            axes.text(
                *middle,
                label,
                ha="center",
                va="center",
                size=7.5,
                rotation=90 * (is_upright and len(who) > 2),
                **AS_TEXT,
            )
    if plan.has_door:
        axes.annotate("door", (length, width / 2), (3, 0), textcoords="offset points", rotation=90, va="center", size=8)
    filled = sum(thing.size.area for thing, _, _ in plan.things) / plan.floor.area
    axes.set_title(f"{route_name(number, route)}: {filled:.0%} of {plan.floor}", size=9, loc="left")
    axes.set(xlim=(-0.01 * length, 1.04 * length), ylim=(-0.02 * width, 1.02 * width), aspect="equal")
    axes.set_axis_off()
