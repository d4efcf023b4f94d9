"""The tuning of branch-and-price for a front."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FrontTreeParameters:
    """No value affects whether a bound is valid. Tests replace `FrontProver.parameters`."""

    # Ranking.
    ranking_routes: int = 60_000  # the most in one enumeration
    ranking_work: float = 1e8  # the most for one labelling pass, and for the depth-first search
    first_reach: float = 0.005  # of the bound: the gap of the first ranking
    reach_growth: float = 1.3  # after a ranking that was cheap
    cheap_ranking: float = 0.2  # of the most effort
    reach_shrinkage: float = 0.7  # after a ranking that was too much
    light_weight_share: float = 0.1  # of f1: with no more for the weighted f2, labels without a clock help to prune

    kept_lps: int = 200  # each for another cap
    least_vehicle_fraction: float = 0.02  # for a branch on the number of vehicles, ahead of all else
    nearby_share: float = 0.25  # of a cap's gap: a branch serves the caps at which its LP's line is no lower than that
    edge_candidates: int = 5
