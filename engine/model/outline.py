"""What single entries of an unfinished model mean, without the cost of checking it all."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import Any

from ..blocks.catalogue import BLOCK_TYPES
from ..blocks.declaration import BlockType, Parameter, Values
from ..expression.parser import NAME, stem_of
from ..expression.rational import Polynomial, Rational
from ..problems import BadValue, Place
from .components import block_types
from .fields import AlreadyReported, Scope
from .model import Model
from .notation import format_value
from .parameters import evaluate_parameters
from .renaming import literal_keys

_FIGURES = 6
_NUMBER_OR_NAME = re.compile(rf"[0-9.]+(?:[eE][+-]?[0-9]+)?|({NAME.pattern})")


class Outline:
    """Answers about one entry at a time. Where the entry is at fault, the answer is None."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._scope = Scope()
        evaluate_parameters(model.parameters, self._scope)

    @cached_property
    def types(self) -> Mapping[str, BlockType]:
        """Every type that a block of this model may have, by name."""
        return block_types(self._model)

    def declared(self, name: str) -> BlockType | None:
        kind = str(self._model.value(("blocks", name, "type")))
        # Most models need no library, and so do not wait for it to be read.
        has_own = self._model.value(("components",)) or self._model.value(("include",))
        return BLOCK_TYPES[kind] if kind in BLOCK_TYPES and not has_own else self.types.get(kind)

    def has_signal(self, name: str) -> bool:
        """Whether there is the entry that a signal such as y, y[2] or unit.gate belongs to."""
        blocks, equations = self._model.blocks, self._model.equations
        return any(entry in blocks or entry in equations for entry in (name, stem_of(name)))

    def number(self, written: Any) -> float | None:
        """The value of a number, or of an expression of parameters."""
        return self._value(Parameter("", ""), written)

    def values(self, name: str) -> Values | None:
        """A block's parameters, worked out, if they are all sound and fit together.

        A component has none here: its defaults are in terms of its own names.
        """
        if not ((declared := self.declared(name)) and declared.equations):
            return None
        fields = self._model.blocks[name]
        values = self._scope.read((), declared.parameters, fields, "type", "in")
        self._scope.problems.clear()
        inputs = fields.get("in")
        try:
            if values is not None and declared.check:
                declared.check(values, len(inputs) if isinstance(inputs, tuple) else 1)
        except BadValue:
            return None
        return values

    def law(self, name: str) -> str | None:
        """A block's law with its values in it. One that is missing keeps its name."""
        if not (declared := self.declared(name)):
            return None
        fields, texts = self._model.blocks[name], {}
        for parameter in declared.parameters:
            written = fields.get(parameter.name, parameter.default)
            inner = isinstance(written, str) and parameter.name not in fields
            value = self.number(written) if parameter.kind == "number" and not inner else None
            if value is not None:
                texts[parameter.name] = _figures(value)
            elif written is not None:
                loose = parameter.kind == "number" and isinstance(written, str)
                texts[parameter.name] = f"({written})" if loose else format_value(written)
        values = self.values(name)
        law = (
            declared.law_with(values) if declared.law_with and values is not None else declared.law
        )
        # A factor of 1 is left out, as in print.
        law = re.sub(
            r"\{(\w+)\}(?=\(| ?(?:[stu]\d?\b|sin|sign|clip|δ))",
            lambda field: "" if texts.get(field[1]) == "1" else field[0],
            law,
        )
        return declared.write_law(texts, law).replace("+ -", "- ").replace("- -", "+ ").strip()

    def understood(self, written: Any, variable: str = "s") -> str | None:
        """A typed transfer function as it was read: in monic factors, with all its brackets."""
        transfer = self._value(Parameter("", "", kind="z" if variable == "z" else "s"), written)
        if transfer is None:
            return None
        return " + ".join(_rational(term, variable) for term in transfer).replace("+ -", "- ")

    def transfer(self, name: str) -> str | None:
        """The transfer function of a block that has one typed or in coefficients, as understood."""
        declared = self.declared(name)
        typed = [p for p in (declared.parameters if declared else ()) if p.kind in ("s", "z")]
        if not typed:
            return None
        variable, fields = typed[0].kind, self._model.blocks[name]
        if typed[0].name in fields:
            return self.understood(fields[typed[0].name], variable)
        values = self.values(name)
        if not (values and values.get("num") and values.get("den")):
            return None
        # Rising powers of 1/z are falling powers of z, once both lists are equally long.
        length = max(len(values.num), len(values.den)) if variable == "z" else 0
        above, below = ((*part, *[0.0] * (length - len(part))) for part in (values.num, values.den))
        return f"({_polynomial(above, variable)})/({_polynomial(below, variable)})"

    def uses(self, place: Place) -> list[str]:
        """The names in the entry or field at `place`, each once, and each as its entry's."""
        written = self._model.value(place)
        if isinstance(written, Mapping):
            literal = literal_keys(written, "z") if place[0] == "blocks" else ()
            written = tuple(value for key, value in written.items() if key not in literal)
        names = filter(None, _NUMBER_OR_NAME.findall(format_value(written)))
        return list(dict.fromkeys(map(stem_of, names)))

    def _value(self, parameter: Parameter, written: Any) -> Any:
        with suppress(BadValue, AlreadyReported):
            return None if written is None else self._scope.value(parameter, written)


def _figures(value: float) -> str:
    return format_value(float(f"{value + 0.0:.{_FIGURES}g}"))


def _polynomial(coefficients: Polynomial, variable: str) -> str:
    terms = []
    for power, coefficient in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True):
        factor = _figures(coefficient)
        if power and abs(coefficient) == 1:
            factor = factor[:-1]
        if coefficient:
            terms.append(factor + (variable if power else "") + (f"^{power}" if power > 1 else ""))
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _factors(factors: tuple[Polynomial, ...], variable: str) -> list[str]:
    texts = []
    for factor, repeats in groupby(sorted(factors, key=lambda factor: any(factor[1:]))):
        text, count = _polynomial(factor, variable), len(list(repeats))
        texts.append((text if text == variable else f"({text})") + f"^{count}" * (count > 1))
    return texts


def _rational(term: Rational, variable: str) -> str:
    above = "".join(_factors(term.numerator, variable))
    if term.delay:
        above += " " * bool(above) + f"exp({_polynomial((-term.delay, 0.0), variable)})"
    gain = _figures(term.gain)
    if above and abs(term.gain) == 1:
        gain = gain[:-1]
    elif above.startswith("exp"):
        gain += " "
    below = _factors(term.denominator, variable)
    if not below:
        return gain + above
    return f"{gain}{above}/{below[0]}" if len(below) == 1 else f"{gain}{above}/({''.join(below)})"
