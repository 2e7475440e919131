"""A load is shifted within its limits, is never served early, and is made up by the end. Deferring is paid for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from netdispatch.components.shiftable.spec import DEFERRAL, ENERGY_OWED, SHIFT_MW, SHIFTED_POWER, shiftable_loads

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import TermValue
from netdispatch.verify.check import Check, Checked, Supplied
from netdispatch.verify.limits import Limit


def _owed_mwh(initial_mwh: np.ndarray, shift_mw: np.ndarray, hours: float) -> np.ndarray:
    """(periods, loads): the energy owed at each period's end."""
    return initial_mwh + hours * np.cumsum(shift_mw, axis=0)


class ShiftableCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        loads = shiftable_loads(scenario)
        return {SHIFT_MW: loads.names} if loads else {}

    def supplied(self, scenario: Scenario, dispatch: Dispatch) -> Iterator[Supplied]:
        if loads := shiftable_loads(scenario):
            yield Supplied(dispatch.others[SHIFT_MW], loads.bus)

    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        tolerance_mw = checked.tolerance_mw
        if not (loads := shiftable_loads(scenario)):
            return
        shift_mw = checked.dispatch.others[SHIFT_MW]
        yield Limit(SHIFTED_POWER, loads.names, shift_mw, -loads.make_up_mw, loads.defer_mw, tolerance_mw)

        owed_mwh = _owed_mwh(loads.initial_owed_mwh, shift_mw, scenario.hours)
        most_mwh = np.tile(loads.owed_max_mwh, (len(owed_mwh), 1))
        most_mwh[-1] = np.minimum(loads.owed_max_mwh, loads.final_owed_max_mwh)
        elapsed_hours = scenario.hours * np.arange(1, scenario.periods + 1)[:, None]
        tolerance_mwh = tolerance_mw * elapsed_hours
        yield Limit(ENERGY_OWED, loads.names, owed_mwh, 0.0, most_mwh, tolerance_mwh, nearness=tolerance_mw)

    def costs(self, checked: Checked) -> Iterator[TermValue]:
        if loads := shiftable_loads(checked.scenario):
            deferred_mwh = checked.scenario.hours * np.maximum(checked.dispatch.others[SHIFT_MW], 0.0)
            yield TermValue.of_periods(DEFERRAL, deferred_mwh @ loads.cost_per_mwh, weight=1.0)

    def derived(self, checked: Checked) -> Mapping[str, Any]:
        if not (loads := shiftable_loads(checked.scenario)):
            return {}
        return {
            "owed_mwh": _owed_mwh(loads.initial_owed_mwh, checked.dispatch.others[SHIFT_MW], checked.scenario.hours)
        }


CHECK = ShiftableCheck()
