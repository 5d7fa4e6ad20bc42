"""Writes the operations of one mode as Python functions.

The source holds only numbers, generated names and formulas from `OPERATIONS`: no model's text.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from types import CodeType
from typing import Any

from ..blocks.form import ONE, TIME, Form
from ..blocks.operations import OPERATIONS
from ..expression.tree import FUNCTIONS
from ..graphs import components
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
        delays = {v: self._folding.delays[v] for v in variables if v in self._folding.delays}
        if not delays:
            yield from self._solved(variables)
            return
        # A delay needs its present input only in a step longer than itself.
        time = self._name(TIME)
        tests = (f"run.overlaps({d.line}, {d.order}, {time})" for d in delays.values())
        yield f"if {' or '.join(tests)}:"
        yield from _indented(self._solved(variables))
        yield "else:"
        yield from (
            f"    v{v} = run.delayed({d.line}, {d.order}, {time}, 0.0)" for v, d in delays.items()
        )
        for group, cyclic in self._ordered([v for v in variables if v not in delays]):
            yield from _indented(self._solved(group) if cyclic else self._single(group[0], "v"))

    def _needs(self, variable: int) -> set[int]:
        return {v for form in self._folding.operations[variable].arguments for v in form}

    def _ordered(self, variables: list[int]) -> list[tuple[list[int], bool]]:
        """The groups that need each other, in order of computing, and whether each is a cycle."""
        among = set(variables)
        groups = components(variables, lambda v: sorted(self._needs(v) & among))
        return [(group, len(group) > 1 or group[0] in self._needs(group[0])) for group in groups]

    def _torn(self, variables: list[int]) -> tuple[list[int], list[int]]:
        """A few unknowns from which all the rest follow, and those others in order."""
        tears: list[int] = []
        while True:
            groups = self._ordered([v for v in variables if v not in tears])
            cycles = [group for group, cyclic in groups if cyclic]
            if not cycles:
                return tears, [group[0] for group, _ in groups]
            for group in cycles:
                users = Counter(used for v in group for used in self._needs(v))
                tears.append(max(group, key=users.__getitem__))

    def _solved(self, variables: list[int]) -> Iterator[str]:
        tears, others = self._torn(variables)
        if tears:
            unknowns = "".join(f"v{v}, " for v in tears)
            yield f"def values({unknowns}):"
            for v in others + tears:
                yield from _indented(self._single(v, "r" if v in tears else "v"))
            yield f"    return {''.join(f'r{v}, ' for v in tears)}"
            yield f"def slopes({unknowns}):"
            yield from _indented(self._slopes(tears, others))
            yield f"{unknowns}= run.solve({tuple(tears)}, values, slopes)"
        for v in others:
            yield from self._single(v, "v")

    def _slopes(self, tears: list[int], others: list[int]) -> Iterator[str]:
        """Carries the derivatives by each tear forward through the loop."""
        for variable in others + tears:
            arguments = self._folding.operations[variable].arguments
            yield from self._single(variable, "r" if variable in tears else "v")
            yield from (line for k in range(len(arguments)) for line in self._partial(variable, k))
            for tear in tears:
                terms = [
                    f"p{variable}_{k}*{weight!r}" + ("" if v == tear else f"*d{v}_{tear}")
                    for k, argument in enumerate(arguments)
                    for v, weight in argument.items()
                    if v == tear or v in others
                ]
                yield f"d{variable}_{tear} = {_total(terms)}"
        rows = (f"[{', '.join(f'd{v}_{tear}' for tear in tears)}]" for v in tears)
        yield f"return [{', '.join(rows)}]"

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
        return _total(terms)


def _total(terms: list[str]) -> str:
    # Python's compiler recurses into a long row of additions.
    if len(terms) > _TERMS_IN_A_ROW:
        return f"sum(({', '.join(terms)}))"
    return " + ".join(terms) or "0.0"


def _indented(lines: Iterator[str]) -> Iterator[str]:
    return (f"    {line}" for line in lines)


@lru_cache(maxsize=256)
def _compiled(source: str) -> CodeType:
    return compile(source, "<model>", "exec")


@lru_cache
def _python(formula: str) -> str:
    """math.pow raises for a negative base, where ** would turn complex."""
    return re.sub(r"\ba\^(b|\(b - 1\))", r"pow(a, \1)", formula).replace("^", "**")
