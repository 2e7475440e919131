"""In each period, Σ min(p_max − P, ramp_up) ≥ the reserve, over the units that run."""

from netdispatch.formulation.quantities import spinning_reserve
from netdispatch.formulation.statement import Statement
from netdispatch.model.scenario import Scenario


def state_reserve(statement: Statement, scenario: Scenario) -> None:
    required_mw = scenario.required_reserve_mw[:, None]
    if required_mw.any():
        reserve_mw = spinning_reserve(statement, enough_mw=required_mw.max()).sum(axis=1, keepdims=True)
        statement.limit("reserve", ["system"], reserve_mw, low=required_mw, phrases="the spinning reserve")
