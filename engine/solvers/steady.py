"""Finds the steady state that a model holds before any of its sources has started."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..compiler.folding import Unsolvable
from ..compiler.matrices import dense, fastest_rate
from ..compiler.regime import Regime, Surroundings
from ..compiler.system import System
from .failure import Halt
from .switching import Switching

_LARGEST = 2000
_ROUNDS, _ITERATIONS, _HALVINGS, _RELAXATIONS = 30, 50, 12, 300
_BALANCED, _POLISHED = 1e-9, 1e-14
_RELAXING_GROWTH = 1.3


def find_steady_state(
    system: System, switching: Switching, surroundings: Surroundings, y: np.ndarray
) -> None:
    """Changes y and the modes. The initial values are the first guess, and settle what is free."""
    net, guess = system.net, y.copy()
    if len(y) > _LARGEST:
        raise Halt(
            "fault", None, f"a steady start suits up to {_LARGEST:,} states. Give x0 instead."
        )
    # At rest a sample changes nothing, so the samplers may be held at the instant of one.
    switching.impose(dict.fromkeys(net.samplers, True))
    modes = dict(enumerate(switching.regime.modes))
    balance = _Balance(system, switching, surroundings)
    if not balance.solve(y):
        y[:] = guess
        switching.impose(modes)
        balance.relax(y)
        if not balance.solve(y):
            message = (
                "there is no steady state to start from: this block keeps changing. "
                'Check the levels of the sources, give x0 as a guess, or drop initial = "steady".'
            )
            raise Halt("fault", balance.culprit(y), message)
    switching.impose(dict.fromkeys(net.samplers, False) | dict.fromkeys(net.alarms, 0))


class _Balance:
    """One equation for each state, delay and sampled value. Each says how fast it would change."""

    def __init__(self, system: System, switching: Switching, surroundings: Surroundings) -> None:
        self._system, self._switching, self._surroundings = system, switching, surroundings
        self._regime: Regime | None = None

    def _enter(self) -> Regime:
        regime, system = self._switching.regime, self._system
        if regime is not self._regime:
            net, column = system.net, system.columns
            rows = {
                column[v]: row for v, row in zip(net.states, dense(regime.dynamics), strict=False)
            }
            fixed = dict(
                zip(map(column.__getitem__, system.balanced), dense(regime.balances), strict=True)
            )
            if regime.updates:
                fixed.update(
                    zip(regime.updates.columns.tolist(), dense(regime.updates.rows), strict=True)
                )
            unit = np.eye(regime.size, regime.dynamics.shape[1])
            rows |= {k: row - unit[k] for k, row in fixed.items()}
            self._unknowns = [k for k in rows if system.variables[k] not in net.recorded]
            sliding = (k for k, branch in enumerate(regime.branches) if branch.surface)
            surfaces = [row for switch in sliding for row in dense(regime.surface(switch))]
            equations = [*(rows[k] for k in self._unknowns), *surfaces]
            self._rows = np.array(equations).reshape(-1, unit.shape[1])
            self._timed = np.array([k not in fixed for k in self._unknowns], bool)
            self._regime, self._sizes = regime, np.full(len(equations), 1e-290)
        return regime

    def _misses(self, y: np.ndarray) -> np.ndarray:
        faults: list[tuple[int, Exception]] = []
        self._frame = self._enter().frame(y, self._surroundings, faults)
        misses = self._rows.dot(self._frame)
        return misses + np.inf if faults else misses

    def _slopes(self) -> np.ndarray:
        """At the point of the last `_misses`, whose terms also set the scale of each equation."""
        regime = self._enter()
        self._sizes = np.maximum(self._sizes, abs(self._rows).dot(abs(self._frame)))
        rows = type(regime.dynamics)(self._rows) if regime.sparse else self._rows
        return dense(regime.gradient(rows, self._frame, self._surroundings))[:, self._unknowns]

    def solve(self, y: np.ndarray) -> bool:
        """Solves in the present modes, lets the switches answer, and so on until they agree."""
        visited: list[Regime] = []
        for _ in range(_ROUNDS):
            before, balanced = self._switching.regime, self._newton(y)
            reached = y.copy()
            if not self._settle(y):
                return False
            moved = abs(y - reached) > _BALANCED * abs(reached)
            if self._switching.regime is before and not moved.any():
                return balanced
            if self._switching.regime in visited[-1:]:
                self._slide_between(before, self._switching.regime)
            visited.append(before)
        return False

    def _slide_between(self, one: Regime, other: Regime) -> None:
        """A relay that each solution sends to its other side comes to rest on its boundary."""
        for guard, switch, _ in one.watches:
            if switch is not None and guard.target == other.modes[switch] != one.modes[switch]:
                for slide in guard.slides:
                    with suppress(Unsolvable):
                        self._system.regime((*one.modes[:switch], slide, *one.modes[switch + 1 :]))
                        self._switching.impose({switch: slide})
                        return

    def _settle(self, y: np.ndarray) -> bool:
        try:
            self._switching.impose({})
            self._switching.settle(y)
        except Halt:
            return False
        return True

    def _newton(self, y: np.ndarray) -> bool:
        misses = self._misses(y)
        for _ in range(_ITERATIONS):
            slopes = self._slopes()
            if not np.isfinite(misses).all() or np.all(abs(misses) <= _POLISHED * self._sizes):
                break
            correct = _least_squares(slopes)
            change, length = correct(misses)
            for halving in range(_HALVINGS):
                trial = y.copy()
                trial[self._unknowns] -= change / 2**halving
                after = self._misses(trial)
                if np.isfinite(after).all() and correct(after)[1] < length:
                    y[:], misses = trial, after
                    break
            else:
                break
        return bool(np.all(abs(misses) <= _BALANCED * self._sizes))

    def relax(self, y: np.ndarray) -> None:
        """Lets the model drift towards rest, by implicit steps that grow ever longer."""
        pace, step = 0.0, 0.1
        for _ in range(_RELAXATIONS):
            if not self._settle(y) or not np.isfinite(misses := self._misses(y)).all():
                return
            slopes, timed = self._slopes(), self._timed
            if len(slopes) > len(timed):
                return
            pace = pace or fastest_rate(slopes[timed][:, timed]) or 1.0
            step *= _RELAXING_GROWTH
            correct = _least_squares(slopes - np.diag(np.where(timed, pace, 1.0) / step))
            change = correct(misses)[0]
            y[self._unknowns] -= change
            if np.all(abs(misses) <= _BALANCED * self._sizes):
                return

    def culprit(self, y: np.ndarray) -> str | None:
        misses = self._misses(y)
        self._slopes()
        shares = np.nan_to_num(abs(misses) / self._sizes, nan=np.inf)[: len(self._unknowns)]
        return self._system.owner(self._unknowns[int(shares.argmax())]) if len(shares) else None


def _least_squares(slopes: np.ndarray) -> Callable[[np.ndarray], tuple[np.ndarray, float]]:
    """From misses to the least change that undoes them, and its length in scaled units."""
    rows, columns = np.ones(slopes.shape[0]), np.ones(slopes.shape[1])
    slopes = np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0)
    for _ in range(8):
        scaled = abs(slopes) * rows[:, None] * columns
        for scale, axis in ((rows, 1), (columns, 0)):
            largest = scaled.max(axis=axis)
            scale /= np.sqrt(np.where(largest > 0, largest, 1.0))
    inverse = np.linalg.pinv(slopes * rows[:, None] * columns, rcond=1e-12)

    def correct(misses: np.ndarray) -> tuple[np.ndarray, float]:
        change = inverse.dot(rows * misses)
        return columns * change, float(np.linalg.norm(change))

    return correct
