"""Writes the operations of one mode as Python functions.

The source holds only numbers, generated names and formulas from `OPERATIONS`: no model's text.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from types import CodeType
from typing import Any

from ..blocks.form import ONE, TIME, Form
from ..blocks.operations import OPERATIONS
from ..expression.tree import FUNCTIONS
from .folding import Folding

_TERMS_IN_A_ROW = 50

_LIBRARY: dict[str, Any] = {
    **FUNCTIONS,
    "pow": math.pow,
    "inf": math.inf,
    "nan": math.nan,
    "FAULTS": (ArithmeticError, ValueError),
}


class Program:
    """Each function takes the frame as a list, and the `Surroundings` of the run."""

    def __init__(self, folding: Folding, columns: Mapping[int, int]) -> None:
        self._folding, self._columns = folding, columns

    def values(self) -> Callable[..., list[float]]:
        """The result of each operation. Raises where one has none."""
        return self._function(self._groups(False), [f"v{v}" for v in self._folding.operations])

    def careful_values(self) -> Callable[..., list[float]]:
        """As `values`, but an operation that fails gives 0 and is added to `faults`."""
        return self._function(self._groups(True), [f"v{v}" for v in self._folding.operations])

    def partials(self) -> Callable[..., list[float]]:
        """The derivative of each operation by each of its arguments; 0 where there is none."""
        lines = [f"v{v} = y[{self._columns[v]}]" for v in self._folding.operations]
        names = []
        for variable, operation in self._folding.operations.items():
            lines += self._load_arguments(variable)
            for k in range(len(operation.arguments)):
                names.append(f"p{variable}_{k}")
                lines += self._partial(variable, k)
        return self._function(iter(lines), names)

    def _function(self, body: Iterator[str], results: list[str]) -> Callable[..., list[float]]:
        lines = "".join(f"    {line}\n" for line in body)
        source = f"def function(y, run, faults=None):\n{lines}    return [{', '.join(results)}]"
        namespace = dict(_LIBRARY)
        exec(_compiled(source), namespace)
        return namespace["function"]

    def _groups(self, careful: bool) -> Iterator[str]:
        for variables, loop in self._folding.groups:
            lines = self._loop(variables) if loop else self._single(variables[0], "v")
            if careful:
                yield "try:"
                yield from (f"    {line}" for line in lines)
                yield "except FAULTS as fault:"
                yield f"    faults.append(({variables[0]}, fault))"
                yield f"    {' = '.join(f'v{v}' for v in variables)} = 0.0"
            else:
                yield from lines

    def _single(self, variable: int, prefix: str) -> Iterator[str]:
        yield from self._load_arguments(variable)
        if delayed := self._folding.delays.get(variable):
            value = f"run.delayed({delayed.line}, {delayed.order}, {self._name(TIME)}, a)"
        else:
            value = _python(OPERATIONS[self._folding.operations[variable].function].value)
        yield f"{prefix}{variable} = {value}"

    def _loop(self, variables: list[int]) -> Iterator[str]:
        unknowns = "".join(f"v{v}, " for v in variables)
        yield f"def values({unknowns}):"
        yield from (f"    {line}" for v in variables for line in self._single(v, "r"))
        yield f"    return {''.join(f'r{v}, ' for v in variables)}"
        yield f"def slopes({unknowns}):"
        rows = []
        for variable in variables:
            arguments = self._folding.operations[variable].arguments
            yield from (f"    {line}" for line in self._load_arguments(variable))
            yield from (
                f"    {line}" for k in range(len(arguments)) for line in self._partial(variable, k)
            )
            entries = (
                " + ".join(f"p{variable}_{k}*{a[v]!r}" for k, a in enumerate(arguments) if v in a)
                for v in variables
            )
            rows.append(f"[{', '.join(entry or '0.0' for entry in entries)}]")
        yield f"    return [{', '.join(rows)}]"
        yield f"{unknowns}= run.solve({tuple(variables)}, values, slopes)"

    def _load_arguments(self, variable: int) -> Iterator[str]:
        operation = self._folding.operations[variable]
        for name, argument in zip("ab", operation.arguments, strict=False):
            yield f"{name} = {self._sum(argument)}"
        # A guard watches the domain, so that a trial step just past its edge is no failure.
        for constant, slope in OPERATIONS[operation.function].domain:
            yield f"if {constant} + {slope}*a < 0: a = {-constant / slope + 0.0}"

    def _partial(self, variable: int, k: int) -> Iterator[str]:
        if delayed := self._folding.delays.get(variable):
            slope = f"run.delay_slope({delayed.line}, {delayed.order}, {self._name(TIME)})"
        else:
            slope = _python(OPERATIONS[self._folding.operations[variable].function].partials[k])
        yield f"try: p{variable}_{k} = {slope}"
        yield f"except FAULTS: p{variable}_{k} = 0.0"

    def _name(self, variable: int) -> str:
        return (
            f"v{variable}"
            if variable in self._folding.operations
            else f"y[{self._columns[variable]}]"
        )

    def _sum(self, form: Form) -> str:
        terms = [
            repr(weight)
            if v == ONE
            else self._name(v)
            if weight == 1
            else f"{weight!r}*{self._name(v)}"
            for v, weight in form.items()
        ]
        # Python's compiler recurses into a long row of additions.
        return (
            f"sum(({', '.join(terms)}))"
            if len(terms) > _TERMS_IN_A_ROW
            else " + ".join(terms) or "0.0"
        )


@lru_cache(maxsize=256)
def _compiled(source: str) -> CodeType:
    return compile(source, "<model>", "exec")


@lru_cache
def _python(formula: str) -> str:
    """math.pow raises for a negative base, where ** would turn complex."""
    return re.sub(r"\ba\^(b|\(b - 1\))", r"pow(a, \1)", formula).replace("^", "**")
