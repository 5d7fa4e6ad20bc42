"""Checks a model and works out its values, finding every problem in one pass."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import limits
from ..blocks.catalogue import BLOCK_TYPES
from ..blocks.declaration import BlockType, Values
from ..expression.numbers import unknown_name
from ..expression.tree import Node, names_in
from ..problems import BadValue, Place, Problem, listing, suggest
from .components import library, read_components
from .expansion import Expansion, PlainBlock
from .fields import AlreadyReported, Scope, as_list, check_name
from .flattening import Flattening
from .model import FORMAT, Model, parts
from .parameters import evaluate_parameters
from .renaming import NAMED_SECTIONS
from .settings import SETTINGS, Settings, read_settings
from .shapes import element_names
from .table import Table

_SECTIONS = (*NAMED_SECTIONS, *SETTINGS, "components", "subsystems", "sweep", "optimize", "shoot")
TOP_KEYS = (*_SECTIONS, "format", "title", "include")


@dataclass(frozen=True)
class Block:
    """A plain block with its values worked out. `place` is the entry that it came from."""

    name: str
    type: BlockType
    values: Values
    inputs: tuple[Node, ...]
    outputs: tuple[str, ...]
    place: Place

    def problem(self, error: BadValue) -> Problem:
        return Problem(str(error), _within(self.place, error.key))


class Diagram:
    """What a model means. With `problems`, it holds only the parts that are sound."""

    def __init__(self, model: Model, unreadable: frozenset[str] = frozenset()) -> None:
        """`unreadable` names the entries on broken lines, whose uses are no further fault."""
        self.model = model
        data, origin = parts(model)
        self.flat = data
        """The model's data with its components replaced by their blocks."""
        self._scope = scope = Scope(origin.path.parent if origin.path else Path())
        self.problems, self.parameters = scope.problems, scope.values
        self.blocks: dict[str, Block] = {}
        self.plain_blocks: Mapping[str, PlainBlock] = {}
        self.signals: dict[str, None] = {}
        self.sizes: Mapping[str, int] = {}
        self.settings: Settings | None = None
        scope.faulty.update(unreadable)
        if not self._check_outline(data):
            return
        self._check_names(data)
        self._components, faults = read_components(model)
        self.problems += faults
        self._includes_unread = any(p.place[:1] != ("components",) or p.file for p in faults)
        unsound = {*data.table("components")} - {*self._components}
        flattening = Flattening(data, self._components, unsound, scope)
        self.flat = flattening.data
        scope.signals.update(name.partition("[")[0] for name in self.flat.table("blocks"))
        evaluate_parameters(self.flat.table("parameters"), scope)
        flattening.check_values()
        expansion = Expansion(self.flat, scope)
        self.plain_blocks, self.sizes = expansion.blocks, expansion.sizes
        outputs = {name: _outputs(name, plain.fields) for name, plain in expansion.blocks.items()}
        self.signals = dict.fromkeys(signal for names in outputs.values() for signal in names)
        for name, plain in expansion.blocks.items():
            self._read_block(name, plain, outputs[name])
        last = [*data.table("blocks"), *data.table("equations")][-1:]
        if not (last or unreadable):
            scope.report((), 'the model has no blocks. Add one, such as r = { type = "step" }.')
        default = last[0] if last and last[0] not in scope.faulty else None
        self.settings = read_settings(data, scope, self._elements, self._expression, default)
        self.problems[:] = map(flattening.relocated, self.problems)

    def _check_outline(self, data: Table) -> bool:
        report, version = self._scope.report, data.get("format", FORMAT)
        if version not in (FORMAT, str(FORMAT)) or isinstance(version, bool):
            newer = str(version).isdecimal() and len(str(version)) < 9 and int(version) > FORMAT
            remedy = "Upgrade exactsim to open it." if newer else f"Write format = {FORMAT}."
            report(("format",), f"is {version!r}, but this release reads {FORMAT}. {remedy}")
            return False
        for key, value in data.items():
            if key in _SECTIONS and not isinstance(value, Table):
                report((key,), f"must be a section. Begin it with the line [{key}].")
            elif key == "title" and not isinstance(value, str):
                report((key,), "is not text. Put it in quotes.")
            elif key not in TOP_KEYS:
                report((key,), f"unknown key. {_top_level_remedy(key, value)}")
        if len(data.table("blocks")) + len(data.table("equations")) > limits.BLOCKS:
            report(("blocks",), f"the model is past the limit of {limits.BLOCKS:,} blocks.")
            return False
        return True

    def _check_names(self, data: Table) -> None:
        homes: dict[str, str] = {}
        for section in NAMED_SECTIONS:
            for name in data.table(section):
                stem = name.partition("[")[0]
                try:
                    check_name(name, element=section == "blocks")
                    home = homes.setdefault(stem, section)
                    if home != section or (stem != name and stem in data.table(section)):
                        raise BadValue(f"is also a name under [{home}]. Rename one of them.")
                except BadValue as error:
                    self._scope.report((section, name), error)
                if section in ("blocks", "equations"):
                    self._scope.signals.add(stem)

    def _read_block(self, name: str, plain: PlainBlock, outputs: list[str]) -> None:
        fields, place = plain
        try:
            declared = _type_of(fields, self._components)
        except BadValue as error:
            if not self._includes_unread:
                self._scope.report(_within(place, error.key), error)
            return
        other = ("type", "in") if declared.inputs.least else ("type",)
        values = self._scope.read(place, declared.parameters, fields, *other)
        try:
            inputs = self._inputs(declared, fields)
            if values is not None:
                if declared.check:
                    declared.check(values, len(inputs))
                self.blocks[name] = Block(name, declared, values, inputs, tuple(outputs), place)
        except BadValue as error:
            self._scope.report(_within(place, error.key), error)
        except AlreadyReported:
            pass

    def _inputs(self, declared: BlockType, fields: Table) -> tuple[Node, ...]:
        least, most = declared.inputs.least, declared.inputs.most
        if not least:
            return ()
        try:
            if "in" not in fields:
                raise BadValue(f"is missing. {declared.inputs.hint}")
            written = as_list(fields["in"])
            if len(written) < least or (most and len(written) > most):
                wanted = least if least == most else f"{least} or {most}"
                raise BadValue(f"takes {wanted}, not {len(written)}. {declared.inputs.hint}")
            return tuple(map(self._expression, written))
        except BadValue as error:
            raise BadValue(str(error), "in") from None

    def _expression(self, written: Any) -> Node:
        node = self._scope.tree(written)
        unknown = [
            name
            for name in dict.fromkeys(names_in(node))
            if name not in self.signals and name not in self.parameters and name not in ("t", "pi")
        ]
        if unknown:
            raise BadValue(" Also ".join(str(self._unknown(name)) for name in unknown[:3]))
        return node

    def _unknown(self, name: str) -> BadValue:
        stem = name.partition("[")[0]
        if self._scope.is_faulty(name):
            raise AlreadyReported
        if name == "s":
            return BadValue("s belongs in a transfer function. Use a tf block.")
        if stem in self.sizes:
            elements = listing(element_names(stem, self.sizes[stem]))
            return BadValue(f'"{name}" is not one signal. The elements are {elements}.')
        return unknown_name(name, [*self.signals, *self.parameters], "signal")

    def _elements(self, name: Any) -> list[str]:
        if not isinstance(name, str):
            raise BadValue('must name signals, as in ["y", "u"].')
        if self._scope.is_faulty(name):
            raise AlreadyReported
        names = element_names(name, self.sizes.get(name, 1))
        if name in self.parameters:
            raise BadValue(f'"{name}" is a parameter. Name a signal.')
        if names[0] not in self.signals:
            raise self._unknown(name)
        return names


