"""The key and the result fields of load shedding."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from netdispatch.components.contract.spec import Known, Spec
from netdispatch.components.shedding.given import SHED_MW, GivenShedding
from netdispatch.io.scenario.keys import Positive, ScenarioInputs
from netdispatch.model.fields import doc, floats
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Kind, Verdict

_PRICE = Field(None, description="Load may be shed at this price for each MWh. Omitted: all of it must be served.")


@dataclass(eq=False, repr=False, kw_only=True)
class SheddingFields:
    shedding_cost: float | None = doc("Of the load shed over the horizon; null unless shedding is allowed.")
    shed_mw: np.ndarray | None = doc("`[period]`: the load shed; null unless shedding is allowed.", read=floats)
    bus_shed_mw: np.ndarray | None = doc(
        "`[period][bus]`: the load shed, at its own power factor; null unless shedding is allowed on a network.",
        read=floats,
    )


class SheddingSpec(Spec):
    keys = {"demand": {"shedding_cost": (Positive | None, _PRICE)}}
    kinds = {"shedding": Kind("Shedding", "load shed", "MW")}
    fields = SheddingFields
    given_as = GivenShedding
    settings = ("shedding_cost",)
    cost_fields = {"shedding": "shedding_cost"}

    def read(self, inputs: ScenarioInputs, known: Known) -> Mapping[str, Any]:
        price = inputs.settings.demand.shedding_cost
        if price is not None and (minimize := inputs.settings.objective.minimize) != "cost":
            problem = f"it prices the load that is shed, but objective.minimize is '{minimize}'"
            raise inputs.refuse("demand.shedding_cost", problem, "Remove this key, or minimize the cost.")
        return {"shedding_cost": price}

    def result_values(self, scenario: Scenario, verdict: Verdict) -> Mapping[str, Any]:
        if scenario.shedding_cost is None:
            return {}
        shed_mw = verdict.dispatch.others[SHED_MW]
        if not scenario.grid:
            return {"shed_mw": shed_mw.sum(axis=1)}
        bus_shed_mw = np.zeros((scenario.periods, len(scenario.grid.buses.number)))
        bus_shed_mw[:, scenario.load_buses] = shed_mw
        return {"shed_mw": shed_mw.sum(axis=1), "bus_shed_mw": bus_shed_mw}


SPEC = SheddingSpec()
