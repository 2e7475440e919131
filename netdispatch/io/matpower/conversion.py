"""A MATPOWER case as a pandapower net with the same physics.

pandapower's own converter moves taps to the wrong side, makes transformer charging inductive and drops limits,
so the tables are filled here. What pandapower has no column for goes in columns of our own: `bus_number`,
`vm_limits_stated`, `file_order`, `max_mva`, `max_mva_b` and `max_mva_c` for the three ratings, `min_angle_degree`,
`max_angle_degree`, `charging_of`, `charging_end`, `cp3_eur_per_mw3` upward, a generator's `startup_cost` and
`shutdown_cost`, a DC line's `min_p_mw`, and `q_per_p`, the Mvar per MW of an `sgen` that is a dispatchable load. An
infinite limit stays infinite, because NaN would mean that it is not stated.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp

from netdispatch.io.matpower import case_checks as m
from netdispatch.io.matpower.case import Case, Matrix
from netdispatch.io.matpower.generator_roles import choose_slacks, load_q_per_p
from netdispatch.io.matpower.unused_columns import unused_column_notes
from netdispatch.io.pandapower.net_json import empty_net
from netdispatch.model.errors import abridge
from netdispatch.model.network import Element
from netdispatch.network.from_pandapower.calling import blaming

ASSUMED_KV = 100.0  # any value gives the same per-unit physics
LARGEST_INDEX = 1_000_000  # pandapower's look-ups are as long as the largest bus index


def _add_buses(net: Any, bus: np.ndarray) -> None:
    number = bus[:, m.BUS_I].astype(np.int64)
    index = number if number.max() < LARGEST_INDEX else np.arange(len(bus))
    pp.create_buses(
        net,
        len(bus),
        vn_kv=np.where(bus[:, m.BASE_KV] > 0, bus[:, m.BASE_KV], ASSUMED_KV),
        index=index,
        name=[str(n) for n in number],
        in_service=bus[:, m.BUS_TYPE] != m.ISOLATED,
        min_vm_pu=bus[:, m.VMIN],
        max_vm_pu=bus[:, m.VMAX],
    )
    net.bus["bus_number"] = number
    net.bus["vm_limits_stated"] = True  # otherwise 0 and 2 pu are pandapower's way to say that none are given
    if (at := bus[:, [m.PD, m.QD]].any(axis=1)).any():
        pp.create_loads(net, index[at], p_mw=bus[at, m.PD], q_mvar=bus[at, m.QD])
    if (at := bus[:, [m.GS, m.BS]].any(axis=1)).any():
        _add_shunts(net, index[at], bus[at, m.GS], -bus[at, m.BS])


def _add_shunts(net: Any, buses: np.ndarray, p_mw: Any, q_mvar: np.ndarray) -> Any:
    return pp.create_shunts(net, buses, q_mvar=q_mvar, p_mw=p_mw, vn_kv=net.bus["vn_kv"].loc[buses].to_numpy())


def _add_branches(net: Any, matrix: Matrix, ends: np.ndarray) -> None:
    """`ends` holds each branch's two positions in the bus table."""
    branch = matrix.values
    row_number = matrix.numbers
    bus = net.bus.index.to_numpy()[ends]
    kv = net.bus["vn_kv"].to_numpy()[ends]
    r, x, b, tap, shift = branch[:, [m.BR_R, m.BR_X, m.BR_B, m.TAP, m.SHIFT]].T
    on = (branch[:, m.BR_STATUS] > 0) & net.bus["in_service"].to_numpy()[ends].all(axis=1)
    rating = np.where(np.isfinite(branch[:, m.RATE_A]), branch[:, m.RATE_A], 0.0)
    shown_rating = np.where(rating > 0, rating, 1e5)
    angles = m.angle_limits_degree(branch)
    own = {"max_mva": rating, "min_angle_degree": angles[:, 0], "max_angle_degree": angles[:, 1]}
    for column, rate in (("max_mva_b", m.RATE_B), ("max_mva_c", m.RATE_C)):
        own[column] = np.where(np.isfinite(branch[:, rate]), branch[:, rate], 0.0)
    own["max_loading_percent"] = np.full(len(branch), 100.0)
    is_trafo = (tap != 0) | (shift != 0) | (kv[:, 0] != kv[:, 1])
    if len(at := np.flatnonzero(~is_trafo)):
        ohm = kv[at, 0] ** 2 / net.sn_mva
        pp.create_lines_from_parameters(
            net,
            *bus[at].T,
            length_km=1.0,
            r_ohm_per_km=r[at] * ohm,
            x_ohm_per_km=x[at] * ohm,
            c_nf_per_km=b[at] / ohm / (2e-9 * np.pi * net.f_hz),
            max_i_ka=shown_rating[at] / (np.sqrt(3) * kv[at, 0]),
            in_service=on[at],
            index=row_number[at],
            **{column: values[at] for column, values in own.items()},
        )
    if len(at := np.flatnonzero(is_trafo)):
        # The tap is at the from-bus, so that is pandapower's "hv" side whichever voltage is higher.
        ratio = np.where(tap[at] != 0, tap[at], 1.0)
        percent = 100 * shown_rating[at] / net.sn_mva
        pp.create_transformers_from_parameters(
            net,
            *bus[at].T,
            sn_mva=shown_rating[at],
            vn_hv_kv=kv[at, 0] * ratio,
            vn_lv_kv=kv[at, 1],
            vkr_percent=r[at] * percent,
            vk_percent=np.copysign(np.hypot(r[at], x[at]), x[at]) * percent,
            pfe_kw=0.0,
            i0_percent=0.0,
            shift_degree=shift[at],
            in_service=on[at],
            index=row_number[at],
            **{column: values[at] for column, values in own.items()},
        )
        if (charged := (b[at] != 0) & on[at]).any():
            for side, (end, turns) in enumerate((("hv", ratio), ("lv", np.ones(len(at))))):
                added = _add_shunts(net, bus[at, side][charged], 0.0, (-b[at] / 2 / turns**2)[charged] * net.sn_mva)
                net.shunt.loc[added, "charging_of"] = row_number[at][charged].astype(float)
                net.shunt.loc[added, "charging_end"] = end


