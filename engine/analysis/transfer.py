"""The transfer function of one path: its zeros, its gain, and its fraction."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .linear import Linear, added
from .stability import eigenvalues, in_order, in_s

_SAME_ROOT = 1e-7
_MOST_DELAYS_WRITTEN = 4
_ORDER_FOR_SLOW_SIGNALS = 4
_AGREEMENT = 1e-5


class Factors(NamedTuple):
    """gain·Π(s - zeros)/Π(s - poles)"""

    gain: float
    zeros: np.ndarray
    poles: np.ndarray

    def reduced(self) -> Factors:
        """Without the zeros and poles that cancel."""
        zeros, poles = [], self.poles.tolist() if self.gain else []
        for zero in self.zeros.tolist():
            nearest = min(poles, key=lambda pole: abs(pole - zero), default=math.inf)
            if abs(nearest - zero) <= _SAME_ROOT * abs(zero):
                poles.remove(nearest)
            else:
                zeros.append(zero)
        return Factors(self.gain, np.array(zeros, complex), np.array(poles, complex))

    def at(self, s: complex) -> complex:
        # Ratios first, lest a long product overflow.
        count = len(self.zeros)
        ratios = (s - self.zeros) / (s - self.poles[:count])
        return complex(self.gain * np.prod(ratios) * np.prod(1 / (s - self.poles[count:])))


class Term(NamedTuple):
    """A polynomial in falling powers, times exp(-delay·s)."""

    coefficients: tuple[float, ...]
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class Transfer:
    """A transfer function in s or, with a `period`, in z."""

    _path: Linear = field(repr=False)

    @property
    def period(self) -> float | None:
        return self._path.period

    @property
    def dead_time(self) -> float:
        """The sum of the dead times that have a part in it."""
        return sum(self._path.delays)

    def response(self, frequencies: ArrayLike) -> np.ndarray:
        """The complex gain at each frequency, in radians per unit of time."""
        return self._path.response(np.atleast_1d(np.asarray(frequencies, float)))

    @property
    def zeros(self) -> np.ndarray | None:
        """With any that cancel a pole. None if they are endless, or rounding hides them."""
        if not self._path.delays:
            return self._factors.zeros if self._is_sound else None
        if self.fraction is None or len(self.fraction[0]) > 1:
            return None
        return factors(self._path.with_gains([1.0] * len(self._path.delays))).zeros

    @cached_property
    def dc_gain(self) -> float | None:
        """None where it is infinite."""
        path = self._path.pade(_ORDER_FOR_SLOW_SIGNALS)
        if path.period:
            shift = np.diag([1.0] * path.states + [0.0])
            path = Linear(added(path.matrix, -shift, shift), path.states)
        whole = factors(path) if self.period or self._path.delays else self._factors
        if whole.poles.all() and whole.zeros.all():
            return float(np.real(path.values(np.zeros(1)))[0, 0, 0])
        rest = whole.reduced()
        return rest.at(0.0).real + 0.0 if rest.poles.all() else None

    @cached_property
    def fraction(self) -> tuple[list[Term], list[Term]] | None:
        """The terms above and below the line. None if it cannot be written soundly."""
        if len(self._path.delays) > _MOST_DELAYS_WRITTEN:
            return None
        with np.errstate(all="ignore"):
            if self._path.delays:
                sides = _delayed_fraction(self._path)
            else:
                gain, zeros, poles = self._factors.reduced()
                sides = tuple(
                    [Term(tuple((scale * _polynomial(roots)).tolist()))]
                    for scale, roots in ((gain, zeros), (1.0, poles))
                )
        if not sides or not (self._path.delays or self._is_sound):
            return None
        finite = all(np.isfinite(term.coefficients).all() for side in sides for term in side)
        return (sides[0], sides[1]) if finite else None

    @cached_property
    def corners(self) -> np.ndarray:
        """Roots in s near which the frequency response bends."""
        roots = in_s(np.append(self._factors.zeros, self._factors.poles), self.period)
        return np.append(roots[roots != 0], [-1 / delay for delay in self._path.delays])

    @cached_property
    def low_phase(self) -> float:
        """The phase in degrees as the frequency falls to zero, with its whole turns."""
        _, zeros, poles = self._factors
        origin = 1.0 if self.period else 0.0
        return 90.0 * (np.count_nonzero(zeros == origin) - np.count_nonzero(poles == origin))

    @cached_property
    def _factors(self) -> Factors:
        return factors(self._path.pade(_ORDER_FOR_SLOW_SIGNALS))

    @cached_property
    def _is_sound(self) -> bool:
        """Whether the factors give what the matrices give, among the poles."""
        sizes = abs(self._factors.poles)
        sizes = np.quantile(sizes[sizes > 0], [0, 0.5]) if sizes.any() else np.ones(1)
        points = 0.83 * sizes * np.exp(1.1j)
        with np.errstate(all="ignore"):
            wanted = self._path.values(points)[:, 0, 0]
            found = np.array([self._factors.at(s) for s in points])
            return not self._factors.gain or bool(np.allclose(found, wanted, _AGREEMENT, 0))


def factors(path: Linear) -> Factors:
    """For one input and one output, with no dead time."""
    sampled, m, gain = bool(path.period), path.matrix, 1.0
    poles = in_order(eigenvalues(path.parts[0], sampled).tolist())
    # While the input does not reach the output at once, hold the output at zero: that fixes
    # one state, and the output's rate becomes the next output. Elimination keeps exact zeros.
    while not m[-1, -1]:
        if not m[-1].any():
            return Factors(0.0, np.zeros(0, complex), poles)
        pivot = int(abs(m[-1]).argmax())
        gain, row = gain * float(m[-1, pivot]), m[-1:] / m[-1, pivot]
        m = np.vstack([m[:-1], added(np.zeros_like(row), row[:, :-1], m[:-1])])
        m = np.delete(np.delete(added(m, -m[:, [pivot]], row), pivot, axis=0), pivot, axis=1)
    held = added(m[:-1, :-1], -m[:-1, -1:], m[-1:, :-1] / m[-1, -1])
    return Factors(gain * float(m[-1, -1]), in_order(eigenvalues(held, sampled).tolist()), poles)


def _polynomial(roots: np.ndarray) -> np.ndarray:
    return np.real(np.atleast_1d(np.poly(roots)))


def _delayed_fraction(path: Linear) -> tuple[list[Term], ...]:
    """Both sides are linear in each exp(-Ts), so their values at 0 and 1 tell every term."""
    count, length = len(path.delays), path.states + 1
    corners = list(product((0, 1), repeat=count))
    values = np.zeros((*[2] * count, 2, length))
    sizes = np.zeros((2, length))
    for corner in corners:
        direct = np.linalg.det(np.eye(count) - path.parts[3][:count, :count] * corner)
        if not direct:
            return ()
        gain, zeros, poles = factors(path.with_gains(corner))
        for side, (scale, roots) in enumerate(((direct * gain, zeros), (direct, poles))):
            values[corner][side, -len(roots) - 1 :] = scale * _polynomial(roots)
            sizes[side, -len(roots) - 1 :] += abs(scale) * _polynomial(-abs(roots))
    for axis in range(count):
        values = np.diff(values, axis=axis, prepend=0.0)
    by_delay: dict[float, np.ndarray] = {}
    for corner in corners:
        delay = float(f"{np.dot(corner, path.delays):.12g}")
        by_delay[delay] = by_delay.get(delay, 0.0) + values[corner]
    sides: tuple[list[Term], ...] = [], []
    for delay, both in sorted(by_delay.items()):
        for side, polynomial in zip(
            sides, np.where(abs(both) > 1e-11 * sizes, both, 0), strict=True
        ):
            if polynomial.any():
                side.append(Term(tuple(np.trim_zeros(polynomial.tolist(), "f")), delay))
    return sides[0] or [Term((0.0,))], sides[1]
