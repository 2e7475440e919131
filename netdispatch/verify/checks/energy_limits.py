"""Each unit's energy over the horizon, against its limit."""

from collections.abc import Iterator

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.verify.check import Check
from netdispatch.verify.limits import Limit


class EnergyCheck(Check):
    def limits(self, scenario: Scenario, dispatch: Dispatch, on: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
        units = scenario.units
        energy_mwh = scenario.hours * np.nansum(dispatch.p_mw, axis=0, keepdims=True)
        tolerance_mwh = tolerance_mw * scenario.hours * scenario.periods
        yield Limit("energy", units.names, energy_mwh, -np.inf, units.energy_max_mwh, tolerance_mwh, hourly=False)


CHECK = EnergyCheck()
