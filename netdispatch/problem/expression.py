"""Arrays of sums of variables, with the arithmetic of numpy's arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


def _spread(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Broadcast all but the last axis."""
    return array if array.shape[:-1] == shape else np.broadcast_to(array, (*shape, array.shape[-1]))


@dataclass(frozen=True, eq=False)
class Expression:
    """Each entry is Σ coefficient × variable + constant. An entry whose constant is NaN has no value.

    Its shape is as a rule (periods, elements). A single value may also hold multiples of a statement's `totals`, which
    are not linear.
    """

    variables: np.ndarray  # (*shape, addends), as are the coefficients
    coefficients: np.ndarray
    constant: np.ndarray
    totals: Mapping[str, float] = field(default_factory=dict)
    # It holds a sum over the periods, or one period picked out, and so would mean something else in a part of them.
    needs_whole_horizon: bool = False

    __array_ufunc__ = None  # so that an array times an expression is an expression

    @classmethod
    def of_variables(cls, variables: np.ndarray) -> "Expression":
        return cls(variables[..., None], np.ones((*variables.shape, 1)), np.zeros(variables.shape))

    @classmethod
    def of_numbers(cls, numbers: Any) -> "Expression":
        constant = np.asarray(numbers, dtype=float)
        return cls(np.zeros((*constant.shape, 0), dtype=int), np.zeros((*constant.shape, 0)), constant)

    @classmethod
    def of_total(cls, name: str) -> "Expression":
        return cls(np.zeros(0, dtype=int), np.zeros(0), np.zeros(()), {name: 1.0})

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def index(self) -> np.ndarray:
        """Of an expression that is plain variables: which they are."""
        if self.variables.shape[-1] != 1 or self.totals or self.constant.any() or (self.coefficients != 1).any():
            raise ValueError("this expression is more than plain variables")
        return self.variables[..., 0]

    def _with(self, variables: np.ndarray, coefficients: np.ndarray, constant: Any, totals: Any) -> "Expression":
        constant = np.asarray(constant)
        if totals and constant.shape:
            raise ValueError("a total over the horizon can only be part of a single value")
        variables = _spread(variables, constant.shape)
        coefficients = _spread(coefficients, constant.shape)
        return Expression(variables, coefficients, constant, totals, self.needs_whole_horizon)

    def __add__(self, other: Any) -> "Expression":
        if not isinstance(other, Expression):
            return self._with(self.variables, self.coefficients, self.constant + other, self.totals)
        constant = np.asarray(self.constant + other.constant)
        variables = np.concatenate([_spread(one.variables, constant.shape) for one in (self, other)], axis=-1)
        coefficients = np.concatenate([_spread(one.coefficients, constant.shape) for one in (self, other)], axis=-1)
        names = {**self.totals, **other.totals}
        totals = {name: self.totals.get(name, 0.0) + other.totals.get(name, 0.0) for name in names}
        owner = other if other.needs_whole_horizon else self
        return owner._with(variables, coefficients, constant, totals)

    def __mul__(self, factor: Any) -> "Expression":
        factor = np.asarray(factor, dtype=float)
        totals = {name: weight * float(factor) for name, weight in self.totals.items()}
        return self._with(self.variables, self.coefficients * factor[..., None], self.constant * factor, totals)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __sub__(self, other: Any) -> "Expression":
        return self + -1.0 * other

    def __rsub__(self, other: Any) -> "Expression":
        return -self + other

    def __truediv__(self, divisor: Any) -> "Expression":
        return self * (1 / np.asarray(divisor, dtype=float))

    def __getitem__(self, key: Any) -> "Expression":
        key = key if isinstance(key, tuple) else (key,)
        with_addends = (*key, slice(None))
        constant = np.asarray(self.constant[key])
        keeps_periods = isinstance(key[0], slice) and key[0] == slice(None)
        needs_whole = self.needs_whole_horizon or not keeps_periods
        return Expression(self.variables[with_addends], self.coefficients[with_addends], constant, {}, needs_whole)

    def sum(self, axis: int | None = None, keepdims: bool = False) -> "Expression":
        """Entries that have no value are left out of a sum over all."""
        if axis is None:
            has_value = self.has_value
            variables = self.variables[has_value].ravel()
            coefficients = self.coefficients[has_value].ravel()
            return Expression(variables, coefficients, np.asarray(self.constant[has_value].sum()), self.totals, True)
        constant = np.asarray(self.constant.sum(axis=axis, keepdims=keepdims))
        shape = (*constant.shape, self.shape[axis] * self.variables.shape[-1])
        variables = np.moveaxis(self.variables, axis % len(self.shape), -2).reshape(shape)
        coefficients = np.moveaxis(self.coefficients, axis % len(self.shape), -2).reshape(shape)
        return Expression(
            variables, coefficients, constant, {}, self.needs_whole_horizon or axis % len(self.shape) == 0
        )

    @property
    def has_value(self) -> np.ndarray:
        return ~np.isnan(self.constant)

    def or_else(self, number: float) -> "Expression":
        """With this number wherever it has no value."""
        coefficients = np.where(self.has_value[..., None], self.coefficients, 0.0)
        return replace(self, coefficients=coefficients, constant=np.where(self.has_value, self.constant, number))

    def as_single_arguments(self) -> "Expression":
        """With a further last axis, of length 1."""
        return Expression(self.variables[..., None, :], self.coefficients[..., None, :], self.constant[..., None])

    def placed(self, columns: np.ndarray, count: int) -> "Expression":
        """(periods, count), with its own columns at these positions and 0 in the others."""
        source = np.zeros(count, dtype=int)
        source[columns] = np.arange(len(columns))
        return self[:, source] * np.isin(np.arange(count), columns)

    def where(self, condition: Any) -> "Expression":
        """Elsewhere it has no value, so a limit on it does not apply there."""
        return self + np.where(condition, 0.0, np.nan)

    def previous(self, periods: int = 1, *, before: Any = np.nan, wraps: bool = False) -> "Expression":
        """So many periods earlier, or later if negative. Beyond the horizon it is `before`, unless that wraps."""
        earlier = np.arange(self.shape[0]) - periods
        moved = replace(self[earlier % self.shape[0]], needs_whole_horizon=self.needs_whole_horizon)
        if not wraps:
            is_beyond = (earlier < 0) | (earlier >= self.shape[0])
            moved.coefficients[is_beyond] = 0.0
            moved.constant[is_beyond] = before
        return moved
