"""Trees and numbers back to text that parses to the same thing."""

from __future__ import annotations

from .tree import Call, Name, Node, Number, Power, Product, Sum

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def write_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def write(node: Node) -> str:
    return _text(node, _SUM)


def _text(node: Node, binding: int) -> str:
    """The node's text, in brackets if it binds more loosely than its surroundings."""
    match node:
        case Number(value):
            text, own = write_number(value), _ATOM if value >= 0 else _SUM
        case Name(name):
            text, own = name, _ATOM
        case Call(function, arguments):
            text, own = f"{function}({', '.join(map(write, arguments))})", _ATOM
        case Power(base, exponent):
            text, own = f"{_text(base, _ATOM)}^{_text(exponent, _ATOM)}", _POWER
        case Product(factors):
            text = "".join(
                f"*{_text(part, _PRODUCT)}" if exponent > 0 else f"/{_text(part, _POWER)}"
                for exponent, part in factors
            )
            text, own = text[1:] if text[0] == "*" else f"1{text}", _PRODUCT
        case Sum(terms):
            text = "".join(
                f" {'+' if sign > 0 else '-'} {_text(part, _PRODUCT)}" for sign, part in terms
            )
            text, own = text[3:] if text[1] == "+" else f"-{text[3:]}", _SUM
    return text if own >= binding else f"({text})"
