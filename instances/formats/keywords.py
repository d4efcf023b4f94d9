"""The keywords and sections of TSPLIB's layout, which VRPLIB and tour files share.

The `vrplib` package gives no line numbers and passes over keywords that change the problem, so it is not used.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from routebound.instances.formats.unsupported import refuse_settings
from routebound.instances.text.files import numbered_lines, parse_whole
from routebound.instances.values.errors import InputError

_KEYWORD = re.compile(r"(?!(?i:nan|inf(?:inity)?)\b)([A-Za-z_]+)\s*[:=]?\s*(.*)")


@dataclass
class Entry:
    """A keyword with its value, or a section with its rows."""

    line: int
    value: str
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def words(self) -> list[tuple[str, int]]:
        """Each with its line."""
        return [(word, line) for line, words in self.rows for word in words]


class Entries(dict[str, Entry]):
    def require(self, key: str) -> Entry:
        if key not in self:
            raise InputError(f"{key} is missing")
        return self[key]

    def choice(self, key: str, offered: Collection[str]) -> str:
        entry = self.require(key)
        value = re.sub(r"\s*\(.*\)$", "", entry.value).upper()  # TSPLIB has "TSP (M.~Hofmeister)"
        if value not in offered:
            raise InputError(
                f"line {entry.line}: {key} {entry.value[:40]!r} is not supported; use {', '.join(offered)}"
            )
        return value

    def refuse(self, key: str, cause: str) -> None:
        if key in self:
            raise InputError(f"line {self[key].line}: {key} {cause}")

    def rows(self, name: str, noun: str, size: int, keys: tuple[str, ...] | None) -> list[tuple[int, list[str]]]:
        """Each node's or vehicle's line and values; none if there is no such section. No `keys`: any number of them."""
        if not (section := self.get(name)):
            return []
        rows: dict[int, tuple[int, list[str]]] = {}
        for line, words in section.rows:
            if keys and len(words) != len(keys) + 1:
                raise InputError(f"line {line}: expected {noun}, {', '.join(keys)}; found {len(words)} values")
            if (number := parse_whole(words[0], line)) in rows or not 1 <= number <= size:
                span = f"from 1 to {'DIMENSION' if noun == 'node' else 'VEHICLES'}, {size}"
                raise InputError(
                    f"line {line}: {noun} {number} is {'listed twice' if number in rows else f'not {span}'}"
                )
            rows[number] = line, words[1:]
        if unseen := next((number for number in range(1, size + 1) if number not in rows), None):
            raise InputError(f"line {section.line}: {name} has no row for {noun} {unseen}")
        return [rows[number] for number in range(1, size + 1)]


def split(text: str, known: Collection[str]) -> Entries:
    entries, section = Entries(), None
    lines = numbered_lines(text)
    first = next((place for place, (_, line) in enumerate(lines) if not _is_title(line, known)), len(lines))
    refuse_settings(lines[:first])
    for number, line in lines[first:]:
        if line.startswith("#") or (line.upper() == "EOF" and "EOF" in entries):
            continue
        if "EOF" in entries:
            raise InputError(f"line {number}: {line[:40]!r} comes after EOF, and would be ignored; delete one of them")
        if not (keyword := _KEYWORD.fullmatch(line)):
            if section is None:
                raise InputError(f"line {number}: expected a keyword or a section, found {line[:40]!r}")
            section.rows.append((number, line.split()))
            continue
        key = keyword[1].upper()
        if key not in known and key != "EOF":
            raise InputError(f"line {number}: {key[:40]} is not supported, and skipping it could change the problem")
        if key in entries and key != "COMMENT":
            raise InputError(f"line {number}: {key} was already given on line {entries[key].line}")
        entries[key] = Entry(number, keyword[2])
        section = entries[key] if key.endswith("_SECTION") else None
        if section and (words := keyword[2].partition("#")[0].split()):
            section.rows.append((number, words))
    return entries


def _is_title(line: str, known: Collection[str]) -> bool:
    """Anything above the first keyword that does not look like one."""
    word = re.split(r"[\s:=]", line)[0].upper()
    is_keyword = word in known or word == "DISTANCE" or word.endswith("_SECTION")
    return not (is_keyword or re.match(r"([A-Z_]+|\w+_\w+)\s*:", line))
