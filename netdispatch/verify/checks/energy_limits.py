"""Each unit's energy over the horizon, against its limit."""

from collections.abc import Iterator

import numpy as np

from netdispatch.verify.check import Check, Checked
from netdispatch.verify.limits import Limit


class EnergyCheck(Check):
    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        units = scenario.units
        energy_mwh = scenario.hours * np.nansum(checked.dispatch.p_mw, axis=0, keepdims=True)
        tolerance_mwh = checked.tolerance_mw * scenario.hours * scenario.periods
        yield Limit("energy", units.names, energy_mwh, -np.inf, units.energy_max_mwh, tolerance_mwh, hourly=False)


CHECK = EnergyCheck()
