"""Renames an entry and follows the name into every expression that uses it."""

from __future__ import annotations

import re
from typing import Any

from ..blocks.catalogue import BLOCK_TYPES
from ..expression.parser import replace_names
from ..problems import ModelError, Problem
from .table import Table

NAMED_SECTIONS = ("parameters", "blocks", "matrices", "equations")

_DEAD_TIME_BASE = re.compile(r"(?<![^\W\d])e(?=\s*(?:\^|\*\*)\s*(?:\([^()]*|-?)(?<![^\W\d])s\b)")
"""The e of e^(-2s) is Euler's number, even where a signal is called e."""


def rename(data: Table, old: str, new: str) -> Table:
    for section in NAMED_SECTIONS:
        if new != old and new in data.table(section):
            raise ModelError([Problem(f'"{new}" is taken. Choose another name.', (section, old))])

    def follow(value: Any) -> Any:
        if isinstance(value, str):
            pieces = _DEAD_TIME_BASE.split(value) if old == "e" else [value]
            return "e".join(replace_names(piece, {old: new}) for piece in pieces)
        if isinstance(value, tuple):
            return tuple(map(follow, value))
        if isinstance(value, Table):
            return {follow(key): follow(item) for key, item in value.items()}
        return value

    def follow_fields(fields: Any, literal: set[str]) -> Any:
        if not isinstance(fields, Table):
            return fields
        return {
            key: value if key in literal or value == "auto" else follow(value)
            for key, value in fields.items()
        }

    renamed = dict(data)
    for section, entries in data.items():
        if section == "blocks" and isinstance(entries, Table):
            renamed[section] = {
                follow(name): follow_fields(fields, literal_keys(fields, old))
                for name, fields in entries.items()
            }
        elif section in NAMED_SECTIONS:
            renamed[section] = follow(entries)
        elif section in ("simulation", "features"):
            renamed[section] = follow_fields(entries, {"method"})
    return Table(renamed)


def literal_keys(fields: Any, name: str) -> set[str]:
    """The fields in which `name` does not stand for the entry: words, paths, and z in D(z)."""
    declared = BLOCK_TYPES.get(str(fields.get("type"))) if isinstance(fields, Table) else None
    kinds = ("text", "path", "z") if name == "z" else ("text", "path")
    return {"type", *(p.name for p in (declared.parameters if declared else ()) if p.kind in kinds)}
