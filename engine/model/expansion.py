"""Turns vectors, matrices and equations into plain blocks of one signal each."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .. import limits
from ..blocks.catalogue import BLOCK_TYPES
from ..expression.transfer import read_transfer
from ..expression.tree import Node, names_in
from ..expression.writing import write
from ..problems import BadValue, Place
from .algebra import Algebra, Matrix
from .fields import AlreadyReported, Scope, as_list, as_rows
from .shapes import element_names, input_trees, list_fields, signal_sizes
from .table import Table


class PlainBlock(NamedTuple):
    """`place` is the entry in the file that it came from."""

    fields: Any
    place: Place


class Expansion:
    def __init__(self, data: Table, scope: Scope) -> None:
        self.blocks: dict[str, PlainBlock] = {}
        self._scope = scope
        self._place: Place = ()
        self._matrices: dict[str, Matrix] = {}
        equations: dict[str, Node] = {}
        for name, written in data.table("matrices").items():
            with self._entry("matrices", name):
                self._matrices[name] = self._read_matrix(name, written)
        for name, written in data.table("equations").items():
            with self._entry("equations", name):
                equations[name] = scope.tree(written)
        rows = {name: len(matrix.rows) for name, matrix in self._matrices.items()}
        self.sizes = signal_sizes(data.table("blocks"), equations, rows)
        self._algebra = Algebra(scope, self._matrices, self.sizes, self._add)
        for name, fields in data.table("blocks").items():
            if isinstance(fields, Table) and self._has_vectors(fields):
                with self._entry("blocks", name):
                    self._spread_block(name, fields)
            else:
                self.blocks[name] = PlainBlock(fields, ("blocks", name))
        for name, tree in equations.items():
            with self._entry("equations", name):
                signals = self._algebra.signals(tree)
                self._define(name, [{"type": "sum", "in": write(signal)} for signal in signals])

    @contextmanager
    def _entry(self, section: str, name: str) -> Iterator[None]:
        self._place = section, name
        try:
            yield
        except (BadValue, AlreadyReported) as error:
            if isinstance(error, BadValue):
                self._scope.report(self._place + ((error.key,) if error.key else ()), error)
            self._scope.faulty.update([name, *element_names(name, self._size(name))])

    def _size(self, name: str) -> int:
        return getattr(self, "sizes", {}).get(name, 1)

    def _read_matrix(self, name: str, written: Any) -> Matrix:
        rows: list[list[Node]] = []
        for i, row in enumerate(as_rows(written), 1):
            rows.append([])
            for j, entry in enumerate(row, 1):
                try:
                    rows[-1].append(self._scope.tree(entry))
                    read_transfer(rows[-1][-1], self._scope.values)
                except BadValue as error:
                    raise BadValue(f"row {i}, column {j}: {error}") from None
        return Matrix(name, rows)

    def _has_vectors(self, fields: Table) -> bool:
        if list_fields(fields):
            return True
        if not (self.sizes or self._matrices):
            return False
        used = (name for tree in input_trees(fields) for name in names_in(tree))
        return any(name in self.sizes or name in self._matrices for name in used)

    def _spread_block(self, name: str, fields: Table) -> None:
        try:
            written = as_list(fields["in"]) if "in" in fields else ()
            inputs = [
                [write(signal) for signal in self._algebra.signals(self._scope.tree(text))]
                for text in written
            ]
        except BadValue as error:
            raise BadValue(str(error), "in") from None
        declared = BLOCK_TYPES.get(str(fields.get("type")))
        if declared and declared.output_count:
            joined = {**fields, "in": [text for texts in inputs for text in texts]}
            self.blocks[name] = PlainBlock(Table(joined), self._place)
            return
        lists = list_fields(fields)
        lengths = [("in", len(texts)) for texts in inputs if len(texts) > 1]
        lengths += [(key, len(as_list(values))) for key, values in lists.items()]
        first, size = max(lengths, key=lambda pair: pair[1], default=("", 1))
        for key, length in lengths:
            if length != size:
                message = f"sizes differ: this has {length} elements, but {first} has {size}."
                raise BadValue(f"{message} Make them equal.", key)
        elements = []
        for k in range(size):
            element = {**fields, **{key: values[k] for key, values in lists.items()}}
            if inputs:
                texts = [texts[k % len(texts)] for texts in inputs]
                element["in"] = texts if isinstance(fields["in"], tuple) else texts[0]
            elements.append(element)
        self._define(name, elements)

    def _define(self, name: str, elements: list[dict[str, Any]]) -> None:
        if len(elements) != self._size(name):
            raise BadValue(
                f"sizes differ: this gives {len(elements)} elements, but {self._size(name)} "
                "are expected of it. Check the sizes of the signals in it."
            )
        for element, fields in zip(element_names(name, len(elements)), elements, strict=True):
            self._store(element, fields)

    def _add(self, wish: str, fields: dict[str, str]) -> str:
        name = f"{self._place[1].replace('[', '').replace(']', '')}_{wish}"
        stem, copies = name, 1
        while any(
            name in taken for taken in (self.blocks, self._scope.signals, self._scope.values)
        ):
            copies += 1
            name = f"{stem}_{copies}"
        self._store(name, fields)
        return name

    def _store(self, name: str, fields: dict[str, Any]) -> None:
        if len(self.blocks) >= limits.BLOCKS:
            raise BadValue(f"this takes the model past the limit of {limits.BLOCKS:,} blocks.")
        self.blocks[name] = PlainBlock(Table(fields), self._place)
