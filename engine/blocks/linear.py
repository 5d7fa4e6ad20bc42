"""Linear blocks of fixed order."""

from __future__ import annotations

from ..problems import BadValue
from .declaration import (
    Inputs,
    Parameter,
    Values,
    block,
    check_length,
    check_limits,
    gain,
    initial_states,
    required,
)
from .elements import Branch, Guard
from .form import ZERO, Form
from .network import Network

FAMILY = "linear"

_POLE = required("A", "The pole is at s = -A: 1 over the time constant. Larger is faster.")
_DAMPING = required("A", "The damping term, 2*zeta*omega. Larger rings less.")
_STIFFNESS = required("B", "The square of the natural frequency omega.")


def _x0(hint: str = "The output at t = 0.") -> Parameter:
    return Parameter("x0", hint, 0.0)


def _check_two_states(p: Values, _inputs: int) -> None:
    check_length(p, "x0", 2, "state")


@block("gain", FAMILY, "Multiplies by a constant.", "{K}u", gain(), law_with=lambda _: "{K}")
def gain_block(_net: Network, p: Values, u: Form) -> Form:
    return p.K * u


@block(
    "sum",
    FAMILY,
    "Adds its inputs, each times its weight.",
    "Σ {weights}·inputs",
    Parameter(
        "weights", "One for each input, such as [1, -1]. Leave out for all 1.", kind="numbers"
    ),
    inputs=Inputs(1, None, "The signals to add, such as [r, y], or one expression."),
    check=lambda p, inputs: check_length(p, "weights", inputs, "input"),
    law_with=lambda p: "weights {weights}" if p.weights else "sum",
)
def sum_block(_net: Network, p: Values, *inputs: Form) -> Form:
    return Form.weighted(zip(p.weights or [1.0] * len(inputs), inputs, strict=True))


def limited_integral(
    net: Network, slope: Form, initial: float, lower: float | None, upper: float | None
) -> Form:
    """The integral of `slope`, which stops at a limit and leaves as soon as the slope turns."""
    x = net.state(initial)
    if lower is None and upper is None:
        net.integrate(x, slope)
        return x
    allowed = net.variable()
    net.integrate(x, allowed)
    stops: list[Guard] = []
    branches = {}
    for side, limit, name in ((-1, lower, "lower"), (1, upper, "upper")):
        if limit is not None:
            stops.append(Guard(side * (limit - x), side))
            latch = (x.variable, Form.of(limit))
            leave = Guard(side * slope, 0)
            branches[side] = Branch((ZERO,), (leave,), f"reaches its {name} limit", (latch,))
    branches[0] = Branch((slope,), tuple(stops), "leaves its limit")
    net.switch((slope,), (allowed,), branches, 0, remembers=True)
    return x


def _check_integrator(p: Values, _inputs: int) -> None:
    check_limits(p)
    if (p.lower is not None and p.x0 < p.lower) or (p.upper is not None and p.x0 > p.upper):
        raise BadValue(f"is {p.x0:g}, outside the limits. Start between lower and upper.", "x0")


def with_limits(law: str, p: Values) -> str:
    lower = ", ≥ {lower}" if p.lower is not None else ""
    return law + lower + (", ≤ {upper}" if p.upper is not None else "")


@block(
    "integrator",
    FAMILY,
    "Integrates its input, between limits if given.",
    "{K}/s",
    gain("The gain: the output's rate for an input of 1."),
    _x0(),
    Parameter("lower", "The output stops here going down, with no windup. Leave out for none."),
    Parameter("upper", "The output stops here going up, with no windup. Leave out for none."),
    check=_check_integrator,
    law_with=lambda p: with_limits("{K}/s", p),
)
def integrator(net: Network, p: Values, u: Form) -> Form:
    return limited_integral(net, p.K * u, p.x0, p.lower, p.upper)


