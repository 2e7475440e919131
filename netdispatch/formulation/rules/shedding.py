"""Each load may be shed, down to nothing and at its own power factor, at a price for each MWh."""

from netdispatch.formulation.base import Decision, Model, Rule, Supply, never
from netdispatch.model.storage import SHED_MW
from netdispatch.model.supplies import shed_mva_per_mw, shed_nodes


def add_shedding(model: Model) -> None:
    scenario = model.scenario
    assert scenario.shedding_cost is not None
    shed = model.program.variable(0.0, scenario.sheddable_mva.real / model.base_mw)
    model.decisions[SHED_MW] = Decision(shed, model.base_mw)
    model.supplies.append(Supply(shed, shed_nodes(scenario), shed_mva_per_mw(scenario)))
    model.add_price(shed, scenario.hours * scenario.shedding_cost)


SHEDDING = Rule(
    "load shedding", lambda scenario: scenario.shedding_cost is not None, add_shedding, couples_periods=never
)
