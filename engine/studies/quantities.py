"""Expressions and conditions in the features of a run and the values that a study varies."""

from __future__ import annotations

import copy
import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

from ..expression.parser import NAME
from ..expression.relations import RELATION
from ..model.diagram import Diagram
from ..model.fields import Scope
from ..model.parameters import evaluate_parameters
from ..problems import BadValue, ModelError
from ..response.criteria import Formula, Outcome, Requirement, Undefined
from ..response.features import MEASURES, Features

_WORD = re.compile(rf"(?<![^\W\d])({NAME.pattern}(?:\.\w+)?)(\s*\()?")

Values = Mapping[str, Any]


class Quantity:
    """Such as "itae(y) + 0.1*c.K". A feature with no signal is that of the first output.

    Raises BadValue if the text is faulty.
    """

    def __init__(self, text: str, diagram: Diagram, varied: Collection[str]) -> None:
        self.text, self._diagram, self._varied = text.strip(), diagram, varied
        self._fields: dict[str, str] = {}
        """The block.parameter for which each stand-in name stands."""
        self.parameters: set[str] = set()
        spelled = _WORD.sub(self._spelled_out, text)
        widened = copy.copy(diagram)
        widened.parameters = {**diagram.parameters, **dict.fromkeys(self._fields, 0.0)}
        self._formula = Formula(spelled, widened)
        self.uses = list(self._formula.uses.values())
        """Each (feature, signal)."""
        self.signals = [signal for _, signal in self.uses]

    def _spelled_out(self, word: re.Match[str]) -> str:
        name, bracket = word.groups(default="")
        if name in self._diagram.parameters:
            self.parameters.add(name)
            return word[0]
        if name in self._varied:
            stand_in = f"_f{len(self._fields)}".ljust(len(name), "_")
            self.parameters.add(name)
            self._fields[stand_in] = name
            return stand_in + bracket
        bare = name in MEASURES and not bracket
        return f"{name}({first_output(self._diagram)})" if bare else word[0]

    def value(self, features: Mapping[str, Features], values: Values) -> float:
        """`values` are those of the varied parameters in this run. Raises Undefined."""
        if any(signal not in features for signal in self.signals):
            raise Undefined("the run failed")
        scope = Scope()
        if self.parameters:
            written = self._diagram.model.parameters
            evaluate_parameters({k: values.get(k, v) for k, v in written.items()}, scope)
        try:
            fields = {key: scope.number(values[name]) for key, name in self._fields.items()}
        except BadValue as error:
            raise Undefined(str(error)) from None
        return self._formula.value(features, scope.values | fields)


class Condition:
    """Such as "overshoot(y) <= 5", "1 < Kp*Ti < 4" or "verdict(y) = settled". Raises BadValue."""

    def __init__(self, text: str, diagram: Diagram, varied: Collection[str]) -> None:
        self.text = text.strip()
        parts = RELATION.split(self.text)
        self._verdict: Requirement | None = None
        self._sides: list[Quantity] = []
        self._relations = parts[1::2]
        if subject := re.fullmatch(r"verdict\s*(?:\(\s*(.*?)\s*\))?\s*", parts[0]):
            self.signals = [subject[1] or first_output(diagram)]
            self.uses = [("verdict", self.signals[0])]
            try:
                spelled = f"verdict({self.signals[0]}) {''.join(parts[1:])}"
                self._verdict = Requirement(spelled, diagram.model)
            except ModelError as error:
                raise BadValue(error.problems[0].message.partition('": ')[2]) from None
            return
        if not self._relations or not set(self._relations) <= {"<", "<=", ">", ">="}:
            raise BadValue("compare with <, <=, > or >=, as in overshoot(y) <= 5.")
        self._sides = [Quantity(side, diagram, varied) for side in parts[::2]]
        self.uses = [use for side in self._sides for use in side.uses]
        self.signals = [signal for _, signal in self.uses]
        if not (self.signals or any(side.parameters for side in self._sides)):
            raise BadValue("it names no feature or parameter. Write it like overshoot(y) <= 5.")

    def pairs(self, features: Mapping[str, Features], values: Values) -> list[tuple[float, float]]:
        """For each comparison, the side that should be less and the other. Raises Undefined."""
        if self._verdict:
            outcome = self.judge(features, values)
            if not outcome.met:
                raise Undefined(outcome.found)
        sides = pairwise([side.value(features, values) for side in self._sides])
        return [
            (left, right) if relation[0] == "<" else (right, left)
            for relation, (left, right) in zip(self._relations, sides, strict=False)
        ]

    def judge(self, features: Mapping[str, Features], values: Values) -> Outcome:
        if any(signal not in features for signal in self.signals):
            return Outcome(False, "the run failed")
        if self._verdict:
            return self._verdict.judge(features)
        try:
            tests = zip(self._relations, self.pairs(features, values), strict=True)
        except Undefined as reason:
            return Outcome(False, str(reason))
        met = all(low < high or (low == high and "=" in sign) for sign, (low, high) in tests)
        found = (
            f"{side.text} is {side.value(features, values):.6g}"
            for side in self._sides
            if side.signals or side.parameters
        )
        return Outcome(met, ", ".join(found))


def first_output(diagram: Diagram) -> str:
    return diagram.settings.outputs[0] if diagram.settings and diagram.settings.outputs else "y"
