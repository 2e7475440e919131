"""Variables, rows and linear terms, from which every kind of program is built."""

import copy
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

OBJECTIVE = 0  # the row that is minimised
NO_ROW = -1  # a term sent here is dropped


class Neighbour(NamedTuple):
    """A program's optimum, from which one with the same variables and rows but other numbers can be started."""

    x: np.ndarray
    row_duals: np.ndarray  # without the objective's
    variable_duals: np.ndarray


def least_products(slopes: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Of each slope and a value within its bounds."""
    return slopes * np.select([slopes > 0, slopes < 0], [bounds[0], bounds[1]])


def _side_by_side(shape: tuple[int, ...], *parts: Any) -> np.ndarray:
    """The parts broadcast together, and with `shape`, along a new first axis."""
    table = np.empty((len(parts), *np.broadcast(np.empty(shape), *parts).shape))
    for at, part in enumerate(parts):
        table[at] = part
    return table


class Program:
    """Variables and rows are made in arrays of any shape, and known by arrays of their indices."""

    def __init__(self) -> None:
        self.variables = 0
        self.rows = 1
        self._variable_bounds: list[np.ndarray] = []
        self._row_bounds = [np.array([[-np.inf], [np.inf]])]
        self._terms = [np.zeros((3, 0))]

    def variable(self, low: Any, high: Any, *, shape: tuple[int, ...] = ()) -> np.ndarray:
        bounds = _side_by_side(shape, low, high)
        first = self.variables
        self.variables = self.variables + bounds[0].size
        self._variable_bounds.append(bounds.reshape(2, -1))
        return np.arange(first, self.variables).reshape(bounds[0].shape)

    def row(self, low: Any, high: Any, *, shape: tuple[int, ...] = ()) -> np.ndarray:
        """Rows low ≤ terms ≤ high. One that is unbounded on both sides is not made, and gets NO_ROW."""
        bounds = _side_by_side(shape, low, high)
        needed = np.isfinite(bounds).any(axis=0)
        self._row_bounds.append(bounds[:, needed])
        first = self.rows
        self.rows = self.rows + self._row_bounds[-1].shape[1]
        index = np.full(needed.shape, NO_ROW)
        index[needed] = np.arange(first, self.rows)
        return index

    def add(self, row: Any, variable: Any, coefficient: Any = 1.0) -> None:
        self._terms.append(_side_by_side((), row, variable, coefficient).reshape(3, -1))

    def copy(self) -> Self:
        """To which more can be added."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list):
                setattr(twin, name, [*value])
        return twin

    def begin_with(self, variable_bounds: np.ndarray, row_bounds: np.ndarray, matrix: sparse.coo_matrix) -> None:
        """Make an empty program into this one. Every variable and row keeps its index."""
        self.rows, self.variables = matrix.shape
        self._variable_bounds = [variable_bounds]
        self._row_bounds = [row_bounds]
        self._terms = [np.array([matrix.row, matrix.col, matrix.data], dtype=float)]

    def rebound(self, variables: np.ndarray, low: Any, high: Any) -> None:
        bounds = self.variable_bounds()
        bounds[:, variables] = _side_by_side(variables.shape, low, high)
        self._variable_bounds = [bounds]

    def drop(self, rows: np.ndarray) -> None:
        """These rows keep their indices, but limit nothing any more."""
        bounds = self.row_bounds()
        bounds[:, rows[rows != NO_ROW]] = [[-np.inf], [np.inf]]
        self._row_bounds = [bounds]

    def variable_bounds(self) -> np.ndarray:
        return np.hstack(self._variable_bounds)

    def row_bounds(self) -> np.ndarray:
        return np.hstack(self._row_bounds)

    def matrix(self) -> sparse.csr_matrix:
        terms = np.hstack(self._terms)
        row, variable, coefficient = terms[:, (terms[0] != NO_ROW) & (terms[2] != 0)]
        return sparse.csr_matrix((coefficient, (row.astype(int), variable.astype(int))), (self.rows, self.variables))
