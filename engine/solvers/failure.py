"""Why a run cannot go on."""

from __future__ import annotations

from typing import Literal

from ..compiler.loops import NoSolution
from ..compiler.regime import Regime
from ..compiler.system import System
from ..problems import listing

Cause = Literal["overflow", "escape", "fault", "stall", "limit"]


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
