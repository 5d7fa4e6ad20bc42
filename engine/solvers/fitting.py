"""Polynomials for the signals that are not linear in the states, such as sin(y) or a delay."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..compiler.matrices import dense
from ..compiler.system import System
from .failure import LARGEST_VALUE, Halt, operation_halt
from .method import Equations
from .polynomials import EPSILON, POWERS, chebyshev_fit, part

_LENGTH = 7
_NODES, _TO_CHEBYSHEV, _TO_POWERS = chebyshev_fit(_LENGTH)

_ROUNDING = 200 * EPSILON
_GREATEST_GROWTH, _GREATEST_CUT = 4.0, 0.2
_CALM_WIDTHS = 1e6
_POLE_GROWTH = 1e3
_SLIVER, _SLIVERS_FOR_A_CORNER = 1e-6, 2000


class Fitter:
    """Cuts a step into pieces on each of which every watched signal is a polynomial."""

    def __init__(
        self, system: System, tolerance: float, line_noise: Callable[[int, int, float], float]
    ) -> None:
        self._system, self._tolerance, self._line_noise = system, tolerance, line_noise
        self._channel_peaks = np.zeros(len(system.channels))
        self._width = np.inf

    def restart(self, equations: Equations) -> None:
        regime = equations.regime
        self._equations, self._rows = equations, regime.watched[regime.curved]
        self._row_sizes = abs(self._rows)
        self._peaks = np.concatenate([np.zeros(regime.continuous), self._channel_peaks])
        self._channel_peaks = self._peaks[regime.continuous :]
        self._calm, self._width = np.zeros(len(regime.curved)), np.inf
        self._slivers, self._leniency = 0, 1.0

    def pieces(
        self, start: float, end: float, polynomial: np.ndarray
    ) -> Iterator[tuple[float, float, np.ndarray, np.ndarray]]:
        """Each piece's start, end, polynomial of y, and polynomial of the watched rows."""
        step, at = end - start, start
        shortest = 64 * EPSILON * end
        while at < end:
            until = end if at + 1.2 * self._width >= end else at + max(self._width, shortest)
            until = min(until, end)
            whole = at == start and until == end
            y = (
                polynomial
                if whole
                else part(polynomial, (at - start) / step, (until - start) / step)
            )
            values, error, halt = self._sample(y)
            width, error = until - at, error / self._leniency
            ratio = 0.8 * error**-0.2 if error else _GREATEST_GROWTH
            if error > 1 and width > 2 * shortest:
                self._width = width * min(max(ratio, _GREATEST_CUT), 0.7)
                continue
            if halt:
                raise halt
            self._allow_for_noise(width < _SLIVER * step)
            grown = width * min(max(ratio, 1.0), _GREATEST_GROWTH)
            self._width = max(grown, self._width) if until == end else grown
            watched = self._accept(y, values, error <= 1, width > _CALM_WIDTHS * shortest)
            yield at, until, y, watched
            at = until

    def _allow_for_noise(self, sliver: bool) -> None:
        """Cancellation inside a formula leaves noise that no piece is short enough to follow."""
        self._slivers = self._slivers + 1 if sliver else 0
        if self._slivers > _SLIVERS_FOR_A_CORNER:
            self._slivers, self._leniency = 0, 10 * self._leniency
            if self._leniency * self._tolerance > 1:
                raise self._blame(self._sizes, overflow=False)

    def _sample(self, y: np.ndarray) -> tuple[np.ndarray, float, Halt | None]:
        """The curved rows at the nodes, and the error of a fit to them over that allowed."""
        regime, surroundings = self._equations.regime, self._equations.surroundings
        points = (_NODES ** POWERS[len(y)].T).dot(y)
        try:
            evaluate = regime.values
            frames = np.array([known + evaluate(known, surroundings) for known in points.tolist()])
        except (ArithmeticError, ValueError):
            faults: list[tuple[int, Exception]] = []
            for point in points:
                regime.frame(point, surroundings, faults)
            return points, np.inf, operation_halt(self._system, regime, *faults[0])
        values = self._rows.dot(frames.T).T
        sizes = abs(frames).max(axis=0)
        if not sizes.max() < LARGEST_VALUE:
            return points, np.inf, self._blame(sizes, overflow=True)
        floors = _ROUNDING * sizes
        for column, line, order in regime.delay_columns:
            floors[column] += self._line_noise(line, order, y[0, self._system.time_column])
        self._sizes = sizes
        peaks = np.maximum(self._peaks[regime.curved], abs(values).max(axis=0))
        # Time itself is rounded, which late in a run makes a fast signal look rough.
        times = y[:, self._system.time_column]
        jitter = _ROUNDING * times[0] / times[1] * np.ptp(values, axis=0) if times[1] else 0.0
        allowed = self._tolerance * peaks + self._row_sizes.dot(floors) + 1e-290
        tail = abs(_TO_CHEBYSHEV[-2:].dot(values - values[0])).sum(axis=0)
        return values, float((tail / (allowed + np.minimum(jitter, 1e-4 * peaks))).max()), None

    def _accept(self, y: np.ndarray, values: np.ndarray, smooth: bool, calm: bool) -> np.ndarray:
        regime = self._equations.regime
        curved = regime.curved
        self._peaks[curved] = peaks = np.maximum(self._peaks[curved], abs(values).max(axis=0))
        if calm:
            self._calm = peaks
        fit = _TO_POWERS.dot(_TO_CHEBYSHEV.dot(values - values[0]))
        if not smooth:
            # A jump that no switch announces, like that of atan2; or else a pole.
            if np.any((peaks > _POLE_GROWTH * self._calm) & (self._calm > 0)):
                raise self._blame(self._sizes, overflow=False)
            fit[:] = 0
            fit[1] = values[-1] - values[0]
        fit[0] = values[0]
        watched = np.zeros((max(len(y), _LENGTH), regime.watched.shape[0]))
        watched[: len(y)] = regime.watched_by_y.dot(y.T).T
        watched[:, curved] = 0
        watched[:_LENGTH, curved] = fit
        return watched

    def _blame(self, sizes: np.ndarray, overflow: bool) -> Halt:
        regime = self._equations.regime
        used = dense(self._row_sizes).any(axis=0) | overflow
        shares = np.where(np.isfinite(sizes), sizes * used, np.inf)[regime.size :]
        variable = regime.operations[int(shares.argmax())]
        return operation_halt(self._system, regime, variable, OverflowError() if overflow else None)
