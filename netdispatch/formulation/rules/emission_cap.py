"""Over the horizon, Σ emission(P) ≤ the cap."""

from netdispatch.formulation.statement import Statement
from netdispatch.model.scenario import Scenario


def state_emission_cap(statement: Statement, scenario: Scenario) -> None:
    if (cap := scenario.emission_cap) is not None:
        statement.limit("emission_cap", ["system"], statement.emission, high=cap, phrases="the emission cap")
