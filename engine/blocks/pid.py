"""The three-term controller."""

from __future__ import annotations

import math

from ..problems import BadValue
from .declaration import Parameter, Values, block, check_limits
from .form import ZERO, Form
from .linear import FAMILY, limited_integral, with_limits
from .network import Network
from .piecewise import clip

_FILTER_RATIO = 100


def _check(p: Values, _inputs: int) -> None:
    check_limits(p)
    if p.Kd and p.Tf == 0:
        raise BadValue("is 0, a pure derivative. Leave it out to have a short one chosen.", "Tf")
    if p.x0 and len(p.x0) > 2:
        raise BadValue(f"has {len(p.x0)} values. Give one or two.", "x0")


def _law(p: Values) -> str:
    derivative = "{Kd}s/({Tf}s + 1)" if p.Tf else "{Kd}s"
    terms = (("{Kp}", p.Kp), ("{Ki}/s", p.Ki), (derivative, p.Kd))
    return with_limits(" + ".join(term for term, used in terms if used) or "0", p)


def _filter_time(net: Network, p: Values) -> float:
    if p.Tf:
        return p.Tf
    derivative_time = p.Kd / p.Kp if p.Kp else math.sqrt(abs(p.Kd / p.Ki)) if p.Ki else p.Kd
    chosen = abs(derivative_time) / _FILTER_RATIO
    net.warn(f"the derivative is filtered with Tf = {chosen:.3g}. Set Tf to choose another.")
    return chosen


@block(
    "pid",
    FAMILY,
    "Proportional, integral and derivative control, with anti-windup at its limits.",
    "{Kp} + {Ki}/s + {Kd}s/({Tf}s + 1)",
    Parameter("Kp", "The proportional gain. Larger responds faster and rings more.", 1.0),
    Parameter("Ki", "The integral gain, Kp/Ti. Larger removes the error sooner.", 0.0),
    Parameter("Kd", "The derivative gain, Kp*Td. Larger damps more.", 0.0),
    Parameter("Tf", "The derivative's filter time. Leave out for Td/100.", bound="not negative"),
    Parameter("lower", "The least output. The integral does not wind up below it."),
    Parameter("upper", "The greatest output. The integral does not wind up above it."),
    Parameter("x0", "The integral part at t = 0, or [that, the filtered input].", kind="numbers"),
    check=_check,
    law_with=_law,
)
def pid(net: Network, p: Values, u: Form) -> Form:
    integral_start, filter_start = [*(p.x0 or []), 0.0, 0.0][:2]
    demand = p.Kp * u
    if p.Kd:
        filtered = net.state(filter_start)
        slope = (u - filtered) / _filter_time(net, p)
        net.integrate(filtered, slope)
        demand += p.Kd * slope
    if p.Ki * p.Kp <= 0:
        # With no integral time to track by, the integral itself stops at the limits.
        integral = ZERO + integral_start
        if p.Ki:
            integral = limited_integral(net, p.Ki * u, integral_start, p.lower, p.upper)
        return clip(net, demand + integral, p.lower, p.upper)
    integral = net.state(integral_start)
    demand += integral
    output = clip(net, demand, p.lower, p.upper)
    # Back-calculation with the tracking time Ti: the integral tends to the limit, never past it.
    net.integrate(integral, p.Ki * u + p.Ki / p.Kp * (output - demand))
    return output
