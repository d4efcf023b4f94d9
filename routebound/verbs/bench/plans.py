"""A folder of plans that exist already: which instance, method and seed each file stands for."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from routebound.instances.text.files import FilePath, naming
from routebound.instances.values.errors import InputError

_MOST_NAMED = 5  # files in a note


class PlanFile(NamedTuple):
    method: str
    seed: int
    path: Path


class PlanFolder:
    """A subfolder is a method. Files in the folder itself belong to a method of the folder's name."""

    def __init__(self, folder: FilePath, names: Sequence[str]) -> None:
        self.by_instance: defaultdict[str, list[PlanFile]] = defaultdict(list)
        self._strays: list[str] = []
        root, longest_first = Path(folder), sorted(names, key=len, reverse=True)
        with naming(folder):
            if not root.is_dir():
                raise InputError("there is no such folder of plans")
            for method, files in _by_method(root):
                own: defaultdict[str, list[Path]] = defaultdict(list)
                for file in files:
                    if name := next((name for name in longest_first if _begins_with(file.name, name)), None):
                        own[name].append(file)
                    else:
                        self._strays.append(str(file.relative_to(root)))
                for name, paths in own.items():
                    seeded = sorted(zip(_seeds(name, paths), paths, strict=True))
                    self.by_instance[name] += (PlanFile(method, seed, path) for seed, path in seeded)
            if not self.by_instance:
                raise InputError(f"no file's name begins with that of an instance, as in {names[0]}.sol")
        self.methods = sorted({file.method for files in self.by_instance.values() for file in files})

    @property
    def notes(self) -> list[str]:
        if not self._strays:
            return []
        more = f" and {len(self._strays) - _MOST_NAMED:,} more" if len(self._strays) > _MOST_NAMED else ""
        return [f"these plans belong to no instance of the batch: {', '.join(self._strays[:_MOST_NAMED])}{more}"]


def _by_method(root: Path) -> Iterator[tuple[str, list[Path]]]:
    entries = sorted(root.glob("[!.]*"))
    subfolders = [entry for entry in entries if entry.is_dir()]
    own_name = root.resolve().name or "plans"
    if any(folder.name == own_name for folder in subfolders):
        own_name += " (top)"
    yield own_name, [entry for entry in entries if entry.is_file()]
    for folder in subfolders:
        inside = (file for file in sorted(folder.rglob("*")) if file.is_file())
        yield folder.name, [file for file in inside if not any(p[0] == "." for p in file.relative_to(folder).parts)]


def _begins_with(file_name: str, instance: str) -> bool:
    """R101.3.sol and r101_best.json are plans of R101, and R1010.sol is none."""
    return file_name.casefold().startswith(instance.casefold()) and not file_name[len(instance) :][:1].isalnum()


def _seeds(instance: str, paths: Sequence[Path]) -> Sequence[int]:
    """The last numbers in the files' names, if each has its own. Otherwise the files are counted."""
    numbers = [re.findall(r"\d{1,18}", path.stem[len(instance) :]) for path in paths]
    seeds = [int(own[-1]) for own in numbers if own]
    return seeds if len(set(seeds)) == len(paths) else range(len(paths))
