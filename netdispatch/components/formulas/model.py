"""Each of the user's limits holds in every period, or over the horizon, and each of their costs is a term."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.components.contract.model import Model, Window
from netdispatch.components.formulas.spec import formulas_of
from netdispatch.components.formulas.stating import Stating, Value
from netdispatch.components.formulas.tree import FORMULAS, OWN, Formula, Total
from netdispatch.components.formulas.windows import Ranges, with_a_fair_share, with_all_that_is_left
from netdispatch.model.scenario import Scenario
from netdispatch.problem import nonlinear
from netdispatch.problem.expression import Expression
from netdispatch.problem.rule_list import state
from netdispatch.problem.statement import Statement

PHRASE = "the limit '{}'"


def _as_one_value(statement: Statement, value: Value) -> Expression:
    """Of a value over the horizon, with its curves as a total."""
    single = value.linear.sum()
    if value.total_curves is None:
        return single
    return single + statement.total(f"own {len(statement.totals)}", value.total_curves)


def _state_cost(statement: Statement, scenario: Scenario, formula: Formula) -> None:
    stating = Stating(statement, scenario, formula.name, is_cost=True)
    value = stating.value(formula.value, formula.sense)
    value = value.times(formula.share) if formula.is_over_horizon else stating.over_horizon(value, formula.sense)
    statement.term(formula.name, _as_one_value(statement, value), scenario.w, is_money=True)


def _state_limit(statement: Statement, scenario: Scenario, formula: Formula) -> None:
    stating = Stating(statement, scenario, formula.name, is_cost=False)
    value = stating.value(formula.value, formula.sense)
    if formula.is_over_horizon and value.total_curves and formula.low < formula.high:
        single = _as_one_value(statement, value)
        statement.limit(OWN, [formula.name], single, float(formula.low), float(formula.high), phrases=PHRASE)
        return
    limited = stating.without_curves(value, formula.sense)
    if formula.is_over_horizon:
        limited = limited[0]
        low = formula.low
        high = formula.high
    else:
        low = formula.low.reshape(-1, 1)
        high = formula.high.reshape(-1, 1)
        limited = stating.in_each_period(limited).where(~np.isnan(low) & ~np.isnan(high))
    is_narrowed = not (statement.states or formula.is_over_horizon) and nonlinear.narrow(statement, limited, low, high)
    is_within_its_box = is_narrowed and limited.variables.max() < statement.outputs.size
    statement.limit(
        OWN,
        [formula.name],
        limited,
        low,
        high,
        phrases=PHRASE,
        per_mw=statement.per_mw(limited),
        is_projected=not is_within_its_box,
    )


def _ranges(scenario: Scenario, totals: Sequence[Total]) -> Ranges:
    statement = state(scenario.with_data({FORMULAS: None}))
    stating = Stating(statement, scenario, "", is_cost=False)
    ranges = {}
    for total in totals:
        argument = stating.in_each_period(stating.linear(total.arguments[0], nonlinear.EITHER_WAY)).or_else(0.0)
        most = nonlinear.AMPLE_MW * statement.per_mw(argument)
        ranges[total.text] = scenario.hours * np.clip(statement.range_of(argument), -most, most)[..., 0]
    return ranges


class FormulaModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        for formula in formulas_of(scenario):
            (_state_cost if formula.is_cost else _state_limit)(statement, scenario, formula)

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        if not (formulas := formulas_of(scenario)):
            return ()
        choices = [with_a_fair_share(window)]
        totals = [node for one in formulas if not one.is_cost for node in one.value.walk() if isinstance(node, Total)]
        if totals and not window.is_last:
            if "ranges of totals" not in window.notes:
                window.notes["ranges of totals"] = _ranges(scenario, totals)
            choices.append(with_all_that_is_left(window, window.notes["ranges of totals"]))
        return [{FORMULAS: choice} for choice in choices]

    def idle_keys(self, scenario: Scenario) -> Iterator[tuple[str, str]]:
        for name in scenario.data(FORMULAS).unused_parameters if scenario.data(FORMULAS) else ():
            yield f"parameters.{name}", "no formula uses it"


MODEL = FormulaModel()
