"""Turns an expression of signals into equations."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce

from ..expression.numbers import apply
from ..expression.parser import parse
from ..expression.tree import Call, Name, Node, Number, Power, Product, Sum
from ..problems import BadValue
from .form import Form, T
from .network import Network
from .piecewise import larger, three_level


def formula(net: Network, text: str, **names: Form | float) -> Form:
    return lower(net, parse(text), names)


def lower(net: Network, node: Node, names: Mapping[str, Form | float]) -> Form:
    """The form of `node`. What is not linear in it becomes operations and switches."""
    match node:
        case Number(value):
            return Form.of(value)
        case Name("t"):
            return T
        case Name("pi"):
            return Form.of(math.pi)
        case Name(name):
            return Form.of(names[name])
        case Sum(terms):
            return Form.weighted((sign, lower(net, term, names)) for sign, term in terms)
        case Product(factors):
            product = Form.of(1.0)
            for exponent, factor in factors:
                if not product and exponent > 0:
                    # A parameter of 0 switches a term off, and its nonlinearity with it.
                    continue
                form = lower(net, factor, names)
                if exponent < 0 and not form:
                    raise BadValue("this divides by zero. Check the values in the divisor.")
                product = net.operate("*" if exponent > 0 else "/", product, form)
            return product
        case Power(base, exponent):
            return _call(net, "^", [lower(net, base, names), lower(net, exponent, names)])
        case Call(function, arguments):
            return _call(net, function, [lower(net, argument, names) for argument in arguments])


def _call(net: Network, function: str, arguments: list[Form]) -> Form:
    constants = [value for argument in arguments if (value := argument.constant) is not None]
    if len(constants) == len(arguments):
        return Form.of(apply(function, constants))
    match function:
        case "abs":
            return larger(net, arguments[0], -arguments[0], function)
        case "sign":
            return _sign(net, arguments[0])
        case "max":
            return reduce(lambda a, b: larger(net, a, b, function), arguments)
        case "min":
            return reduce(lambda a, b: -larger(net, -a, -b, function), arguments)
        case "^" if (arguments[1].constant or 0.0) % 1:
            return net.operate("root", *arguments)
    return net.operate(function, *arguments)


def _sign(net: Network, u: Form) -> Form:
    lead = u[max(u)]
    key = frozenset((u / lead).items())
    if key not in net.signs:
        net.signs[key] = three_level(net, u, 1.0) * math.copysign(1.0, lead)
    return net.signs[key] * math.copysign(1.0, lead)
