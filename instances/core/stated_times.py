"""For the checker: compare the times that a plan states with those of the replay."""

from collections.abc import Iterator

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Violation
from routebound.instances.values.numbers import TOLERANCE, count, show


def compare_times(instance: Instance, stated: Route, driven: Route) -> Iterator[Violation]:
    legs = instance.legs_of(driven)
    claims = [("departure from", legs[0][0], stated.departure, driven.departure)]
    for key, event in (("arrivals", "arrival at"), ("starts", "start of service at")):
        times = getattr(stated, key)
        if times is None:
            continue
        if len(times) == len(stated.customers):
            claims += [(event, *row) for row in zip(stated.customers, times, getattr(driven, key), strict=True)]
        else:
            message = f"'{key}' has {count(len(times), 'time')} for {count(len(stated.customers), 'customer')}"
            yield Violation("timing", message)
    ending = "end at" if instance.vehicle.end is None else "return to"
    claims.append((ending, legs[-1][1], stated.return_time, driven.return_time))
    for event, node, claimed, actual in claims:
        # Twice the tolerance: a claim and the time it follows from may both have been rounded.
        if claimed is not None and actual is not None and abs(claimed - actual) > 2 * TOLERANCE:
            message = f"the {event} {instance.names.label(node)} is stated as {show(claimed)}, but is {show(actual)}"
            yield Violation(
                "timing", message, customer=node if instance.is_customer(node) else None, amount=abs(claimed - actual)
            )
