"""Solving a formulation on HiGHS or CBC on behalf of a run, without taking the solver's word for anything."""

from routebound.proofs.milp.building import BYTES_EACH, SECONDS_EACH, build_milp, fits_in_time, solve_formulation
from routebound.proofs.milp.solving import Milp

__all__ = ["BYTES_EACH", "SECONDS_EACH", "Milp", "build_milp", "fits_in_time", "solve_formulation"]
