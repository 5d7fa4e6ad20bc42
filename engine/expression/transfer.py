"""Reads a tree as a transfer function of s or z."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add

from ..problems import BadValue
from .numbers import apply, evaluate, unknown_name
from .rational import Rational, check_order
from .tree import Call, Name, Node, Power, Product, Sum, names_in

Transfer = tuple[Rational, ...]
"""A sum of terms. They stay apart where their delays differ, or adding would lose accuracy."""

_HIGHEST_ORDER_ADDED = 16
_MOST_TERMS = 100
_VARIABLE = Rational.polynomial([1.0, 0.0])


def read_transfer(node: Node, values: Mapping[str, float], variable: str = "s") -> Transfer:
    """The function of `variable` that `node` stands for."""
    for name in names_in(node):
        if name not in values and name not in (variable, "pi", "e"):
            raise unknown_name(name, [variable, *values], "parameter")
    return _Reader(values, variable).read(node)


def multiply(left: Transfer, right: Transfer) -> Transfer:
    return _gathered(first * second for first in left for second in right)


def invert(transfer: Transfer) -> Transfer:
    if len({term.delay for term in transfer}) > 1:
        raise BadValue(
            "a dead time cannot be part of a sum in the denominator. "
            "Close that loop with blocks instead."
        )
    return (reduce(add, transfer).inverse(),)


def _gathered(terms: Iterable[Rational]) -> Transfer:
    gathered: list[Rational] = []
    for term in terms:
        for index, earlier in enumerate(gathered):
            if _safe_to_add(earlier, term):
                gathered[index] = earlier + term
                break
        else:
            gathered.append(term)
        if len(gathered) > _MOST_TERMS:
            raise BadValue(f"this has over {_MOST_TERMS} terms. Split it over several blocks.")
    return tuple(term for term in gathered if term.gain) or (Rational(0.0),)


def _safe_to_add(first: Rational, second: Rational) -> bool:
    if first.delay != second.delay:
        return False
    return (
        first.order + second.order <= _HIGHEST_ORDER_ADDED
        or min(first.relative_degree, second.relative_degree) < 0
        # Kept apart, a shared pole would exist twice, and no feedback could move both.
        or not set(first.denominator).isdisjoint(second.denominator)
    )


class _Reader:
    def __init__(self, values: Mapping[str, float], variable: str) -> None:
        self._values = values
        self._variable = variable

    def read(self, node: Node) -> Transfer:
        match node:
            case Power(Name("e"), exponent) if self._varies(exponent) or "e" not in self._values:
                return self._exponential(exponent)
            case Sum(terms):
                signed = (Rational(sign) * part for sign, term in terms for part in self.read(term))
                return _gathered(signed)
            case Product(factors):
                parts = (self.read(f) if sign > 0 else invert(self.read(f)) for sign, f in factors)
                return reduce(multiply, parts)
            case _ if not self._varies(node):
                return (Rational(evaluate(node, self._values)),)
            case Name():
                return (_VARIABLE,)
            case Power(base, exponent) if not self._varies(exponent):
                return self._power(self.read(base), evaluate(exponent, self._values))
            case Call("exp", (exponent,)):
                return self._exponential(exponent)
            case _:
                raise BadValue(
                    f"this is not a ratio of polynomials in {self._variable}. "
                    f"Keep {self._variable} out of functions and exponents."
                )

    def _varies(self, node: Node) -> bool:
        return self._variable in names_in(node)

    def _power(self, base: Transfer, exponent: float) -> Transfer:
        if not exponent.is_integer():
            raise BadValue(f"a power of {self._variable} must be whole, not {exponent:g}.")
        check_order(abs(exponent))
        factor = base if exponent >= 0 else invert(base)
        return reduce(multiply, [factor] * int(abs(exponent)), (Rational(1.0),))

    def _exponential(self, exponent: Node) -> Transfer:
        term, *others = self.read(exponent)
        if not (others or term.denominator or term.delay):
            if not term.numerator:
                return (Rational(apply("exp", [term.gain])),)
            if term.numerator == _VARIABLE.numerator and self._variable == "s":
                return (Rational(1.0, delay=-term.gain),)
        example = "exp(-2s)" if self._variable == "s" else "z^-2"
        raise BadValue(f"this exponential is not a dead time. Write one like {example}.")
