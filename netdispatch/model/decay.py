"""A quantity of which only a share is left after each period."""

import numpy as np

LEAST_SHARE = 1e-9  # it stands for any smaller one, so that one can divide by it


def decay(retain: np.ndarray, periods: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """After so many periods: the share that is left of what there was, and what is left of one unit added in each.

    They are rⁿ and 1 + r + … + rⁿ⁻¹.
    """
    is_lossless = retain == 1
    log_share = periods * np.log(np.maximum(retain, LEAST_SHARE))
    periods_counted = np.where(is_lossless, periods, -np.expm1(log_share) / np.where(is_lossless, 1.0, 1 - retain))
    return np.maximum(np.exp(log_share), LEAST_SHARE), periods_counted
