"""In each area and period: its units' outputs + the flows that reach it − those that leave it = its load."""

import numpy as np

from netdispatch.components.areas.spec import AREA_BALANCE, TIE_MW, areas_of
from netdispatch.components.contract.model import Model
from netdispatch.model.scenario import Scenario
from netdispatch.problem.records import AskedPrice
from netdispatch.problem.statement import Statement
from netdispatch.solvers.program import NO_ROW


class AreaModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if not (areas := areas_of(scenario)):
            return
        # The balance of the whole system settles the largest area, whose own row would only repeat it.
        is_stated = np.arange(len(areas.names)) != np.bincount(areas.of_unit).argmax()
        total_mw = areas.load_mw.sum(axis=1, keepdims=True)
        shares = areas.load_mw / np.where(total_mw > 0, total_mw, np.inf)
        load_mw = areas.load_mw + shares * (statement.demand_mw() - scenario.net_demand_mw[:, None])
        rows = statement.limit(AREA_BALANCE, areas.names, -load_mw.where(is_stated), 0.0, 0.0, phrases="the load of {}")
        statement.add_to(rows[:, areas.of_unit], statement.p)
        by_area = np.where(is_stated, rows, NO_ROW)[..., None]
        statement.asked_prices["area_price"] = AskedPrice(by_area, 1 / scenario.hours, with_demand=True)
        if not areas.ties:
            return
        units = scenario.units
        all_there_is_mw = np.abs([units.p_min_mw, units.p_max_mw]).sum() + np.abs(areas.load_mw).sum(axis=1).max()
        limit_mw = np.minimum(areas.limit_mw, all_there_is_mw)
        flow_mw = statement.decision(TIE_MW, "the ties", areas.ties, -limit_mw, limit_mw)
        statement.name_bounds("tie", areas.ties, flow_mw, "the limit of the tie {}")
        statement.add_to(rows[:, areas.ends[:, 0]], -flow_mw)
        statement.add_to(rows[:, areas.ends[:, 1]], flow_mw)


MODEL = AreaModel()
