"""Block types made of other blocks: in the model, in an included file or in the library."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .. import limits
from ..blocks.catalogue import BLOCK_TYPES
from ..blocks.declaration import NO_INPUT, BlockType, Inputs, Parameter
from ..files import read_text
from ..problems import BadValue, ModelError, Place, Problem, listing, suggest
from .fields import as_list, check_name
from .model import Model, located, parts
from .syntax import parse_data
from .table import Table

_KEYS = "summary", "law", "family", "inputs", "outputs", "parameters", "derived", "checks", "blocks"
_PARAMETER_KEYS = "default", "unit", "hint", "bound", "kind", "optional"
_CHOICES = {"bound": ("", "positive", "not negative"), "kind": ("number", "numbers", "matrix")}
_DEEPEST_INCLUDE = 20


@dataclass(frozen=True, eq=False)
class Component:
    """`neighbours` are the components that its own file can see."""

    declared: BlockType
    inputs: tuple[str, ...]
    output: str
    defaults: Mapping[str, Any]
    derived: Table
    checks: Table
    blocks: Table
    folder: Path
    neighbours: Mapping[str, Component] = field(repr=False)

    def find(self, type_name: str) -> Component | None:
        return find(self.neighbours, type_name)


def find(components: Mapping[str, Component], type_name: str) -> Component | None:
    """A model's own component hides one of the library, so that the library may grow."""
    if type_name in components:
        return components[type_name]
    return None if type_name in BLOCK_TYPES else library().get(type_name)


@cache
def library() -> Mapping[str, Component]:
    reader, found = _Reader(), {}
    for path in sorted((Path(__file__).parents[1] / "library").glob("*.toml")):
        found |= reader.included(path, ())
    if reader.problems:
        raise ModelError(reader.problems)
    return found


def read_components(model: Model) -> tuple[Mapping[str, Component], list[Problem]]:
    """The sound components of the model and its included files, and the faults of the rest."""
    data, origin = parts(model)
    if "components" not in data and "include" not in data:
        return {}, []
    reader = _Reader()
    folder = origin.path.parent if origin.path else Path()
    return reader.file(
        data, folder, (origin.path.resolve(),) if origin.path else ()
    ), reader.problems


def block_types(model: Model | None = None) -> Mapping[str, BlockType]:
    """Every type that a block of the model may have, by name."""
    own = read_components(model)[0] if model else {}
    return {**BLOCK_TYPES, **{name: c.declared for name, c in {**library(), **own}.items()}}


class _Reader:
    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self._files: dict[Path, Mapping[str, Component]] = {}

    def file(self, data: Table, folder: Path, trail: tuple[Path, ...]) -> dict[str, Component]:
        found: dict[str, Component] = {}
        written = data.get("include", ())
        for name in written if isinstance(written, tuple) else (written,):
            try:
                if not isinstance(name, str):
                    raise BadValue('must name files, as in include = ["governors.toml"].')
                for key, component in self.included(folder / name, trail).items():
                    if found.setdefault(key, component) is not component:
                        raise BadValue(f'two of these files define "{key}". Rename one of them.')
            except BadValue as error:
                self.problems.append(Problem(str(error), ("include",)))
        for name, entry in data.table("components").items():
            before = len(self.problems)
            component = self._component(name, entry, folder, found)
            if component and len(self.problems) == before:
                found[name] = component
        return found

    def included(self, path: Path, trail: tuple[Path, ...]) -> Mapping[str, Component]:
        try:
            real = path.resolve()
            text = read_text(real, limits.MODEL_BYTES)
        except (OSError, ValueError, RuntimeError) as error:
            raise BadValue(f"{path} {error}") from None
        if real in trail:
            names = " includes ".join(step.name for step in (*trail[trail.index(real) :], real))
            raise BadValue(f"the files form a cycle: {names}. Remove one of those includes.")
        if len(trail) > _DEEPEST_INCLUDE:
            raise BadValue(f"the files are nested past the limit of {_DEEPEST_INCLUDE}. Join some.")
        if real not in self._files:
            self._files[real], before = {}, len(self.problems)
            try:
                model = _parsed(text, str(path))
            except ModelError as error:
                self.problems += error.problems
                return {}
            self._files[real] = self.file(parts(model)[0], real.parent, (*trail, real))
            self.problems[before:] = located(model, self.problems[before:])
        return self._files[real]

    def _component(
        self, name: str, entry: Any, folder: Path, neighbours: Mapping[str, Component]
    ) -> Component | None:
        place: Place = "components", name
        try:
            check_name(name)
            if not isinstance(entry, Table):
                raise BadValue(f"must be a section. Begin it with the line [components.{name}].")
            _check_keys(entry, _KEYS)
            for key in _KEYS[5:]:
                if not isinstance(entry.get(key, Table()), Table):
                    raise BadValue(f"must be a section: [components.{name}.{key}].", key)
            if not entry.table("blocks"):
                raise BadValue(f"has no blocks. List them under [components.{name}.blocks].")
            inputs, outputs = (_ports(entry, key) for key in ("inputs", "outputs"))
            _check_names(entry, inputs, outputs)
        except BadValue as error:
            self.problems.append(Problem(str(error), (*place, error.key) if error.key else place))
            return None
        parameters, defaults = [], {}
        for key, written in entry.table("parameters").items():
            try:
                parameter, defaults[key] = _parameter(key, written)
                parameters.append(parameter)
            except BadValue as error:
                self.problems.append(Problem(str(error), (*place, "parameters", key)))
        outputs = outputs or {[*entry["blocks"]][-1]: ""}
        declared = _block_type(name, entry, tuple(parameters), inputs, outputs)
        tables = (entry.table(key) for key in ("derived", "checks", "blocks"))
        derived, checks, blocks = tables
        output = next(iter(outputs))
        return Component(
            declared, tuple(inputs), output, defaults, derived, checks, blocks, folder, neighbours
        )


