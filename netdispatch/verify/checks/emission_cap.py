"""The emission over the horizon, which is held to its cap as closely, in proportion, as the balance is held."""

from collections.abc import Iterator

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.verify.check import Check
from netdispatch.verify.limits import Limit


class CapCheck(Check):
    def limits(self, scenario: Scenario, dispatch: Dispatch, on: np.ndarray, tolerance_mw: float) -> Iterator[Limit]:
        if (cap := scenario.emission_cap) is None:
            return
        tolerance = abs(cap) * tolerance_mw / max(scenario.demand_mw.mean(), 1.0)
        total = scenario.hours * np.where(on, scenario.units.emission(dispatch.p_mw), 0.0).sum(keepdims=True)
        yield Limit("emission_cap", ["system"], total, -np.inf, cap, tolerance, hourly=False)


CHECK = CapCheck()
