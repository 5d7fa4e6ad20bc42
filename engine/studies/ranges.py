"""The values that a sweep gives one parameter: lists, from..to:step, linspace and geomspace."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ..model.fields import Scope
from ..model.notation import parse_value, split_list
from ..model.table import freeze
from ..problems import BadValue

MOST_RUNS = 1_000_000

_RANGE = re.compile(r"([^:]*?)\.\.(?!\.)([^:]*)(?::([^:]*))?")
_SPACING = re.compile(r"(linspace|geomspace|logspace)\s*\((.*)\)", re.DOTALL)
_FORMS = "Write a list such as 1, 2, 5, a range such as 1..5:0.5, or linspace(1, 5, 9)."


def read_values(written: Any, scope: Scope) -> list[Any]:
    """Raises BadValue. The ends of a range may be expressions of the parameters in `scope`."""
    if isinstance(written, str):
        text = written.strip()
        bracketed = text[:1] + text[-1:] == "[]" and split_list(text[1:-1])
        items = bracketed or split_list(text)
        if not all(items) or not items:
            raise BadValue(f'cannot read "{text}". {_FORMS}')
        written = map(parse_value, items)
    elif isinstance(written, Mapping) or not isinstance(written, Iterable):
        written = [written]
    values: list[Any] = []
    for item in map(freeze, written):
        values += _expanded(item, scope) if isinstance(item, str) else [item]
        _check_count(len(values))
    if not values:
        raise BadValue(f"the list is empty. {_FORMS}")
    return values


def _expanded(text: str, scope: Scope) -> list[Any]:
    if spacing := _SPACING.fullmatch(text.strip()):
        return _spaced(spacing[1], split_list(spacing[2]), scope)
    if ends := _RANGE.fullmatch(text):
        if not all(part is None or part.strip() for part in ends.groups()):
            raise BadValue(f'the range "{text}" lacks a number. Write it like 1..5:0.5.')
        first, last = scope.number(ends[1]), scope.number(ends[2])
        if ends[3] is None and not (first.is_integer() and last.is_integer()):
            raise BadValue(f'the range "{text}" needs a step, as in 1..5:0.5.')
        return _stepped(first, last, scope.number(ends[3] or "1"))
    if re.fullmatch(r"[-+\d.eE ]+(:[-+\d.eE ]+)+", text):
        raise BadValue(f'cannot read "{text}". A range is from..to:step, as in 1..5:0.5.')
    return [text]


def _stepped(first: float, last: float, step: float) -> list[float]:
    if not step:
        raise BadValue("the step is 0. Give the distance between values, as in 1..5:0.5.")
    # In decimals, so that 0.1..0.3:0.1 holds 0.3 and not 0.30000000000000004.
    begin, end, stride = (Fraction(repr(number)) for number in (first, last, step))
    strides = (end - begin) / stride
    if strides < 0:
        raise BadValue(
            f"the range is empty: steps of {step:g} never lead from {first:g} to {last:g}. "
            "Swap the ends, or change the sign of the step."
        )
    count = math.ceil(strides - Fraction(1, 10**9))
    _check_count(count + 1)
    unit = math.lcm(begin.denominator, stride.denominator)
    origin, gap = int(begin * unit), int(stride * unit)
    return [*((origin + k * gap) / unit for k in range(count)), last]


def _spaced(function: str, arguments: list[str], scope: Scope) -> list[float]:
    if function == "logspace":
        raise BadValue("for equal ratios give the ends themselves, as in geomspace(0.1, 100, 7).")
    if len(arguments) != 3 or not all(arguments):
        raise BadValue(f"{function} takes from, to and a count, as in {function}(1, 100, 9).")
    first, last, count = map(scope.number, arguments)
    if count < 1 or not count.is_integer():
        fault = "the range is empty" if count < 1 else f"the count is {count:g}"
        raise BadValue(f"{fault}. Give {function} a whole count of 1 or more.")
    _check_count(int(count))
    if function == "geomspace" and np.sign(first) * np.sign(last) <= 0:
        raise BadValue("geomspace cannot reach or cross 0. Give two ends of the same sign.")
    with np.errstate(all="ignore"):
        values = getattr(np, function)(first, last, int(count))
    if function == "linspace":
        values[abs(values) < 1e-15 * max(abs(first), abs(last))] = 0.0
    return [float(f"{value:.15g}") for value in values.tolist()]


def _check_count(count: int) -> None:
    if count > MOST_RUNS:
        raise BadValue(f"is past the limit of {MOST_RUNS:,} runs in a sweep. Take fewer values.")