@block(
    "lag",
    FAMILY,
    "A first-order lag.",
    "{K}/(s + {A})",
    gain("The numerator. The steady gain is K/A."),
    _POLE,
    _x0(),
)
def lag(net: Network, p: Values, u: Form) -> Form:
    y = net.state(p.x0)
    net.integrate(y, p.K * u - p.A * y)
    return y


@block(
    "pi",
    FAMILY,
    "Proportional and integral control.",
    "{K}(s + {A})/s",
    gain("The proportional gain. Larger responds faster and rings more."),
    required("A", "The zero, 1/Ti. Larger removes the error sooner and overshoots more."),
    _x0("The integral part x at t = 0, where y = x + Ku."),
)
def pi(net: Network, p: Values, u: Form) -> Form:
    x = net.state(p.x0)
    net.integrate(x, p.K * p.A * u)
    return x + p.K * u


@block(
    "lead_lag",
    FAMILY,
    "One zero and one pole.",
    "{K}(s + {B})/(s + {A})",
    gain("The gain at high frequency. The steady gain is K*B/A."),
    _POLE,
    required("B", "The zero is at s = -B. Below A it gives lead; above A, lag."),
    _x0("The state x at t = 0, where y = (B - A)x + Ku."),
)
def lead_lag(net: Network, p: Values, u: Form) -> Form:
    x = net.state(p.x0)
    net.integrate(x, p.K * u - p.A * x)
    return (p.B - p.A) * x + p.K * u


@block(
    "second_order",
    FAMILY,
    "Two poles, which may ring.",
    "{K}/(s^2 + {A}s + {B})",
    gain("The numerator. The steady gain is K/B."),
    _DAMPING,
    _STIFFNESS,
    Parameter("x0", "[y, y'] at t = 0. Leave out to start at rest.", kind="numbers"),
    check=_check_two_states,
)
def second_order(net: Network, p: Values, u: Form) -> Form:
    y, z = initial_states(net, p.x0, 2)
    net.integrate(y, z)
    net.integrate(z, p.K * u - p.B * y - p.A * z)
    return y


@block(
    "second_order_zero",
    FAMILY,
    "Two poles and a zero.",
    "({K}s + 1)/(s^2 + {A}s + {B})",
    gain("The zero's time constant. Larger overshoots more; negative starts the wrong way."),
    _DAMPING,
    _STIFFNESS,
    Parameter("x0", "[y, y' - Ku] at t = 0. Leave out to start at rest.", kind="numbers"),
    check=_check_two_states,
)
def second_order_zero(net: Network, p: Values, u: Form) -> Form:
    y, z = initial_states(net, p.x0, 2)
    net.integrate(y, z + p.K * u)
    net.integrate(z, (1 - p.K * p.A) * u - p.B * y - p.A * z)
    return y


def _check_link(p: Values, _inputs: int) -> None:
    if not p.b and p.d:
        raise BadValue("is 0 while d is not, a pure derivative. Give b a small value.", "b")
    if not (p.a or p.b):
        raise BadValue("and b are both 0. Give the denominator a value.", "a")
    if not p.b and p.x0:
        raise BadValue("has no state to set while b is 0. Leave it out.", "x0")


@block(
    "link",
    FAMILY,
    "The general first-order link.",
    "({c} + {d}s)/({a} + {b}s)",
    required("a", "The denominator's constant. 0 makes the link integrate."),
    required("b", "The denominator's factor of s. The time constant is b/a."),
    required("c", "The numerator's constant. The steady gain is c/a."),
    Parameter("d", "The numerator's factor of s. A jump passes through times d/b.", 0.0),
    _x0("The state x at t = 0, where y = x + (d/b)u."),
    check=_check_link,
)
def link(net: Network, p: Values, u: Form) -> Form:
    if not p.b:
        return p.c / p.a * u
    x = net.state(p.x0)
    y = x + p.d / p.b * u
    net.integrate(x, (p.c * u - p.a * y) / p.b)
    return y
