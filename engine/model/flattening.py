"""Replaces each use of a component by its blocks. In `unit`, the inner `x` becomes `unit.x`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .. import limits
from ..blocks.catalogue import BLOCK_TYPES
from ..blocks.declaration import Parameter
from ..expression.parser import NAME, replace_names, stem_of
from ..expression.relations import INEQUALITIES
from ..expression.tree import RESERVED
from ..problems import BadValue, Place, Problem, listing, suggest
from .components import Component, find
from .fields import AlreadyReported, Scope, as_list
from .table import Table

_RELATION = re.compile(r"(<=|>=|<|>)")
_DEEPEST_NESTING = 50


class Flattening:
    """`data` has plain blocks alone, and a parameter for each number given to a component."""

    def __init__(
        self, data: Table, components: Mapping[str, Component], unsound: set[str], scope: Scope
    ) -> None:
        """`unsound` names the components whose definitions are at fault."""
        self.data, self._scope, self._unsound = data, scope, unsound
        self._blocks: dict[str, Any] = {}
        self._parameters: dict[str, Any] = {}
        self._used: dict[str, Component] = {}
        self._sizes: dict[Component, int] = {}
        self._entries = 0
        for name, fields in data.table("blocks").items():
            self._add(name, fields, components)
        if self._used or len(self._blocks) != len(data.table("blocks")):
            parameters = {**data.table("parameters"), **self._parameters}
            self.data = Table({**data, "parameters": parameters, "blocks": self._blocks})

    def _add(self, name: str, fields: Any, known: Mapping[str, Component]) -> None:
        type_name = str(fields.get("type")) if isinstance(fields, Table) else "gain"
        component = find(known, type_name)
        try:
            if type_name in self._unsound and not component:
                raise AlreadyReported
            if name in self._blocks:
                raise BadValue("is also the name of a block inside a component. Rename it.")
            if component is None:
                self._blocks[name] = fields
                return
            if "." not in name:
                self._entries += self._size(component, ())
            if self._entries > limits.BLOCKS:
                raise BadValue(
                    f"its parts take the model past the limit of {limits.BLOCKS:,} blocks."
                )
            self._instantiate(name, component, fields)
        except (BadValue, AlreadyReported) as error:
            if isinstance(error, BadValue):
                self._scope.report(("blocks", name, *filter(None, [error.key])), error)
            self._scope.faulty.add(name)

    def _size(self, component: Component, trail: tuple[Component, ...]) -> int:
        """Counted before anything is built, since nesting multiplies."""
        if component in trail:
            names = (step.declared.name for step in (*trail[trail.index(component) :], component))
            raise BadValue(f"the components form a cycle: {' holds '.join(names)}. Take one out.")
        if len(trail) > _DEEPEST_NESTING:
            raise BadValue(
                f"components are nested past the limit of {_DEEPEST_NESTING}. Join some."
            )
        if component not in self._sizes:
            blocks = (component.blocks.table(name) for name in component.blocks)
            inner = (component.find(str(fields.get("type"))) for fields in blocks)
            own = len(component.inputs) + (len(component.defaults) + len(component.derived)) // 10
            sizes = (self._size(part, (*trail, component)) if part else 1 for part in inner)
            self._sizes[component] = 1 + own + sum(sizes)
        return self._sizes[component]

    def _instantiate(self, name: str, component: Component, fields: Table) -> None:
        if "[" in name:
            raise BadValue("a component cannot be an element of a vector. Give it a plain name.")
        inputs, inside = self._checked(name, component, fields), _Inside(name, component)
        self._used[name] = component
        for parameter in component.declared.parameters:
            key = parameter.name
            value = fields[key] if key in fields else inside.qualified(component.defaults[key])
            if parameter.kind == "number" and value is not None:
                self._parameters[f"{name}.{key}"] = value
            else:
                inside.wholes[key] = value
        for key, value in component.derived.items():
            if (qualified := inside.qualified(value)) is None:
                inside.wholes[key] = None
            else:
                self._parameters[f"{name}.{key}"] = qualified
        for port, written in zip(component.inputs, inputs, strict=True):
            self._blocks[f"{name}.{port}"] = Table({"type": "expression", "in": written})
        for key, inner in component.blocks.items():
            self._add(f"{name}.{key}", inside.block(inner), component.neighbours)
        self._blocks[name] = Table({"type": "expression", "in": f"{name}.{component.output}"})

    def _checked(self, name: str, component: Component, fields: Table) -> tuple[Any, ...]:
        """The inputs as written. Raises AlreadyReported if any field is at fault."""
        declared, before = component.declared, len(self._scope.problems)
        keys = ["type", *(["in"] if component.inputs else []), *component.defaults]
        meant = ""
        for key in fields:
            if key not in keys:
                unused = [other for other in keys if other not in fields]
                meant += (remedy := suggest(key, unused, f"The keys here are {listing(keys)}."))
                self._scope.report(("blocks", name, key), f"unknown key. {remedy}")
        for p in declared.parameters:
            if p.required and p.name not in fields and f'mean "{p.name}"' not in meant:
                self._scope.report(("blocks", name, p.name), f"is missing. {p.hint}")
        inputs = (
            as_list(fields["in"]) if component.inputs and fields.get("in") not in (None, ()) else ()
        )
        if len(inputs) != len(component.inputs):
            fault = f"takes {len(component.inputs)}, not {len(inputs)}" if inputs else "is missing"
            self._scope.report(("blocks", name, "in"), f"{fault}. {declared.inputs.hint}")
        if len(self._scope.problems) > before:
            raise AlreadyReported
        return inputs

    def check_values(self) -> None:
        """Holds the evaluated parameters to their bounds and to their component's checks."""
        scope = self._scope
        for name, component in self._used.items():
            inside = _Inside(name, component)
            for key in (*component.defaults, *component.derived):
                if f"{name}.{key}" not in self._parameters:
                    inside.wholes[key] = None
            before = len(scope.problems)
            for parameter in component.declared.parameters:
                self._check_bound(f"{name}.{parameter.name}", parameter)
            for test, message in component.checks.items() if len(scope.problems) == before else ():
                try:
                    if not self._holds(test, inside):
                        raise BadValue(f"{test} does not hold. {message}")
                except BadValue as error:
                    scope.report(("blocks", name), error)
                except AlreadyReported:
                    pass

    def _check_bound(self, name: str, parameter: Parameter) -> None:
        try:
            if name in self._scope.values:
                self._scope.value(parameter, self._scope.values[name])
        except BadValue as error:
            self._scope.report(("parameters", name), error)
            self._scope.faulty.add(name)

    def _holds(self, test: str, inside: _Inside) -> bool:
        parts = _RELATION.split(test)
        if len(parts) < 3:
            raise BadValue(f'the check "{test}" of its component needs one of <, <=, > and >=.')
        sides = [inside.qualified(side) for side in parts[::2]]
        if None in sides:
            return True
        values = [self._scope.number(side) for side in sides]
        tests = zip(parts[1::2], values, values[1:], strict=False)
        return all(INEQUALITIES[relation](left, right) for relation, left, right in tests)

    def relocated(self, problem: Problem) -> Problem:
        """A problem inside a component, at the block of the model that uses it."""
        if len(problem.place) < 2 or problem.place[0] not in ("blocks", "parameters"):
            return problem
        section, name, *keys = problem.place
        outer, _, inner = name.partition(".")
        if not inner or outer not in self._used:
            return problem
        component = self._used[outer]
        if section == "parameters" and inner in component.defaults:
            return replace(problem, place=("blocks", outer, inner))
        if inner in component.inputs:
            return replace(problem, place=("blocks", outer, "in"))
        where = ", ".join([inner, *keys])
        place: Place = "blocks", outer
        return Problem(f"inside {component.declared.name}, {where}: {problem.message}", place)


