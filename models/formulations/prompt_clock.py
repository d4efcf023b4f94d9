"""A second clock for the arc model: the same routes on the same edges, with no wait but those for windows.

A vehicle that idles until the traffic has eased drives for less time, and a plan gets no credit for that. The model's
own clock must allow idling, since a user's rows may ask for it. So a limit on driving is kept on both clocks.

`prompt_y` and `prompt_delay` are to this clock what `y` and `delay` are to the other. With `leave` and `ready` the
sums over a customer's legs that the model's own clock has too, and w the binary `prompt_waits`:

    ready <= leave <= ready + M w;   leave <= opens + service + M (1 - w)
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from pyomo.core import Binary, Var

from routebound.instances.core.resources import Resource
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import linear, rows, total
from routebound.models.formulations.fleets import if_served
from routebound.models.formulations.formulation import Model, assign
from routebound.models.formulations.legs import Leg, Legs
from routebound.models.formulations.resources import Drives, Flow, declare_flows, summed_flow, write_flows


def resources_saved_by_idling(instance: Windowed) -> list[Resource]:
    """The limited resources of which a vehicle could use less by waiting longer than it must."""
    if not (instance.may_wait and instance.speed_changes):
        return []
    return [
        resource
        for resource in instance.resources
        if resource.per_driving_time and any(kind.limit_on(resource.name) < math.inf for kind in instance.fleet.kinds)
    ]


def prompt_variables(model: Model) -> Model:
    """This clock's variables, under the names that those of the model's own have."""
    return SimpleNamespace(x=model.x, y=model.prompt_y, delay=model.prompt_delay)


class PromptClock:
    """Every leg must have a binary `y` of its own, as those on edges do."""

    def __init__(self, instance: Windowed, legs: Legs, resources: Sequence[Resource]) -> None:
        self._instance, self._legs = instance, legs
        self._flows: list[Flow] = [summed_flow(instance, resource, legs)[0] for resource in resources]

    def declare(self, model: Model, deadline: Deadline) -> None:
        legs = list(self._legs.on(self._legs.by_arc))
        spans = {leg.key: leg.last - leg.first for leg in legs if leg.last > leg.first}
        model.prompt_y = Var([leg.key for leg in legs], domain=Binary)
        model.prompt_delay = Var(list(spans), bounds=lambda _, *key: (0, spans[key]))
        model.prompt_span = rows(
            spans, lambda key: model.prompt_delay[key] <= spans[key] * model.prompt_y[key], deadline
        )
        pieces: dict[tuple[int, ...], list[tuple[int, ...]]] = defaultdict(list)
        for leg in legs:
            pieces[leg.origin, leg.stop, leg.edge or 0, leg.kind or 0].append(leg.key)

        def same_edge(edge: tuple[int, ...]) -> Any:
            return total(model.prompt_y[key] for key in pieces[edge]) == total(model.y[key] for key in pieces[edge])

        model.prompt_edge = rows(pieces, same_edge, deadline)
        self._wait_only_for_windows(model, deadline)
        declare_flows(model, "prompt_used", self._flows, self._legs, prompt_variables(model), deadline)

    def _wait_only_for_windows(self, model: Model, deadline: Deadline) -> None:
        instance, legs, variables = self._instance, self._legs, prompt_variables(model)
        customers = [j for j in instance.customers if legs.into[j] and legs.out_of[j]]
        longest_wait = {}
        for j in customers:
            first_arrival = min(leg.arrival()[0] for leg in legs.on(legs.into[j]))
            if first_arrival < instance.nodes[j].window[0]:
                longest_wait[j] = instance.nodes[j].window[0] - first_arrival
        waits = model.prompt_waits = Var(list(longest_wait), domain=Binary)

        def leave(j: int) -> Any:
            return linear(legs.terms(variables, legs.out_of[j], Leg.departure, deadline))

        def wait(j: int) -> Any:
            arrival = linear(legs.terms(variables, legs.into[j], Leg.arrival, deadline))
            return leave(j) - arrival - if_served(model, j, instance.nodes[j].service)

        def until_it_opens(j: int) -> Any:
            first_done = instance.nodes[j].window[0] + instance.nodes[j].service
            later = max(0.0, *(leg.last - first_done for leg in legs.on(legs.out_of[j])))
            return leave(j) + later * waits[j] <= first_done + later

        model.prompt_arrive = rows(customers, lambda j: wait(j) >= 0 if j in waits else wait(j) == 0, deadline)
        model.prompt_wait = rows(longest_wait, lambda j: wait(j) <= longest_wait[j] * waits[j], deadline)
        model.prompt_start = rows(longest_wait, until_it_opens, deadline)

    def write(self, model: Model, drives: Drives) -> None:
        """`drives` are the plan's routes without their idling."""
        driven = [pair for route in drives for pair in route]
        assign(model.prompt_y, {leg.key: 1 for leg, _ in driven})
        assign(model.prompt_delay, {leg.key: delay for leg, delay in driven})
        waits = {}
        for leg, delay in driven:
            arrives, per_delay = leg.arrival()
            if arrives + per_delay * delay < self._instance.nodes[leg.stop].window[0] - TOLERANCE / 1000:
                waits[leg.stop] = 1
        assign(model.prompt_waits, waits)
        write_flows(model.prompt_used, self._flows, drives)
