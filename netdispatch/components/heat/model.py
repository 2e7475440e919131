"""The units' heat meets its demand. Each (P, H) lies in its unit's region, and the fuel gains h1·H + h2·H² + ph·P·H.

A unit that is off stands at (0, 0), to which its limits and its region shrink.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from netdispatch.components.contract.model import Model
from netdispatch.components.heat.regions import sides_of
from netdispatch.components.heat.spec import HEAT, HEAT_MW, Heat, heat_of
from netdispatch.model.scenario import Scenario
from netdispatch.problem.curves import Curves
from netdispatch.problem.expression import Expression
from netdispatch.problem.nonlinear import HIGHER_IS_BETTER, LOWER_IS_BETTER, greater, greatest, quadratic
from netdispatch.problem.statement import Statement

_LIMIT_PHRASES = ("the least heat of {}", "the greatest heat of {}")


def _on(statement: Statement, units: np.ndarray) -> Expression:
    if statement.states:
        return Expression.of_variables(statement.states.on[:, units])
    return Expression.of_numbers(statement.core.running[:, units])


def _state_heat(statement: Statement, heat: Heat) -> Expression:
    core = statement.core
    running = core.running[:, heat.units]
    may_be_off = core.switchable[heat.units] & core.is_free_to_commit
    least_mw = heat.min_mw * running * ~may_be_off
    heat_mw = statement.decision(HEAT_MW, "the heat", heat.names, least_mw, heat.max_mw * running)
    statement.name_bounds("heat_limit", heat.names, heat_mw, _LIMIT_PHRASES)
    if statement.states:
        on = _on(statement, heat.units)
        statement.require((heat_mw - heat.min_mw * on).where(may_be_off), low=0.0)
        statement.require((heat_mw - heat.max_mw * on).where(may_be_off), high=0.0)
    return heat_mw


def _state_region(statement: Statement, heat: Heat, at: int, heat_mw: Expression) -> None:
    if (corners := heat.regions[at]) is None:
        return
    unit = heat.units[[at]]
    is_running = statement.core.running[:, unit]

    def depths(sides: np.ndarray) -> Expression:
        by_power, by_heat, offset = sides.T
        return statement.p[:, unit] * by_power + heat_mw[:, [at]] * by_heat + _on(statement, unit) * offset

    def keep(depth: Expression, most: float = np.inf) -> None:
        names = [heat.names[at]] * depth.shape[1]
        phrase = "the operating region of {}"
        statement.limit("region", names, depth.where(is_running), 0.0, most, phrases=phrase, is_projected=True)

    if (pieces := heat.pieces[at]) is None:
        along = np.diff(corners, axis=0)[0] / np.hypot(*np.diff(corners, axis=0)[0])
        keep(depths(sides_of(corners)[:1]), most=0.0)
        keep(depths(np.array([[*along, -along @ corners[0]], [*-along, along @ corners[1]]])))
        return
    keep(depths(pieces.hull))
    if within_each := [-greatest(statement, -depths(sides), LOWER_IS_BETTER) for sides in pieces.choices]:
        keep(reduce(lambda one, other: greater(statement, one, other, HIGHER_IS_BETTER), within_each))


def _state_cost(statement: Statement, heat: Heat, heat_mw: Expression) -> None:
    """Where P and H are multiplied, the square of P goes with them, so that a convex cost is seen to be so."""
    units = statement.core.units
    cost_c2 = np.where(heat.cost_ph != 0, units.cost[heat.units, 2], 0.0)
    matrices = np.array([[cost_c2, heat.cost_ph / 2], [heat.cost_ph / 2, heat.cost_h2]]).T
    cost = heat.cost_h1 * heat_mw + quadratic(statement, statement.p[:, heat.units], heat_mw, matrices, LOWER_IS_BETTER)
    taken_out = np.zeros((len(units), 3))
    taken_out[heat.units, 2] = -cost_c2
    statement.add_fuel_cost(replace(Curves.zero(units), powers=taken_out), cost.placed(heat.units, len(units)))


class HeatModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if not (heat := heat_of(scenario)):
            return
        heat_mw = _state_heat(statement, heat)
        statement.demand(HEAT, ["system"], heat.demand_mw[:, None], "the demand for heat", price_field="heat_price")
        statement.supply(HEAT, heat_mw)
        for at in range(len(heat.units)):
            _state_region(statement, heat, at, heat_mw)
        _state_cost(statement, heat, heat_mw)


MODEL = HeatModel()
