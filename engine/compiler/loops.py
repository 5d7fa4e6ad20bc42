"""Solves a nonlinear algebraic loop, w = φ(w), by damped Newton iteration."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

Values = Callable[..., Sequence[float]]
Slopes = Callable[..., Sequence[Sequence[float]]]

_ITERATIONS = 200
_PLAIN_ITERATIONS = 6
_SHORTEST_STEP, _SLOW_PROGRESS = 1e-18, 0.2
_CONVERGED = 1e-13
_ROUNDING = 4e-16
_STALLED = 1e-9
_FAR_GUESSES = (1.0, -1.0, 1e-3, -1e-3, 10.0, -10.0, 1e3, -1e3, 1e6, -1e6, 1e12, -1e12)


class NoSolution(ArithmeticError):
    def __init__(self, variables: Sequence[int]) -> None:
        self.variables = variables


class LoopSolver:
    """Starts from the last solution, and so stays on its branch."""

    def __init__(self) -> None:
        self.count = 0
        self._last: dict[int, float] = {}
        self._peaks: dict[int, float] = {}

    def __call__(self, variables: tuple[int, ...], values: Values, slopes: Slopes) -> list[float]:
        self.count += 1
        if len(variables) == 1 and (found := self._nearby_root(variables[0], values, slopes)):
            return found
        peaks = [self._peaks.get(variable, 0.0) for variable in variables]
        for guess in self._guesses(variables):
            try:
                solution = _newton(guess, values, slopes, peaks)
            except (ArithmeticError, ValueError):
                continue
            if solution is not None:
                self._last.update(zip(variables, solution, strict=True))
                sizes = map(max, peaks, map(abs, solution))
                self._peaks.update(zip(variables, sizes, strict=True))
                return solution
        raise NoSolution(variables)

    def _nearby_root(self, variable: int, values: Values, slopes: Slopes) -> list[float] | None:
        """The usual case, done plainly: one unknown, close to where it last was."""
        if (w := self._last.get(variable)) is None:
            return None
        previous = math.inf
        try:
            for _ in range(_PLAIN_ITERATIONS):
                miss = values(w)[0] - w
                if abs(miss) <= _CONVERGED * abs(w):
                    self._last[variable] = w
                    self._peaks[variable] = max(self._peaks[variable], abs(w))
                    return [w]
                if not abs(miss) < previous / 2:
                    break
                previous = abs(miss)
                w += miss / (1 - slopes(w)[0][0])
        except (ArithmeticError, ValueError):
            pass
        return None

    def _guesses(self, variables: tuple[int, ...]) -> Iterator[list[float]]:
        yield [self._last.get(variable, 0.0) for variable in variables]
        for guess in _FAR_GUESSES:
            yield [guess] * len(variables)


def _newton(
    w: list[float], values: Values, slopes: Slopes, peaks: list[float]
) -> list[float] | None:
    image = list(values(*w))
    for _ in range(_ITERATIONS):
        sizes = [max(abs(a), abs(b)) or 1.0 for a, b in zip(w, image, strict=True)]
        if _miss(w, image, sizes) <= _CONVERGED:
            return w
        step = _step(slopes(*w), [b - a for a, b in zip(w, image, strict=True)])
        # Beside w alone: on a steep curve, the image dwarfs a step that is far from the last.
        shares = [abs(change) / (abs(a) or 1e-290) for change, a in zip(step, w, strict=True)]
        if max(shares) <= _ROUNDING:
            return w
        scales = list(map(max, sizes, peaks))
        sizes = [max(size, abs(change)) for size, change in zip(sizes, step, strict=True)]
        if (better := _along(w, image, step, sizes, values)) is None:
            # No step helps: either rounding has the last word, or there is no root here.
            return w if min(_miss(w, image, scales), 1e3 * max(shares)) <= _STALLED else None
        w, image = better
    return None


def _along(
    w: list[float], image: list[float], step: list[float], sizes: list[float], values: Values
) -> tuple[list[float], list[float]] | None:
    """A better point in the direction of the step, and its image."""

    def reached(length: float) -> tuple[float, list[float], list[float]]:
        trial = [a + length * change for a, change in zip(w, step, strict=True)]
        try:
            trial_image = list(values(*trial))
        except (ArithmeticError, ValueError):
            return math.inf, trial, image
        return _miss(trial, trial_image, sizes), trial, trial_image

    miss, length = _miss(w, image, sizes), 1.0
    while not (best := reached(length))[0] < miss:
        if (length := length / 2) < _SHORTEST_STEP:
            return None
    # Down an exponential, Newton's steps are far too short.
    if length == 1 and best[0] > _SLOW_PROGRESS * miss:
        while (further := reached(length := 2 * length))[0] < best[0]:
            best = further
    return best[1], best[2]


def _miss(w: list[float], image: list[float], sizes: list[float]) -> float:
    return sum(abs(b - a) / size for a, b, size in zip(w, image, sizes, strict=True))


def _step(slopes: Sequence[Sequence[float]], residual: list[float]) -> list[float]:
    if len(residual) == 1:
        return [residual[0] / (1 - slopes[0][0])]
    return np.linalg.solve(np.eye(len(residual)) - slopes, residual).tolist()
