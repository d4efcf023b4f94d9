"""LP and MPS files."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pyomo.core import Objective
from pyomo.opt import WriterFactory
from pyomo.repn.plugins import lp_writer, mps  # noqa: F401  (importing a writer registers it)

from routebound.instances.errors import InputError
from routebound.instances.formats.text import FilePath
from routebound.models.files.names import Namer, as_comment
from routebound.models.formulation import Model

CONSTANT = "ONE_VAR_CONSTANT"  # Pyomo's column for a constant term


class _Layout(NamedTuple):
    writer: str
    comment: str
    options: dict[str, bool]


_LAYOUTS = {
    ".lp": _Layout("lp", "\\", {}),
    # Without the markers, some readers take binaries for continuous variables.
    ".mps": _Layout("mps", "*", {"int_marker": True}),
}


def require_model_suffix(path: FilePath) -> None:
    if Path(path).suffix.lower() not in _LAYOUTS:
        raise InputError(f"{path}: a model file's name ends in {' or '.join(_LAYOUTS)}")


def model_text(model: Model, path: FilePath, namer: Namer, remarks: Sequence[str]) -> str:
    """The model in the layout that `path` asks for, under a comment line for each remark."""
    layout = _LAYOUTS[Path(path).suffix.lower()]
    options: dict[str, object] = {"labeler": namer}
    if layout.writer == "mps":
        options["skip_objective_sense"] = next(
            model.component_data_objects(Objective, active=True)
        ).is_minimizing()
    with tempfile.TemporaryDirectory(prefix="routebound-") as folder:
        draft = Path(folder, "model")
        WriterFactory(layout.writer, **layout.options)(model, str(draft), lambda _: True, options)
        body = draft.read_text()
    return "".join(f"{layout.comment} {as_comment(remark)}\n" for remark in remarks) + body
