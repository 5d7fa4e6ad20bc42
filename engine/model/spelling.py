"""Puts keys, types and choices into their own spelling: `Lead Lag` is `lead_lag`, and `k` is `K`.

The names of signals and parameters are the user's, and stay as they are.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from ..blocks.catalogue import BLOCK_TYPES
from ..blocks.declaration import BlockType, Parameter
from ..problems import Place
from .components import block_types
from .diagram import TOP_KEYS
from .lines import TEXT_OR_COMMENT, split_key, statements
from .model import Model, parts
from .notation import toml_key, toml_value
from .settings import SETTINGS
from .table import Table

_STUDY_KEYS = {
    "optimize": ("minimize", "maximize", "vary", "subject_to", "method"),
    "shoot": ("unknowns", "targets"),
}
_FIELD = re.compile(
    rf"""(?P<key>[\w-]+|"[^"\n]*")(?P<sign>[ \t]*=[ \t]*)(?P<text>"[^"\n]*"|'[^'\n]*')?"""
    rf"|{TEXT_OR_COMMENT}",
    re.DOTALL,
)

_Change = tuple[Place, str, str | None]
"""A place as it is typed, the key that it should end in, and any new text for its value."""


def respelled(model: Model) -> str | None:
    """The model's text with the spellings put right; None if they all are."""
    data, origin = parts(model)
    changes = {place: (key, text) for place, key, text in _changes(model, data)}
    if not changes:
        return None
    touched = {place[:length] for place in changes for length in range(len(place) + 1)}
    pieces, position = [], 0
    for statement in statements(origin.text):
        if (
            any(statement.place[:k] in changes for k in range(len(statement.place) + 1))
            or statement.place in touched
        ):
            body = _respelled(
                origin.text[statement.start : statement.end], statement.place, changes
            )
            pieces += [origin.text[position : statement.start], body]
            position = statement.end
    return "".join(pieces) + origin.text[position:]


def _respelled(body: str, place: Place, changes: Mapping[Place, tuple[str, str | None]]) -> str:
    before, keys, after = split_key(body)
    ends = range(len(place) - len(keys) + 1, len(place) + 1)
    right = tuple(changes.get(place[:end], (place[end - 1],))[0] for end in ends)
    head = (
        body[: len(body) - len(after)] if right == keys else before + ".".join(map(toml_key, right))
    )
    if text := changes.get(place, ("", None))[1]:
        return head + re.sub(r"""".*?"|'.*?'""", lambda _: toml_value(text), after, count=1)

    def field(found: re.Match[str]) -> str:
        if not found["key"] or not (change := changes.get((*place, found["key"].strip('"')))):
            return found[0]
        return (
            change[0]
            + found["sign"]
            + (toml_value(change[1]) if change[1] else found["text"] or "")
        )

    return head + _FIELD.sub(field, after)


def _match(word: Any, known: Iterable[str]) -> Any:
    """The one known word that differs from this only in case, spaces, hyphens or underscores."""
    choices = list(known)
    if word in choices or not isinstance(word, str):
        return word
    alike = [choice for choice in choices if _folded(choice) == _folded(word)]
    return alike[0] if len(alike) == 1 else word


def _folded(word: str) -> str:
    return re.sub(r"[\s_-]+", "", word).casefold()


def _changes(model: Model, data: Table) -> Iterator[_Change]:
    types = cache(lambda: block_types(model))
    for typed, entries in data.items():
        section = _match(typed, TOP_KEYS)
        if section != typed and section not in data:
            yield (typed,), section, None
        if not isinstance(entries, Table):
            continue
        if section in SETTINGS:
            yield from _field_changes((typed,), entries, SETTINGS[section])
        elif section in _STUDY_KEYS:
            yield from _field_changes(
                (typed,), entries, [Parameter(k, "") for k in _STUDY_KEYS[section]]
            )
        homes = {(typed,): entries} if section == "blocks" else {}
        if section == "components":
            homes = {
                (typed, name, "blocks"): entries.table(name).table("blocks") for name in entries
            }
        for home, blocks in homes.items():
            for name in blocks:
                fields = blocks.table(name)
                written = next(
                    (v for key, v in fields.items() if _match(key, ["type"]) == "type"), None
                )
                plain = str(written) in BLOCK_TYPES and not (
                    "components" in data or "include" in data
                )
                known: Mapping[str, BlockType] = BLOCK_TYPES if plain else types()
                own = () if plain else data.table("components")
                kind = written if plain or written in [*own] else _match(written, known)
                declared = known[kind].parameters if isinstance(kind, str) and kind in known else ()
                keys = Parameter("type", "", choices=(str(kind),)), Parameter("in", ""), *declared
                yield from _field_changes((*home, name), fields, keys)


def _field_changes(place: Place, fields: Table, declared: Iterable[Parameter]) -> Iterator[_Change]:
    parameters = {parameter.name: parameter for parameter in declared}
    taken = set(fields)
    for typed, value in fields.items():
        key = typed if typed in parameters else _match(typed, parameters)
        if key not in parameters or (key != typed and key in taken):
            continue
        taken.add(key)
        words = parameters[key].choices or (["auto"] if parameters[key].default == "auto" else ())
        right = (
            value.lower() if key == "method" and isinstance(value, str) else _match(value, words)
        )
        if key != typed or (right is not value and right != value):
            yield (*place, typed), key, right if isinstance(right, str) and right != value else None
