"""owed(t) = owed(t − 1) + hours × shift(t). It is never negative, and ends at 0. Each MWh deferred is paid for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from netdispatch.components.shiftable.spec import (
    DEFERRAL,
    ENERGY_OWED,
    SHIFT_MW,
    SHIFTABLE,
    SHIFTED_POWER,
    shiftable_loads,
)

from netdispatch.components.contract.model import Model, Window
from netdispatch.model.scenario import Scenario
from netdispatch.problem.nonlinear import LOWER_IS_BETTER, magnitude
from netdispatch.problem.quantities import level
from netdispatch.problem.statement import Statement


class ShiftableModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if not (loads := shiftable_loads(scenario)):
            return
        shift_mw = statement.decision(SHIFT_MW, "the shiftable loads", loads.names, -loads.make_up_mw, loads.defer_mw)
        phrases = ("the limit on making up {}", "the limit on deferring {}")
        statement.name_bounds(SHIFTED_POWER, loads.names, shift_mw, phrases)

        node = scenario.grid.buses.node[loads.bus] if scenario.grid else None
        statement.inject(SHIFT_MW, node)

        nothing_mwh = np.zeros(len(loads.names))
        level(
            statement,
            ENERGY_OWED,
            loads.names,
            initial=loads.initial_owed_mwh,
            change=scenario.hours * shift_mw,
            low=nothing_mwh,
            high=loads.owed_max_mwh,
            least_final=nothing_mwh,
            most_final=loads.final_owed_max_mwh,
            phrases=("the ban on serving {} early", "the most energy owed to {}"),
            final_phrase="making up {} by the end",
        )

        deferred_mw = (shift_mw + magnitude(statement, shift_mw, LOWER_IS_BETTER)) / 2
        statement.term(DEFERRAL, loads.cost_per_mwh * scenario.hours * deferred_mw, weight=1.0, is_money=True)

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        """First to end with nothing owed, and then with as much as the later periods could make up."""
        if not (loads := shiftable_loads(scenario)):
            return ()
        if window.kept:
            shifted_mw = window.kept.total(SHIFT_MW, lambda kept: kept.dispatch.others[SHIFT_MW].sum(axis=0))
            owed_mwh = scenario.hours * shifted_mw
            loads = replace(loads, initial_owed_mwh=np.clip(owed_mwh, 0.0, loads.owed_max_mwh))
        hours_left = scenario.hours * (scenario.periods - window.stop)
        still_owing = replace(loads, final_owed_max_mwh=hours_left * loads.make_up_mw)
        return [{SHIFTABLE: loads}, {SHIFTABLE: still_owing}]


MODEL = ShiftableModel()
