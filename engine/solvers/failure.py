"""Why a run cannot go on."""

from __future__ import annotations

from collections import Counter
from typing import Literal

import numpy as np

from .. import limits
from ..compiler.loops import NoSolution
from ..compiler.regime import Regime
from ..compiler.system import System
from ..problems import listing
from .method import Equations, Stalled
from .trajectory import Event

LARGEST_VALUE = 1e150
"""A run ends here, while squares can still be computed."""

Cause = Literal["overflow", "escape", "fault", "stall", "limit", "patience"]


class Halt(Exception):
    """`message` follows the block's name and the time in a sentence, and holds a remedy."""

    def __init__(self, cause: Cause, block: str | None, message: str) -> None:
        self.cause, self.block, self.message = cause, block, message


def loop_halt(system: System, variables: list[int]) -> Halt:
    owners = list(dict.fromkeys(system.net.owners[variable] for variable in sorted(variables)))
    message = (
        f"the algebraic loop through {listing(owners)} has no solution. "
        "Check its signs and gains, or put a lag in it."
    )
    return Halt("fault", owners[0], message)


def operation_halt(
    system: System, regime: Regime, variable: int, error: Exception | None = None
) -> Halt:
    if isinstance(error, NoSolution):
        return loop_halt(system, regime.loop_of(variable))
    cause = "overflow" if isinstance(error, OverflowError) else "fault"
    return Halt(cause, system.net.owners[variable], f"{regime.fault(variable)}.")


def overflow_halt(system: System, column: int) -> Halt:
    message = f"its value passes {LARGEST_VALUE:g}. Check the signs and gains of its loop."
    return Halt("overflow", system.owner(column) or None, message)


def limit_halt(events: list[Event]) -> Halt:
    message = f"the run reaches the limit of {limits.SOLVER_STEPS:,} steps."
    if len(events) < limits.SOLVER_STEPS // 20:
        return Halt("limit", None, f"{message} Shorten the duration, or loosen the tolerance.")
    busiest = Counter(event.block for event in events[-1000:]).most_common(1)[0][0]
    remedy = "This block switches without end: give it hysteresis, or shorten the duration."
    return Halt("limit", busiest, f"{message} {remedy}")


def stall_halt(system: System, equations: Equations, y: np.ndarray, stalled: Stalled) -> Halt:
    regime, column = equations.regime, stalled.column
    faults: list[tuple[int, Exception]] = []
    if stalled.trial is not None and np.isclose(
        *(p[system.time_column] for p in (stalled.trial, y)), atol=0
    ):
        regime.frame(stalled.trial, equations.surroundings, faults)
    if faults:
        return operation_halt(system, regime, *faults[0])
    if not abs(y).max() < LARGEST_VALUE**0.5:
        return overflow_halt(system, int(abs(y).argmax()))
    block = system.owner(column) or None
    rate = regime.dynamics.dot(equations.frame(y))[column]
    if (
        rate * y[column] > 0
        and abs(y[column]) > 10 * abs(system.initial[column])
        and not regime.linear
    ):
        return Halt("escape", block, "it grows without bound. Check the signs in its loop.")
    message = (
        "it changes faster than any step can follow. Look for a divisor that nears zero, "
        "or a time constant too short for so late a time."
    )
    return Halt("stall", block, message)
