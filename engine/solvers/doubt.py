"""How far a margin or a signal may be from its true value."""

from __future__ import annotations

import numpy as np

from ..compiler.regime import Regime
from .accuracy import Accuracy
from .polynomials import EPSILON

ROUNDING = 16 * EPSILON


def frame_doubt(
    accuracy: Accuracy, regime: Regime, frame: np.ndarray, present: bool = True
) -> np.ndarray:
    """For each entry. With `present`, a state that has shrunk is judged by its present size."""
    size = regime.size
    doubt = accuracy.uncertainty(frame[:size], regime.sensitive if present else None)
    if regime.affine:
        return doubt
    return np.concatenate([doubt, accuracy.tolerance * abs(frame[size:])])


def margin_doubts(
    accuracy: Accuracy, regime: Regime, frame: np.ndarray
) -> tuple[list[float], list[float]]:
    """For each watch: the error of the solution, and that of rounding."""
    sizes = regime.margin_sizes
    errors = sizes.dot(frame_doubt(accuracy, regime, frame))
    return errors.tolist(), (ROUNDING * sizes.dot(abs(frame))).tolist()


def domain_doubt(accuracy: Accuracy, regime: Regime, frame: np.ndarray, watch: int) -> float:
    """How far past the edge of a domain an argument may stray and be no fault of the model."""
    doubt = frame_doubt(accuracy, regime, frame, present=False) + ROUNDING * abs(frame)
    return 10 * float(regime.margin_sizes.dot(doubt)[watch])
