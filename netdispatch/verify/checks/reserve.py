"""A unit's spinning reserve is the headroom that it can reach within one period."""

from collections.abc import Iterator

import numpy as np

from netdispatch.verify import unit_columns
from netdispatch.verify.check import Check, Checked
from netdispatch.verify.limits import Limit
from netdispatch.verify.stated import output_limits_mw


class ReserveCheck(Check):
    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        if not (scenario.reserve_mw or scenario.reserve_percent):
            return
        headroom_mw = np.where(checked.on, output_limits_mw(scenario)[1], 0.0) - checked.dispatch.p_mw
        by_unit_mw = np.clip(headroom_mw, 0.0, scenario.hours * scenario.units.ramp_up_mw)
        reserve_mw = by_unit_mw[:, ~unit_columns.is_dc_terminal(scenario)].sum(axis=1, keepdims=True)
        required_mw = np.maximum(scenario.demand_mw * scenario.reserve_percent / 100, scenario.reserve_mw)
        yield Limit("reserve", ["system"], reserve_mw, required_mw[:, None], np.inf, checked.tolerance_mw)


CHECK = ReserveCheck()
