"""Variables, rows and linear terms, from which every kind of program is built."""

from typing import Any

import numpy as np
from scipy import sparse

OBJECTIVE = 0  # the row that is minimised
NO_ROW = -1  # a term sent here is dropped


class Program:
    """Variables and rows are made in arrays of any shape, and known by arrays of their indices."""

    def __init__(self) -> None:
        self.variables, self.rows = 0, 1
        self._variable_bounds: list[np.ndarray] = []
        self._row_bounds = [np.array([[-np.inf], [np.inf]])]
        self._terms = [np.zeros((3, 0))]

    def variable(self, low: Any, high: Any, *, shape: tuple[int, ...] = ()) -> np.ndarray:
        low, high, _ = np.broadcast_arrays(low, high, np.empty(shape))
        self._variable_bounds.append(np.array([low.ravel(), high.ravel()], dtype=float))
        self.variables += low.size
        return np.arange(self.variables - low.size, self.variables).reshape(low.shape)

    def row(self, low: Any, high: Any, *, shape: tuple[int, ...] = ()) -> np.ndarray:
        """Rows low ≤ terms ≤ high. One that is unbounded on both sides is not made, and gets NO_ROW."""
        low, high, _ = np.broadcast_arrays(low, high, np.empty(shape))
        needed = np.isfinite(low) | np.isfinite(high)
        self._row_bounds.append(np.array([low[needed], high[needed]], dtype=float))
        index = np.where(needed, self.rows + np.cumsum(needed).reshape(low.shape) - 1, NO_ROW)
        self.rows += int(needed.sum())
        return index

    def add(self, row: Any, variable: Any, coefficient: Any = 1.0) -> None:
        terms = np.array([part.ravel() for part in np.broadcast_arrays(row, variable, coefficient)], dtype=float)
        self._terms.append(terms[:, (terms[0] != NO_ROW) & (terms[2] != 0)])

    def variable_bounds(self) -> np.ndarray:
        return np.hstack(self._variable_bounds)

    def row_bounds(self) -> np.ndarray:
        return np.hstack(self._row_bounds)

    def matrix(self) -> sparse.csr_matrix:
        row, variable, coefficient = np.hstack(self._terms)
        return sparse.csr_matrix((coefficient, (row.astype(int), variable.astype(int))), (self.rows, self.variables))
