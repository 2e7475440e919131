"""What a diagnosis says about switching units: that it might help, or why it could not."""

from collections.abc import Iterator

import numpy as np

from netdispatch.model.commitment import switchable_units
from netdispatch.model.errors import abridge, worded
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.model.switching import forced_states
from netdispatch.model.verdict import Verdict
from netdispatch.problem.rule_list import state_in_pieces

MOST_PERIODS_EXPLAINED = 3


def hint_to_commit(scenario: Scenario, held_up: np.ndarray) -> list[str]:
    """Not if the units that cannot be off, or else the smallest one, give too much already."""
    switchable = switchable_units(scenario.units, scenario.grid)
    least_mw = scenario.limits_mw[LOWER]
    floor_mw = least_mw[:, ~switchable].sum(axis=1) if not switchable.all() else least_mw.min(axis=1)
    has_other_uses = bool(scenario.grid or scenario.loss or next(state_in_pieces(scenario)).levels)
    if not (held_up & switchable).any() or (not has_other_uses and (floor_mw > scenario.demand_mw).any()):
        return []
    setting = worded(python='{"units.commit": True}', command="--set units.commit=true")
    return [f"The units' least outputs are part of the cause. Let units be off with {setting}."]


def _causes(scenario: Scenario, on: np.ndarray, t: int) -> Iterator[tuple[np.ndarray, str]]:
    units = scenario.units
    switchable = scenario.switchable
    (held_on, held_off) = forced_states(scenario)
    is_unavailable = switchable & (scenario.limits_mw[UPPER, t] < scenario.limits_mw[LOWER, t])
    is_too_large = switchable & ~on[t] & (scenario.limits_mw[LOWER, t] > scenario.demand_mw[t]) & ~held_off[t]
    yield units.must_run, "must run"
    yield switchable & held_on[t], "cannot yet stop, by initial_h and min_up_h or by p_initial_mw and the ramp"
    yield held_off[t] & switchable & ~is_unavailable, "cannot yet run, by initial_h and min_down_h or by the ramp"
    yield is_unavailable, "must be off, since the series of p_max_mw is under the least output"
    yield is_too_large, "cannot run, since the least output is above the demand"
    is_free = switchable & ~held_on[t] & ~held_off[t] & ~is_too_large
    is_tied = (np.array([units.min_up_h, units.min_down_h]) > scenario.hours).any(axis=0)
    yield is_free & is_tied, "cannot switch for this period alone, by min_up_h or min_down_h"


def why_units_cannot_switch(scenario: Scenario, verdict: Verdict) -> list[str]:
    assert verdict.on is not None
    names = np.array(scenario.units.names)
    sentences = ["That is at the commitment which came nearest to keeping every limit."]
    for period in sorted({found.period for found in verdict.violations if found.period})[:MOST_PERIODS_EXPLAINED]:
        causes = [
            f"{abridge(names[own])} {words}" for own, words in _causes(scenario, verdict.on, period - 1) if own.any()
        ]
        if causes:
            sentences.append(f"In {scenario.period_name(period - 1).lower()}, {'; '.join(causes)}.")
    return sentences
