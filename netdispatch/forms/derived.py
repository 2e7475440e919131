"""The values of derived variables at candidates, and the slopes of rows that hold them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from netdispatch.kernels.jit import compiled
from netdispatch.problem.records import Derivation


class _Sums(NamedTuple):
    """An expression's entries one under another, with each variable known by its column among the values."""

    columns: np.ndarray  # (entries, addends), as are the coefficients
    coefficients: np.ndarray
    constant: np.ndarray


class _Step(NamedTuple):
    columns: np.ndarray
    arguments: _Sums
    function: Callable[[np.ndarray], np.ndarray] | None
    slopes: Callable[[np.ndarray], np.ndarray] | None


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


@compiled
def _hand_back(sums: _Sums, slopes: np.ndarray, by_entry: np.ndarray, at: np.ndarray) -> None:
    """The other way: add each entry's slope to those of its variables, from the last entry to the first."""
    for candidate in range(len(slopes)):
        for entry in range(len(at) - 1, -1, -1):
            own = by_entry[candidate, at[entry]]
            if own != 0.0:
                for k in range(sums.columns.shape[1]):
                    slopes[candidate, sums.columns[entry, k]] += sums.coefficients[entry, k] * own


def _inputs(derivation: Derivation) -> np.ndarray:
    return derivation.arguments.variables[derivation.arguments.coefficients != 0]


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
        self.given = len(given)
        self.variables = np.concatenate([given, *(derivation.variables.ravel() for derivation in derivations)])
        column_of = np.zeros(count, dtype=int)
        column_of[self.variables] = np.arange(len(self.variables))
        self._steps = []
        for variables, value, function, slopes in derivations:
            shape = value.constant.size, value.variables.shape[-1]
            columns = column_of[value.variables].reshape(shape)
            sums = _Sums(columns, np.array(value.coefficients).reshape(shape), value.constant.flatten())
            self._steps.append(_Step(column_of[variables.ravel()], sums, function, slopes))

    @property
    def is_linear(self) -> bool:
        return not any(step.function for step in self._steps)

    @cached_property
    def follows_a_function(self) -> np.ndarray:
        """For each of the values."""
        found = np.zeros(len(self.variables), dtype=bool)
        for columns, sums, function, _ in self._steps:
            found[columns] = bool(function) or found[sums.columns].any()
        return found

    @staticmethod
    def _arguments(step: _Step, values: np.ndarray) -> np.ndarray:
        arguments = np.empty((len(values), len(step.arguments.constant)))
        _add_up(step.arguments, values, arguments, np.arange(arguments.shape[1]))
        return arguments.reshape(len(values), len(step.columns), -1)

    def values(self, given: np.ndarray) -> np.ndarray:
        """Any further columns of `given` are left out, unless nothing is derived."""
        if not self._steps:
            return given
        values = np.empty((len(given), len(self.variables)))
        values[:, : self.given] = given[:, : self.given]
        for step in self._steps:
            if step.function:
                values[:, step.columns] = step.function(self._arguments(step, values))
            else:
                _add_up(step.arguments, values, values, step.columns)
        return values

    def slopes(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(sums, candidates, given): of (sums, variables) weighted sums of the values. It is 0 where none is finite."""
        slopes = weights.repeat(len(values), axis=0)
        for step in reversed(self._steps):
            if step.slopes:
                own = np.nan_to_num(step.slopes(self._arguments(step, values)), posinf=1e12, neginf=-1e12)
                by_entry = slopes[:, step.columns, None] * np.tile(own, (len(weights), 1, 1))
                by_entry = np.ascontiguousarray(by_entry.reshape(len(slopes), -1))
                _hand_back(step.arguments, slopes, by_entry, np.arange(by_entry.shape[1]))
            else:
                _hand_back(step.arguments, slopes, slopes, step.columns)
        return slopes[:, : self.given].reshape(len(weights), len(values), -1)

    def dependence(self, rows: sparse.csr_matrix) -> sparse.csr_matrix:
        """(rows, given): not 0 wherever one of these rows on the values follows a given variable."""
        size = len(self.variables)
        rows = abs(rows)
        if size == self.given or not rows[:, self.given :].nnz:
            return rows[:, : self.given]
        uses = sparse.csr_matrix((size, size))
        for columns, sums, *_ in self._steps:
            entries = columns.repeat(sums.columns.size // len(columns)), sums.columns.ravel()
            uses += sparse.csr_matrix((1.0 * (sums.coefficients.ravel() != 0), entries), (size, size))
        system = (sparse.identity(size) - uses).T.tocsc()
        by_values = spsolve(system, rows.T.tocsc(), permc_spec="NATURAL")  # it is triangular
        return sparse.csr_matrix(by_values.reshape(size, -1).T)[:, : self.given]
