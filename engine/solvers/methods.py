"""The integration methods, by the names that models use."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

from ..compiler.structure import delay_in_a_loop, smooth_nonlinearity
from ..compiler.system import System
from ..model.settings import Settings
from . import explicit, waveform
from .accuracy import Accuracy
from .exponential import Exponential
from .families import ADAMS
from .fixed import FixedStep
from .gear import Gear
from .method import Method
from .transition import ExactTransition

_MOST_FOR_EXPONENTIALS = 600

Refusal = tuple[str | None, str]
"""The block at fault, if there is one, and why the method cannot run the model."""


@dataclass(frozen=True)
class MethodType:
    summary: str
    make: Callable[[System, Settings, Accuracy], Method]
    refuse: Callable[[System], Refusal | None] = lambda _: None
    fixed_step: bool = False
    tolerance: float | None = None
    """Takes the place of the model's, for a method that has no error of its own to control."""


def _too_large(system: System) -> Refusal | None:
    if len(system.variables) <= _MOST_FOR_EXPONENTIALS:
        return None
    return None, f"matrix exponentials suit up to {_MOST_FOR_EXPONENTIALS} states. Use gear."


def _not_piecewise_linear(system: System) -> Refusal | None:
    remedy = "which the method exact cannot solve. Use gear or exponential."
    if block := smooth_nonlinearity(system.net):
        return block, f"holds a smooth nonlinearity, {remedy}"
    if block := delay_in_a_loop(system.net):
        return block, f"holds a dead time in a loop, {remedy}"
    return _too_large(system)


def _exact(system: System, _: Settings, accuracy: Accuracy) -> Method:
    return ExactTransition(accuracy, system.time_column, [line.time for line in system.net.lines])


def _fixed(summary: str, scheme: explicit.Scheme) -> MethodType:
    return MethodType(f"{summary}, at a fixed step.", partial(FixedStep, scheme), fixed_step=True)


METHODS: Mapping[str, MethodType] = MappingProxyType(
    {
        "gear": MethodType(
            "Backward differentiation of orders 1 to 5. For any model, stiff or not.",
            lambda system, _, accuracy: Gear(accuracy, system.time_column),
        ),
        "adams": MethodType(
            "Adams' formulas of orders 1 to 10. For models that are not stiff.",
            lambda system, _, accuracy: Gear(accuracy, system.time_column, ADAMS),
        ),
        "exact": MethodType(
            "Matrix exponentials, true to rounding. For models that are linear between events.",
            _exact,
            _not_piecewise_linear,
            tolerance=1e-11,
        ),
        "exponential": MethodType(
            "The linear part exactly, and the rest to order 4. Explicit, yet stable when stiff.",
            lambda system, _, accuracy: Exponential(accuracy, system.time_column),
            _too_large,
        ),
        "waveform": MethodType(
            "Integrates the subsystems in turn until they agree. For weakly coupled models.",
            waveform.make,
            waveform.refuse,
        ),
        "rk4": _fixed("Runge-Kutta of order 4", explicit.RK4),
        "adams4": _fixed("Adams' predictor and corrector of order 4", explicit.ADAMS4),
        "heun": _fixed("Heun's method of order 2", explicit.HEUN),
        "euler": _fixed("Euler's method of order 1", explicit.EULER),
    }
)
