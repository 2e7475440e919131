"""Each load may be shed, down to nothing and at its own power factor, at a price for each MWh."""

import numpy as np

from netdispatch.components.contract.model import Model
from netdispatch.components.shedding.given import SHED_MW
from netdispatch.model.scenario import Scenario
from netdispatch.problem.statement import Statement


class SheddingModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if scenario.shedding_cost is None:
            return
        load_mva = scenario.positive_load_mva
        names = scenario.load_names
        shed = statement.decision(SHED_MW, "the load shedding", names, 0.0, load_mva.real, is_last_resort=True)
        mva_per_mw = np.divide(load_mva, load_mva.real, out=np.ones_like(load_mva), where=load_mva.real > 0)
        statement.inject(SHED_MW, scenario.grid.buses.node[scenario.load_buses] if scenario.grid else None, mva_per_mw)
        statement.term("shedding", scenario.hours * scenario.shedding_cost * shed, 1.0, is_money=True)


MODEL = SheddingModel()
