"""The cost and the emission that no dispatch of a scenario goes beyond. They follow from its terms."""

from netdispatch.formulation.rule_list import state
from netdispatch.formulation.sizes import worst_value
from netdispatch.formulation.statement import EMISSION
from netdispatch.model.scenario import Scenario


def worst_emission(scenario: Scenario) -> float:
    """The choice of units plays no part in it, and is slow to state."""
    statement = state(scenario.at_commitment(scenario.running) if scenario.commitment else scenario)
    return sum(worst_value(statement, term) for term in statement.terms if term.name == EMISSION)


def worst_cost(scenario: Scenario) -> float:
    statement = state(scenario)
    return sum(worst_value(statement, term) for term in statement.terms if term.is_money)
