"""Recognise an instance file by its content, and turn it into an instance."""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from routebound.instances.errors import InputError, require_choice
from routebound.instances.formats import iori, solomon, tsptw_matrix, vrplib
from routebound.instances.formats.draft import Draft
from routebound.instances.formats.schema import FieldError
from routebound.instances.formats.text import FilePath, is_json, naming, parse_json, read_text
from routebound.instances.instance import FORMAT_VERSION, Instance

Builder = Callable[[dict[str, Any]], Instance]
Adapter = Callable[[dict[str, Any]], dict[str, Any]]
_EXAMPLES = Path(__file__).parent.parent / "examples"


def read_instance(
    path: FilePath, builders: Mapping[str, Builder], adapters: Mapping[str, Adapter], problem: str | None = None
) -> Instance:
    """Read a file, or a bundled example named as `example:NAME`.

    `builders` has an entry for each problem, and `adapters` for those that a benchmark file can be read as.
    """
    source = _locate(path)
    with naming(path), _without_garbage_collection():
        draft = _parse(read_text(source))
        draft.data.setdefault("name", source.stem)
        if problem and problem in adapters and draft.kind != "JSON":
            draft.data = adapters[problem](draft.data)
        stated = draft.data.setdefault("problem", problem)
        if stated is None:
            raise InputError(f"the key 'problem' is missing; it is one of {', '.join(builders)}")
        require_choice("problem", stated, builders)
        if problem not in (None, stated):
            raise InputError(f"this {draft.kind} file holds a {stated} instance and cannot be read as {problem}")
        try:
            return builders[stated](draft.data)
        except FieldError as error:
            raise draft.locate(error) from None


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A large file makes millions of objects, and collecting among them doubles the time to read it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _locate(path: FilePath) -> Path:
    if not str(path).startswith("example:"):
        return Path(path)
    name = str(path).removeprefix("example:")
    require_choice("example", name, sorted(file.stem for file in _EXAMPLES.glob("*.json")))
    return _EXAMPLES / f"{name}.json"


def _parse(text: str) -> Draft:
    if is_json(text):
        data = parse_json(text)
        if not isinstance(data, dict):
            raise InputError("an instance is a JSON object with 'problem' and 'nodes', not a list")
        if "routes" in data and "nodes" not in data:
            raise InputError("this is a plan, where an instance is expected")
        if (version := data.get("version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(f"version: this release reads format version {FORMAT_VERSION}, not {version!r}")
        return Draft("JSON", data)
    for layout in (solomon, iori, tsptw_matrix, vrplib):
        if layout.recognises(text):
            return layout.parse(text)  # type: ignore[no-any-return]
    raise InputError("not an instance in a known format (routebound JSON, Solomon, VRPLIB, 2L-CVRP, TSPTW)")
