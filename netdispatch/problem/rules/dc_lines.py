"""A DC line delivers what it is sent, less a share of that and a fixed loss."""

from netdispatch.model.scenario import Scenario
from netdispatch.problem.statement import Statement


def state_dc_lines(statement: Statement, scenario: Scenario) -> None:
    if not (scenario.grid and scenario.grid.links.names):
        return
    links = scenario.grid.links
    p = statement.p
    gained_mw = p[:, links.receiving] + links.kept_share * p[:, links.sending] + links.loss_mw
    statement.limit("dc_link", links.names, gained_mw, 0.0, 0.0, violation_price=None)
