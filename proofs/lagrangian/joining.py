"""Joining forward and backward labels into routes, and growing the ng-sets to forbid those routes' cycles."""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints, Ints2D
from routebound.kernels.jit import kernel, natural
from routebound.proofs.lagrangian.labels import LEVEL, MASK, NEXT, NODE, PARENT, SETTLED, Labels, NgSets

FORWARD, BACKWARD = range(2)  # the columns of an array of pairs of labels


@kernel
def join_labels(
    forward: Labels, backward: Labels, ng_sets: NgSets, level_limits: Ints, least: Floats, pairs: Ints2D
) -> None:
    """For each customer, find the cheapest pair of a forward and a backward label there, and its sum in `least`.

    The two must have no bit in common, and their levels may add up to the customer's limit at most. Arrays of `forward`
    serve as scratch, so its pass cannot go on afterwards.
    """
    best, best_label, first_label = forward.best, forward.newest, forward.live_arcs
    for node in range(len(level_limits)):
        first_label[node] = -1
        for mask in range(best.shape[1]):
            best[node, mask] = np.inf
    # Link each customer's forward labels in order of rising level.
    for place in range(forward.tally[SETTLED] - 1, 0, -1):
        label = forward.settled[place]
        node = forward.fields[label, NODE]
        forward.fields[label, NEXT] = first_label[node]
        first_label[node] = label
    # As the backward labels fall in level, ever more forward labels can precede them.
    for place in range(backward.tally[SETTLED] - 1, 0, -1):
        partner = backward.settled[place]
        node = natural(backward.fields[partner, NODE])
        if node == 0:
            continue
        masks = 1 << ng_sets.sizes[node]
        label = first_label[node]
        while label >= 0 and forward.fields[label, LEVEL] + backward.fields[partner, LEVEL] <= level_limits[node]:
            mask = superset = natural(forward.fields[label, MASK])
            while superset < masks:
                if forward.reduced_costs[label] < best[node, natural(superset)]:
                    best[node, natural(superset)] = forward.reduced_costs[label]
                    best_label[node, natural(superset)] = label
                superset = (superset + 1) | mask
            label = forward.fields[label, NEXT]
            first_label[node] = label
        complement = (masks - 1) ^ backward.fields[partner, MASK]
        total = best[node, complement] + backward.reduced_costs[partner]
        if total < least[node]:
            least[node] = total
            pairs[node, FORWARD] = best_label[node, complement]
            pairs[node, BACKWARD] = partner


@kernel
def trace_routes(forward: Labels, backward: Labels, pairs: Ints2D, starts: Ints, stops: Ints) -> None:
    """Write out the routes of these pairs of labels, as in `Columns`. If `stops` is empty, fill in only `starts`."""
    writes_stops = len(stops) > 0
    for route in range(len(pairs)):
        end = starts[route]
        label = pairs[route, FORWARD]
        while forward.fields[label, NODE]:
            end += 1
            label = forward.fields[label, PARENT]
        place = end
        label = pairs[route, FORWARD]
        while forward.fields[label, NODE] and writes_stops:
            place -= 1
            stops[place] = forward.fields[label, NODE]
            label = forward.fields[label, PARENT]
        label = backward.fields[pairs[route, BACKWARD], PARENT]  # the customer where they meet is written already
        while backward.fields[label, NODE]:
            if writes_stops:
                stops[end] = backward.fields[label, NODE]
            end += 1
            label = backward.fields[label, PARENT]
        starts[route + 1] = end


@kernel
def grow_ng_sets(ng_sets: NgSets, starts: Ints, stops: Ints, most_legs: int, most_members: int, seen_at: Ints) -> None:
    """Forbid each cycle of up to `most_legs` in these routes: its customer joins the ng-set of every stop within it.

    A cycle stays allowed if an ng-set would get more than `most_members`. `seen_at` is scratch, by node.
    """
    for route in range(len(starts) - 1):
        for place in range(starts[route], starts[route + 1]):
            customer = stops[place]
            before = seen_at[customer]
            seen_at[customer] = place
            closes_cycle = starts[route] <= before < place and stops[before] == customer
            if not closes_cycle or place - before > most_legs:
                continue
            within = stops[before + 1 : place]
            fits = True
            for node in within:
                if not ng_sets.bits[node, customer] and ng_sets.sizes[node] >= most_members:
                    fits = False
            if not fits:
                continue
            for node in within:
                if not ng_sets.bits[node, customer]:
                    ng_sets.members[node, ng_sets.sizes[node]] = customer
                    ng_sets.bits[node, customer] = 1 << ng_sets.sizes[node]
                    ng_sets.sizes[node] += 1


@kernel
def mark_ng_routes(ng_sets: NgSets, starts: Ints, stops: Ints, is_ng_route: Flags) -> None:
    """Clear the flag of each route that goes back to a customer whom it still remembers."""
    for route in range(len(starts) - 1):
        for place in range(starts[route] + 1, starts[route + 1]):
            customer, before = stops[place], place - 1
            while before >= starts[route] and stops[before] != customer and ng_sets.bits[stops[before], customer]:
                before -= 1
            if before >= starts[route] and stops[before] == customer:
                is_ng_route[route] = False
