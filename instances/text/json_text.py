"""JSON as people save it, and as we write it."""

import json
import re
from typing import Any

import numpy as np

from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_NESTING

_START = re.compile(r"\s*(\{|\[(?!\s*[^\W\d]))")  # and not a title in brackets
# A title or comments may stand above. No other format has a line that opens an object with a key.
_OPENING = re.compile(r'(?:\A|[\r\n])\s*\{\s*"')
_NO_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_TOO_DEEP = f"the JSON is nested too deeply; the limit is {MAX_NESTING} levels"


def is_json(text: str) -> bool:
    return bool(_START.match(text) or _OPENING.search(text[:2000]))


def parse_json(text: str) -> Any:
    if not _START.match(text) and (opening := _OPENING.search(text[:2000])):
        text = re.sub(r"[^\r\n]", "", text[: opening.start()]) + text[opening.start() :]
    if _depth(text) > MAX_NESTING and _depth(re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text)) > MAX_NESTING:
        raise InputError(_TOO_DEEP)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {_cause(error)}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def _depth(text: str) -> int:
    brackets = np.frombuffer(text.encode("utf-8", "replace").translate(None, _NO_BRACKETS), np.uint8)
    return int(np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0))


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated") or not re.search(r"[\]}]", rest):
        return "there is text after its end" if error.msg == "Extra data" else "the file ends too early"
    if before.endswith(",") and rest[0] in "]}":
        return "a comma stands after the last entry"
    if rest.startswith(("//", "/*", "#")):
        return "JSON can hold no comments"
    if rest[0] in "'\u2018\u2019\u201c\u201d\u201e":
        return 'text needs plain double quotes, "like this"'
    if re.search(r"\d,$", before) and rest[0].isdigit():
        return "a number needs a decimal point, not a comma"
    if not rest[0].isprintable() or not error.doc[error.pos].isprintable():
        return f"it holds the invisible character {error.doc[error.pos]!a}"
    return error.msg.lower()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs):
        seen = set[str]()
        repeated = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        raise InputError(f"the key {repeated[:40]!r} is given twice in one object")
    return merged


def plain_keys(data: Any, depth: int = 1) -> Any:
    """With its keys trimmed and in lower case, down to a depth."""
    if depth and isinstance(data, dict):
        return _without_repeats([(str(key).strip().lower(), plain_keys(v, depth - 1)) for key, v in data.items()])
    return [plain_keys(entry, depth - 1) for entry in data] if depth and isinstance(data, list) else data


def format_json(document: dict[str, Any]) -> str:
    """JSON with a line for each key, and for each entry of a list of records."""
    dumps = json.JSONEncoder(allow_nan=False).encode

    def lay_out(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n" + ",\n".join(f"    {dumps(entry)}" for entry in value) + "\n  ]"
        return dumps(value)

    return "{\n" + ",\n".join(f"  {dumps(key)}: {lay_out(value)}" for key, value in document.items()) + "\n}\n"
