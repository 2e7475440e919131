"""The bus table."""

import cmath
import math
from collections.abc import Collection, Sequence

from netdispatch.io.files import MOST_ROWS, Reading
from netdispatch.io.printed_networks.bus_powers import require_measures, warn_of_other_totals, warn_of_small_shunts
from netdispatch.io.printed_networks.bus_types import USUAL_CODINGS, read_types
from netdispatch.io.printed_networks.complex_cells import read_voltage
from netdispatch.io.printed_networks.header_wording import bus_column
from netdispatch.io.records.declaration import Question, Record, RecordTable
from netdispatch.io.records.record_reader import read_records
from netdispatch.io.sheets.cells import Sheet
from netdispatch.model.columns import Column

_NUMBER_HEADERS = "busno busnumber busnum busid busi node nodeno"
BUS_COLUMNS = (
    Column("bus", "Its number. The numbers may have gaps and be in any order.", _NUMBER_HEADERS, holds="bus"),
    Column(
        "type",
        f"`slack`, `generator` or `load` (also `swing`, `PV` and `PQ`), or those three coded as {USUAL_CODINGS}.",
        "bustype buscode code typeofbus",
        holds="word",
    ),
    Column(
        "vm_pu",
        "The voltage set-point of a slack or generator bus. Empty is 1. It may have its angle: `1.06+j0` or `1.06∠0°`.",
        "v voltage busvoltage voltagemag voltagemagnitude magnitude mag vmag vsp vspec vset vg",
        measure="per unit",
    ),
    Column(
        "va_degree",
        "The angle, of which only the slack's is used.",
        "angle ang voltageangle phaseangle phase theta delta θ δ",
        measure="degrees",
    ),
    Column("base_kv", "The nominal voltage. Per-unit results do not depend on it.", "kv basevoltage", measure="kV"),
    Column(
        "load_mw",
        "The active load.",
        "pd pl pli pload loadp mwload demand",
        measure="MW",
    ),
    Column(
        "load_mvar",
        "The reactive load.",
        "qd ql qli qload loadq mvarload demandmvar",
        measure="Mvar",
    ),
    Column(
        "gen_mw",
        "The listed output. A unit starts from it, and a bus without a unit keeps it.",
        "pg pgi pgen genp mwgen generation generator",
        measure="MW",
    ),
    Column(
        "gen_mvar",
        "The listed reactive output, which counts only on a load bus.",
        "qg qgi qgen genq mvargen generationmvar generatormvar",
        measure="Mvar",
    ),
    Column(
        "q_min_mvar",
        "The least reactive output of the bus's units together. 0 in both limits is no limit.",
        "qgmin minq minmvar mvarmin reactivemin",
        measure="Mvar",
        default=-float("inf"),
    ),
    Column(
        "q_max_mvar",
        "The greatest, likewise.",
        "qgmax maxq maxmvar mvarmax reactivemax",
        measure="Mvar",
        default=float("inf"),
    ),
    Column(
        "shunt_mvar",
        "What a shunt gives at 1 pu, positive for a capacitor. It varies with the square of the voltage.",
        "bs bsh shuntb susceptance shuntsusceptance shuntcapacitor shuntcompensation capacitor",
        measure="Mvar",
    ),
    Column("shunt_mw", "What a shunt takes at 1 pu.", "gs gsh shuntg conductance shuntconductance", measure="MW"),
    Column(
        "injected_mvar",
        "A reactive injection that is the same at any voltage, as in Saadat's tables.",
        "qinj qinjected mvarinjected staticmvar qcql",
        measure="Mvar",
    ),
    Column("vm_min_pu", "The least voltage.", "vmin minv voltagemin minvoltage", measure="per unit"),
    Column("vm_max_pu", "The greatest voltage.", "vmax maxv voltagemax maxvoltage", measure="per unit"),
)


def _bare_number(header_keys: Collection[str]) -> dict[str, str]:
    """Where no other header names the bus's number, `No.` does, or `Bus code` beside a column of types."""
    if {"bus", *_NUMBER_HEADERS.split()} & set(header_keys):
        return {}
    has_code = not {"buscode", "buscodep"}.isdisjoint(header_keys)
    has_type = not {"type", "bustype"}.isdisjoint(header_keys)
    return {"buscode": "bus", "buscodep": "bus"} if has_code and has_type else {"no": "bus"}


BUS_TABLE = RecordTable(
    name="buses",
    noun="bus",
    columns=BUS_COLUMNS,
    header_mend="Its header should name bus, type and load_mw, and columns such as load_mvar. One bus has the type "
    "slack, those where a unit holds the voltage have generator, and the rest load.",
    unknown_mend="Output limits and costs belong in the unit table. A column headed `note` is not read.",
    needed=("bus", "type", "load_mw"),
    remarks=("name", "busname", "area", "busarea", "zone", "no", "sno", "slno", "srno"),
    questions=(
        Question(
            r"p|q|mw|mvar|(real|active|reactive)(power)?",
            "the columns {} do not say whether they are load or generation",
            "Name them load_mw and load_mvar, or gen_mw and gen_mvar.",
        ),
        Question(
            r"qsh|qc|qcap|b|(reactive|var)?compensation",
            "'{}' may be a shunt or a constant injection",
            "Name it shunt_mvar if it varies with the square of the voltage, or injected_mvar if it does not.",
        ),
    ),
    cell_readers={"vm_pu": read_voltage},
    column_by_wording=bus_column,
    implied_headers=_bare_number,
    most_rows=MOST_ROWS,
    needs_aligned_rows=True,
)


def _split_complex_voltages(buses: Sequence[Record]) -> None:
    for bus in buses:
        voltage = bus.values.get("vm_pu")
        if isinstance(voltage, complex):
            bus.values["vm_pu"] = round(abs(voltage), 12)
            bus.values.setdefault("va_degree", round(math.degrees(cmath.phase(voltage)), 10))


def buses_from_sheets(sheets: Sequence[Sheet], base_mva: float, reading: Reading) -> list[Record]:
    table, buses, positions = read_records(sheets, BUS_TABLE, reading, base_mva=base_mva)
    for bus in buses:
        if "bus" not in bus.values:
            mend = "Give it one, or remove the row if it is a total."
            table.faults.append(bus.fault("bus", "the bus has no number", mend))
    require_measures(table, buses, positions)
    table.finish()
    _split_complex_voltages(buses)
    read_types(table, buses)
    warn_of_small_shunts(table, buses, positions)
    warn_of_other_totals(table, positions)
    if "load_mvar" not in positions:
        table.warn(table.place(table.header), "there is no column load_mvar, so the loads take no reactive power")
    return buses
