"""A linear system in s or in z, with its dead times kept exact."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..graphs import components

_LARGEST_DENSE = 60
_ENTRIES_AT_ONCE = 1_000_000
_CANCELLATION = 1e-13
_BALANCING_SWEEPS = 8


class NoAnswer(Exception):
    """The question has no sound answer. The message follows `block`, and holds a remedy."""

    def __init__(self, message: str, block: str | None = None) -> None:
        super().__init__(message)
        self.block = block


@dataclass(frozen=True, eq=False)
class Linear:
    """[x', v, y] = matrix·[x, d, u], where each d is its v after a dead time.

    With a `period`, x' is the next sample of x.
    """

    matrix: np.ndarray
    states: int
    delays: tuple[float, ...] = ()
    period: float | None = None

    @property
    def inner(self) -> int:
        return self.states + len(self.delays)

    @property
    def parts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """A, B, C and D. The dead times count among the inputs and outputs."""
        m, n = self.matrix, self.states
        return m[:n, :n], m[:n, n:], m[n:, :n], m[n:, n:]

    def select(
        self, nodes: Iterable[int], outputs: Sequence[int] = (), inputs: Sequence[int] = ()
    ) -> Linear:
        """Keeps the given states and dead times, outputs and inputs."""
        kept = sorted(nodes)
        rows, columns = (
            np.array([*kept, *(self.inner + k for k in ports)], int) for ports in (outputs, inputs)
        )
        delays = tuple(self.delays[k - self.states] for k in kept if k >= self.states)
        matrix = self.matrix[np.ix_(rows, columns)]
        return Linear(matrix, len(kept) - len(delays), delays, self.period)

    def path(self, output: int = 0, source: int = 0) -> Linear:
        """One input to one output, through only the states that lie between them."""
        n, m = self.inner, self.matrix
        seen = _upstream(m[:n, :n], m[n + output, :n])
        moved = _upstream(m[:n, :n].T, m[:n, n + source])
        return self.select(seen & moved, [output], [source]).balanced()

    def loops(self) -> Iterator[Linear]:
        """The parts that feed each other. Their poles together are those of the whole."""
        needs = [np.flatnonzero(row[: self.inner]).tolist() for row in self.matrix[: self.inner]]
        return (self.select(group) for group in components(range(self.inner), needs.__getitem__))

    def balanced(self) -> Linear:
        """The same system, with its states rescaled to like sizes."""
        m = self.matrix.copy()
        for _ in range(_BALANCING_SWEEPS):
            before = m.copy()
            for k in range(self.inner):
                own, m[k, k] = m[k, k], 0.0
                column, row = abs(m[:, k]).sum(), abs(m[k]).sum()
                if column and row:
                    factor = 2.0 ** round((np.log2(row) - np.log2(column)) / 2)
                    m[:, k] *= factor
                    m[k] /= factor
                m[k, k] = own
            if np.array_equal(m, before):
                break
        return Linear(m, self.states, self.delays, self.period)

    def with_gains(self, gains: Sequence[float]) -> Linear:
        """A gain in place of each dead time. Raises LinAlgError for a singular loop."""
        m, lines = self.matrix.copy(), np.arange(self.states, self.inner)
        m[lines] *= np.array(gains, float)[:, None]
        return Linear(joined(m, lines, lines), self.states, (), self.period)

    def pade(self, order: int) -> Linear:
        """Each dead time as its Padé approximant of degree order - 1 over `order`.

        The states are those of a Legendre series, which stay well conditioned at any order.
        """
        if not self.delays:
            return self
        n, inner, m = self.states, self.inner, self.matrix
        i, j = np.indices((order, order))
        series = (2 * i + 1) * np.where(i < j, -1.0, -((-1.0) ** (i - j)))
        rates = np.diag(1 / np.array(self.delays))
        enter = np.kron(rates, -series[:, :1])
        leave = np.kron(np.eye(len(rates)), np.ones((1, order)))
        m = np.hstack([m[:, :n], m[:, n:inner] @ leave, m[:, inner:]])
        m = np.vstack([m[:n], enter @ m[n:inner], m[inner:]])
        end = n + len(enter)
        m[n:end, n:end] += np.kron(rates, series)
        return Linear(m, end)

    def pencils(self, s: np.ndarray) -> Iterator[np.ndarray]:
        """The characteristic matrix at each s, a batch at a time."""
        n, inner = self.states, self.inner
        size = max(_ENTRIES_AT_ONCE // max(inner, 1) ** 2, 1)
        for first in range(0, len(s), size):
            batch = s[first : first + size, None]
            matrices = np.tile(-self.matrix[:inner, :inner].astype(complex), (len(batch), 1, 1))
            diagonals = np.einsum("kii->ki", matrices)
            diagonals[:, :n] += batch
            diagonals[:, n:] += np.exp(batch * np.array(self.delays))
            yield matrices

    def values(self, s: np.ndarray) -> np.ndarray:
        """The transfer matrix at each s, or z; NaN at a pole."""
        n, m = self.inner, self.matrix
        if not (n and len(s)):
            return np.tile(m[n:, n:].astype(complex), (len(s), 1, 1))
        if n > _LARGEST_DENSE:
            solved = np.array([self._solve_sparse(point) for point in s])
        else:
            solved = np.concatenate([_solve(batch, m[:n, n:]) for batch in self.pencils(s)])
        return m[n:, :n] @ solved + m[n:, n:]

    def response(self, frequencies: np.ndarray) -> np.ndarray:
        """Of the first output to the first input."""
        s = 1j * np.asarray(frequencies, float)
        with np.errstate(all="ignore"):
            return self.values(np.exp(s * self.period) if self.period else s)[:, 0, 0]

    @cached_property
    def _sparse(self):  # noqa: ANN202 (SciPy's types cannot be named without importing it)
        from scipy.sparse import csc_matrix

        return csc_matrix(self.matrix[: self.inner, : self.inner])

    def _solve_sparse(self, s: complex) -> np.ndarray:
        from scipy.sparse import diags
        from scipy.sparse.linalg import splu

        right = self.matrix[: self.inner, self.inner :].astype(complex)
        diagonal = np.append(np.full(self.states, s, complex), np.exp(s * np.array(self.delays)))
        try:
            return splu((diags(diagonal) - self._sparse).tocsc()).solve(right)
        except RuntimeError:
            return right * np.nan


def joined(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Feeds the outputs in `rows` to the inputs in `columns`, and removes both."""
    rest = np.delete(matrix, columns, axis=1)
    fed = np.linalg.solve(np.eye(len(rows)) - matrix[np.ix_(rows, columns)], rest[rows])
    return np.delete(added(rest, matrix[:, columns], fed), rows, axis=0)


def added(base: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """base + left·right, with 0 for what rounding leaves of a cancellation."""
    total = base + left @ right
    return np.where(abs(total) > _CANCELLATION * (abs(left) @ abs(right)), total, 0.0)


def _upstream(matrix: np.ndarray, row: np.ndarray) -> set[int]:
    groups = components(np.flatnonzero(row).tolist(), lambda k: np.flatnonzero(matrix[k]).tolist())
    return {node for group in groups for node in group}


def _solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrices, np.broadcast_to(right, (len(matrices), *right.shape)))
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full((1, *right.shape), np.nan, complex)
        return np.concatenate([_solve(half, right) for half in np.array_split(matrices, 2)])
