"""Sources of any shape: impulses, transforms and records."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..problems import BadValue
from .declaration import NO_INPUT, Parameter, Values, block, check_either, check_length, required
from .elements import Edge, Schedule
from .form import ZERO, Form
from .general_linear import realise
from .network import Network
from .records import read_record
from .sources import FAMILY, START, once

_DEGREES = {"linear": 1, "zero": 0, "cubic": 3}


@block(
    "impulse",
    FAMILY,
    "A true Dirac impulse, which makes states jump.",
    "{area} δ(t - {start})",
    Parameter("area", "The integral of the impulse: an integrator jumps by this much.", 1.0),
    START,
    inputs=NO_INPUT,
)
def impulse(net: Network, p: Values) -> Form:
    carrier = net.impulse()
    once(net, Edge(p.start, impulses=((carrier.variable, p.area),)))
    return carrier


def _check_laplace(p: Values, _inputs: int) -> None:
    if any(term.gain and term.relative_degree < 1 for term in p.U):
        raise BadValue("holds an impulse. Make the denominator's degree the higher.", "U")
    if any(term.delay < 0 for term in p.U):
        raise BadValue("would begin before its start. A dead time is exp(-Ts), T > 0.", "U")


@block(
    "laplace",
    FAMILY,
    "The signal with a given Laplace transform.",
    "transform {U}",
    required("U", "A strictly proper function of s: 1/(s+3) is exp(-3t).", "s"),
    START,
    inputs=NO_INPUT,
    check=_check_laplace,
)
def laplace(net: Network, p: Values) -> Form:
    total = ZERO
    for term in p.U:
        carrier = net.impulse()
        edges = [Edge(p.start + term.delay, impulses=((carrier.variable, 1.0),))]
        net.schedules.append(Schedule(net.owner, edges.copy, p.start, edges[0].time))
        total += realise(net, term, carrier)[0]
    return total


def _check_data(p: Values, _inputs: int) -> None:
    check_either(p, "file", "times", "values")
    if p.file:
        return
    if p.column:
        raise BadValue("goes with file. Leave it out.", "column")
    check_length(p, "values", len(p.times), "time")
    for earlier, later in pairwise(p.times):
        if later < earlier:
            raise BadValue(f"runs backwards from {earlier:g} to {later:g}. Sort it.", "times")


def _derivatives(times: np.ndarray, values: np.ndarray, degree: int) -> np.ndarray:
    """A row for each point: the value and its derivatives just after it."""
    table = np.zeros((len(times), degree + 1))
    table[:, 0] = values
    widths = np.diff(times)
    if degree:
        np.divide(np.diff(values), widths, out=table[:-1, 1], where=widths > 0)
    if degree == 3:
        from scipy.interpolate import CubicSpline

        jumps = [0, *(np.flatnonzero(widths == 0) + 1).tolist(), len(times)]
        for first, end in pairwise(jumps):
            if end - first > 2:
                spline = CubicSpline(times[first:end], values[first:end])
                table[first : end - 1] = spline.c[::-1].T * [1, 1, 2, 6]
    return table


@block(
    "data",
    FAMILY,
    "A recorded signal, held at its ends. A repeated time is a jump.",
    "{values} at {times}",
    Parameter("times", "The time of each point, in order: [0, 1, 2].", kind="numbers"),
    Parameter("values", "The value at each time.", kind="numbers"),
    Parameter("file", "In place of those: a table beside the model, time first.", kind="path"),
    Parameter("column", "The file's column, by name or number. Default: the second.", kind="text"),
    Parameter("hold", "What joins the points.", "linear", kind="text", choices=tuple(_DEGREES)),
    inputs=NO_INPUT,
    check=_check_data,
    law_with=lambda p: "{file}" if p.file else "{values} at {times}",
)
def data(net: Network, p: Values) -> Form:
    times, values = (
        read_record(p.file, p.column) if p.file else map(np.array, (p.times, p["values"]))
    )
    table = _derivatives(times, values, _DEGREES[p.hold])
    first = int(np.searchsorted(times, 0.0))
    begin = np.zeros(table.shape[1])
    if first:
        piece = np.polynomial.Polynomial(table[first - 1] / [1, 1, 2, 6][: len(begin)])
        begin[:] = [piece.deriv(order)(-times[first - 1]) for order in range(len(begin))]
    else:
        begin[0] = values[0]
    chain = [*map(net.state, begin[:-1].tolist()), net.memory(float(begin[-1]))]
    for state, derivative in pairwise(chain):
        net.integrate(state, derivative)
    variables = [link.variable for link in chain]
    net.recorded.update(variables)

    def edges() -> Iterator[Edge]:
        for k in range(first, len(times)):
            yield Edge(float(times[k]), tuple(zip(variables, table[k].tolist(), strict=True)))

    start, end = (max(float(time), 0.0) for time in (times[0], times[-1]))
    net.schedules.append(Schedule(net.owner, edges, start, end))
    return chain[0]
