"""The balance of every area, and the flow on each tie."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netdispatch.components.areas.spec import AREA_BALANCE, TIE_MW, areas_of
from netdispatch.model.scenario import Scenario
from netdispatch.verify.check import Check, Checked
from netdispatch.verify.limits import Limit


class AreaCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        areas = areas_of(scenario)
        return {TIE_MW: areas.ties} if areas and areas.ties else {}

    def limits(self, checked: Checked) -> Iterator[Limit]:
        if not (areas := areas_of(checked.scenario)):
            return
        surplus_mw = -areas.load_mw
        np.add.at(surplus_mw.T, areas.of_unit, checked.dispatch.p_mw.T)
        if areas.ties:
            flow_mw = checked.dispatch.others[TIE_MW]
            np.subtract.at(surplus_mw.T, areas.ends[:, 0], flow_mw.T)
            np.add.at(surplus_mw.T, areas.ends[:, 1], flow_mw.T)
            yield Limit("tie", areas.ties, flow_mw, -areas.limit_mw, areas.limit_mw, checked.tolerance_mw)
        yield Limit(AREA_BALANCE, areas.names, surplus_mw, 0.0, 0.0, checked.tolerance_mw)


CHECK = AreaCheck()
