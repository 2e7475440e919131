"""How far a printed dispatch may lie from the one that its author found, and how far its load flow may then."""

from dataclasses import dataclass

import numpy as np

# However few digits are printed, rounding is not taken to be more than this.
MOST_ROUNDING_PU = 1e-3
MOST_ROUNDING_MW = 0.05


@dataclass(frozen=True, eq=False)
class Rounding:
    """Of each decision, one row a period. It is 0 for one that is exact, or that the check does not use."""

    p_mw: np.ndarray
    vm_pu: np.ndarray
    q_mvar: np.ndarray
    controls: np.ndarray
    most_pu: float  # the cap that was applied to set-points and taps


@dataclass(frozen=True, eq=False)
class Spread:
    """How far that rounding can move each quantity of one load flow."""

    p_mw: np.ndarray  # for each unit, as is the next
    q_mvar: np.ndarray
    vm_pu: np.ndarray  # for each bus
    loading_percent: np.ndarray  # for each circuit, as are the next two
    angle_degree: np.ndarray
    flow_mw: np.ndarray
    loss_mw: float
