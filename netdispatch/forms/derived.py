"""The values of derived variables at candidates, and the slopes of those that are linear."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from netdispatch.kernels.jit import compiled
from netdispatch.problem.expression import Expression
from netdispatch.problem.records import Derivation


class _Sums(NamedTuple):
    """An expression's entries one under another, with each variable known by its column among the values."""

    columns: np.ndarray  # (entries, addends), as are the coefficients
    coefficients: np.ndarray
    constant: np.ndarray


class _Step(NamedTuple):
    columns: np.ndarray
    arguments: list[_Sums]
    function: Callable[..., np.ndarray] | None


@compiled
def _add_up(sums: _Sums, values: np.ndarray, into: np.ndarray, at: np.ndarray) -> None:
    """`into` may be the values themselves, so that an entry can use those before it."""
    for candidate in range(len(values)):
        for entry in range(len(at)):
            total = sums.constant[entry]
            for k in range(sums.columns.shape[1]):
                if sums.coefficients[entry, k] != 0.0:
                    total += sums.coefficients[entry, k] * values[candidate, sums.columns[entry, k]]
            into[candidate, at[entry]] = total


def _inputs(derivation: Derivation) -> np.ndarray:
    return np.concatenate([one.variables[one.coefficients != 0] for one in derivation.arguments])


def needed_for(derivations: Sequence[Derivation], is_wanted: np.ndarray, is_known: np.ndarray) -> list[Derivation]:
    """Those that lead from the known variables to wanted ones, in order."""
    is_wanted = is_wanted.copy()
    is_known = is_known.copy()
    wanted = []
    for derivation in reversed(derivations):
        if is_wanted[derivation.variables].any():
            is_wanted[_inputs(derivation)] = True
            wanted.append(derivation)
    possible = []
    for derivation in reversed(wanted):
        inputs = _inputs(derivation)
        if (is_known[inputs] | np.isin(inputs, derivation.variables)).all():
            is_known[derivation.variables] = True
            possible.append(derivation)
    return possible


class Derived:
    """A candidate's *values* are those of the `variables`: the given ones, and then the derived."""

    def __init__(self, given: np.ndarray, derivations: Sequence[Derivation], count: int) -> None:
        """The statement has `count` variables."""
        self._given = len(given)
        self.variables = np.concatenate([given, *(derivation.variables.ravel() for derivation in derivations)])
        self._column_of = np.zeros(count, dtype=int)
        self._column_of[self.variables] = np.arange(len(self.variables))
        self._steps = [
            _Step(self._column_of[variables.ravel()], [self._sums(one) for one in arguments], function)
            for variables, arguments, function in derivations
        ]

    def _sums(self, value: Expression) -> _Sums:
        shape = value.constant.size, value.variables.shape[-1]
        columns = self._column_of[value.variables].reshape(shape)
        return _Sums(columns, np.array(value.coefficients).reshape(shape), value.constant.flatten())

    def values(self, x: np.ndarray) -> np.ndarray:
        """If nothing is derived, that is the candidates themselves."""
        if not self._steps:
            return x
        values = np.empty((len(x), len(self.variables)))
        values[:, : self._given] = x[:, : self._given]
        for columns, arguments, function in self._steps:
            if function is None:
                _add_up(arguments[0], values, values, columns)
                continue
            of_arguments = np.empty((len(arguments), len(x), len(columns)))
            for argument, into in zip(arguments, of_arguments):
                _add_up(argument, values, into, np.arange(len(columns)))
            values[:, columns] = function(*of_arguments)
        return values

    def slopes(self, rows: sparse.csr_matrix) -> sparse.csr_matrix:
        """Of these rows on the values, by the given variables. What passes through a function counts as constant."""
        size = len(self.variables)
        if size == self._given or not rows[:, self._given :].nnz:
            return rows[:, : self._given]
        definitions = sparse.csr_matrix((size, size))
        for columns, (sums, *_), function in self._steps:
            if function is None:
                entries = columns.repeat(sums.columns.shape[1]), sums.columns.ravel()
                definitions += sparse.csr_matrix((sums.coefficients.ravel(), entries), (size, size))
        by_values = spsolve((sparse.identity(size) - definitions).T.tocsc(), rows.T.tocsc())
        return sparse.csr_matrix(by_values.reshape(size, -1).T)[:, : self._given]
