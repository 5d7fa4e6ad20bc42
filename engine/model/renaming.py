"""Renames an entry and follows the name into every expression that uses it."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from ..blocks.catalogue import BLOCK_TYPES
from ..expression.parser import NAME, replace_names
from ..problems import ModelError, Problem
from .table import Table

NAMED_SECTIONS = ("parameters", "blocks", "matrices", "equations")

_DEAD_TIME_BASE = re.compile(r"(?<![^\W\d])e(?=\s*(?:\^|\*\*)\s*(?:\([^()]*|-?)(?<![^\W\d])s\b)")
"""The e of e^(-2s) is Euler's number, even where a signal is called e."""
_CALL_OR_FIELD = re.compile(rf"({NAME.pattern}\s*\(\s*{NAME.pattern}\s*\)|{NAME.pattern}\.\w+)")


def rename(data: Table, old: str, new: str) -> Table:
    for section in NAMED_SECTIONS:
        if new != old and new in data.table(section):
            raise ModelError([Problem(f'"{new}" is taken. Choose another name.', (section, old))])
    follower = _Follower(data, old, new)
    return Table({name: follower.section(name, entries) for name, entries in data.items()})


def renamed_variable(name: str, old: str, new: str) -> str:
    """A study's name for a value: a parameter, or block.field, whose field stays as it is."""
    head, dot, field = name.partition(".")
    return replace_names(head, {old: new}) + dot + field


def literal_keys(fields: Any, name: str) -> set[str]:
    """The fields in which `name` does not stand for the entry: words, paths, and z in D(z)."""
    declared = BLOCK_TYPES.get(str(fields.get("type"))) if isinstance(fields, Table) else None
    kinds = ("text", "path", "z") if name == "z" else ("text", "path")
    return {"type", *(p.name for p in (declared.parameters if declared else ()) if p.kind in kinds)}


class _Follower:
    def __init__(self, data: Table, old: str, new: str) -> None:
        self._data, self._old, self._new = data, old, new

    def section(self, name: str, entries: Any) -> Any:
        if not isinstance(entries, Table):
            return entries
        if name == "blocks":
            return {
                self._text(block): self._fields(fields, literal_keys(fields, self._old))
                for block, fields in entries.items()
            }
        if name in NAMED_SECTIONS:
            return self._follow(entries)
        if name in ("simulation", "features"):
            return self._fields(entries, {"method", "initial"})
        if name == "subsystems":
            return {key: self._follow(members) for key, members in entries.items()}
        if name == "sweep":
            return self._variables(entries)
        if name in ("optimize", "shoot"):
            return {key: self._study_field(key, value) for key, value in entries.items()}
        return entries

    def _study_field(self, key: str, value: Any) -> Any:
        match key:
            case "minimize" | "subject_to":
                return _each_text(value, self._criterion)
            case "unknowns":
                return _each_text(value, self._variable)
            case "vary" if isinstance(value, Table):
                return self._variables(value)
            case "targets":
                return self._follow(value)
        return value

    def _text(self, text: str) -> str:
        if ".." in text:
            return "..".join(map(self._text, text.split("..")))
        pieces = _DEAD_TIME_BASE.split(text) if self._old == "e" else [text]
        return "e".join(replace_names(piece, {self._old: self._new}) for piece in pieces)

    def _follow(self, value: Any) -> Any:
        if isinstance(value, Table):
            return {self._text(key): self._follow(item) for key, item in value.items()}
        if isinstance(value, tuple):
            return tuple(map(self._follow, value))
        return self._text(value) if isinstance(value, str) else value

    def _fields(self, fields: Any, literal: set[str]) -> Any:
        if not isinstance(fields, Table):
            return fields
        return {
            key: value if key in literal or value == "auto" else self._follow(value)
            for key, value in fields.items()
        }

    def _variable(self, name: str) -> str:
        return renamed_variable(name, self._old, self._new)

    def _variables(self, table: Table) -> dict[str, Any]:
        """An unquoted c.K is a table of fields under the block's name."""
        renamed = {}
        for name, values in table.items():
            block, _, field = name.partition(".")
            literal = literal_keys(self._data.table("blocks").get(block), self._old)
            if isinstance(values, Table):
                values = self._fields(values, literal)
            elif field not in literal:
                values = self._follow(values)
            renamed[self._variable(name)] = values
        return renamed

    def _criterion(self, text: str) -> str:
        """A feature may share its name with an entry, as peak(y) does with a block called peak."""
        is_parameter = self._old in self._data.table("parameters")
        pieces = _CALL_OR_FIELD.split(text)
        for k, piece in enumerate(pieces):
            function, bracket, rest = piece.partition("(")
            if k % 2 and not bracket:
                pieces[k] = self._variable(piece)
            elif k % 2 and rest.strip(" )") not in self._data.table("parameters"):
                pieces[k] = function + bracket + self._text(rest)
            elif is_parameter:
                pieces[k] = self._text(piece)
        return "".join(pieces)


def _each_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, tuple):
        return tuple(change(item) if isinstance(item, str) else item for item in value)
    return change(value) if isinstance(value, str) else value
