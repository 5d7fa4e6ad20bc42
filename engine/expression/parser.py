"""Reads expressions as engineers print them: `2s`, `K(s+1)`, `1/s(s+1)`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from .. import limits
from ..problems import BadValue
from .tree import FUNCTIONS, Call, Name, Node, Number, Power, Product, Sum

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(f"{_RAISED}⁺⁻", "0123456789+-")
PASTED = (
    {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F) if not chr(code).isalpha()}
    | dict.fromkeys(map(ord, "−–‑"), "-")
    | dict.fromkeys(map(ord, "×·⋅∙∗"), "*")
    | dict.fromkeys(map(ord, "÷∕⁄"), "/")
)
"""The signs of print and of full-width keyboards, each with the one character that it means."""

_WORD = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
NAME = re.compile(rf"{_WORD}(?:\.{_WORD})*(?:\[[1-9][0-9]{{0,5}}\])?")
_STEM = re.compile(r"[^.\[]*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[-+*/^(),])"
    rf"|(?P<raised>[⁺⁻]?[{_RAISED}]+)|(?P<stray>\S)"
)
_SPLIT_DECIMAL = re.compile(r"[(,]\s*[-+]?[0-9]+,[0-9]+\s*[,)]")
_STRAY_REMEDIES = {
    "[": "Group with ( ). An element is written like y[1], counting from 1.",
    "√": "Write sqrt(...).",
    "=": "Write only the right-hand side.",
    **dict.fromkeys("<>", "Use sign(), min(), max() or a switch block for a comparison."),
}


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """The tree of `text`. Raises BadValue with the column of the fault."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise BadValue(
            f"the expression is past the limit of {limits.EXPRESSION_CHARACTERS:,} characters. "
            "Split it over several blocks."
        )
    if not text.strip():
        raise BadValue("the expression is empty. Type a number, a name or a formula.")
    return _Parser(text).whole()


def stem_of(name: str) -> str:
    """The entry to which a name belongs: `y`, for both `y[1]` and the inner signal `y.x`."""
    return _STEM.findall(name)[0]


def replace_names(text: str, replacements: Mapping[str, str]) -> str:
    """`text` with names replaced and all else as typed. `y[1]` and `y.x` follow `y`."""

    def replace(token: re.Match[str]) -> str:
        name = token["name"]
        if name is None:
            return token[0]
        stem = stem_of(name)
        new = replacements.get(name) or replacements.get(stem, stem) + name[len(stem) :]
        # Without a space, renaming x to e1 would turn 2x into a number.
        follows_digit = token.start() > 0 and text[token.start() - 1] in "0123456789."
        return f" {new}" if follows_digit and new != name else new

    return _TOKEN.sub(replace, text)


def _tokens(found: re.Match[str]) -> list[_Token]:
    column = found.start() + 1
    if not found["raised"]:
        return [_Token(found.lastgroup or "", "pi" if found[0] == "π" else found[0], column)]
    power = found[0].translate(_LOWERED)
    signs = [_Token("sign", sign, column) for sign in "^" + power.rstrip("0123456789")]
    return [*signs, _Token("number", power.lstrip("+-"), column)]


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text = text if text.isascii() else text.translate(PASTED)
        self._tokens = [token for found in _TOKEN.finditer(text) for token in _tokens(found)]
        self._tokens.append(_Token("end", "", len(text) + 1))
        self._position = 0
        self._depth = 0

    def whole(self) -> Node:
        node = self._sum()
        if self._next.kind != "end":
            raise self._unexpected()
        return node

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self, *signs: str) -> str | None:
        text = self._next.text
        if text not in signs:
            return None
        self._position += 1
        return text

    def _sum(self) -> Node:
        terms = [(1, self._product())]
        while sign := self._take("+", "-"):
            terms.append((1 if sign == "+" else -1, self._product()))
        return terms[0][1] if len(terms) == 1 else Sum(tuple(terms))

    def _product(self) -> Node:
        factors = [(1, self._adjacent_factors())]
        while sign := self._take("*", "/"):
            factors.append((1 if sign == "*" else -1, self._adjacent_factors()))
        return factors[0][1] if len(factors) == 1 else Product(tuple(factors))

    def _adjacent_factors(self) -> Node:
        factors = [(1, self._signed_power())]
        while self._next.kind == "name" or self._next.text == "(":
            factors.append((1, self._signed_power()))
        return factors[0][1] if len(factors) == 1 else Product(tuple(factors))

    def _signed_power(self) -> Node:
        if self._depth > limits.EXPRESSION_LEVELS:
            raise BadValue(
                f"the expression is past the limit of {limits.EXPRESSION_LEVELS} levels. "
                "Split it over several blocks."
            )
        self._depth += 1
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign == "-"
        node = self._atom()
        if self._take("^", "**"):
            bare = node == Name("e") and self._next.text == "-"
            node = Power(node, self._signed_power())
            following = [token.text for token in self._tokens[self._position : self._position + 2]]
            if bare and (following[0] == "s" or following == ["*", "s"]):
                raise BadValue("it is unclear where the exponent ends. A dead time is e^(-2s).")
        self._depth -= 1
        return Sum(((-1, node),)) if negative else node

    def _atom(self) -> Node:
        token = self._next
        if self._take("("):
            node = self._sum()
            self._close(token)
            return node
        if token.kind not in ("number", "name"):
            raise self._unexpected()
        self._position += 1
        if token.kind == "name":
            return self._call(token.text) if token.text in FUNCTIONS else Name(token.text)
        if math.isinf(value := float(token.text)):
            raise BadValue(f"{token.text[:20]} is too large. Numbers end near 1e308.")
        return Number(value)

    def _call(self, function: str) -> Node:
        opening = self._next
        if not self._take("("):
            raise BadValue(f"{function} is a function. Write {function}(...).")
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close(opening)
        if function in ("min", "max"):
            inside = self._text[opening.column - 1 : self._tokens[self._position - 1].column]
            if len(arguments) > 2 and _SPLIT_DECIMAL.search(inside):
                raise BadValue("a comma between digits may be a decimal mark. Write 0.5, or 0, 5.")
            if len(arguments) < 2:
                raise BadValue(f"{function} needs two values or more, as in {function}(a, b).")
        elif len(arguments) != (count := 2 if function == "atan2" else 1):
            wanted = "one value" if count == 1 else "two values"
            raise BadValue(f"{function} takes {wanted}, not {len(arguments)}.")
        return Call(function, tuple(arguments))

    def _close(self, opening: _Token) -> None:
        if self._next.kind == "end":
            raise BadValue(f'the "(" at column {opening.column} is never closed. Add a ")".')
        if not self._take(")"):
            raise self._unexpected()

    def _unexpected(self) -> BadValue:
        token = self._next
        if token.kind == "end":
            return BadValue("the expression ends too soon. Add a number or a name.")
        if token.kind == "number":
            remedy = "Put an operator before it."
        elif token.text == ",":
            remedy = "Write decimals with a point, as in 0.5."
        elif token.kind == "stray":
            remedy = _STRAY_REMEDIES.get(token.text, "The operators are + - * / and ^.")
        else:
            remedy = "Remove it, or supply what is missing before it."
        return BadValue(f'unexpected "{token.text}" at column {token.column}. {remedy}')
