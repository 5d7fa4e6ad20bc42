"""The classical explicit formulas, each as a small table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Scheme:
    """A Runge-Kutta table. With `predictor` and `corrector`, it only starts an Adams pair."""

    order: int
    stages: tuple[tuple[float, ...], ...]
    weights: tuple[float, ...]
    usual_step: float
    """The step to take when none is given, in units of the fastest time constant."""
    predictor: tuple[float, ...] = ()
    corrector: tuple[float, ...] = ()

    def growth(self, z: np.ndarray) -> np.ndarray:
        """By how much one step multiplies a mode with step × pole = z."""
        if self.predictor:
            return self._multistep_growth(z)
        slopes = [z]
        for row in self.stages:
            slopes.append(z * (1 + np.dot(row, slopes)))
        return abs(1 + np.dot(self.weights, slopes))

    def _multistep_growth(self, z: np.ndarray) -> np.ndarray:
        length, column = len(self.predictor), z[:, None]
        latest = np.eye(length)[0]
        predicted = latest + column * self.predictor
        companions = np.tile(np.eye(length, k=-1, dtype=complex), (len(z), 1, 1))
        known = np.array([*self.corrector[1:], 0.0])
        companions[:, 0] = latest + column * (self.corrector[0] * predicted + known)
        return abs(np.linalg.eigvals(companions)).max(axis=1)


EULER = Scheme(1, (), (1.0,), 0.02)
HEUN = Scheme(2, ((1.0,),), (0.5, 0.5), 0.05)
RK4 = Scheme(4, ((0.5,), (0.0, 0.5), (0.0, 0.0, 1.0)), (1 / 6, 1 / 3, 1 / 3, 1 / 6), 0.2)
ADAMS4 = Scheme(
    4,
    RK4.stages,
    RK4.weights,
    0.1,
    predictor=(55 / 24, -59 / 24, 37 / 24, -9 / 24),
    corrector=(9 / 24, 19 / 24, -5 / 24, 1 / 24),
)
