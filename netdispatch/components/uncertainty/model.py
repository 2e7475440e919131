"""Scheduling S of an available W costs shortfall·E[(S − W)⁺] + surplus·E[(W − S)⁺] in each hour.

The second expectation is the first, plus E[W] − S.
"""

import numpy as np

from netdispatch.components.contract.model import Model
from netdispatch.components.uncertainty.spec import UNCERTAINTY, Uncertain, uncertain_of
from netdispatch.model.scenario import Scenario
from netdispatch.problem.expression import Expression
from netdispatch.problem.nonlinear import LOWER_IS_BETTER, apply
from netdispatch.problem.statement import Statement


def _hourly_cost(statement: Statement, scenario: Scenario, unit: Uncertain) -> Expression:
    from netdispatch.components.uncertainty.shortfall import shortfall_of  # scipy.special is slow to import

    rating_mw = np.full((scenario.periods, 1), scenario.units.p_max_mw[unit.unit])
    if (series_mw := scenario.series.p_max_mw) is not None:
        rating_mw = np.where(np.isnan(series_mw[:, [unit.unit]]), rating_mw, series_mw[:, [unit.unit]])
    scheduled_mw = statement.p[:, [unit.unit]]
    share = scheduled_mw / np.where(rating_mw > 0, rating_mw, np.inf)
    function = shortfall_of(unit)
    shortfall_mw = rating_mw * apply(statement, function, share, LOWER_IS_BETTER)
    unscheduled_mw = rating_mw * function.mean - scheduled_mw
    return (unit.shortfall_cost + unit.surplus_cost) * shortfall_mw + unit.surplus_cost * unscheduled_mw


class UncertaintyModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if costs := [_hourly_cost(statement, scenario, unit) for unit in uncertain_of(scenario)]:
            statement.term(UNCERTAINTY, scenario.hours * sum(costs[1:], costs[0]), scenario.w, is_money=True)


MODEL = UncertaintyModel()
