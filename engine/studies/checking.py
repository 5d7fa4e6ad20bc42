"""Reads the sections [sweep], [optimize] and [shoot] into plans, without running anything."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..expression.numbers import unknown_name
from ..model.components import block_types
from ..model.diagram import Diagram
from ..model.fields import AlreadyReported, Scope, as_list
from ..model.model import Model, located
from ..model.parameters import parameter_place
from ..problems import BadValue, ModelError, Place, Problem, listing, suggest
from .quantities import Condition, Quantity
from .ranges import MOST_RUNS, read_values
from .searches import SEARCHES

_HOW_TO_BEGIN = {
    "sweep": 'there is nothing to vary. Add a section [sweep] with a line such as K = "1..5:0.5", '
    "or give --vary.",
    "optimize": "there is nothing to optimise. Add a section [optimize] with lines such as "
    'minimize = "itae(y)" and vary = { K = [0.1, 10] }.',
    "shoot": "there is nothing to shoot for. Add a section [shoot] with lines such as "
    'unknowns = ["v0"] and targets = { y = 1 }.',
}


@dataclass(frozen=True)
class OptimizePlan:
    objective: Quantity
    bounds: dict[str, tuple[float, float]]
    start: dict[str, float | None]
    constraints: list[Condition]
    search: str


@dataclass(frozen=True)
class ShootPlan:
    """The targets are as written, since they may be expressions of the unknowns."""

    start: dict[str, float]
    targets: dict[str, Any]


def study_problems(model: Model) -> list[Problem]:
    """The faults in the sections that the model has, with their lines."""
    present = [name for name in _HOW_TO_BEGIN if isinstance(model.value((name,)), Mapping)]
    if not present:
        return []
    reader = Reader(model)
    for name in present:
        if model.value((name,)):
            getattr(reader, name)()
    return located(model, reader.problems)


class Reader:
    """Each of `sweep`, `optimize` and `shoot` gives a plan, which holds once `finish` passes."""

    def __init__(self, model: Model) -> None:
        self._model, self.diagram = model, Diagram(model)
        broken = set(model.parameters) - set(self.diagram.parameters)
        self._scope = Scope(values=dict(self.diagram.parameters), faulty=broken)
        self.problems = self._scope.problems

    def finish(self) -> None:
        """Raises ModelError with every problem met."""
        if self.problems:
            raise ModelError(located(self._model, self.problems))

    def sweep(self, vary: Mapping[str, Any] | None = None) -> dict[str, list[Any]]:
        """`vary` takes the place of the section, and is not blamed on the file."""
        axes: dict[str, list[Any]] = {}
        for name, written in _flat(self._section("sweep") if vary is None else vary).items():
            with self._at(("sweep", name)):
                kind = self._kind(name)
                axes[name] = read_values(written, self._scope)
                for value in axes[name] if kind in ("number", "numbers") else ():
                    for item in as_list(value) if kind == "numbers" else (value,):
                        self._scope.number(item)
        if (count := math.prod(map(len, axes.values()))) > MOST_RUNS:
            self._scope.report(
                ("sweep",),
                f"{count:,} runs are past the limit of {MOST_RUNS:,} in a sweep. "
                "Take fewer values.",
            )
        if vary is not None and self.problems:
            raise ModelError(
                Problem(f'cannot vary "{p.place[1]}": {p.message}' if p.place[1:] else p.message)
                for p in self.problems
            )
        return axes

    def optimize(self) -> OptimizePlan | None:
        section = self._section("optimize", "minimize", "vary", "subject_to", "method")
        if not section:
            return None
        bounds: dict[str, tuple[float, float]] = {}
        start: dict[str, float | None] = {}
        vary = self._table("optimize", "vary", "vary = { K = [0.1, 10] }")
        for name, written in vary.items():
            with self._at(("optimize", "vary", name)):
                start[name] = self._present_value(name)
                bounds[name] = self._bounds(written)
        objective, constraints = None, []
        with self._at(("optimize", "minimize")):
            text = _text(section.get("minimize"), 'minimize = "itae(y)"')
            objective = Quantity(self._once_sound(text), self.diagram, vary)
            if not (objective.signals or objective.parameters):
                raise BadValue('names no feature. Write it like minimize = "itae(y)".')
        written = section.get("subject_to", ())
        for text in written if isinstance(written, tuple) else (written,):
            with self._at(("optimize", "subject_to")):
                text = _text(text, 'subject_to = ["overshoot(y) <= 5"]')
                try:
                    constraints.append(Condition(self._once_sound(text), self.diagram, vary))
                except BadValue as error:
                    raise BadValue(f'"{text}": {error}') from None
        search = str(section.get("method", "simplex"))
        with self._at(("optimize", "method")):
            check_search(search)
        return objective and OptimizePlan(objective, bounds, start, constraints, search)

    def shoot(self) -> ShootPlan | None:
        section = self._section("shoot", "unknowns", "targets")
        if not section:
            return None
        before, start = len(self.problems), {}
        for name in as_list(section.get("unknowns") or None):
            with self._at(("shoot", "unknowns")):
                name = _text(name, 'unknowns = ["v0"]')
                if name in start:
                    raise BadValue(f'names "{name}" twice. Name it once.')
                try:
                    start[name] = self._present_value(name) or 0.0
                except BadValue as error:
                    raise BadValue(f'"{name}": {error}') from None
        targets = self._table("shoot", "targets", "targets = { y = 1 }")
        for signal, written in targets.items():
            with self._at(("shoot", "targets", signal)):
                if self._once_sound(signal) in self.diagram.sizes:
                    raise BadValue(f"is a vector. Name an element, such as {signal}[1].")
                if signal not in self.diagram.signals:
                    raise unknown_name(signal, self.diagram.signals, "signal")
                self._scope.number(written)
        if len(self.problems) == before and len(start) != len(targets):
            self._scope.report(
                ("shoot", "targets"),
                f"the unknowns number {len(start)} and the targets {len(targets)}. "
                "Give as many of one as of the other.",
            )
        if self.diagram.settings and self.diagram.settings.duration is None:
            self._scope.report(
                ("shoot",),
                "the targets hold at the end of the run, so it needs a fixed duration. "
                "Give one under [simulation].",
            )
        return ShootPlan(start, targets)

    @contextmanager
    def _at(self, place: Place) -> Iterator[None]:
        try:
            yield
        except BadValue as error:
            self._scope.report(place, error)
        except AlreadyReported:
            pass

    def _once_sound(self, text: str) -> str:
        """While the diagram has faults, it cannot tell which names are unknown."""
        if self.diagram.problems:
            raise AlreadyReported
        return text

    def _section(self, name: str, *keys: str) -> Mapping[str, Any]:
        section = self._model.value((name,))
        if not (section and isinstance(section, Mapping)):
            self._scope.report((), _HOW_TO_BEGIN[name])
            return {}
        for key in section if keys else ():
            if key not in keys:
                remedy = suggest(key, keys, f"The keys here are {listing(keys)}.")
                if key.startswith("maximi"):
                    remedy = 'To maximise, minimise the negative: minimize = "-final(y)".'
                self._scope.report((name, key), f"unknown key. {remedy}")
        return section

    def _table(self, section: str, key: str, example: str) -> dict[str, Any]:
        written = self._model.value((section, key))
        if written and isinstance(written, Mapping):
            return _flat(written)
        fault = "is not a table" if written else "is missing"
        self._scope.report((section, key), f"{fault}. Write it like {example}.")
        return {}

    def _kind(self, name: str) -> str:
        """Raises BadValue if there is no such parameter."""
        place = parameter_place(self._model, name)
        if place[0] == "parameters":
            return "number"
        declared = block_types(self._model)[self._model.value((*place[:2], "type"))].parameters
        return next((field.kind for field in declared if field.name == place[2]), "text")

    def _present_value(self, name: str) -> float | None:
        """None for a field that the block leaves out."""
        kind, (block, _, key) = self._kind(name), name.rpartition(".")
        if name in self._model.parameters or name in self.diagram.parameters:
            return self.diagram.parameters.get(name)
        known = self.diagram.blocks.get(block)
        value = known.values.get(key) if known else None
        if kind == "numbers" and len(value or ()) <= 1:
            return value[0] if value else None
        if kind != "number":
            raise BadValue(
                "is not a single number. Put a name from [parameters] into it, and vary that."
            )
        return value

    def _bounds(self, written: Any) -> tuple[float, float]:
        if not (isinstance(written, tuple) and len(written) == 2):
            raise BadValue("needs a lower and an upper bound, as in [0.1, 10].")
        low, high = map(self._scope.number, written)
        if not 0 < high - low < math.inf:
            raise BadValue(
                f"the range from {low:g} to {high:g} is empty. Put the lower bound first."
            )
        return low, high


def check_search(name: str) -> None:
    if name not in SEARCHES:
        remedy = suggest(name, SEARCHES, f"Choose from {listing(SEARCHES)}.")
        raise BadValue(f'unknown search "{name}". {remedy}')


def _text(written: Any, example: str) -> str:
    if not isinstance(written, str):
        fault = "is missing" if written is None else "is not text"
        raise BadValue(f"{fault}. Write it like {example}.")
    return written


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted c.K as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            flat.update({f"{key}.{inner}": item for inner, item in value.items()})
        else:
            flat[key] = value
    return flat
