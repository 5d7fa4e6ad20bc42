"""Formulas in the features of a response, such as overshoot(y) < 10."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple, get_args

from ..expression.numbers import evaluate, unknown_name
from ..expression.parser import NAME, parse
from ..expression.relations import INEQUALITIES, RELATION
from ..expression.tree import FUNCTIONS, names_in
from ..model.diagram import Diagram
from ..model.model import Model
from ..problems import BadValue, ModelError, Problem, listing, suggest
from .fate import Verdict
from .features import MEASURES, Features

_CALL = re.compile(rf"({NAME.pattern})\s*\(\s*({NAME.pattern})\s*\)")


class Undefined(Exception):
    """A formula has no value for a response. The message says why."""


class Formula:
    """Raises BadValue if it names a feature, signal or parameter that does not exist."""

    def __init__(self, text: str, diagram: Diagram) -> None:
        self.text, self._diagram = text.strip(), diagram
        self.uses: dict[str, tuple[str, str]] = {}
        """The feature and signal for which each stand-in name stands."""
        self._tree = parse(_CALL.sub(self._stand_in, text))
        for name in names_in(self._tree):
            if name in MEASURES and name not in diagram.parameters:
                raise BadValue(f"{name} needs one signal, as in {name}(y).")
            if name not in self.uses and name not in diagram.parameters and name != "pi":
                raise unknown_name(name, [*diagram.parameters, *MEASURES], "name")

    def _stand_in(self, call: re.Match[str]) -> str:
        feature, signal = call.groups()
        if feature in FUNCTIONS or (
            feature in self._diagram.parameters and feature not in MEASURES
        ):
            return call[0]
        if feature not in MEASURES:
            remedy = suggest(feature, MEASURES, f"The features are {listing(MEASURES, 20)}.")
            raise BadValue(f'unknown feature "{feature}". {remedy}')
        _check_signal(signal, self._diagram)
        # As long as the call, so that the column of any later fault stays true.
        name = f"_{len(self.uses)}".ljust(len(call[0]), "_")
        self.uses[name] = feature, signal
        return name

    def value(self, features: Mapping[str, Features], parameters: Mapping[str, float]) -> float:
        """Raises Undefined."""
        values = dict(parameters)
        for name, (feature, signal) in self.uses.items():
            values[name] = getattr(features[signal], feature)
            if values[name] is None:
                reason = features[signal].notes[feature]
                raise Undefined(f"{feature}({signal}) has no value: {reason}")
        try:
            return evaluate(self._tree, values)
        except BadValue as error:
            raise Undefined(str(error)) from None


def _check_signal(signal: str, diagram: Diagram) -> None:
    if signal in diagram.sizes:
        raise BadValue(f'"{signal}" is a vector. Name an element, such as {signal}[1].')
    if signal not in diagram.signals:
        raise unknown_name(signal, diagram.signals, "signal")


class Outcome(NamedTuple):
    """`found` says what was measured."""

    met: bool
    found: str


class Requirement:
    """A test of a model's response: "overshoot(y) < 10", or "verdict(y) = settled".

    Raises ModelError if the text is faulty. A feature with no value meets no requirement.
    """

    def __init__(self, text: str, model: Model) -> None:
        self.text = text
        diagram = Diagram(model)
        self._parameters = diagram.parameters
        self._shown = diagram.settings.outputs if diagram.settings else ()
        self._sides: list[Formula] = []
        self._verdict: tuple[str, str] | None = None
        try:
            parts = RELATION.split(text)
            self._relations = parts[1::2]
            call = _CALL.fullmatch(parts[0].strip())
            if call and call[1] == "verdict":
                self._read_verdict(call[2], parts, diagram)
            else:
                self._read_comparison(parts[::2], diagram)
        except BadValue as error:
            raise ModelError([Problem(f'requirement "{text}": {error}')]) from None

    def _read_verdict(self, signal: str, parts: list[str], diagram: Diagram) -> None:
        _check_signal(signal, diagram)
        word = parts[-1].strip().strip("\"'")
        if self._relations not in (["="], ["=="], ["!="]) or word not in get_args(Verdict):
            choices = listing(get_args(Verdict))
            raise BadValue(f"write it like verdict({signal}) = settled. The verdicts: {choices}.")
        self._verdict = signal, word

    def _read_comparison(self, sides: list[str], diagram: Diagram) -> None:
        if not self._relations or not set(self._relations) <= INEQUALITIES.keys():
            raise BadValue("compare with <, <=, > or >=, as in overshoot(y) < 10.")
        self._sides = [Formula(side, diagram) for side in sides]
        if not any(side.uses for side in self._sides):
            raise BadValue("it names no feature. Write it like overshoot(y) < 10.")

    @property
    def outputs(self) -> list[str]:
        """The model's outputs, then any others that the test needs."""
        needed = [name for side in self._sides for _, name in side.uses.values()]
        return list(dict.fromkeys([*self._shown, *needed, *(self._verdict or ())[:1]]))

    def judge(self, features: Mapping[str, Features]) -> Outcome:
        if self._verdict:
            signal, wanted = self._verdict
            found = features[signal].verdict
            return Outcome((found == wanted) != (self._relations == ["!="]), f"{signal} is {found}")
        try:
            values = [side.value(features, self._parameters) for side in self._sides]
        except Undefined as reason:
            return Outcome(False, str(reason))
        tests = zip(self._relations, values, values[1:], strict=False)
        measured = zip(self._sides, values, strict=True)
        return Outcome(
            all(INEQUALITIES[relation](left, right) for relation, left, right in tests),
            listing(f"{side.text} is {value:.6g}" for side, value in measured if side.uses),
        )
