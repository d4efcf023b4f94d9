"""LP and MPS files."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from pyomo.core import Objective
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError
from routebound.models.files.names import Namer, as_comment
from routebound.models.formulations.formulation import Model

CONSTANT = "ONE_VAR_CONSTANT"  # Pyomo's column for a constant term


def _write_lp(model: Model, path: Path, namer: Namer) -> None:
    with path.open("w") as file:
        LPWriter().write(model, file, labeler=namer)


def _write_mps(model: Model, path: Path, namer: Namer) -> None:
    # Old readers fail on a stated sense, and without the markers take binaries for continuous variables.
    minimises = next(model.component_data_objects(Objective, active=True)).is_minimizing()
    options = {"labeler": namer, "skip_objective_sense": minimises}
    ProblemWriter_mps(int_marker=True)(model, str(path), lambda _: True, options)


_LAYOUTS = {".lp": (_write_lp, "\\"), ".mps": (_write_mps, "*")}  # with the sign that starts a comment


def require_model_suffix(path: FilePath) -> None:
    if Path(path).suffix.lower() not in _LAYOUTS:
        raise InputError(f"{path}: a model file's name ends in {' or '.join(_LAYOUTS)}")


def model_text(model: Model, path: FilePath, namer: Namer, remarks: Sequence[str]) -> str:
    """The model in the layout that `path` asks for, under a comment line for each remark."""
    write, comment = _LAYOUTS[Path(path).suffix.lower()]
    with tempfile.TemporaryDirectory(prefix="routebound-") as folder:
        write(model, Path(folder, "model"), namer)
        body = Path(folder, "model").read_text()
    return "".join(f"{comment} {as_comment(remark)}\n" for remark in remarks) + body
