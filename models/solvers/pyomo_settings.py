"""What is known of the solvers that Pyomo drives. A row of `_BY_SOLVER` lets a further one prove optimality."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

# Under these two names Pyomo looks for a program, which the pip packages lack. So the package is tried first.
INTERFACES = {"scip": ("scip_direct", "scip"), "gurobi": ("gurobi_direct", "gurobi")}


@dataclass(frozen=True)
class Settings:
    """Options by the solver's own names."""

    for_proof: Mapping[str, object] = field(default_factory=dict)  # no gap, tight tolerances and one thread
    widest_gap: float = math.inf  # without those options: the most, as a share, by which its "optimal" may miss
    no_presolve: Mapping[str, object] = field(default_factory=dict)
    time_options: tuple[str, ...] = ()  # for interfaces that ignore Pyomo's time limit
    whole_seconds: bool = False
    took_start: str = ""  # a pattern for its log
    advice: str = "install it, or use the solver 'highs'"  # if it is missing


_BY_SOLVER = {
    "gurobi": Settings(
        {
            "MIPGap": 0.0,
            "MIPGapAbs": 1e-7,
            "IntFeasTol": 1e-9,
            "FeasibilityTol": 1e-7,
            "OptimalityTol": 1e-7,
            "Threads": 1,
        },
        no_presolve={"Presolve": 0},
        time_options=("TimeLimit",),
        took_start="Loaded user MIP start|User MIP start produced solution",
        advice="run `pip install gurobipy`, and see that its licence is valid",
    ),
    "scip": Settings(
        # Pyomo gives it only the integers of a start, which it ignores by default if they are few of the variables.
        {
            "limits/gap": 0.0,
            "limits/absgap": 1e-7,
            "numerics/feastol": 1e-7,
            "heuristics/completesol/maxunknownrate": 1.0,
        },
        no_presolve={"presolving/maxrounds": 0, "presolving/maxrestarts": 0},
        took_start="solution found by completesol|feasible solutions? given by solution candidate storage",
        advice="run `pip install pyscipopt 'pyomo>=6.11'`",
    ),
    "cplex": Settings(
        {
            "mip_tolerances_mipgap": 0.0,
            "mip_tolerances_absmipgap": 1e-7,
            "mip_tolerances_integrality": 1e-9,
            "simplex_tolerances_feasibility": 1e-7,
            "simplex_tolerances_optimality": 1e-7,
            "threads": 1,
        },
        no_presolve={"preprocessing_presolve": 0},
        time_options=("timelimit",),
        advice="'cplex' needs the program on the PATH, and 'cplex_direct' needs `pip install cplex`",
    ),
    "highs": Settings(
        {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-7, "threads": 1},
        no_presolve={"presolve": "off"},
    ),
    # Its gap is 0, but it also prunes within a relative tolerance that its program has no option for.
    "glpk": Settings(widest_gap=1e-4, whole_seconds=True, advice="put its program `glpsol` on the PATH"),
}


def settings_of(name: str) -> Settings:
    """For one of Pyomo's names, such as "gurobi_direct" or "appsi_gurobi"."""
    return next((_BY_SOLVER[word] for word in name.split("_") if word in _BY_SOLVER), Settings())
