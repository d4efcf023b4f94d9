"""Cuts that say how many vehicles of which types must enter a set of customers, to have room for all that it uses.

With a single type and a load, a rounded cover is the rounded capacity cut.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.formulations.covers import rounded_covers
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.rows import Row, on_skips, on_visits
from routebound.proofs.cuts.family import CutParameters
from routebound.proofs.cuts.grown_sets import GrownSets


class Cover(NamedTuple):
    amounts: Floats  # by node
    sizes: Floats  # by kind. None is larger than all the amounts together


class _Rounding(NamedTuple):
    """One way to round a cover. The types that are not `counted` are taken to serve the set with all their vehicles."""

    divisor: float
    counted: Flags  # by kind


def entries_of(sets: GrownSets, flows: Flows) -> Floats:
    """[seed, step, kind]: how often vehicles of each type enter each set."""
    entries = np.zeros((*sets.shape, flows.shape[0]))
    for kind in flows.used_kinds:
        entries[:, :, kind] = sets.totals(flows.visits[kind]) - sets.totals_within(flows.by_kind[kind])
    return entries


def rounded_cover_cuts(
    cover: Cover, sets: GrownSets, entries: Floats, flows: Flows, most_vehicles: Ints, parameters: CutParameters
) -> list[Row]:
    """Return the most violated rounded covers. A customer who is left out makes up for the vehicles that it fills."""
    amounts = np.where(flows.skips < 0.5, cover.amounts, 0.0)
    needs = sets.totals(amounts)
    # No rounding asks for more vehicles than the smallest type would need.
    is_short = entries.sum(axis=2) + parameters.capacity_violation < np.ceil(needs / cover.sizes[flows.used_kinds].min())
    short_needs, short_entries = needs[is_short], entries[is_short]

    def rounded(needs: Floats, rounding: _Rounding) -> tuple[Floats, Floats]:
        room = (cover.sizes * most_vehicles)[~rounding.counted].sum() * (1 + 1e-12)
        return rounded_covers(cover.sizes * rounding.counted, needs * (1 - 1e-12) - room, rounding.divisor)

    def skip_weights(rounding: _Rounding) -> Floats:
        return np.ceil(amounts / rounding.divisor)

    roundings = list(_roundings(cover.sizes, flows.used_kinds, most_vehicles))
    violations = np.zeros((len(roundings), *needs.shape))
    for rounding, violation in zip(roundings, violations, strict=True):
        weights, least = rounded(short_needs, rounding)
        violation[is_short] = least - np.einsum("ij,ij->i", weights, short_entries)
        if (relief := skip_weights(rounding) * flows.skips).any():
            violation -= sets.totals(relief)
    cuts = []
    worst = violations.max(axis=0)
    for seed, step in sets.most_violated(worst, parameters.capacity_violation, parameters.capacity_cuts_per_round):
        rounding, inside = roundings[violations[:, seed, step].argmax()], sets.members((seed, step))
        (weights,), (least,) = rounded(needs[seed, step, None], rounding)
        skips = on_skips(2 * np.minimum(skip_weights(rounding), least) * (inside & flows.may_skip))
        cuts.append(Row(inside=inside, crossing=weights, links=skips, lower=2 * least))
    return cuts


def _roundings(sizes: Floats, used_kinds: list[int], most_vehicles: Ints) -> Iterator[_Rounding]:
    """By the size of each type in use: counting all types, all but the larger ones, and that one alone."""
    available = most_vehicles > 0
    for kind in used_kinds:
        choices = available, available & (sizes <= sizes[kind]), np.arange(len(sizes)) == kind
        for counted in {choice.tobytes(): choice for choice in choices}.values():
            yield _Rounding(float(sizes[kind]), counted)


def type_cover_cuts(
    cover: Cover, kind: int, sets: GrownSets, entries: Floats, flows: Flows, parameters: CutParameters
) -> list[Row]:
    """Return cuts by which one type enters a set often enough for the part of it that the type serves."""
    shares = np.minimum(cover.amounts / cover.sizes[kind], 2.0)
    violations = sets.totals(shares * flows.visits[kind]) - entries
    is_kind = (np.arange(flows.shape[0]) == kind).astype(float)
    cuts = []
    for place in sets.most_violated(violations, parameters.capacity_violation, parameters.capacity_cuts_per_round // 5):
        inside = sets.members(place)
        served = on_visits(np.outer(is_kind, -2 * shares * inside))
        cuts.append(Row(inside=inside, crossing=is_kind, ends=served, lower=0.0))
    return cuts
