"""How finely printed numbers are written."""

import re

import numpy as np

_EXPONENT = re.compile(r"[eE].*")
_NOT_A_DIGIT = re.compile(r"\D")


def significant_digits(text: str) -> int:
    """4 for `1.050`, `0.009876` and `1,250`; 0 for a zero."""
    return len(_NOT_A_DIGIT.sub("", _EXPONENT.sub("", text)).lstrip("0"))


def digits_of_floats(values: np.ndarray) -> np.ndarray:
    """For numbers that come without their text: the fewest digits that write each."""
    counts = [significant_digits(f"{value:.15g}") for value in values.ravel().tolist()]
    return np.reshape(counts, values.shape)


def last_place(values: np.ndarray, digits: np.ndarray | int) -> np.ndarray:
    """What the last digit is worth: 0.001 for 1.050 with 4 digits."""
    return 10.0 ** (np.floor(np.log10(np.abs(values))) + 1 - digits)


def rounding_of_one_kind(values: np.ndarray, digits: np.ndarray) -> np.ndarray:
    """Half of each value's last digit, and 0 where there is no value.

    Spreadsheets and authors drop trailing zeros, so 1.1 beside 1.0474 stands for 1.1000. Each value is taken to have
    as many decimals, or as many significant digits, as the most finely written of its kind.
    """
    rounding = np.zeros(values.shape)
    is_given = np.isfinite(values)
    has_digits = is_given & (values != 0) & (digits > 0)
    if has_digits.any():
        finest_place = last_place(values[has_digits], digits[has_digits]).min()
        rounding[is_given] = finest_place / 2
        rounding[has_digits] = np.maximum(last_place(values[has_digits], digits.max()), finest_place) / 2
    return rounding