class _Inside:
    """Translates what is written in a component into the names of the whole model."""

    def __init__(self, prefix: str, component: Component) -> None:
        self._prefix, self._component = prefix, component
        self.wholes: dict[str, Any] = {}
        """Parameters that are lists, and so are put in whole; None for those left out."""

    def qualified(self, written: Any, free: str = "") -> Any:
        """None if it needs a parameter that was left out. `free` holds letters to leave alone."""
        if isinstance(written, tuple):
            items = tuple(self.qualified(item, free) for item in written)
            return None if None in items else items
        if not isinstance(written, str):
            return written
        if written.strip() in self.wholes:
            return self.wholes[written.strip()]
        stems = {stem_of(name) for name in NAME.findall(written)} - RESERVED
        if any(stem in self.wholes and self.wholes[stem] is None for stem in stems):
            return None
        own = self._component.defaults.keys() | self._component.derived.keys()
        stems -= set(free) - own
        return replace_names(written, {stem: f"{self._prefix}.{stem}" for stem in stems})

    def block(self, fields: Any) -> Any:
        if not isinstance(fields, Table):
            return fields
        type_name = str(fields.get("type"))
        inner = self._component.find(type_name)
        declared = inner.declared if inner else BLOCK_TYPES.get(type_name)
        kinds = {p.name: p.kind for p in (declared.parameters if declared else ())}
        translated = {}
        for key, written in fields.items():
            kind = "text" if key == "type" else kinds.get(key)
            if kind == "path" and isinstance(written, str):
                translated[key] = str(self._component.folder / written)
            elif kind == "text":
                translated[key] = written
            elif (value := self.qualified(written, "ez" if kind in ("s", "z") else "")) is not None:
                translated[key] = value
        return Table(translated)
