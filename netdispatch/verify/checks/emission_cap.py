"""The emission over the horizon, which is held to its cap as closely, in proportion, as the balance is held."""

from collections.abc import Iterator

import numpy as np

from netdispatch.verify.check import Check, Checked
from netdispatch.verify.limits import Limit


class CapCheck(Check):
    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        if (cap := scenario.emission_cap) is None:
            return
        tolerance = abs(cap) * checked.tolerance_mw / max(scenario.demand_mw.mean(), 1.0)
        total = scenario.hours * np.where(checked.on, scenario.units.emission(checked.dispatch.p_mw), 0.0).sum(
            keepdims=True
        )
        yield Limit("emission_cap", ["system"], total, -np.inf, cap, tolerance, hourly=False)


CHECK = CapCheck()
