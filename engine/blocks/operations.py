"""The smooth functions of signals, each with its partial derivatives and its domain."""

from __future__ import annotations

from dataclasses import dataclass

from .elements import Operation
from .form import Form


@dataclass(frozen=True)
class Smooth:
    """Formulas in the arguments `a` and `b`."""

    value: str
    partials: tuple[str, ...]
    domain: tuple[tuple[float, float], ...] = ()
    """Pairs (c, d) for which c + d·a must not be negative."""
    fault: str = "a value becomes too large. Check the signs and sizes in its formula"
    """What to say when there is no value."""


_NEGATIVE = "Keep it from going negative, as with max(x, 0) or abs(x)"
_UNIT_RANGE = ((1.0, 1.0), (1.0, -1.0))
_PAST_ONE = "leaves the range -1 to 1. Limit it, as with max(-1, min(x, 1))"
_LOG_FAULT = "the argument of a logarithm is not positive. Keep it above zero, as with max(x, 1e-9)"

OPERATIONS = {
    "=": Smooth("a", ("1",)),
    "*": Smooth("a*b", ("b", "a")),
    "/": Smooth("a/b", ("1/b", "-a/b/b"), fault="a divisor reaches zero. Keep it away from zero"),
    "^": Smooth(
        "a^b",
        ("b*a^(b - 1)", "a^b*log(a)"),
        fault="a power has no finite real value. Check the sign and size of its base",
    ),
    "root": Smooth(
        "a^b",
        ("b*a^(b - 1)", "0"),
        ((0.0, 1.0),),
        f"the base of a fractional power goes negative. {_NEGATIVE}",
    ),
    "sqrt": Smooth(
        "sqrt(a)",
        ("0.5/sqrt(a)",),
        ((0.0, 1.0),),
        f"the argument of sqrt goes negative. {_NEGATIVE}",
    ),
    "signed square": Smooth("a*abs(a)", ("2*sqrt(a*a)",)),
    "sin": Smooth("sin(a)", ("cos(a)",)),
    "cos": Smooth("cos(a)", ("-sin(a)",)),
    "tan": Smooth("tan(a)", ("1 + tan(a)^2",)),
    "asin": Smooth(
        "asin(a)", ("1/sqrt(1 - a*a)",), _UNIT_RANGE, f"the argument of asin {_PAST_ONE}"
    ),
    "acos": Smooth(
        "acos(a)", ("-1/sqrt(1 - a*a)",), _UNIT_RANGE, f"the argument of acos {_PAST_ONE}"
    ),
    "atan": Smooth("atan(a)", ("1/(1 + a*a)",)),
    "atan2": Smooth("atan2(a, b)", ("b/(a*a + b*b)", "-a/(a*a + b*b)")),
    "sinh": Smooth("sinh(a)", ("cosh(a)",)),
    "cosh": Smooth("cosh(a)", ("sinh(a)",)),
    "tanh": Smooth("tanh(a)", ("1 - tanh(a)^2",)),
    "exp": Smooth("exp(a)", ("exp(a)",)),
    "log": Smooth("log(a)", ("1/a",), fault=_LOG_FAULT),
    "log10": Smooth("log10(a)", ("1/(a*log(10))",), fault=_LOG_FAULT),
}


def as_linear(operation: Operation) -> Form | None:
    """The operation as a form, if constant arguments make it one."""
    if len(operation.arguments) != 2:
        return None
    a, b = operation.arguments
    match operation.function, a.constant, b.constant:
        case "*", factor, _ if factor is not None:
            return b * factor
        case "*", _, factor if factor is not None:
            return a * factor
        case "/", _, divisor if divisor:
            return a / divisor
        case "^", _, 1:
            return a
        case "^", _, 0:
            return Form.of(1.0)
    return None
