"""Interval arithmetic: a range that holds every value a formula takes over ranges of its names."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache, reduce

from ..expression.parser import parse
from ..expression.tree import FUNCTIONS, Call, Name, Node, Number, Power, Product, Sum

Range = tuple[float, float]

_RISING = {"asin", "atan", "sinh", "tanh", "exp", "log", "log10", "sqrt"}

_parsed = cache(parse)


def enclose(formula: str, names: Mapping[str, Range]) -> Range:
    """Raises ArithmeticError or ValueError unless the formula is finite all over the ranges."""
    low, high = _range(_parsed(formula), names)
    if not math.isfinite(high - low):
        raise OverflowError
    return low, high


def times(a: Range, b: Range) -> Range:
    products = [x * y for x in a for y in b]
    return min(products), max(products)


def plus(a: Range, b: Range) -> Range:
    return a[0] + b[0], a[1] + b[1]


def _range(node: Node, names: Mapping[str, Range]) -> Range:
    match node:
        case Number(value):
            return value, value
        case Name(name):
            return names[name]
        case Sum(terms):
            return reduce(plus, (times((sign, sign), _range(t, names)) for sign, t in terms))
        case Product(((1, first), (1, second))) if first == second:
            return _power(_range(first, names), (2.0, 2.0))
        case Product(factors):
            return reduce(times, (_power(_range(f, names), (k, k)) for k, f in factors))
        case Power(base, exponent):
            return _power(_range(base, names), _range(exponent, names))
        case Call(function, arguments):
            return _call(function, *(_range(argument, names) for argument in arguments))


def _power(base: Range, exponent: Range) -> Range:
    whole = exponent[0] == exponent[1] and exponent[0] % 1 == 0
    if base[0] < 0 and not whole:
        raise ValueError
    bases = [*base, 0.0] if base[0] < 0 < base[1] else base
    corners = [math.pow(x, y) for x in bases for y in exponent]
    return min(corners), max(corners)


def _call(function: str, a: Range, b: Range = (0.0, 0.0)) -> Range:
    points = list(a)
    if function == "atan2":
        if b[0] <= 0 and a[0] <= 0 <= a[1]:
            raise ValueError
        angles = [math.atan2(y, x) for y in a for x in b]
        return min(angles), max(angles)
    if function in ("sin", "cos", "tan"):
        offset = 0.0 if function == "cos" else math.pi / 2
        first = offset + math.pi * math.ceil((a[0] - offset) / math.pi)
        turning = [x for x in (first, first + math.pi) if x <= a[1]]
        if turning and function == "tan":
            raise ValueError
        points += turning
    elif function == "cosh":
        points.append(min(max(0.0, a[0]), a[1]))
    elif function not in {*_RISING, "acos"}:
        raise ValueError
    values = [*map(FUNCTIONS[function], points)]
    return min(values), max(values)
