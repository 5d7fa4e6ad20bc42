"""The value of an expression of constants."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from ..problems import BadValue, listing, suggest
from .tree import FUNCTIONS, Call, Name, Node, Number, Power, Product, Sum


def evaluate(node: Node, values: Mapping[str, float]) -> float:
    """A finite number, or BadValue saying why there is none."""
    try:
        value = _value(node, values)
    except ZeroDivisionError:
        raise BadValue("this divides by zero. Check the values in the divisor.") from None
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise BadValue("the value is too large. Numbers end near 1e308.")
    return value


def apply(function: str, arguments: list[float]) -> float:
    """A function of the language, or "^", applied to numbers."""
    try:
        return FUNCTIONS.get(function, math.pow)(*arguments)
    except (ValueError, OverflowError):
        shown = [f"{argument:g}" for argument in arguments]
        call = "({})^{}".format(*shown) if function == "^" else f"{function}({', '.join(shown)})"
        raise BadValue(f"{call} has no finite real value. Check the values in it.") from None


def unknown_name(name: str, known: Iterable[str], noun: str) -> BadValue:
    """The error for a name that is none of `known`, with the likeliest remedy."""
    choices = list(known)
    pairs = ((name[:cut], name[cut:]) for cut in range(1, min(len(name), 40)))
    joined = next((pair for pair in pairs if all(part in choices for part in pair)), None)
    if joined and joined[0] != joined[1]:
        remedy = f'For a product, write "{joined[0]}*{joined[1]}".'
    elif name == "e":
        remedy = "Define it, or write exp(1) for Euler's number."
    elif choices:
        remedy = suggest(name, [*choices, *FUNCTIONS], f"Known here: {listing(choices)}.")
    else:
        remedy = suggest(name, FUNCTIONS, "Type a number, or define it under [parameters].")
    return BadValue(f'unknown {noun} "{name}". {remedy}')


def _value(node: Node, values: Mapping[str, float]) -> float:
    match node:
        case Number(value):
            return value
        case Name("pi"):
            return math.pi
        case Name(name):
            if name not in values:
                raise unknown_name(name, values, "parameter")
            return values[name]
        case Sum(terms):
            return sum(sign * _value(term, values) for sign, term in terms)
        case Product(factors):
            product = 1.0
            for exponent, factor in factors:
                value = _value(factor, values)
                product = product * value if exponent > 0 else product / value
            return product
        case Power(base, exponent):
            return apply("^", [_value(base, values), _value(exponent, values)])
        case Call(function, arguments):
            return apply(function, [_value(argument, values) for argument in arguments])
