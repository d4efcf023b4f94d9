"""Cuts that say how many vehicles of which types must enter a set of customers, to have room for all that it uses.

With a single type and a load, a rounded cover is the rounded capacity cut.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.formulations.covers import RoundedCovers
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.parameters import BranchCutParameters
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
    """Return the most violated rounded covers of all types together. Skips make up for the room that they free."""
    amounts = np.where(flows.skips < 0.5, cover.amounts, 0.0)
    needs = sets.totals(amounts)
    # No rounding asks for more vehicles than the smallest type would need.
    is_short = entries.sum(axis=2) + parameters.capacity_violation < np.ceil(
        needs / cover.sizes[flows.used_kinds].min()
    )
    short_needs, short_entries = needs[is_short], entries[is_short]
    freed = sets.totals(amounts * flows.skips)[is_short]

    def rounded(needs: Floats, rounding: _Rounding) -> RoundedCovers:
        room = (cover.sizes * most_vehicles)[~rounding.counted].sum()
        return RoundedCovers(needs * (1 - 1e-12) - room * (1 + 1e-12), rounding.divisor)

    roundings = list(_roundings(cover.sizes, flows.used_kinds, most_vehicles))
    violations = np.zeros((len(roundings), *needs.shape))
    for rounding, violation in zip(roundings, violations, strict=True):
        covers = rounded(short_needs, rounding)
        counted = np.flatnonzero(rounding.counted & flows.visits.any(axis=1))
        covered = np.einsum("ij,ij->i", covers.weights(cover.sizes[counted]), short_entries[:, counted])
        violation[is_short] = covers.least - covered - freed * covers.steepest
    cuts = []
    worst = violations.max(axis=0)
    for seed, step in sets.most_violated(worst, parameters.capacity_violation, parameters.capacity_cuts_per_round):
        rounding, inside = roundings[violations[:, seed, step].argmax()], sets.members((seed, step))
        covers = rounded(needs[seed, step, None], rounding)
        crossing = covers.weights(cover.sizes * rounding.counted)[0]
        skips = on_skips(2 * covers.weights(amounts * (inside & flows.may_skip))[0])
        cuts.append(Row(inside=inside, crossing=crossing, links=skips, lower=2 * covers.least[0]))
    return cuts


def _roundings(sizes: Floats, used_kinds: list[int], most_vehicles: Ints) -> Iterator[_Rounding]:
    """By the size of each type in use: counting all types, all but the larger ones, and that one alone."""
    available = most_vehicles > 0
    for kind in used_kinds:
        choices = available, available & (sizes <= sizes[kind]), np.arange(len(sizes)) == kind
        for counted in {choice.tobytes(): choice for choice in choices}.values():
            yield _Rounding(float(sizes[kind]), counted)


def type_cover_cuts(
    cover: Cover, kind: int, sets: GrownSets, entries: Floats, flows: Flows, parameters: BranchCutParameters
) -> list[Row]:
    """Return cuts by which one type enters a set often enough for the part of it that the type serves.

    A rounded one counts the customers that the type mostly serves, and each of those makes up for not being visited.
    """
    size, visits = float(cover.sizes[kind]), flows.visits[kind]
    shares = np.minimum(cover.amounts / size, 2.0)
    amounts = np.where(visits > 0.5, cover.amounts, 0.0)
    needs = sets.totals(amounts)
    covers = RoundedCovers(needs.ravel(), size)
    if_rounded = (covers.least - sets.totals(amounts * (1 - visits)).ravel() * covers.steepest).reshape(needs.shape)
    if_not = sets.totals(shares * visits)
    is_kind = (np.arange(flows.shape[0]) == kind).astype(float)
    cuts = []
    violations = np.maximum(if_rounded, if_not) - entries
    for place in sets.most_violated(violations, parameters.cuts.capacity_violation, parameters.type_covers_per_round):
        inside = sets.members(place)
        weights, least = shares * inside, 0.0
        if if_rounded[place] > if_not[place]:
            covers = RoundedCovers(np.array([needs[place]]), size)
            weights = covers.weights(amounts * inside)[0]
            least = covers.least[0] - weights.sum()
        cuts.append(
            Row(inside=inside, crossing=is_kind, ends=on_visits(np.outer(is_kind, -2 * weights)), lower=2 * least)
        )
    return cuts
