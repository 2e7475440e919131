"""A RAW file as a pandapower net, by way of a MATPOWER case.

Beside the columns that such a case gives, a machine has its `machine_id`, a bus that the file does not have
`is_star_point`, and a shunt that moves without steps `is_continuous`.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.matpower import case_checks as m
from netdispatch.io.matpower.case import Case, Matrix
from netdispatch.io.matpower.conversion import net_from_usable_case
from netdispatch.io.psse.branches import Branch, read_branches, star_points
from netdispatch.io.psse.checks import check_records
from netdispatch.io.psse.generators import generator_rows
from netdispatch.io.psse.library import converted
from netdispatch.io.psse.loads import add_loads
from netdispatch.io.psse.records import RawFile, read_records
from netdispatch.io.psse.shunts import add_shunts, end_shunts, fixed_shunts, switched_shunts
from netdispatch.io.psse.unmodelled import name_the_rest, refuse_devices
from netdispatch.model.errors import abridge
from netdispatch.model.network import WIDEST_VM_PU
from netdispatch.model.security import VOLTAGE_COLUMNS
from netdispatch.network.from_pandapower.calling import blaming
from netdispatch.network.from_pandapower.net_tables import UNIT_TABLES

_BUS_TYPES = {"PQ": m.PQ, "PV": m.PV, "REF": m.REF, "ISOLATED": m.ISOLATED}
_DEFAULT_EMERGENCY_VM_PU = (0.9, 1.1)  # which PSS/E writes if nobody has set them


def _matrix(rows: Sequence[Mapping[int, float]]) -> Matrix:
    """From each row's values by MATPOWER's column. The other columns are 0."""
    return Matrix.of([[row.get(column, 0.0) for column in range(m.VMIN + 1)] for row in rows])


def _bus_rows(raw: RawFile, network: Any, branches: Sequence[Branch]) -> list[dict[int, float]]:
    rows = {}
    for record, bus in zip(raw.records["bus"], network.buses, strict=True):
        rows[bus["id"]] = {
            m.BUS_I: bus["id"],
            m.BUS_TYPE: _BUS_TYPES[bus["kind"]],
            m.VA: bus["va"],
            m.BASE_KV: bus["base_kv"],
            m.VMIN: record.numbers.get("NVLO", math.nan),  # version 32 has no limits, and powerio would make some up
            m.VMAX: record.numbers.get("NVHI", math.nan),
        }
    live = {number for number, row in rows.items() if row[m.BUS_TYPE] != m.ISOLATED}
    fed = {branch.ends[1] for branch in branches if branch.in_service and branch.ends[0] in live}
    for number, transformer in star_points(raw).items():
        rows[number] = {
            m.BUS_I: number,
            m.BUS_TYPE: m.PQ if number in fed else m.ISOLATED,
            m.BASE_KV: rows[transformer.buses[0]][m.BASE_KV],
            m.VMIN: WIDEST_VM_PU[0],
            m.VMAX: WIDEST_VM_PU[1],
        }
    return list(rows.values())


def _branch_row(branch: Branch) -> dict[int, float]:
    return {
        m.F_BUS: branch.ends[0],
        m.T_BUS: branch.ends[1],
        m.BR_R: branch.z_pu.real,
        m.BR_X: branch.z_pu.imag,
        m.BR_B: branch.charging_pu,
        **dict(zip((m.RATE_A, m.RATE_B, m.RATE_C), branch.ratings_mva)),
        m.TAP: branch.ratio,
        m.SHIFT: branch.shift_degree,
        m.BR_STATUS: branch.in_service,
    }


def _label(net: Any, raw: RawFile, branches: Sequence[Branch], reading: Reading) -> None:
    """Give each element the name that it has in the file."""
    stars = star_points(raw)
    own_names = [bus.texts.get("NAME") or bus.name for bus in raw.records["bus"]]
    net.bus["name"] = own_names + [f"star of {transformer.name}" for transformer in stars.values()]
    if stars:
        net.bus["is_star_point"] = net.bus["bus_number"].isin(stars)
        reading.assumptions.append(
            f"Three-winding transformer {abridge(one.name for one in stars.values())} is three transformers that meet "
            f"at the new bus {abridge(stars)}, which has no voltage limits. Each winding has an outage of its own."
        )
    for table in (net.line, net.trafo):
        table["name"] = np.array([branches[number - 1].name for number in table.index], dtype=object)
    for table in (net[name] for name in UNIT_TABLES if len(net[name])):
        table["machine_id"] = [raw.records["machine"][int(order)].id for order in table["file_order"]]


def _add_emergency_voltages(net: Any, raw: RawFile) -> None:
    limits_pu = np.full((len(net.bus), 2), np.nan)
    for at, bus in enumerate(raw.records["bus"]):
        stated_pu = (bus["EVLO"], bus["EVHI"])
        if bus["EVLO"] < bus["EVHI"] and stated_pu not in (_DEFAULT_EMERGENCY_VM_PU, (bus["NVLO"], bus["NVHI"])):
            limits_pu[at] = stated_pu
    if not np.isnan(limits_pu).all():
        net.bus[list(VOLTAGE_COLUMNS)] = limits_pu


def _add_tap_changers(net: Any, branches: Sequence[Branch]) -> None:
    """Positions count from 1. The file's setting is the neutral one, so it is kept even if it lies between two."""
    changers = {}
    for number, branch in enumerate(branches, 1):
        if not (tap_range := branch.tap_range):
            continue
        step = (tap_range.high - tap_range.low) / (tap_range.positions - 1)
        setting = branch.shift_degree if tap_range.moves_angle else branch.ratio
        position = 1 + round((setting - tap_range.low) / step, 11)
        changers[number] = {
            "tap_changer_type": "Ideal" if tap_range.moves_angle else "Ratio",
            "tap_side": "hv",
            "tap_min": 1.0,
            "tap_max": float(tap_range.positions),
            "tap_neutral": position,
            "tap_pos": position,
            "tap_step_percent": math.nan if tap_range.moves_angle else 100 * step / branch.ratio,
            "tap_step_degree": step if tap_range.moves_angle else math.nan,
        }
    for column, example in next(iter(changers.values()), {}).items():
        is_text = isinstance(example, str)
        values = [changers.get(number, {}).get(column, None if is_text else math.nan) for number in net.trafo.index]
        net.trafo[column] = np.array(values, dtype=object if is_text else float)