@lru_cache(maxsize=32)
def _parsed(text: str, name: str) -> Model:
    return parse_data(text, name)


def _check_keys(entry: Table, known: tuple[str, ...]) -> None:
    for key in entry:
        if key not in known:
            remedy = suggest(key, known, f"The keys here are {listing(known)}.")
            raise BadValue(f'unknown key "{key}". {remedy}', key)


def _ports(entry: Table, key: str) -> dict[str, str]:
    """Names with their hints, from a table of both or a list of names."""
    written = entry.get(key) or Table()
    ports = (
        dict(written)
        if isinstance(written, Table)
        else dict.fromkeys(map(str, as_list(written)), "")
    )
    if not all(isinstance(hint, str) for hint in ports.values()):
        raise BadValue('must be like ["a", "b"], or { a = "what it is" }.', key)
    return ports


def _check_names(entry: Table, inputs: Mapping[str, str], outputs: Mapping[str, str]) -> None:
    homes: dict[str, str] = {}
    sections = {"inputs": inputs} | {k: entry.table(k) for k in ("parameters", "derived", "blocks")}
    for section, names in sections.items():
        for name in names:
            try:
                check_name(name)
                if "." in name or (section == "parameters" and name in ("type", "in")):
                    raise BadValue("cannot be used here. Choose another name.")
                if homes.setdefault(name, section) != section:
                    raise BadValue(f"is also among the {homes[name]}. Rename one of them.")
            except BadValue as error:
                raise BadValue(f'"{name}" {error}', section) from None
    for name in outputs:
        if homes.get(name) != "blocks":
            remedy = suggest(name, entry["blocks"], f"Its blocks are {listing(entry['blocks'])}.")
            raise BadValue(f'"{name}" is not one of its blocks. {remedy}', "outputs")


def _parameter(name: str, written: Any) -> tuple[Parameter, Any]:
    """The declaration, and the default as written."""
    fields = written if isinstance(written, Table) else Table({"default": written})
    _check_keys(fields, _PARAMETER_KEYS)
    for key, choices in _CHOICES.items():
        if fields.get(key, choices[0]) not in choices:
            raise BadValue(f"{key} must be one of: {', '.join(filter(None, choices))}.")
    default = fields.get("default")
    kind = fields.get("kind", "number")
    if isinstance(default, tuple) and "kind" not in fields:
        kind = "matrix" if any(isinstance(item, tuple) for item in default) else "numbers"
    unit = f"In {fields['unit']}." if fields.get("unit") else ""
    hint = " ".join(filter(None, (str(fields.get("hint", "")), unit)))
    required = default is None and not fields.get("optional")
    return Parameter(name, hint, default, required, kind, fields.get("bound", "")), default


def _block_type(
    name: str,
    entry: Table,
    parameters: tuple[Parameter, ...],
    inputs: Mapping[str, str],
    outputs: Mapping[str, str],
) -> BlockType:
    def described(ports: Mapping[str, str]) -> str:
        return "; ".join(f"{port}: {hint}" if hint else port for port, hint in ports.items())

    lead = "The input is" if len(inputs) == 1 else "A list, in this order."
    takes = Inputs(len(inputs), len(inputs), f"{lead} {described(inputs)}.") if inputs else NO_INPUT
    summary = str(entry.get("summary", "A group of blocks."))
    others = listing(f".{port}" for port in list(outputs)[1:])
    summary += f" Gives {next(iter(outputs))}" + (f"; also {others}." if others else ".")
    numbers = [f"{p.name} {{{p.name}}}" for p in parameters if p.kind == "number"]
    law = str(entry.get("law", ", ".join(numbers[:4]) or name))
    return BlockType(name, str(entry.get("family", "component")), summary, law, parameters, takes)
