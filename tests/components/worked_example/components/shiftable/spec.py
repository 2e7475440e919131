"""The table of shiftable loads, how it is read, and their fields in a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netdispatch.components.contract.elements import read_elements, table_keys
from netdispatch.components.contract.spec import Known, Spec
from netdispatch.io.records.declaration import RecordTable
from netdispatch.io.scenario.keys import DataKey, ScenarioInputs
from netdispatch.model.columns import Column
from netdispatch.model.fields import doc, floats
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Kind

SHIFTABLE = "shiftable"  # the table of the scenario file, and the name of its data
SHIFT_MW = "shift_mw"  # the decision: positive where load is deferred, negative where it is made up
SHIFTED_POWER = "shifted_power"  # a kind of limit
ENERGY_OWED = "energy_owed"  # a kind of limit, and the level
DEFERRAL = "deferral"  # the term of the objective

SHIFTABLE_TABLE = RecordTable(
    name=SHIFTABLE,
    noun="load",
    columns=(
        Column("name", "The load's name, which no unit may have. Omitted: L1, L2, …", holds="name"),
        Column("bus", "With a network: the number that its file uses.", holds="bus"),
        Column("defer_mw", "The most that it can defer in a period.", required=True, not_negative=True),
        Column("make_up_mw", "The most that it can make up in a period.", required=True, not_negative=True),
        Column("owed_max_mwh", "The most energy that may be owed to it.", required=True, not_negative=True),
        Column("cost_per_mwh", "The cost of each MWh that is deferred. Empty is 0.", not_negative=True),
    ),
    header_mend="Its header should name columns such as name, defer_mw, make_up_mw and owed_max_mwh.",
)


@dataclass(frozen=True, eq=False)
class ShiftableLoads:
    """One entry a load. Each is a part of the demand, and shifts active power only."""

    names: tuple[str, ...]
    bus: np.ndarray | None  # on a network: the position among the grid's buses
    defer_mw: np.ndarray
    make_up_mw: np.ndarray
    owed_max_mwh: np.ndarray
    cost_per_mwh: np.ndarray
    # Both are 0, except in a rolling window.
    initial_owed_mwh: np.ndarray
    final_owed_max_mwh: np.ndarray


def shiftable_loads(scenario: Scenario) -> ShiftableLoads | None:
    loads: ShiftableLoads | None = scenario.data(SHIFTABLE)
    return loads


@dataclass(eq=False, repr=False, kw_only=True)
class ShiftableFields:
    shiftable_loads: list[str] | None = doc("The shiftable loads' names. Without any, this and the next two are null.")
    shift_mw: np.ndarray | None = doc("`[period][load]`: the load deferred; negative if it is made up.", read=floats)
    owed_mwh: np.ndarray | None = doc("`[period][load]`: the energy owed at the period's end.", read=floats)


class ShiftableSpec(Spec):
    keys = {SHIFTABLE: table_keys("The loads that may be deferred: a table with one row each.")}
    data_keys = (DataKey("shiftable.file", "records", "the shiftable loads", "shiftable.csv", stands_for_table=True),)
    record_tables = (SHIFTABLE_TABLE,)
    kinds = {
        SHIFTED_POWER: Kind("Shifted load", "load deferred", "MW"),
        ENERGY_OWED: Kind("Energy owed", "energy owed", "MWh"),
    }
    fields = ShiftableFields
    decisions = (SHIFT_MW,)
    names_field = "shiftable_loads"
    noun = "shiftable load"

    def read(self, inputs: ScenarioInputs, known: Known) -> Mapping[str, Any]:
        elements = read_elements(inputs, SHIFTABLE, SHIFTABLE_TABLE, known.unit_names, known.grid)
        if elements is None:
            return {}
        nothing_mwh = np.zeros(len(elements.names))
        loads = ShiftableLoads(
            names=elements.names,
            bus=elements.bus,
            initial_owed_mwh=nothing_mwh,
            final_owed_max_mwh=nothing_mwh,
            **elements.columns,
        )
        return {SHIFTABLE: loads}

    def most_draw_mw(self, data: Mapping[str, Any]) -> float:
        loads = data.get(SHIFTABLE)
        return float(np.maximum(loads.defer_mw, loads.make_up_mw).sum()) if loads else 0.0

    def names(self, scenario: Scenario) -> Sequence[str]:
        loads = shiftable_loads(scenario)
        return loads.names if loads else ()

    def declared(self, scenario: Scenario) -> Mapping[str, Any]:
        """The numbers of the loads' buses, for the load flow's tables."""
        loads = shiftable_loads(scenario)
        if not loads or not scenario.grid:
            return {}
        return {"shiftable_buses": scenario.grid.buses.number[loads.bus].tolist()}


SPEC = ShiftableSpec()
