"""When a unit that can be off has to be on or off, and when it may switch."""

import numpy as np

from netdispatch.model.core import Core
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.units import ROUNDING_H, ROUNDING_MW


def periods_of(core: Core, hours: np.ndarray) -> np.ndarray:
    """How many periods it takes to last so long."""
    return np.ceil(np.clip((hours - ROUNDING_H) / core.hours, 0, core.periods + 1)).astype(int)


def least_periods(core: Core) -> np.ndarray:
    """(2, units): on after a start, and off after a stop."""
    return np.maximum(periods_of(core, np.array([core.units.min_up_h, core.units.min_down_h])), 1)


def forced_states(core: Core) -> tuple[np.ndarray, np.ndarray]:
    """(periods, units): where a unit has to be on, and where it has to be off."""
    commitment = core.commitment
    units = core.units
    t = np.arange(core.periods)[:, None]
    assert commitment is not None
    on = t < periods_of(core, np.where(units.initial_h > 0, units.min_up_h - units.initial_h, 0.0))
    off = t < periods_of(core, np.where(units.initial_h < 0, units.min_down_h + units.initial_h, 0.0))
    fall_mw, rise_mw = core.ramps_mw
    on[0] |= units.p_initial_mw > np.maximum(core.least_initial_mw, fall_mw) + ROUNDING_MW
    if commitment.ends_on is not None:
        on[-1] |= commitment.ends_on
    least_mw, most_mw = core.allowed_range_mw[:, 0]
    out_of_reach_mw = np.maximum(least_mw - rise_mw - units.p_initial_mw, units.p_initial_mw - fall_mw - most_mw)
    off[0] |= ~(units.first_state_h < 0) & (out_of_reach_mw > ROUNDING_MW)
    off |= core.limits_mw[UPPER] < core.allowed_range_mw[LOWER] - ROUNDING_MW
    return on | ~commitment.switchable, off
