"""The values and derivatives that IPOPT asks for.

Each formula is differentiated once, symbolically, and then mapped over its copies. Building therefore takes a
few array operations however large the program is, and no sparsity pattern has to be detected. Every number is a
parameter, so what is built serves any program of the same structure.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from netdispatch.solvers.program import NO_ROW, OBJECTIVE

Names = tuple[tuple[str, int | None], ...]  # of a formula's arguments, each with its length if it is a list
Formula = Callable[..., Sequence[Any]]  # gives one term for each of its rows


class Entries(NamedTuple):
    """Symbolic values, and the place in a matrix to which each is added."""

    values: Any
    rows: np.ndarray
    columns: np.ndarray


def _flat(named: Mapping[str, Any]) -> list[Any]:
    return [array for item in named.values() for array in (item if isinstance(item, list) else [item])]


def _names(named: Mapping[str, Any]) -> Names:
    return tuple((name, len(item) if isinstance(item, list) else None) for name, item in named.items())


def _by_name(names: Names, symbols: Any) -> dict[str, Any]:
    each = iter(ca.vertsplit(symbols))
    return {name: next(each) if length is None else [next(each) for _ in range(length)] for name, length in names}


def _identity(formula: Formula) -> Hashable:
    """The same for each making of a lambda that uses only its arguments."""
    if isinstance(formula, partial):
        return _identity(formula.func), repr(formula.args), repr(formula.keywords)
    uses_more = getattr(formula, "__closure__", True) or getattr(formula, "__defaults__", True)
    return formula if uses_more else formula.__code__


class Family:
    """All copies of one formula. `rows`, `variables` and `data` have one column a copy."""

    def __init__(
        self, formula: Formula, rows: Sequence[Any], variables: Mapping[str, Any], data: Mapping[str, Any]
    ) -> None:
        arrays = np.broadcast_arrays(*rows, *_flat(variables), *_flat(data))
        table = np.array([array.ravel() for array in arrays], dtype=float)
        table = table[:, (table[: len(rows)] != NO_ROW).any(axis=0)]
        first_datum = len(rows) + len(_flat(variables))
        self._rows = table[: len(rows)].astype(int)
        self._variables = table[len(rows) : first_datum].astype(int)
        self._data = table[first_datum:]
        self.copies = table.shape[1]
        self._formula = formula
        self._variable_names = _names(variables)
        self._data_names = _names(data)

    @property
    def numbers(self) -> np.ndarray:
        """The data, copy after copy."""
        return self._data.T.ravel()

    @property
    def structure(self) -> Hashable:
        """All but the numbers."""
        names = self._variable_names, self._data_names
        return _identity(self._formula), names, self._rows.shape, self._rows.tobytes(), self._variables.tobytes()

    def _make_symbols(self) -> None:
        self._x = ca.SX.sym("x", len(self._variables))
        self._d = ca.SX.sym("data", len(self._data))
        arguments = _by_name(self._variable_names, self._x) | _by_name(self._data_names, self._d)
        self._terms = ca.vertcat(*self._formula(**arguments))

    def _pick(self, vector: Any, index: np.ndarray) -> Any:
        return ca.reshape(vector[index.T.ravel().tolist()], len(index), self.copies)

    def inputs(self, x: Any, numbers: Any) -> list[Any]:
        """The variables and the data of every copy."""
        self._make_symbols()
        return [self._pick(x, self._variables), ca.reshape(numbers, *self._data.shape)]

    def _over_copies(self, matrix: Any, symbols: list[Any], inputs: list[Any]) -> Entries:
        """The nonzeros of one copy's matrix, for copy after copy, and where each stands in that small matrix."""
        i, j = (np.array(index, dtype=int) for index in matrix.sparsity().get_triplet())
        if not len(i):
            return Entries(ca.DM(0, 1), i, j)
        one = ca.Function("one", symbols, [ca.cse(ca.vertcat(*matrix.nonzeros()))])
        return Entries(ca.vec(one.map(self.copies)(*inputs)), i, j)

    def values(self, inputs: list[Any]) -> Entries:
        values, term, _ = self._over_copies(self._terms, [self._x, self._d], inputs)
        rows = self._rows[term].T.ravel()
        return Entries(values, rows, np.zeros_like(rows))

    def jacobian(self, inputs: list[Any]) -> Entries:
        values, term, variable = self._over_copies(ca.jacobian(self._terms, self._x), [self._x, self._d], inputs)
        return Entries(values, self._rows[term].T.ravel(), self._variables[variable].T.ravel())

    def hessian(self, inputs: list[Any], row_weights: Any) -> Entries:
        """The upper triangle, of the rows' weighted sum. The last of `row_weights` is NO_ROW's."""
        weights = ca.SX.sym("weights", len(self._rows))
        one_copy = ca.triu(ca.hessian(ca.dot(weights, self._terms), self._x)[0])
        all_weights = self._pick(row_weights, self._rows % row_weights.numel())
        values, i, j = self._over_copies(one_copy, [self._x, self._d, weights], [*inputs, all_weights])
        first, second = np.sort([self._variables[i], self._variables[j]], axis=0)
        # A cross term between two arguments that are the same variable lands on the diagonal twice.
        twice = (first == second) & (i != j)[:, None]
        if twice.any():
            values *= ca.DM((1.0 + twice).T.ravel().tolist())
        return Entries(values, first.T.ravel(), second.T.ravel())


