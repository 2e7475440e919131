"""MATLAB's operators, functions and subscripts on two-dimensional arrays, with a limit on the work they may do."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

MOST_WORK = 60_000_000  # in numbers made; MATPOWER's largest case needs a tenth of it
WORK_OF_A_STEP = 200  # what a statement or a token costs, beside the numbers that it makes

CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": True, "false": False}
_OPERATORS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract},
    **dict.fromkeys(("*", ".*"), np.multiply),
    **dict.fromkeys(("/", "./"), np.divide),
    **dict.fromkeys(("^", ".^"), np.power),
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal},
    **dict.fromkeys(("~=", "!="), np.not_equal),
    **dict.fromkeys(("&", "&&"), np.logical_and),
    **dict.fromkeys(("|", "||"), np.logical_or),
}
_OF_EACH_NUMBER: dict[str, Callable[..., Any]] = {
    **{"sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "log10": np.log10},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
    **{"floor": np.floor, "ceil": np.ceil, "isinf": np.isinf, "isnan": np.isnan},
}
_OF_EACH_PAIR: dict[str, Callable[..., Any]] = {"min": np.fmin, "max": np.fmax}
FUNCTIONS = (*_OF_EACH_NUMBER, *_OF_EACH_PAIR, "find", "size", "zeros", "ones")


class NotEvaluated(Exception):
    """Code that is outside the language, or that MATLAB would refuse too. The message is the reason."""


class TooMuchWork(Exception):
    """The file has used up its budget."""


class Budget:
    """Work is paid for before it is done, so that no file can take long or fill the memory."""

    def __init__(self) -> None:
        self.left = float(MOST_WORK)

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise TooMuchWork


def scalar(value: np.ndarray) -> float:
    if value.size != 1:
        raise NotEvaluated(f"one number is needed where there are {value.size}")
    return float(value.item())


def _elementwise(function: Callable[..., Any], operands: list[np.ndarray], budget: Budget) -> np.ndarray:
    try:
        budget.spend(math.prod(np.broadcast_shapes(*(operand.shape for operand in operands))))
        with np.errstate(all="ignore", invalid="raise"):
            return function(*(operand.astype(float) for operand in operands))
    except ValueError:
        raise NotEvaluated("the sizes do not match") from None
    except FloatingPointError:
        raise NotEvaluated("the result is not a real number") from None


def operate(left: np.ndarray, operator: str, right: np.ndarray, budget: Budget) -> np.ndarray:
    is_matrix_algebra = {
        "*": left.size != 1 and right.size != 1,
        "/": right.size != 1,
        "^": left.size != 1 or right.size != 1,
    }
    if is_matrix_algebra.get(operator):
        raise NotEvaluated(f"{operator} is matrix algebra here, unlike .{operator}")
    if operator in ("&&", "||"):
        scalar(left), scalar(right)
    return _elementwise(_OPERATORS[operator], [left, right], budget)


def call(name: str, arguments: list[np.ndarray], budget: Budget) -> np.ndarray:
    match name, arguments:
        case _, [_] if name in _OF_EACH_NUMBER:
            return _elementwise(_OF_EACH_NUMBER[name], arguments, budget)
        case _, [_, _] if name in _OF_EACH_PAIR:
            return _elementwise(_OF_EACH_PAIR[name], arguments, budget)
        case "find", [value]:
            budget.spend(value.size)
            found = np.flatnonzero(value.T) + 1.0
            return found[None, :] if len(value) == 1 else found[:, None]
        case "size", [value, axis] if scalar(axis) in (1, 2):
            return np.array([[value.shape[int(scalar(axis)) - 1]]], dtype=float)
        case "zeros" | "ones", [rows, columns] if all(_is_count(scalar(size)) for size in arguments):
            budget.spend(max(scalar(rows), 1) * max(scalar(columns), 1))
            return np.full((int(scalar(rows)), int(scalar(columns))), float(name == "ones"))
    raise NotEvaluated(f"{name} is not evaluated with these arguments")


def _is_count(number: float) -> bool:
    return number >= 0 and number.is_integer()


def number_range(first: float, step: float, last: float, budget: Budget) -> np.ndarray:
    if not (first.is_integer() and step.is_integer() and math.isfinite(last)):
        raise NotEvaluated("a range must be of whole numbers")
    steps = (last - first) / step if step else -1.0
    budget.spend(max(steps, 0))
    return (first + step * np.arange(math.floor(max(steps, -1)) + 1))[None, :]


def joined(parts: list[np.ndarray], axis: int, budget: Budget) -> np.ndarray:
    parts = [part for part in parts if part.size]
    budget.spend(sum(part.size for part in parts))
    try:
        return np.concatenate(parts, axis) if parts else np.zeros((0, 0))
    except ValueError:
        raise NotEvaluated("the parts in brackets do not fit together") from None


def positions(subscript: np.ndarray, length: int, budget: Budget) -> np.ndarray:
    """Counted from 0, for a subscript that counts from 1 or is a logical mask."""
    budget.spend(subscript.size)
    numbers = np.flatnonzero(subscript.T) + 1 if subscript.dtype == bool else subscript.T.ravel()
    if len(outside := numbers[(numbers < 1) | (numbers > length) | (numbers != np.floor(numbers))]):
        raise NotEvaluated(f"the index {outside[0]:g} is not one of 1 to {length}")
    return numbers.astype(np.intp) - 1


def fitted(value: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A value to assign to a block: one number, or as many as the block has. A row may fill a column."""
    if value.size == 1:
        return value
    if [size for size in value.shape if size != 1] != [size for size in shape if size != 1]:
        if value.shape == (0, 0):
            raise NotEvaluated("rows and columns cannot be deleted")
        raise NotEvaluated("{} by {} numbers are assigned to {} by {} places".format(*value.shape, *shape))
    return value.reshape(shape)