def net_from_raw(text: str, file: str) -> Any:
    """What there is to say of it is in the net's `assumptions` and `warnings`."""
    raw = read_records(text, file)
    check_records(raw)
    refuse_devices(raw)
    reading = Reading()
    name_the_rest(raw, reading)
    network = converted(raw)
    branches = read_branches(raw, network, reading)
    matrices = {
        "bus": _matrix(_bus_rows(raw, network, branches)),
        "gen": _matrix(generator_rows(raw, network, reading)),
        "branch": _matrix([_branch_row(branch) for branch in branches]),
    }
    names = [f"bus {machine.buses[0]} id {machine.id}" for machine in raw.records["machine"]]
    case = Case(Path(file).stem, raw.case["SBASE"], matrices, names, has_dispatchable_loads=False)
    net = net_from_usable_case(case, file, f_hz=raw.case["BASFRQ"] if raw.case["BASFRQ"] > 0 else None)
    index_of = dict(zip(net.bus["bus_number"].tolist(), net.bus.index.tolist()))
    with blaming(file):
        _label(net, raw, branches, reading)
        _add_emergency_voltages(net, raw)
        _add_tap_changers(net, branches)
        of_loads = add_loads(net, raw, index_of, reading)
        shunts = [*fixed_shunts(raw, network), *switched_shunts(raw), *of_loads, *end_shunts(net, branches)]
        add_shunts(net, shunts, index_of)
    net["assumptions"] = [*reading.assumptions, *net["assumptions"]]
    if reading.warnings:
        net["warnings"] = [f"{Path(file).name}: {warning}" for warning in reading.warnings]
    return net
