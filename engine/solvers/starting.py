"""Nordsieck arrays from one point, so that no restart has to climb up from order 1."""

from __future__ import annotations

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from ..compiler.regime import Regime
from .method import Equations
from .polynomials import POWERS, head

TAYLOR_DEGREE = 6
PICARD_ORDER = 4
_NODE_SPACING = 1 / 6
_LARGEST_STACKED = 24
_STACKS: WeakKeyDictionary[Regime, np.ndarray] = WeakKeyDictionary()


def taylor_series(equations: Equations, y: np.ndarray, step: float) -> np.ndarray:
    """For an affine regime, whose derivatives are all known."""
    regime, dynamics = equations.regime, equations.regime.dynamics
    equations.work.evaluations += TAYLOR_DEGREE
    if regime.size <= _LARGEST_STACKED and regime.fastest_rate and not regime.sparse:
        unit = 1 / regime.fastest_rate
        if regime not in _STACKS:
            _STACKS[regime] = _stack(dynamics, unit)
        series = _STACKS[regime].dot(dynamics.dot(y)).reshape(TAYLOR_DEGREE + 1, -1)
        series[0] = y
        return head(series, step / unit)
    rows = [y]
    for power in range(1, TAYLOR_DEGREE + 1):
        rows.append(dynamics.dot(rows[-1]) * (step / power))
    return np.array(rows)


def _stack(dynamics: np.ndarray, step: float) -> np.ndarray:
    """Takes the rate to all terms at once. At an equilibrium they are then exactly zero."""
    terms = [0 * dynamics, step * np.eye(len(dynamics))]
    for power in range(2, TAYLOR_DEGREE + 1):
        terms.append(dynamics.dot(terms[-1]) * (step / power))
    return np.concatenate(terms)


def picard_series(equations: Equations, y: np.ndarray, rate: np.ndarray, step: float) -> np.ndarray:
    """Each sweep integrates the rates along the last polynomial, and gains an order."""
    series = np.array([y, step * rate])
    for nodes in range(1, PICARD_ORDER):
        evaluate, integrate = _sweep(nodes)
        # Differences, so that a steady rate gives higher terms of exactly zero.
        changes = np.array([equations.rate(point) for point in evaluate.dot(series)]) - rate
        series = np.concatenate([series[:2], integrate.dot(changes) * step])
    return series


@cache
def _sweep(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    at_nodes = (_NODE_SPACING * POWERS[nodes + 1][1:]) ** POWERS[nodes + 1].T
    return at_nodes, np.linalg.inv(at_nodes[:, 1:]) / POWERS[nodes + 2][2:]
