"""The verbs that make instance files: write, convert and generate."""

import inspect
from pathlib import Path
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.text.files import FilePath
from routebound.instances.text.json_text import format_json
from routebound.instances.text.writing import require_writable, write_text
from routebound.instances.values.errors import InputError, require_choice, require_whole
from routebound.instances.values.limits import MAX_CUSTOMERS
from routebound.problems.reading import InstanceLike, TableLike, as_instance, read
from routebound.problems.table import PROBLEMS


def write(instance: Instance, out: FilePath) -> None:
    """Write an instance as JSON, whole or not at all."""
    if Path(out).suffix.lower() not in ("", ".json"):
        raise InputError(f"{out}: instances are written as JSON; end the name in .json")
    write_text(out, format_json(instance.to_dict()))


def convert(path: TableLike, out: FilePath, **reading: Any) -> Instance:
    """Write any instance file as JSON, and return the instance. The options are those of `read`."""
    require_writable(out)
    instance = read(path, **reading)
    write(instance, out)
    return instance


def generate(
    problem: str,
    *,
    customers: int | None = None,
    seed: int = 0,
    source: InstanceLike | None = None,
    **options: int | str | None,
) -> Instance:
    """A random instance, or one made from `source` as the problem's paper does. The manual has each one's options."""
    require_choice("problem", problem, PROBLEMS)
    require_whole("seed", seed, 0)
    if customers is not None:
        require_whole("customers", customers, 1, MAX_CUSTOMERS)
    generator = PROBLEMS[problem].schema().generate
    given = {key: v for key, v in {"customers": customers, "source": source, **options}.items() if v is not None}
    offered = inspect.signature(generator).parameters
    if source is not None and "source" not in offered:
        raise InputError(f"{problem} is not generated from a file")
    for key in given:
        require_choice("option", key, offered, f" for {problem}")
    if source is not None:
        given["source"] = as_instance(source)
    return generator(seed, **given)  # type: ignore[no-any-return]
