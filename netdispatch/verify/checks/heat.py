"""The balance of heat, each unit's heat and its cost, and its point against the corners of its region as given."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netdispatch.components.heat.spec import HEAT, HEAT_MW, heat_of
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.verify.check import Carried, Check, Checked, carrier_balance
from netdispatch.verify.limits import Limit


def _depth_mw(corners: np.ndarray, p_mw: np.ndarray, heat_mw: np.ndarray) -> np.ndarray:
    """For each period: the distance to the nearest edge, which is negative outside."""
    start = corners @ [1, 1j]
    edge = np.roll(start, -1) - start
    offset = (p_mw + 1j * heat_mw)[:, None] - start
    distance_mw = np.abs(offset - edge * np.clip((offset / edge).real, 0, 1)).min(axis=1)
    spans_the_heat = (offset.imag >= 0) != (offset.imag >= edge.imag)
    lies_to_the_right = (offset / edge).imag * edge.imag > 0
    is_inside = (spans_the_heat & lies_to_the_right).sum(axis=1) % 2 == 1
    return np.where(is_inside, distance_mw, -distance_mw)


class HeatCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        return {HEAT_MW: heat.names} if (heat := heat_of(scenario)) else {}

    def carried(self, scenario: Scenario, dispatch: Dispatch, carrier: str) -> Iterator[Carried]:
        if carrier == HEAT:
            yield Carried(dispatch.others[HEAT_MW])

    def works(self, scenario: Scenario, dispatch: Dispatch, tolerance_mw: float) -> np.ndarray | bool:
        gives_heat = np.zeros(scenario.shape, dtype=bool)
        if heat := heat_of(scenario):
            gives_heat[:, heat.units] = np.abs(dispatch.others[HEAT_MW]) > tolerance_mw
        return gives_heat

    def unit_costs(self, scenario: Scenario, dispatch: Dispatch) -> Mapping[str, np.ndarray]:
        if not (heat := heat_of(scenario)):
            return {}
        heat_mw = dispatch.others[HEAT_MW]
        costs = np.zeros(scenario.shape)
        costs[:, heat.units] = heat_mw * (
            heat.cost_h1 + heat.cost_h2 * heat_mw + heat.cost_ph * dispatch.p_mw[:, heat.units]
        )
        return {"fuel": costs}

    def limits(self, checked: Checked) -> Iterator[Limit]:
        if not (heat := heat_of(checked.scenario)):
            return
        dispatch = checked.dispatch
        tolerance_mw = checked.tolerance_mw
        heat_mw = dispatch.others[HEAT_MW]
        on = checked.on[:, heat.units]
        yield carrier_balance(checked.scenario, dispatch, HEAT, ["system"], heat.demand_mw[:, None], tolerance_mw)
        yield Limit("heat_limit", heat.names, heat_mw, heat.min_mw * on, heat.max_mw * on, tolerance_mw)
        tolerances_mw = np.broadcast_to(tolerance_mw + checked.spread("p_mw"), dispatch.p_mw.shape)
        for at, (unit, corners) in enumerate(zip(heat.units, heat.regions)):
            if corners is not None:
                depth_mw = _depth_mw(corners, dispatch.p_mw[:, unit], heat_mw[:, at])[:, None]
                least_mw = np.where(on[:, [at]], 0.0, -np.inf)
                yield Limit("region", [heat.names[at]], depth_mw, least_mw, np.inf, tolerances_mw[:, [unit]])


CHECK = HeatCheck()
