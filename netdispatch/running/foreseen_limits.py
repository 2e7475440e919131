"""The limits that a rolling window has for the sake of later periods."""

import numpy as np

from netdispatch.model.commitment import ON, hours_in_state
from netdispatch.model.scenario import Scenario
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.model.verdict import Verdict


def ignores_foresight(window: Scenario, verdict: Verdict) -> bool:
    """Whether a dispatch breaks one of these limits. The window's bound assumes them, but the verifier does not."""
    commitment = window.commitment
    tolerance_mw = own_tolerance_mw(window)
    on = verdict.dispatch.others[ON].astype(bool) if commitment else np.ones(window.shape, dtype=bool)
    is_broken = np.zeros(window.shape, dtype=bool)
    if commitment and commitment.may_start is not None and commitment.may_stop is not None:
        was_on = hours_in_state(window.units, on, window.hours)[:-1] > 0
        is_broken = (on != was_on) & ~np.where(on, commitment.may_start, commitment.may_stop)
    if commitment and commitment.ends_on is not None:
        is_broken[-1] |= commitment.ends_on & ~on[-1]
    if window.ends_within_mw is not None:
        last_mw = verdict.p_mw[-1]
        is_broken[-1] |= on[-1] & (np.abs(np.clip(last_mw, *window.ends_within_mw) - last_mw) > tolerance_mw)
    return bool(is_broken.any())
