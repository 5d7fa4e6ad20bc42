"""From a model to its file, changing only the lines of the entries that were edited."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ..problems import Place
from .lines import comments, quote_foreign_keys, split_key, statements
from .model import Model, parts
from .notation import toml_key, toml_value
from .renaming import NAMED_SECTIONS, renamed_variable
from .table import EMPTY, Table, same
from .tidying import as_typed

_ORDERED_SECTIONS = (*NAMED_SECTIONS, "sweep", "subsystems")
_COMMENT_LINES = re.compile(r"(?:^[ \t]*#[^\n]*\n)*\Z", re.MULTILINE)


@dataclass
class _Chunk:
    """A statement. `gap` keeps its position in the file; `note`, the comment above, moves along."""

    place: Place
    body: str
    is_header: bool = False
    gap: str = ""
    note: str = ""


def model_text(model: Model) -> str:
    """The model as the text of its file."""
    data, origin = parts(model)
    old = origin.text.replace("\r\n", "\n")
    text = _revised(model, old, origin.renamed)
    if not _says(text, data):
        # A layout that cannot be edited in place, such as dotted keys: keep at least its words.
        text = "".join(f"{comment}\n" for comment in comments(old)) + _revised(model, "", ())
    text = text.replace("\n", "\r\n") if "\r\n" in origin.text else text
    return as_typed(text, origin.text, origin.typed) if origin.typed else text


def says_the_same(first: Table, second: Table) -> bool:
    """The order of the sections means nothing, and neither does an empty one."""
    return all(same(first.get(key, EMPTY), second.get(key, EMPTY)) for key in {*first, *second})


def _read(text: str) -> Table:
    return Table(tomllib.loads(quote_foreign_keys(text)))


def _says(text: str, data: Table) -> bool:
    try:
        found = _read(text)
    except tomllib.TOMLDecodeError:
        return False
    orders = (
        list(found.table(section)) == list(data.table(section)) for section in _ORDERED_SECTIONS
    )
    equal = (found.get(key, EMPTY) == data.get(key, EMPTY) for key in {*found, *data})
    return says_the_same(found, data) or (all(equal) and all(orders))


def _revised(model: Model, text: str, renamed: tuple[tuple[str, str], ...]) -> str:
    if text and not text.endswith("\n"):
        text += "\n"
    chunks: list[_Chunk] = []
    position, carried = 0, ""
    for statement in statements(text):
        before, position = text[position : statement.start], statement.end
        place = _new_place(statement.place, renamed, model)
        if (value := model.value(place)) is None:
            carried += before
            continue
        body = _with_key(text[statement.start : statement.end], statement.place, place)
        body = body if statement.is_header else _with_value(body, value)
        note = next(_COMMENT_LINES.finditer(before))[0]
        gap, carried = carried + before.removesuffix(note), ""
        chunks.append(_Chunk(place, body, statement.is_header, gap, note))
    _add_missing(chunks, (), parts(model)[0])
    if not any(statement.place[0] == "parameters" for statement in statements(text)):
        chunks = _parameters_first(chunks)
    for section in _ORDERED_SECTIONS:
        chunks = _in_order(chunks, section, list(parts(model)[0].table(section)))
    return "".join(c.gap + c.note + c.body for c in chunks) + carried + text[position:]


def _new_place(place: Place, renamed: tuple[tuple[str, str], ...], model: Model) -> Place:
    if len(place) < 2 or place[0] not in (*NAMED_SECTIONS, "sweep"):
        return place
    name = place[1]
    for old, new in renamed:
        if place[0] == "sweep":
            name = renamed_variable(name, old, new)
        elif name == old:
            name = new
    return (place[0], name, *place[2:]) if model.value((place[0], name)) is not None else place


def _with_key(body: str, old: Place, new: Place) -> str:
    before, key, after = split_key(body)
    kept = old[-len(key) :] == new[-len(key) :]
    return body if kept else before + ".".join(map(toml_key, new[-len(key) :])) + after


def _with_value(body: str, value: Any) -> str:
    before, _, after = split_key(body)
    head = body[len(before) : len(body) - len(after)]
    old = _read(f"v{after}")["v"]
    if same(old, value):
        return body
    import tomlkit

    document = tomlkit.parse(quote_foreign_keys(f"v{after}"))

    def update(container: Any, key: Any, old: Any, new: Any) -> None:
        tables = isinstance(old, Table) and isinstance(new, Table) and list(old) == list(new)
        lists = isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new)
        if tables or lists:
            for inner, before, after in _paired(old, new):
                update(container[key], inner, before, after)
        elif not same(old, new):
            container[key] = tomlkit.value(toml_value(new))

    update(document, "v", old, value)
    return before + head + tomlkit.dumps(document)[1:]


def _paired(old: Any, new: Any) -> Iterable[tuple[Any, Any, Any]]:
    """The keys of two tables, or the indices of two lists, each with its two values."""
    keys = list(old) if isinstance(old, Table) else range(len(old))
    values = (part.values() if isinstance(part, Table) else part for part in (old, new))
    return zip(keys, *values, strict=True)


def _add_missing(chunks: list[_Chunk], place: Place, table: Table) -> None:
    depth = len(place)
    inside = [k for k, chunk in enumerate(chunks) if chunk.place[:depth] == place]
    present = {chunks[k].place[depth : depth + 1]: chunks[k] for k in reversed(inside)}
    headers = [k for k in inside if chunks[k].is_header and len(chunks[k].place) > depth]
    end = inside[-1] + 1 if inside else len(chunks)
    lines: list[_Chunk] = []
    sections: list[_Chunk] = []
    for key, value in table.items():
        here = (*place, key)
        if (key,) in present or (not place and value == EMPTY):
            continue
        if isinstance(value, Table) and (
            not place or (depth == 1 and place[0] == "blocks" and headers)
        ):
            gap = "\n" if chunks or lines or sections else ""
            sections.append(_Chunk(here, f"[{'.'.join(map(toml_key, here))}]\n", True, gap))
            sections += [_line((*here, name), item) for name, item in value.items()]
        else:
            lines.append(_line(here, value))
    chunks[end:end] = sections
    first_header = headers[0] if headers else end
    chunks[first_header:first_header] = lines
    for key, value in table.items():
        first = present.get((key,))
        if first and isinstance(value, Table) and (first.is_header or len(first.place) > depth + 1):
            _add_missing(chunks, (*place, key), value)


def _parameters_first(chunks: list[_Chunk]) -> list[_Chunk]:
    """A new [parameters] section belongs above the sections that use it."""
    new = [chunk for chunk in chunks if chunk.place[0] == "parameters"]
    others = [chunk for chunk in chunks if chunk.place[0] != "parameters"]
    first = next((k for k, chunk in enumerate(others) if chunk.is_header), None)
    if first is None or not (new and new[0].is_header):
        return chunks
    new[0].gap, others[first].gap = others[first].gap, "\n"
    return [*others[:first], *new, *others[first:]]


def _line(place: Place, value: Any) -> _Chunk:
    return _Chunk(place, f"{toml_key(place[-1])} = {toml_value(value)}\n")


def _in_order(chunks: list[_Chunk], section: str, names: list[str]) -> list[_Chunk]:
    def entry(chunk: _Chunk) -> str | None:
        return chunk.place[1] if chunk.place[0] == section and len(chunk.place) > 1 else None

    groups = [(name, list(members)) for name, members in groupby(chunks, entry)]
    slots = [k for k, (name, _) in enumerate(groups) if name is not None]
    rank = {name: k for k, name in enumerate(names)}
    ordered = sorted((groups[k] for k in slots), key=lambda group: rank[group[0] or ""])
    gaps = [groups[k][1][0].gap for k in slots]
    for slot, gap, group in zip(slots, gaps, ordered, strict=True):
        groups[slot], group[1][0].gap = group, gap
    return [chunk for _, members in groups for chunk in members]
