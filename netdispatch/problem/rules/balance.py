"""The balances without a network: of electric power, and of every other carrier."""

import numpy as np

from netdispatch.model.scenario import Scenario
from netdispatch.problem.expression import Expression
from netdispatch.problem.records import AskedPrice
from netdispatch.problem.statement import Statement


def state_balance(statement: Statement, scenario: Scenario) -> None:
    """In each period: Σ injections = demand + the loss P·B·P + B0·P + B00, which each form subtracts."""
    if scenario.grid:
        return
    statement.balance_rows = statement.require(Expression.of_numbers(-scenario.demand_mw[:, None]), 0.0, 0.0)
    for decision, _, mva in statement.injections:
        statement.add_to(statement.balance_rows, statement.quantity(decision.name) * mva.real)


def state_carriers(statement: Statement, scenario: Scenario) -> None:
    """At each node and in each period: Σ supplies = demand."""
    if unknown := {supply.carrier for supply in statement.supplies} - set(statement.demands):
        raise ValueError(f"the carrier '{min(unknown)}' is supplied, but nothing states a demand for it")
    for carrier, (nodes, amount, phrase, price_field) in statement.demands.items():
        supplies = [supply for supply in statement.supplies if supply.carrier == carrier]
        constant = -amount
        for _, value, node in supplies:
            np.add.at(constant.T, node, value.constant.T)
        rows = statement.limit(carrier, nodes, Expression.of_numbers(constant), 0.0, 0.0, phrases=phrase)
        for _, value, node in supplies:
            statement.add_to(rows[:, node], value)
        if price_field:
            by_node = rows[..., None] if len(nodes) > 1 else rows
            statement.asked_prices[price_field] = AskedPrice(by_node, 1 / scenario.hours)
