"""Linear blocks of any order: transfer functions and state space."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..expression.rational import Polynomial, Rational, degree
from ..expression.transfer import Transfer
from ..problems import BadValue
from .declaration import (
    Inputs,
    Parameter,
    Values,
    block,
    check_either,
    check_length,
    initial_states,
    required,
)
from .form import Form
from .linear import FAMILY
from .network import Network
from .sections import frequency, sections


def realise(net: Network, function: Rational, u: Form) -> tuple[Form, list[int]]:
    """The output of `function`, less its delay, and the states that it was given."""
    gain, states = function.gain, []
    for numerator, denominator in sections(function):
        # Each section has a gain near 1, so that no state's size strays towards overflow.
        rate = frequency(denominator) or 1.0
        size = rate ** (len(denominator) - len(numerator))
        gain /= size
        u = _section(net, [size * value for value in numerator], denominator, rate, u, states)
    return gain * u, states


def _section(
    net: Network,
    numerator: list[float],
    denominator: Polynomial,
    rate: float,
    u: Form,
    states: list[int],
) -> Form:
    order = len(denominator) - 1
    numerator = [0.0] * (order + 1 - len(numerator)) + numerator
    x = initial_states(net, None, order)
    states.extend(state.variable for state in x)
    # x[k] is the k-th derivative of x[0] over rate^k; `top` is the one past the last state.
    scaled = [(power, x[order - power] / rate**power) for power in range(1, order + 1)]
    top = u - Form.weighted((denominator[power], term) for power, term in scaled)
    for state, following in zip(x, [*x[1:], top], strict=True):
        net.integrate(state, rate * following)
    return numerator[0] * top + Form.weighted((numerator[power], term) for power, term in scaled)


def _start_from(net: Network, y: Form, states: list[int], derivatives: Sequence[float]) -> None:
    """Sets the states so that the unforced output has the given derivatives."""
    a = np.array([[net.derivatives[row].get(state, 0.0) for state in states] for row in states])
    rate = float(abs(a).max()) or 1.0
    rows = [np.array([y.get(state, 0.0) for state in states])]
    for _ in states[1:]:
        rows.append(rows[-1] @ a / rate)
    wanted = np.zeros(len(states))
    wanted[: len(derivatives)] = [value / rate**k for k, value in enumerate(derivatives)]
    observability = np.array(rows)
    sizes = abs(observability).max(axis=0) + np.finfo(float).tiny
    x = np.linalg.lstsq(observability / sizes, wanted, rcond=1e-13)[0]
    if abs(observability / sizes @ x - wanted).max() > 1e-8 * abs(wanted).max():
        raise BadValue("cannot be met, as a zero cancels a pole. Remove that pair.", "y0")
    net.states.update(zip(states, (x / sizes).tolist(), strict=True))


def check_proper(transfer: Transfer, key: str | None) -> None:
    for term in transfer:
        if term.relative_degree < 0:
            raise BadValue(
                f"is improper: degree {degree(term.numerator)} over degree {term.order}. "
                "Add a fast pole such as 1/(0.01s + 1), or merge it with the next block.",
                key,
            )
        if term.delay < 0:
            raise BadValue("would answer before its input. A dead time is exp(-Ts), T > 0.", key)


def _transfer(p: Values) -> Transfer:
    return p.G or (Rational.polynomial(p.num) * Rational.polynomial(p.den).inverse(),)


def _check_tf(p: Values, _inputs: int) -> None:
    check_either(p, "G", "num", "den")
    if p.den and not any(p.den):
        raise BadValue("is zero. Give it a coefficient other than 0.", "den")
    transfer = _transfer(p)
    check_proper(transfer, "G" if p.G else "num")
    if p.y0 and len(transfer) > 1:
        raise BadValue("needs G as a single fraction. Put each term in its own block.", "y0")
    if p.y0 and len(p.y0) > (order := next(iter(transfer)).order):
        raise BadValue(f"has {len(p.y0)} values, but the order is {order}. Drop the rest.", "y0")


@block(
    "tf",
    FAMILY,
    "Any proper transfer function, with dead time written as exp(-2s).",
    "{G}(s)",
    Parameter("G", "The function as in print, such as 10/s(s+1). Or give num and den.", kind="s"),
    Parameter("num", "The numerator in falling powers: [1, 5] is s + 5.", kind="numbers"),
    Parameter("den", "The denominator in falling powers: [1, 2, 0] is s^2 + 2s.", kind="numbers"),
    Parameter("y0", "[y, y', ...] just before t = 0, with no earlier input.", kind="numbers"),
    check=_check_tf,
    law_with=lambda p: "{G}" if p.G else "{num}/{den}",
)
def tf(net: Network, p: Values, u: Form) -> Form:
    outputs = []
    for term in _transfer(p):
        y, states = realise(net, term, net.delay(u, term.delay))
        if p.y0:
            _start_from(net, y, states, p.y0)
        outputs.append((1.0, y))
    return Form.weighted(outputs)


def _check_state_space(p: Values, inputs: int) -> None:
    order, outputs = len(p.A), len(p.C)
    shapes = {
        "A": (order, order, "it is square"),
        "B": (order, inputs, "a row for each state, a column for each input"),
        "C": (outputs, order, "a row for each output, a column for each state"),
        "D": (outputs, inputs, "a row for each output, a column for each input"),
    }
    for key, (rows, columns, reason) in shapes.items():
        found = len(p[key]), len(p[key][0])
        if found != (rows, columns) and not (key == "D" and p.D == [[0.0]]):
            raise BadValue(f"is {found[0]}×{found[1]} but must be {rows}×{columns}: {reason}.", key)
    check_length(p, "x0", order, "state")


def _rows_of_c(fields: Mapping[str, Any]) -> int:
    c = fields.get("C")
    return len(c) if isinstance(c, tuple) and c and isinstance(c[0], tuple) else 1


@block(
    "state_space",
    FAMILY,
    "A linear system in matrices. Several outputs are name[1], name[2], ...",
    "x' = Ax + Bu, y = Cx + Du",
    required("A", "The state matrix, as rows: [[0, 1], [-2, -3]].", "matrix"),
    required("B", "A row for each state, a column for each input: [[0], [1]].", "matrix"),
    required("C", "A row for each output, a column for each state: [[1, 0]].", "matrix"),
    Parameter("D", "A row for each output, a column for each input.", 0.0, kind="matrix"),
    Parameter("x0", "The states at t = 0. Leave out to start at rest.", kind="numbers"),
    inputs=Inputs(1, None, "The input, or a list such as [u1, u2] with one for each column of B."),
    check=_check_state_space,
    output_count=_rows_of_c,
)
def state_space(net: Network, p: Values, *inputs: Form) -> list[Form]:
    x = initial_states(net, p.x0, len(p.A))
    direct = p.D if p.D != [[0.0]] else [[0.0] * len(inputs)] * len(p.C)
    for state, a, b in zip(x, p.A, p.B, strict=True):
        net.integrate(state, Form.weighted(zip(a + b, [*x, *inputs], strict=True)))
    rows = zip(p.C, direct, strict=True)
    return [Form.weighted(zip(c + d, [*x, *inputs], strict=True)) for c, d in rows]


@block(
    "delay",
    FAMILY,
    "A true dead time.",
    "exp(-{T}s)",
    required("T", "How long the input takes to come out.", bound="not negative"),
    Parameter("initial", "The output until T has passed.", 0.0),
)
def delay(net: Network, p: Values, u: Form) -> Form:
    return net.delay(u, p.T, p.initial)
