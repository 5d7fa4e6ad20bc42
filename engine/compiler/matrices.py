"""Matrices that are dense while small and sparse when large, behind one set of functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..blocks.form import Form

Matrix = Any
"""A NumPy array, or a SciPy sparse array. Both have dot(), abs() and slices."""

LARGEST_DENSE = 150


def from_forms(forms: Sequence[Form], columns: Mapping[int, int], sparse: bool) -> Matrix:
    width = len(columns)
    if not sparse:
        matrix = np.zeros((len(forms), width))
        for row, form in enumerate(forms):
            for variable, weight in form.items():
                matrix[row, columns[variable]] = weight
        return matrix
    from scipy.sparse import csr_array

    weights = np.array([weight for form in forms for weight in form.values()], float)
    indices = np.array([columns[variable] for form in forms for variable in form], np.int32)
    starts = np.cumsum([0, *map(len, forms)], dtype=np.int32)
    return csr_array((weights, indices, starts), shape=(len(forms), width))


def dense(matrix: Matrix) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def spread(values: np.ndarray, rows: np.ndarray, height: int, sparse: bool) -> Matrix:
    """The matrix with `values[k]` in row `rows[k]` of column k."""
    if not sparse:
        matrix = np.zeros((height, len(values)))
        matrix[rows, np.arange(len(values))] = values
        return matrix
    from scipy.sparse import csr_array

    return csr_array((values, (rows, np.arange(len(values)))), shape=(height, len(values)))


@lru_cache(maxsize=8)
def _identity(size: int) -> np.ndarray:
    return np.eye(size)


def shifted_solver(matrix: Matrix, factor: complex) -> Callable[[np.ndarray], np.ndarray]:
    """Solves (I - factor·matrix) x = b. Raises ArithmeticError if that is singular."""
    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.inv(_identity(len(matrix)) - factor * matrix).dot
        from scipy.sparse import csc_array, identity
        from scipy.sparse.linalg import splu

        return splu(csc_array(identity(matrix.shape[0]) - factor * matrix)).solve
    except (np.linalg.LinAlgError, RuntimeError):
        raise ArithmeticError from None


def solve(matrix: Matrix, right: np.ndarray) -> np.ndarray:
    """Raises ArithmeticError if the matrix is singular."""
    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.solve(matrix, right)
        from scipy.sparse.linalg import splu

        return splu(matrix.tocsc()).solve(right)
    except (np.linalg.LinAlgError, RuntimeError):
        raise ArithmeticError from None


def fastest_rate(matrix: Matrix) -> float:
    """A rough size of the largest eigenvalue that does not depend on the states' units."""
    if not matrix.shape[0]:
        return 0.0
    return float(np.sqrt(abs(matrix * matrix.T).max()))
