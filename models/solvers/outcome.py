"""What a solver has found, in terms that do not depend on the solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from routebound.instances.values.numbers import Floats

# "unproved": the solver has finished, but its word is not taken for a proof. Only its solution and its bound count.
Ending = Literal["optimal", "infeasible", "unproved", "stopped", "failed"]


@dataclass
class Outcome:
    """Filled in as the solver runs, so that it holds something however the run ends."""

    ending: Ending = "stopped"
    values: Floats | None = None  # the best integer solution
    bound: float = -math.inf
    start_accepted: bool = False
    failure: str = ""


Watcher = Callable[[Outcome], None]
