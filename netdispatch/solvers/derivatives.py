"""A program's values and derivatives at a point, as numpy's and SciPy's arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class OnArrays:
    """A CasADi function on numpy's arrays. Converting them would take longer than the function does."""

    def __init__(self, function: Any) -> None:
        self._buffer, self._run = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(at)) for at in range(function.n_in())]
        self._outputs = [np.zeros(function.nnz_out(at)) for at in range(function.n_out())]
        for at, array in enumerate(self._inputs):
            self._buffer.set_arg(at, array.data)
        for at, array in enumerate(self._outputs):
            self._buffer.set_res(at, array.data)

    def __call__(self, *inputs: Any) -> list[np.ndarray]:
        for array, given in zip(self._inputs, inputs):
            array[:] = given
        self._run()
        return [array.copy() for array in self._outputs]


def _places(pattern: Any) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each entry."""
    return np.array(pattern.row(), dtype=int), np.array(pattern.get_col(), dtype=int)


class Slopes(NamedTuple):
    """At one point."""

    objective: float
    gradient: np.ndarray
    rows: np.ndarray
    jacobian: sparse.csc_matrix


class Derivatives:
    """Of one structure of program, as numpy's and SciPy's arrays. `numbers` are the program's parameters."""

    def __init__(self, functions: dict[str, Any]) -> None:
        self._gradient = OnArrays(functions["grad_f"])
        self._jacobian = OnArrays(functions["jac_g"])
        self._hessian = OnArrays(functions["hess_lag"])
        pattern = functions["jac_g"].sparsity_out(1)
        self.shape = pattern.shape
        self.jacobian_places = _places(pattern)
        self.hessian_places = _places(functions["hess_lag"].sparsity_out(0))
        self._column_starts = np.array(pattern.colind())

    def slopes(self, x: np.ndarray, numbers: np.ndarray) -> Slopes:
        objective, gradient = self._gradient(x, numbers)
        rows, entries = self._jacobian(x, numbers)
        jacobian = sparse.csc_matrix((entries, self.jacobian_places[0], self._column_starts), self.shape)
        return Slopes(float(objective.sum()), gradient, rows, jacobian)

    def curvatures(self, x: np.ndarray, numbers: np.ndarray, row_duals: np.ndarray) -> np.ndarray:
        """The upper triangle of the Lagrangian's Hessian, at `hessian_places`."""
        return self._hessian(x, numbers, 1.0, row_duals)[0]
