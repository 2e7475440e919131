"""The key, the column and the result fields of the areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netdispatch.components.areas.reading import TIE_TABLE, Areas, read_areas
from netdispatch.components.contract.elements import table_keys
from netdispatch.components.contract.spec import Known, Spec
from netdispatch.io.scenario.keys import DataKey, ScenarioInputs
from netdispatch.model.columns import Column
from netdispatch.model.fields import doc, floats
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Kind, Verdict

TIE_MW = "tie_mw"  # the decision
AREA_BALANCE = "area_balance"


@dataclass(eq=False, repr=False, kw_only=True)
class AreaFields:
    areas: list[str] | None = doc("Their names. From here to `tie_mw`, all are null without areas.")
    area_price: np.ndarray | None = doc("`[period][area]`: what one more MWh there costs, from `auto`.", read=floats)
    ties: list[str] | None = doc("Their names, such as `A1-A2`.")
    tie_mw: np.ndarray | None = doc("`[period][tie]`: the flow, positive from `from` to `to`.", read=floats)


def areas_of(scenario: Scenario) -> Areas | None:
    return scenario.data("areas")


class AreaSpec(Spec):
    keys = {"ties": table_keys("The ties between [areas](areas.md): a table of `from, to, limit_mw`.")}
    data_keys = (DataKey("ties.file", "records", "the tie table", "ties.csv", stands_for_table=True),)
    record_tables = (TIE_TABLE,)
    unit_columns = (Column("area", "The unit's [area](areas.md). A formula may choose units by it.", holds="name"),)
    kinds = {
        "tie": Kind("Tie", "flow", "MW"),
        AREA_BALANCE: Kind("Area balance", "generation less load and export", "MW"),
    }
    fields = AreaFields
    decisions = (TIE_MW,)
    names_field = "ties"
    noun = "tie"

    def read(self, inputs: ScenarioInputs, known: Known) -> Mapping[str, Any]:
        unit_areas = tuple(row.values.get("area", "") for row in known.unit_rows)
        data = {"areas": read_areas(inputs, known), "unit_areas": unit_areas if any(unit_areas) else None}
        return {name: own for name, own in data.items() if own}

    def refuse_misfits(self, inputs: ScenarioInputs, scenario: Scenario) -> None:
        has_no_area = {
            "losses": scenario.loss is not None,
            "storage.file": scenario.stores is not None,
            "demand.shedding_cost": scenario.shedding_cost is not None,
        }
        for key in filter(has_no_area.get, has_no_area) if areas_of(scenario) else ():
            mend = "Remove it, or state the system as a network."
            raise inputs.refuse(key, "this belongs to no area, and so cannot be combined with areas", mend)

    def names(self, scenario: Scenario) -> Sequence[str]:
        return areas.ties if (areas := areas_of(scenario)) else ()

    def unit_groups(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        return {"area": scenario.data("unit_areas") or ()}

    def repeated(self, scenario: Scenario) -> Mapping[str, Any]:
        return {**super().repeated(scenario), "areas": len(areas.names)} if (areas := areas_of(scenario)) else {}

    def declared(self, scenario: Scenario) -> Mapping[str, Any]:
        if not (areas := areas_of(scenario)):
            return {}
        return {"areas": {name: getattr(areas, name) for name in ("of_unit", "load_mw", "ends", "limit_mw")}}

    def result_values(self, scenario: Scenario, verdict: Verdict) -> Mapping[str, Any]:
        if not (areas := areas_of(scenario)):
            return {}
        return {**super().result_values(scenario, verdict), "areas": list(areas.names)}


SPEC = AreaSpec()