def _add_generators(net: Any, case: Case, notes: list[str]) -> list[Element]:
    bus = case.matrices["bus"].values
    gen = case.matrices["gen"].values
    row_number = case.matrices["gen"].numbers
    at_bus = m.bus_positions(case, gen[:, m.GEN_BUS])
    index = net.bus.index.to_numpy()[at_bus]
    on = m.in_service(case, "gen")
    q_per_p = load_q_per_p(case, on, notes) if case.has_dispatchable_loads else np.full(len(gen), np.nan)
    is_load = m.is_dispatchable_load(gen) & case.has_dispatchable_loads
    slacks = choose_slacks(case, on & ~is_load, notes)
    holds_voltage = ((bus[at_bus, m.BUS_TYPE] != m.PQ) | np.isin(at_bus, at_bus[slacks])) & ~is_load
    table = np.where(holds_voltage, "gen", "sgen").astype(object)
    table[slacks] = "ext_grid"
    # As in MATPOWER, the last running generator on a bus sets its voltage.
    set_point = dict(zip(at_bus[on & holds_voltage], gen[on & holds_voltage, m.VG]))
    vm_pu = np.array([set_point.get(node, own) for node, own in zip(at_bus, gen[:, m.VG])])
    names = [case.gen_names[number - 1] for number in row_number]
    limits = {"min_p_mw": m.PMIN, "max_p_mw": m.PMAX, "min_q_mvar": m.QMIN, "max_q_mvar": m.QMAX}
    common = {name: gen[:, column] for name, column in limits.items()}
    common |= {"name": np.array(names, dtype=object), "in_service": on, "file_order": row_number - 1}

    def columns(rows: Any) -> dict[str, Any]:
        return {name: values[rows] for name, values in common.items()} | {"controllable": True}

    for row in slacks:
        pp.create_ext_grid(net, index[row], vm_pu=vm_pu[row], va_degree=bus[at_bus[row], m.VA], **columns(row))
    if (rows := table == "gen").any():
        pp.create_gens(net, index[rows], p_mw=gen[rows, m.PG], vm_pu=vm_pu[rows], **columns(rows))
    if (rows := table == "sgen").any():
        q_mvar = np.where(is_load, q_per_p * gen[:, m.PG], gen[:, m.QG])
        pp.create_sgens(net, index[rows], p_mw=gen[rows, m.PG], q_mvar=q_mvar[rows], **columns(rows))
        net.sgen["q_per_p"] = q_per_p[rows]
    made = {name: dict(zip(net[name].get("file_order", ()), net[name].index)) for name in set(table)}
    return [(name, made[name][order]) for name, order in zip(table, common["file_order"])]


