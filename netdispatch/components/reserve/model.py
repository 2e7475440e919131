"""In each period, Σ min(p_max − P, ramp_up) ≥ the reserve, over the units that run."""

from collections.abc import Iterator

from netdispatch.components.contract.model import Model
from netdispatch.model.scenario import Scenario
from netdispatch.problem.quantities import spinning_reserve
from netdispatch.problem.statement import Statement


class ReserveModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        required_mw = scenario.required_reserve_mw[:, None]
        if required_mw.any():
            reserve_mw = spinning_reserve(statement, enough_mw=required_mw.max()).sum(axis=1, keepdims=True)
            statement.limit("reserve", ["system"], reserve_mw, low=required_mw, phrases="the spinning reserve")

    def idle_keys(self, scenario: Scenario) -> Iterator[tuple[str, str]]:
        by_percent_mw = scenario.reserve_percent / 100 * scenario.demand_mw
        if 0 < scenario.reserve_mw < by_percent_mw.min():
            yield "constraints.reserve_mw", "constraints.reserve_percent asks for more in every period"
        if 0 < by_percent_mw.max() <= scenario.reserve_mw:
            yield "constraints.reserve_percent", "constraints.reserve_mw asks for as much or more in every period"


MODEL = ReserveModel()
