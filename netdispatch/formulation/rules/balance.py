"""Without a network, in each period: Σ injections = demand + the loss P·B·P + B0·P + B00, which each form subtracts."""

from netdispatch.formulation.expression import Expression
from netdispatch.formulation.statement import Statement
from netdispatch.model.scenario import Scenario


def state_balance(statement: Statement, scenario: Scenario) -> None:
    if scenario.grid:
        return
    statement.balance_rows = statement.require(Expression.of_numbers(-scenario.demand_mw[:, None]), 0.0, 0.0)
    for decision, _, mva in statement.injections:
        statement.add_to(statement.balance_rows, statement.quantity(decision.name) * mva.real)