def _within(place: Place, key: str | None) -> Place:
    return (*place, key) if key and place[0] == "blocks" else place


def _outputs(name: str, fields: Any) -> list[str]:
    declared = BLOCK_TYPES.get(str(fields.get("type"))) if isinstance(fields, Table) else None
    return element_names(
        name, declared.output_count(fields) if declared and declared.output_count else 1
    )


def _type_of(fields: Any, components: Iterable[str]) -> BlockType:
    see_all = "`exact blocks` lists the types."
    if not isinstance(fields, Table):
        raise BadValue('is not a block. Write it like { type = "gain", in = "r", K = 2 }.')
    if "type" not in fields:
        raise BadValue(f"is missing. {see_all}", "type")
    name = str(fields["type"])
    if name not in BLOCK_TYPES:
        remedy = suggest(name, [*BLOCK_TYPES, *library(), *components], see_all)
        raise BadValue(f'unknown type "{name}". {remedy}', "type")
    return BLOCK_TYPES[name]


def _top_level_remedy(key: str, value: Any) -> str:
    if isinstance(value, Table) and "type" in value:
        return "Put blocks under the line [blocks]."
    for section, declared in SETTINGS.items():
        if any(parameter.name == key for parameter in declared):
            return f"Put it under the line [{section}]."
    return suggest(key, TOP_KEYS, f"The sections are {listing(_SECTIONS)}.")
