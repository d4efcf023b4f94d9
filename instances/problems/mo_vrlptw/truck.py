"""A truck's floor, and the checker's rules for the pallets on it. x runs from the front wall to the rear door."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from routebound.instances.core.floors import Rectangle, Standing, check_floor
from routebound.instances.core.plan import Pallet, Violation
from routebound.instances.problems.mo_vrlptw.pallets import Filled, PalletType
from routebound.instances.values.numbers import TOLERANCE, show


class Truck(NamedTuple):
    floor: Rectangle
    types: Mapping[str, PalletType]
    volume: float = math.inf
    bulkhead: float = 0.0
    handling: float = 0.0
    max_fill: float = 1.0

    @property
    def frozen(self) -> str | None:
        return next((product for product, kind in self.types.items() if kind.frozen), None)

    @property
    def abreast(self) -> int:
        """Frozen pallets in a row."""
        return max(1, int((self.floor.width + TOLERANCE) / self.types[self.frozen].size.width)) if self.frozen else 1

    def section(self, frozen_pallets: int) -> float:
        """The length of floor that the frozen compartment takes."""
        if not (self.frozen and frozen_pallets):
            return 0.0
        return -(-frozen_pallets // self.abreast) * self.types[self.frozen].size.length + self.handling + self.bulkhead

    def section_for(self, pallets: Sequence[Filled]) -> float:
        return self.section(sum(self.types[pallet.product].frozen for pallet in pallets))

    def check_fill(self, pallets: Sequence[Filled]) -> Iterator[Violation]:
        others = (kind.size.area for pallet in pallets if not (kind := self.types[pallet.product]).frozen)
        area = self.section_for(pallets) * self.floor.width + math.fsum(others)
        if (excess := area - self.max_fill * self.floor.area) > TOLERANCE:
            message = f"fills {show(area / self.floor.area, 4)} of the floor, and max_fill is {show(self.max_fill)}"
            yield Violation("fill", message, amount=excess)

    def place(self, pallets: Sequence[Filled], load: Sequence[Pallet]) -> tuple[tuple[Pallet, ...], list[Violation]]:
        """The floor plan with each pallet's contents, and with the frozen rows if it has none; and what it breaks."""
        stated: dict[tuple[str, int], Pallet] = {}
        violations = []
        known = {(pallet.product, pallet.number) for pallet in pallets}
        for entry in load:
            if entry[:2] in stated or entry[:2] not in known:
                message = f"{entry.product} pallet {entry.pallet} is placed twice, or is not one that the orders fill"
                violations.append(Violation("stray_item", message))
            stated.setdefault(entry[:2], entry)
        rows_given = any(product == self.frozen for product, _ in stated)
        placed: list[tuple[Filled, Standing]] = []
        for pallet in pallets:
            size, entry_ = self.types[pallet.product].size, stated.get((pallet.product, pallet.number))
            if pallet.product == self.frozen and not rows_given:
                row, seat = divmod(pallet.number, self.abreast)
                entry_ = Pallet(pallet.product, pallet.number, row * size.length, seat * size.width)
            if entry_ is None:
                violations.append(Violation("unplaced", f"{pallet} has no place", customer=pallet.contents[0].customer))
                continue
            if entry_.contents not in (None, tuple(pallet.contents)):
                due = ", ".join(f"{share.items} of customer {share.customer}" for share in pallet.contents)
                violations.append(Violation("contents", f"{pallet} holds {due}, and not what is stated"))
            placed.append((pallet, Standing(str(pallet), pallet.contents[0].customer, entry_.x, entry_.y, size)))
        violations += check_floor(self.floor, [standing for _, standing in placed])
        violations += self._check_compartments(placed, self.section_for(pallets))
        violations += _check_unloading([entry for entry in placed if entry[0].product != self.frozen])
        return tuple(Pallet(p.product, p.number, at.x, at.y, tuple(p.contents)) for p, at in placed), violations

    def _check_compartments(self, placed: list[tuple[Filled, Standing]], section: float) -> Iterator[Violation]:
        rows_end = section - self.handling - self.bulkhead
        for pallet, at in placed if section else ():
            if pallet.product == self.frozen and at.end > rows_end + TOLERANCE:
                message = f"{pallet} stands outside the frozen rows, which end at {show(rows_end)}"
                yield Violation("compartment", message, customer=at.customer, amount=at.end - rows_end)
            elif pallet.product != self.frozen and at.x < section - TOLERANCE:
                message = f"{pallet} stands in the frozen section, which ends at {show(section)}"
                yield Violation("compartment", message, customer=at.customer, amount=section - at.x)


def goes_first(one: Filled, other: Filled) -> bool:
    """Whether a pallet is unloaded before another."""
    return one.stop < other.stop or (one.product == other.product and one.number < other.number)


def _check_unloading(placed: list[tuple[Filled, Standing]]) -> Iterator[Violation]:
    for (first, p), (later, q) in combinations(placed, 2):
        if not goes_first(first, later):  # they come in the order filled, so the later one never goes first
            continue
        if q.end > p.end + TOLERANCE:
            yield Violation(
                "unloading", f"{later} is nearer the door than {first}, which goes first", customer=p.customer
            )
        elif q.end > p.x + TOLERANCE and q.y < p.top - TOLERANCE:
            message = f"{later} is neither wholly in front of {first}, which goes first, nor wholly above it"
            yield Violation("unloading", message, customer=p.customer)
