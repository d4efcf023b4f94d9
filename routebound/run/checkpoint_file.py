"""The file of a checkpoint: a ZIP archive with a run's result so far, and what is left of its trees."""

import io
import json
import zipfile
import zlib
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from routebound.instances.text.files import FilePath
from routebound.instances.text.json_text import format_json
from routebound.instances.text.writing import write_bytes
from routebound.instances.values.errors import InputError
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_cut import rows as arc_model
from routebound.proofs.branch_cut.mixes import Mixes
from routebound.proofs.branch_cut.tree import ArcSubproblem
from routebound.proofs.branch_price.master import Snapshot
from routebound.proofs.branch_price.rows import Duals, UserVariables, VehicleRows
from routebound.proofs.branch_price.subproblem import Admission, Setting, Subproblem
from routebound.proofs.cuts.arc_rows import ArcRow, EntryRow, WeightedRow
from routebound.proofs.cuts.capacity import CapacityCut
from routebound.proofs.cuts.limits import LimitRow
from routebound.proofs.cuts.loading import LoadingCut
from routebound.proofs.cuts.rank_one import RankOneCut, SubsetRow
from routebound.proofs.labelling.subsets import Subset
from routebound.proofs.sharing import TreePart
from routebound.run.packing import pack, unpack
from routebound.run.result import Result
from routebound.run.stored import read_result

VERSION = 1
_HEAD = "checkpoint.json"
_PARTS = "result.json", "trees.json", "arrays.bin"

# These names, and those of the classes' fields, are part of the format. A new field needs a default.
CLASSES: dict[str, type] = {
    "tree part": TreePart,
    "route subproblem": Subproblem,
    "setting": Setting,
    "admission": Admission,
    "master problem": Snapshot,
    "routes": Columns,
    "quotas": Quotas,
    "duals": Duals,
    "variables": UserVariables,
    "vehicle rows": VehicleRows,
    "arc row": ArcRow,
    "entry row": EntryRow,
    "weighted row": WeightedRow,
    "limit row": LimitRow,
    "subset row": SubsetRow,
    "subset": Subset,
    "capacity cut": CapacityCut,
    "loading cut": LoadingCut,
    "rank-1 cut": RankOneCut,
    "arc subproblem": ArcSubproblem,
    "mixes": Mixes,
    "link row": arc_model.Row,
    "terms": arc_model.Terms,
}


class Checkpoint(NamedTuple):
    result: Result
    trees: dict[str, TreePart[Any]]


def write_checkpoint(path: FilePath, checkpoint: Checkpoint) -> None:
    packed = pack(checkpoint.trees, CLASSES)
    parts = (
        format_json(checkpoint.result.to_dict()).encode(),
        json.dumps(packed.entries).encode(),
        b"".join(packed.blocks),
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_HEAD, json.dumps({"version": VERSION, "sha256": _digest(parts)}))
        for name, part in zip(_PARTS, parts, strict=True):
            archive.writestr(name, part)
    write_bytes(path, content.getvalue())


def read_checkpoint(path: FilePath, most_bytes: float) -> Checkpoint:
    """Its parts are bound together by a digest, since trees that were edited or mixed up could prove anything."""
    try:
        with zipfile.ZipFile(Path(path)) as archive:
            size = sum(archive.getinfo(name).file_size for name in archive.namelist())
            if size > most_bytes:
                raise InputError(f"it holds {size / 1e9:.2g} GB, which is more than the memory budget")
            head = json.loads(archive.read(_HEAD))
            if head["version"] != VERSION:
                raise InputError(f"this release reads checkpoints of version {VERSION}, not {head['version']!r:.20}")
            result, entries, block = parts = tuple(map(archive.read, _PARTS))
        if _digest(parts) != head["sha256"]:
            raise InputError("this checkpoint has been changed since it was written")
        return Checkpoint(read_result(json.loads(result)), unpack(json.loads(entries), block, CLASSES))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, TypeError, ValueError):
        raise InputError("this is no checkpoint, or a damaged one; name another file") from None


def _digest(parts: tuple[bytes, ...]) -> str:
    return sha256(b"".join(sha256(part).digest() for part in parts)).hexdigest()
