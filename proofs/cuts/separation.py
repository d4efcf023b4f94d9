"""The families of cuts of the route model, and a round of separation."""

from routebound.proofs.cuts.capacity import CapacityCut
from routebound.proofs.cuts.family import Cut, SeparationProblem
from routebound.proofs.cuts.loading import LoadingCut
from routebound.proofs.cuts.rank_one import RankOneCut
from routebound.proofs.cuts.rows import Row

# The robust families come first, since they do not slow pricing.
FAMILIES: tuple[type[Cut], ...] = (CapacityCut, LoadingCut, RankOneCut)


def separate(problem: SeparationProblem) -> list[Row]:
    """Return the violated cuts that the families find."""
    cuts: list[Row] = []
    for family in FAMILIES:
        cuts += family.separate(problem, cuts)
    return cuts
