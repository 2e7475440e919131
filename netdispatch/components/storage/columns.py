"""The storage table, and whether stores make sense, whichever file they came from."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from netdispatch.components.contract.elements import name_faults
from netdispatch.components.storage.stores import Stores
from netdispatch.io.records.declaration import RecordTable
from netdispatch.io.units.checks import column_faults
from netdispatch.io.units.row import UnitRow
from netdispatch.io.units.switching_cells import read_flag
from netdispatch.model.columns import Column
from netdispatch.model.errors import Fault


def _size(name: str, meaning: str, aliases: str) -> Column:
    return Column(name, meaning, aliases, required=True, not_negative=True)


STORAGE_COLUMNS = (
    Column(
        "name",
        "The store's name, which no unit may have. Omitted: S1, S2, …",
        "store storage battery unit id",
        holds="name",
    ),
    Column("bus", "With a network: the number that its file uses.", "busno busnumber busid node", holds="bus"),
    _size("charge_mw", "The most that it takes from the grid.", "maxcharge maxchargemw chargepower"),
    _size("discharge_mw", "The most that it gives to the grid.", "maxdischarge maxdischargemw dischargepower"),
    _size("energy_mwh", "The most energy that it holds.", "capacitymwh maxemwh maxmwh emax"),
    Column(
        "initial_mwh",
        "The energy before the first period. Empty if it is cyclic.",
        "initialenergy",
        at_most="energy_mwh",
    ),
    Column(
        "charge_efficiency",
        "The share of what it takes that is stored, such as 0.95.",
        "etacharge",
        holds="share",
        required=True,
    ),
    Column(
        "discharge_efficiency",
        "The share of what is drawn that reaches the grid.",
        "etadischarge",
        holds="share",
        required=True,
    ),
    Column(
        "min_mwh", "The least energy. Empty is 0.", "minemwh minenergy emin", not_negative=True, at_most="energy_mwh"
    ),
    Column("final_mwh", "The least energy at the end. Empty is `initial_mwh`.", "finalenergy", at_most="energy_mwh"),
    Column(
        "loss_per_h",
        "The share of the stored energy that is lost in an hour, such as 0.002. Empty is 0.",
        "lossperhour standingloss selfdischarge",
        brackets=r"(share|fraction|1|-)? ?((/|per) ?(h|hr|hour))?|h\^?-1",
        holds="share",
    ),
    Column(
        "cost_per_mwh",
        "The cost of each MWh that it gives to the grid. Empty is 0.",
        "dischargecost",
        brackets=r".*mwh|[^/]{1,4}",
        not_negative=True,
    ),
    Column("cyclic", "True if the energy before the first period is chosen, and the last equals it. Empty is false."),
    Column("q_min_mvar", "With a network: the least reactive output. Empty is 0.", at_most="q_max_mvar"),
    Column("q_max_mvar", "With a network: the greatest reactive output. Empty is 0."),
)
EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")
END_COLUMNS = ("initial_mwh", "final_mwh")
NUMBER_COLUMNS = [column.name for column in STORAGE_COLUMNS if column.name not in ("name", "bus", "cyclic")]
STORAGE_TABLE = RecordTable(
    name="storage",
    noun="store",
    columns=STORAGE_COLUMNS,
    header_mend="Its header should name columns such as name, charge_mw, discharge_mw and energy_mwh.",
    remarks=("type",),
    cell_readers={"cyclic": read_flag},
)


def with_defaults(row: UnitRow) -> UnitRow:
    defaults = dict.fromkeys(("min_mwh", "loss_per_h", "cost_per_mwh", "cyclic", "q_min_mvar", "q_max_mvar"), 0.0)
    if row.values.get("cyclic"):
        defaults |= dict.fromkeys(END_COLUMNS, np.nan)
    elif "initial_mwh" in row.values:
        defaults["final_mwh"] = row.values["initial_mwh"]
    return UnitRow(defaults | row.values, row.file, row.place, row.places)


def _cyclic_faults(row: UnitRow) -> Iterator[Fault]:
    name = row.values["name"]
    for column in END_COLUMNS:
        if not np.isnan(row.values[column]):
            mend = "Leave it empty, since a cyclic store's first energy is chosen and its last equals that."
            yield row.fault(column, f"{name} is cyclic, but has {column} {row.values[column]:g}", mend)


def _row_faults(row: UnitRow) -> Iterator[Fault]:
    values = row.values
    name = row.values["name"]
    # A final energy that is the initial one would only repeat that one's faults.
    echoes = {"final_mwh"} if values.get("final_mwh") == values.get("initial_mwh") else set()
    if values["cyclic"]:
        yield from _cyclic_faults(row)
        echoes = set(END_COLUMNS)
    elif "initial_mwh" not in values:
        yield row.fault("initial_mwh", f"{name} has no initial_mwh", "Give it one, or set cyclic to true.")
    for column in STORAGE_COLUMNS:
        if column.name not in echoes:
            yield from column_faults(row, column)
    for efficiency in EFFICIENCIES:
        if not 0 < values.get(efficiency, 1) <= 1:
            problem = f"{name} has {efficiency} {values[efficiency]:g}"
            yield row.fault(efficiency, problem, "Give a share above 0 and up to 1, such as 0.95 for 95%.")
    if not 0 <= values["loss_per_h"] < 1:
        problem = f"{name} has loss_per_h {values['loss_per_h']:g}"
        yield row.fault("loss_per_h", problem, "Give a share from 0 to under 1, such as 0.002 for 0.2% an hour.")
    for energy in END_COLUMNS:
        if energy not in echoes and values.get(energy, np.inf) < values["min_mwh"]:
            problem = f"{name} has {energy} {values[energy]:g} under min_mwh {values['min_mwh']:g}"
            yield row.fault(energy, problem, "Correct the wrong one.")


def store_faults(rows: Sequence[UnitRow], unit_names: Collection[str]) -> Iterator[Fault]:
    """Of rows that have their defaults."""
    yield from name_faults(rows, STORAGE_TABLE.noun, unit_names)
    for row in rows:
        yield from _row_faults(row)


def stores_from_rows(rows: Sequence[UnitRow]) -> Stores | None:
    if not rows:
        return None
    arrays = {column: np.array([row.values[column] for row in rows], dtype=float) for column in NUMBER_COLUMNS}
    cyclic = np.array([row.values["cyclic"] for row in rows], dtype=bool)
    return Stores(names=tuple(row.values["name"] for row in rows), cyclic=cyclic, **arrays)
