"""What an integration method is given, and what it must do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..compiler.matrices import Matrix
from ..compiler.poles import poles
from ..compiler.regime import Regime, Surroundings

NEWBORN_CUT, DEEPEST_CUT = 1e-4, 1e-60
"""Shares of the first step tried: below one, a state with no size is let off; below the other,
the method has stalled."""


@dataclass(slots=True)
class Work:
    steps: int = 0
    rejected: int = 0
    evaluations: int = 0
    jacobians: int = 0


class Stalled(Exception):
    """No step is short enough. `column` is the state at fault, `trial` where no rate exists."""

    def __init__(self, column: int, trial: np.ndarray | None = None) -> None:
        self.column, self.trial = column, trial


class Equations:
    """y' = rate(y) in one regime. Time is an entry of y."""

    def __init__(self, regime: Regime, surroundings: Surroundings, work: Work) -> None:
        self.regime, self.surroundings, self.work = regime, surroundings, work

    def rate(self, y: np.ndarray) -> np.ndarray:
        """Raises ArithmeticError or ValueError where an operation has no value."""
        regime = self.regime
        self.work.evaluations += 1
        if regime.affine:
            return regime.dynamics.dot(y)
        known = y.tolist()
        return regime.dynamics.dot(known + regime.values(known, self.surroundings))

    def frame(self, y: np.ndarray) -> np.ndarray:
        """[y, w], with 0 for an operation that has no value."""
        return self.regime.frame(y, self.surroundings, [])

    def jacobian(self, y: np.ndarray) -> Matrix:
        """By the states alone: the columns of the held values are zero."""
        regime = self.regime
        if regime.affine:
            return regime.state_matrix
        self.work.jacobians += 1
        slopes = regime.gradient(regime.dynamics, self.frame(y), self.surroundings)
        return regime.states_only(slopes)

    def poles(self, y: np.ndarray) -> np.ndarray | None:
        """Those of the states at y, with delays and samplers left open."""
        regime = self.regime
        if regime.affine:
            return regime.poles
        return poles(self.jacobian(y)[: regime.states, : regime.states])


class Method(Protocol):
    """Takes steps, and describes the solution inside each. The driver does all else."""

    time: float
    y: np.ndarray
    order: int

    def restart(self, equations: Equations, time: float, y: np.ndarray) -> None:
        """Forgets the past, because something has jumped or switched."""
        ...

    def step(self, stop: float, longest: float) -> np.ndarray:
        """Moves `time` and `y` on, exactly to `stop` if that is in reach and never past it.

        Returns y over the step as a polynomial in θ, a row for each power. Raises Stalled.
        """
        ...

    def details(self) -> dict[str, float | int | None]:
        """Figures of its own, for the report on the run."""
        return {}

    def warnings(self) -> list[str]:
        return []