def _add_dc_lines(net: Any, case: Case, notes: list[str]) -> list[Element]:
    """A bus has one set-point: that of its running generators if they hold one, else that of its last terminal."""
    dcline = case.matrices["dcline"].values
    row_number = case.matrices["dcline"].numbers
    ends = net.bus.index.to_numpy()[m.bus_positions(case, dcline[:, [m.F_BUS, m.T_BUS]])]
    on = m.in_service(case, "dcline")
    stated_vm_pu = dcline[:, [m.DC_VF, m.DC_VT]]
    set_point = dict(zip(ends[on].T.flat, stated_vm_pu[on].T.flat))  # MATPOWER lists all from-ends, then all to-ends
    for table in (net.gen, net.ext_grid):
        running = table[table["in_service"]]
        set_point.update(zip(running["bus"], running["vm_pu"]))
    for row, values in enumerate(dcline):
        vm_from_pu, vm_to_pu = [set_point[bus] for bus in ends[row]] if on[row] else stated_vm_pu[row]
        pp.create_dcline(
            net,
            *ends[row],
            p_mw=values[m.DC_PF],
            loss_percent=100 * values[m.DC_LOSS1],
            loss_mw=values[m.DC_LOSS0],
            vm_from_pu=vm_from_pu,
            vm_to_pu=vm_to_pu,
            index=row_number[row],
            max_p_mw=values[m.DC_PMAX],
            min_q_from_mvar=values[m.DC_QMINF],
            max_q_from_mvar=values[m.DC_QMAXF],
            min_q_to_mvar=values[m.DC_QMINT],
            max_q_to_mvar=values[m.DC_QMAXT],
            in_service=on[row],
        )
    net.dcline["min_p_mw"] = dcline[:, m.DC_PMIN]
    if (changed := (net.dcline[["vm_from_pu", "vm_to_pu"]].to_numpy() != stated_vm_pu).any(axis=1)).any():
        notes.append(
            f"mpc.dcline row {abridge(row_number[changed])} shares a bus with a generator or a terminal that has "
            "another voltage set-point, and takes that one."
        )
    return [("dcline", int(number)) for number in row_number]


def _costs_of(elements: list[Element], costs: Matrix | None) -> dict[Element, np.ndarray]:
    return dict(zip(elements, costs.values)) if costs else {}


def _add_costs(net: Any, cost_of: dict[Element, np.ndarray]) -> None:
    """pandapower's piecewise cost has slopes only, and runs through the origin. The offset goes in `poly_cost`."""
    elements = list(cost_of)
    costs = list(cost_of.values())
    terms = np.zeros((len(elements), 10))
    for row, ((table, index), cost) in enumerate(zip(elements, costs)):
        count = int(cost[m.NCOST])
        if cost[m.MODEL] == m.POLYNOMIAL:
            terms[row, :count] = cost[m.COST : m.COST + count][::-1]
        else:
            p_mw, value = cost[m.COST : m.COST + 2 * count].reshape(count, 2).T
            slopes = np.diff(value) / np.diff(p_mw)
            pp.create_pwl_cost(net, index, table, np.column_stack([p_mw[:-1], p_mw[1:], slopes]).tolist(), check=False)
            terms[row, 0] = value[0] - slopes[0] * p_mw[0]
    rows = [row for row in range(len(elements)) if costs[row][m.MODEL] == m.POLYNOMIAL or terms[row, 0]]
    if rows:
        tables, indices = zip(*(elements[row] for row in rows))
        c0, c1, c2 = terms[rows, :3].T
        pp.create_poly_costs(net, list(indices), list(tables), c1, cp0_eur=c0, cp2_eur_per_mw2=c2, check=False)
        for power in np.flatnonzero(terms.any(axis=0)):
            if power > 2:
                net.poly_cost[f"cp{power}_eur_per_mw{power}"] = terms[rows, power]


def _add_switching_costs(net: Any, cost_of: dict[Element, np.ndarray]) -> None:
    for column, at in (("startup_cost", m.STARTUP), ("shutdown_cost", m.SHUTDOWN)):
        for table in {table for (table, _), cost in cost_of.items() if cost[at]}:
            net[table][column] = [cost_of[table, index][at] for index in net[table].index]


def net_from_case(case: Case, file: str, warnings: list[str]) -> Any:
    return net_from_usable_case(m.usable_case(case, file, warnings), file)


def net_from_usable_case(case: Case, file: str, f_hz: float | None = None) -> Any:
    """Of a case that has been checked. A generator's limit may be NaN, for one that is not stated."""
    bus = case.matrices["bus"].values
    branch = case.matrices["branch"].values
    net = empty_net()
    notes = list[str]()
    net.name = case.name or Path(file).stem
    net.sn_mva = case.base_mva
    net.f_hz = f_hz or net.f_hz
    if (unstated := bus[:, m.BASE_KV] == 0).any():
        buses = abridge(bus[unstated, m.BUS_I].astype(int))
        notes.append(
            f"Bus {buses} has baseKV 0, so {ASSUMED_KV:g} kV is assumed; per-unit results do not depend on it."
        )
    with blaming(file):
        _add_buses(net, bus)
        _add_branches(net, case.matrices["branch"], m.bus_positions(case, branch[:, [m.F_BUS, m.T_BUS]]))
        costs = _costs_of(_add_generators(net, case, notes), case.matrices.get("gencost"))
        _add_switching_costs(net, costs)
        if "dcline" in case.matrices:
            costs |= _costs_of(_add_dc_lines(net, case, notes), case.matrices.get("dclinecost"))
        _add_costs(net, costs)
    net["assumptions"] = notes + unused_column_notes(case)
    return net
