"""The table of uncertain units, and their result fields."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netdispatch.components.contract.elements import name_faults, read_rows, table_keys
from netdispatch.components.contract.spec import Known, Spec
from netdispatch.io.records.declaration import RecordTable
from netdispatch.io.scenario.keys import DataKey, ScenarioInputs
from netdispatch.io.units.checks import column_faults
from netdispatch.io.units.row import UnitRow
from netdispatch.model.columns import Column
from netdispatch.model.errors import Fault, raise_faults, suggest
from netdispatch.model.fields import doc, floats
from netdispatch.model.scenario import Scenario

UNCERTAINTY = "uncertainty"  # the scenario's data, and the term
SHAPES = {"weibull": (0.5, 20.0), "lognormal": (0.02, 3.0)}  # the range in which each is integrated to 8 digits
COLUMNS = (
    Column("name", "The unit's name.", "unit", holds="name"),
    Column(
        "model",
        "`weibull` for a wind speed, or `lognormal` for an irradiance.",
        "distribution",
        holds="word",
        required=True,
    ),
    Column("shape", "Weibull's k, or the lognormal σ.", required=True),
    Column("scale", "Weibull's c, or the lognormal exp(μ).", required=True),
    Column(
        "cut_in",
        "The wind speed at which output begins, or the irradiance under which it is a square. Empty is 0.",
        not_negative=True,
    ),
    Column("rated", "The wind speed or the irradiance that gives `p_max_mw`.", required=True),
    Column("cut_out", "The wind speed past which there is no output. Empty is none.", default=np.inf),
    Column(
        "shortfall_cost",
        "For each MWh that is scheduled but not there.",
        "reservecost",
        required=True,
        not_negative=True,
    ),
    Column(
        "surplus_cost", "For each MWh that is there but not scheduled.", "penaltycost", required=True, not_negative=True
    ),
)
UNCERTAINTY_TABLE = RecordTable(
    name="uncertainty",
    noun="unit",
    columns=COLUMNS,
    header_mend="Its header should name columns such as name, model, shape, scale, rated and shortfall_cost.",
    needed=("name",),
)


class Uncertain(NamedTuple):
    """One row of the table."""

    unit: int
    name: str
    model: str
    shape: float
    scale: float
    cut_in: float
    rated: float
    cut_out: float
    shortfall_cost: float
    surplus_cost: float


def uncertain_of(scenario: Scenario) -> Sequence[Uncertain]:
    return scenario.data(UNCERTAINTY) or ()


@dataclass(eq=False, repr=False, kw_only=True)
class UncertaintyFields:
    uncertain_units: list[str] | None = doc("The units of uncertain output. Without any, the next two are null too.")
    expected_shortfall_mw: np.ndarray | None = doc("`[period][uncertain unit]`: E[(S − W)⁺].", read=floats)
    expected_surplus_mw: np.ndarray | None = doc("`[period][uncertain unit]`: E[(W − S)⁺].", read=floats)


def _distribution_faults(row: UnitRow) -> Iterator[Fault]:
    values = row.values
    name = values["name"]
    if (model := values["model"].lower()) not in SHAPES:
        yield row.fault("model", f"'{values['model'][:40]}' is not a model", suggest(model, SHAPES))
        return
    least, most = SHAPES[model]
    if not least <= values["shape"] <= most:
        yield row.fault(
            "shape", f"{name} has the shape {values['shape']:g}", f"Give {least:g} to {most:g} for {model}."
        )
    if not values["scale"] > 0:
        yield row.fault("scale", f"the scale of {name} is not positive", "Give Weibull's c, or exp(μ).")
    if not values.get("cut_in", 0) < values["rated"] <= values.get("cut_out", np.inf):
        yield row.fault("rated", f"{name} needs cut_in < rated ≤ cut_out", "Correct the one that is out of order.")
    if model == "lognormal" and "cut_out" in values:
        yield row.fault("cut_out", f"{name} is lognormal, which has no cut_out", "Leave it empty.")
    if model == "lognormal" and 0 < values["scale"] < values["rated"] / 50:
        yield row.fault("scale", f"{name} would give next to nothing", "Give exp(μ) as the scale, and not μ.")


def _unit_faults(row: UnitRow, known: Known) -> Iterator[Fault]:
    name = row.values["name"]
    if name not in known.unit_names:
        yield row.fault("name", f"there is no unit '{name}'", suggest(name, known.unit_names))
        return
    unit = known.unit_rows[known.unit_names.index(name)].values
    if not (unit["p_min_mw"] >= 0 and np.isfinite(unit["p_max_mw"])):
        yield row.fault("name", f"{name} can draw power, or has no greatest output", "Give it limits from 0 up.")


class UncertaintySpec(Spec):
    keys = {"uncertainty": table_keys("The units of [uncertain output](uncertainty.md): a table with one row each.")}
    data_keys = (
        DataKey("uncertainty.file", "records", "the uncertainty table", "uncertainty.csv", stands_for_table=True),
    )
    record_tables = (UNCERTAINTY_TABLE,)
    fields = UncertaintyFields
    names_field = "uncertain_units"

    def read(self, inputs: ScenarioInputs, known: Known) -> Mapping[str, Any]:
        if not (rows := read_rows(inputs, UNCERTAINTY, UNCERTAINTY_TABLE, inputs.reading)):
            return {}
        if (minimize := inputs.settings.objective.minimize) != "cost":
            problem = f"it adds costs, but objective.minimize is '{minimize}'"
            raise inputs.refuse("uncertainty.file", problem, "Remove it, or minimize the cost.")
        raise_faults(
            [
                *name_faults(rows, "row", ()),
                *(fault for row in rows for column in COLUMNS for fault in column_faults(row, column)),
            ]
        )
        raise_faults(fault for row in rows for fault in (*_unit_faults(row, known), *_distribution_faults(row)))
        found = []
        for row in rows:
            values = {column.name: row.values.get(column.name, column.default) for column in COLUMNS}
            found.append(
                Uncertain(known.unit_names.index(values["name"]), **values | {"model": values["model"].lower()})
            )
        return {UNCERTAINTY: tuple(found)}

    def declared(self, scenario: Scenario) -> Mapping[str, Any]:
        units = uncertain_of(scenario)
        return {UNCERTAINTY: [one._asdict() for one in units]} if units else {}

    def names(self, scenario: Scenario) -> Sequence[str]:
        return [one.name for one in uncertain_of(scenario)]


SPEC = UncertaintySpec()