def _constant(matrix: Any) -> Any:
    matrix = sparse.csc_matrix(matrix)
    matrix.sort_indices()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.DM(pattern, matrix.data.tolist())


def _joined(parts: Iterable[Entries]) -> Entries:
    values, rows, columns = zip(Entries(ca.DM(0, 1), np.zeros(0, dtype=int), np.zeros(0, dtype=int)), *parts)
    return Entries(ca.vertcat(*values), np.concatenate(rows), np.concatenate(columns))


def _of_objective(parts: Iterable[Entries]) -> Entries:
    """A family that has no term in it is left out, and so is not evaluated."""
    entries = _joined(part for part in parts if (part.rows == OBJECTIVE).any())
    return entries._replace(rows=np.where(entries.rows == OBJECTIVE, 0, NO_ROW))


def _of_constraints(parts: Iterable[Entries]) -> Entries:
    entries = _joined(part for part in parts if (part.rows > OBJECTIVE).any())
    return entries._replace(rows=entries.rows - 1)


def _summed(entries: Entries, shape: tuple[int, int]) -> Any:
    """The sparse matrix of these entries. Those with a negative row are dropped."""
    used = np.flatnonzero(entries.rows >= 0)
    places, slot = np.unique(entries.columns[used] * shape[0] + entries.rows[used], return_inverse=True)
    starts = np.searchsorted(places, np.arange(shape[1] + 1) * shape[0])
    pattern = ca.Sparsity(*shape, starts.tolist(), (places % max(shape[0], 1)).tolist())
    if not len(places):
        return ca.MX(pattern)
    summing = sparse.csc_matrix((np.ones(len(used)), (slot, used)), (len(places), len(entries.rows)))
    return ca.MX(pattern, ca.densify(ca.mtimes(_constant(summing), entries.values)))


def numbers_of(linear: sparse.csc_matrix, families: Sequence[Family]) -> np.ndarray:
    """The parameters that make the callbacks those of this program."""
    return np.concatenate([linear.data, *(family.numbers for family in families)])


def callbacks(linear: sparse.csc_matrix, families: Sequence[Family]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The problem and its derivatives, as CasADi's `nlpsol` takes them. The linear terms' indices must be sorted."""
    all_row_count, variables = linear.shape
    constraints = all_row_count - 1
    offsets = np.cumsum([0, linear.nnz, *(family.numbers.size for family in families)]).tolist()
    x = ca.MX.sym("x", variables)
    parameters = ca.MX.sym("parameters", offsets[-1])
    objective_weight = ca.MX.sym("objective_weight")
    multipliers = ca.MX.sym("multipliers", constraints)
    coefficients, *data = ca.vertsplit(parameters, offsets)
    inputs = [family.inputs(x, numbers) for family, numbers in zip(families, data)]

    matrix = ca.MX(ca.Sparsity(*linear.shape, linear.indptr.tolist(), linear.indices.tolist()), coefficients)
    linear_values = Entries(
        ca.densify(ca.mtimes(matrix, x)), np.arange(all_row_count), np.zeros(all_row_count, dtype=int)
    )
    linear_slopes = Entries(coefficients, linear.indices, np.arange(variables).repeat(np.diff(linear.indptr)))
    values = [linear_values, *map(Family.values, families, inputs)]
    slopes = [linear_slopes, *map(Family.jacobian, families, inputs)]
    objective = ca.densify(_summed(_of_objective(values), (1, 1)))
    gradient = _summed(_of_objective(slopes), (1, variables)).T
    rows = ca.densify(_summed(_of_constraints(values), (constraints, 1)))
    jacobian = _summed(_of_constraints(slopes), (constraints, variables))

    row_weights = ca.vertcat(objective_weight, multipliers, 0)
    curvatures = _joined(family.hessian(given, row_weights) for family, given in zip(families, inputs))
    hessian = _summed(curvatures, (variables, variables))
    return {"x": x, "p": parameters, "f": objective, "g": rows}, {
        "grad_f": ca.Function("grad_f", [x, parameters], [objective, ca.densify(gradient)]),
        "jac_g": ca.Function("jac_g", [x, parameters], [rows, jacobian]),
        "hess_lag": ca.Function("hess_lag", [x, parameters, objective_weight, multipliers], [hessian]),
    }
