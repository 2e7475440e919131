"""A pandapower net as arrays. This is the only module that touches pandapower's private API."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdispatch.model.controls import Control, ControlArrays
from netdispatch.model.errors import Fault, abridge, bad_input, raise_faults
from netdispatch.model.network import Branches, Circuits, Element, Grid
from netdispatch.model.zip_loads import ZipLoads
from netdispatch.network.from_pandapower import declared_limits, net_tables
from netdispatch.network.from_pandapower.calling import blaming, is_net, runpp_options
from netdispatch.network.from_pandapower.controllers import leave_out_controllers
from netdispatch.network.from_pandapower.declared_limits import Assumed
from netdispatch.network.from_pandapower.equivalents import originals
from netdispatch.network.from_pandapower.generators import find_slacks, read_generators, read_links
from netdispatch.network.from_pandapower.load_shares import share_notes
from netdispatch.network.from_pandapower.net_controls import tap_changer
from netdispatch.network.from_pandapower.net_tables import numbers, unit_column
from netdispatch.network.from_pandapower.refusals import SWITCHED_TABLES
from netdispatch.network.from_pandapower.working_copy import working_copy


def as_grid(net: Any) -> Grid:
    if isinstance(net, Grid):
        return net
    if not is_net(net):
        raise bad_input("", "", f"a {type(net).__name__} is not a pandapower net", "Open one with `read_network`.")
    name = str(net.name or "the network")
    net = working_copy(net, name)
    return extract(net, name, net_tables.unit_elements(net))


def _internal_case(net: Any) -> dict[str, Any]:
    from pandapower.auxiliary import _init_runpp_options
    from pandapower.pd2ppc import _pd2ppc

    _init_runpp_options(net, init="flat", enforce_p_lims=False, enforce_q_lims=False, **runpp_options(net))
    net._pd2ppc_lookups = {key: np.zeros(0, dtype=np.int64) for key in ("bus", "bus_dc", "ext_grid", "gen", "branch")}
    set_points = {table: net[table]["vm_pu"].copy() for table in ("ext_grid", "gen")}
    for table in set_points:  # pandapower would refuse two set-points on one node, without naming it
        net[table]["vm_pu"] = 1.0
    case = _pd2ppc(net)[1]
    for table, vm_pu in set_points.items():
        net[table]["vm_pu"] = vm_pu
    return case


def _island_of_nodes(nodes: int, branches: Branches, slack_nodes: np.ndarray) -> np.ndarray:
    joined = sparse.coo_matrix((np.ones(len(branches.ends)), tuple(branches.ends.T)), (nodes, nodes))
    count, component = connected_components(joined, directed=False)
    assert sorted(component[slack_nodes]) == list(range(count)), "an island does not have exactly one slack"
    return np.argsort(component[slack_nodes])[component]


def _control_arrays(
    net: Any, file: str, controls: Sequence[Control], rows: dict[str, np.ndarray], nodes: int, base: float
) -> ControlArrays:
    own = np.zeros(len(controls))
    (branch, end, node) = np.full((3, len(controls)), -1)
    y_pu_per_mvar = np.zeros(len(controls), dtype=complex)
    neutral = np.zeros(len(controls))
    ratio_per_step = np.zeros(len(controls), dtype=complex)
    for at, control in enumerate(controls):
        net_parameter = control.net_parameter
        row = net[net_parameter.table].loc[net_parameter.index]
        own[at] = net_parameter.offset + net_parameter.slope * row[net_parameter.column]
        if control.kind == "position":
            changer = tap_changer(net, (net_parameter.table, net_parameter.index))
            neutral[at] = changer.neutral
            ratio_per_step[at] = changer.ratio_per_step
        if control.kind == "shunt":
            node[at] = net._pd2ppc_lookups["bus"][row["bus"]]
            y_pu_per_mvar[at] = (1j - row["p_mw"] / row["q_mvar"]) / base
        else:
            winding = ("hv", "mv", "lv").index(row["tap_side"]) if net_parameter.column == "tap_pos" else 0
            branch[at] = rows[net_parameter.table][
                net[net_parameter.table].index.get_loc(net_parameter.index),
                winding if net_parameter.table == "trafo3w" else 0,
            ]
            end[at] = min(winding, 1)
        if branch[at] < 0 and not 0 <= node[at] < nodes:
            raise bad_input(file, control.name, "this control has no path to a slack", "Connect it, or leave it out.")
    return ControlArrays(
        kind=np.array([control.kind for control in controls], dtype=str),
        limits=np.array([[control.low for control in controls], [control.high for control in controls]], dtype=float),
        step=np.array([control.step for control in controls], dtype=float),
        own=own,
        branch=branch,
        end=end,
        node=node,
        y_pu_per_mvar=y_pu_per_mvar,
        neutral=neutral,
        ratio_per_step=ratio_per_step,
    )


def _islands(net: Any, file: str, energised: np.ndarray) -> Iterator[Fault]:
    for table in ("load", "gen", "sgen", "storage", "ward", "motor"):
        if energised.all() or not len(rows := net_tables.running(net, table)):
            continue
        powers = [numbers(rows, column, 0.0) for column in ("p_mw", "q_mvar", "ps_mw", "qs_mvar", "pn_mech_mw")]
        matters = np.any(powers, axis=0) | (table == "gen") | net_tables.flags(rows, "controllable")
        cut_off = rows[matters & ~rows["bus"].isin(net.bus.index[energised])]
        if len(cut_off):
            buses = net_tables.bus_numbers(net, cut_off["bus"].unique())
            place = f"{table} {abridge(cut_off.index)} at bus {abridge(buses)}"
            mend = "Connect the island, give it an ext_grid, or take its buses out of service."
            if "machine_id" in net.ext_grid:  # the net is from a PSS/E file
                place = f"the {table} at bus {abridge(buses)}"
                mend = "Put a branch to the island or a machine on it in service, or give its buses the type IDE 4."
            yield Fault(file, place, "it is on an island with no path to a slack", mend)


def _branch_rows(net: Any, case: dict[str, Any]) -> dict[str, np.ndarray]:
    """For each branch table, (rows, windings): the branch that each row became, or -1."""
    in_service = case["internal"]["branch_is"]
    branch = np.where(in_service, np.cumsum(in_service) - 1, -1)
    spans = net._pd2ppc_lookups["branch"]
    return {
        table: branch[slice(*spans[table])].reshape(-1, len(net[table])).T
        for table in ("line", "trafo", "trafo3w", "impedance")
        if table in spans
    }


def _rated_switches(net: Any, case: dict[str, Any], rows: dict[str, np.ndarray]) -> dict[int, tuple[int, int]]:
    """For each closed switch with a rating, by its position: the branch and the end whose current it carries."""
    in_service = case["internal"]["branch_is"]
    found = {}
    for at in np.flatnonzero((numbers(net.switch, "in_ka") > 0) & net_tables.flags(net.switch, "closed")).tolist():
        switch = net.switch.iloc[at]
        table = SWITCHED_TABLES[switch["et"]]
        if table == "bus":
            if not net._impedance_bb_switches[at]:  # one of its buses is out of service
                continue
            row = net._pd2ppc_lookups["branch"]["switch"][0] + int(net._impedance_bb_switches[:at].sum())
            branch = in_service[:row].sum() if in_service[row] else -1
            end = 0
        else:
            row = net[table].index.get_loc(switch["element"])
            terminal = [net[table][column].iloc[row] for column in net_tables.BUS_COLUMNS[table]].index(switch["bus"])
            branch = rows[table][row, terminal if table == "trafo3w" else 0]
            end = min(terminal, 1)
        if branch >= 0:
            found[at] = int(branch), end
    return found


def _branches(
    net: Any,
    case: dict[str, Any],
    rows: dict[str, np.ndarray],
    switches: dict[int, tuple[int, int]],
    circuits: Circuits,
    base: float,
) -> Branches:
    from pandapower.pypower.idx_brch import F_BUS, SHIFT, T_BUS
    from pandapower.pypower.makeYbus import branch_vectors

    data = case["branch"]
    count = len(case["branch"])
    y_tt, y_ff, y_ft, y_tf = branch_vectors(data, count)
    y_pu = np.stack([y_ff, y_ft, y_tf, y_tt], axis=1).reshape(count, 2, 2) * net.sn_mva / base
    circuit = np.full(count, -1)
    end_rating_mva = np.full((count, 2), np.inf)
    position = {element: at for at, element in enumerate(circuits.elements)}
    for table, branch in rows.items():
        ratings = declared_limits.end_ratings_mva(net, table)
        for winding in range(branch.shape[1]):
            used = branch[:, winding] >= 0
            at = branch[used, winding]
            circuit[at] = [position.get((table, index), -1) for index in net[table].index[used]]
            if table == "trafo3w":  # a winding is rated at its outer end; the other is the star point
                end_rating_mva[at, min(winding, 1)] = ratings[used, winding]
            else:
                end_rating_mva[at] = ratings[used]

    def of_circuit(values: np.ndarray, default: float) -> np.ndarray:
        """(branches, 2), the same at both ends."""
        return np.append(values, default)[np.column_stack([circuit, circuit])]

    by_current, pu_per_mva = of_circuit(circuits.by_current, True), of_circuit(circuits.limit_percent, 100) / 100 / base
    current_limit_pu = np.where(by_current, end_rating_mva * pu_per_mva, np.inf)
    is_winding = of_circuit(np.array([table == "trafo3w" for table, _ in circuits.elements], dtype=bool), False)
    power_rating_mva = np.where(is_winding, end_rating_mva, of_circuit(circuits.rating_mva, np.inf))
    limited_by = np.column_stack([circuit, circuit])
    for row, end in switches.items():
        switch = position["switch", net.switch.index[row]]
        limit_pu = circuits.rating_mva[switch] * circuits.limit_percent[switch] / 100 / base
        if limit_pu < current_limit_pu[end]:
            current_limit_pu[end] = limit_pu
            limited_by[end] = switch
    least, most = of_circuit(circuits.angle_min_degree, -np.inf), of_circuit(circuits.angle_max_degree, np.inf)
    return Branches(
        ends=np.ascontiguousarray(data[:, [F_BUS, T_BUS]].real, dtype=np.int64),
        y_pu=y_pu,
        shift_rad=np.radians(data[:, SHIFT].real),
        current_limit_pu=current_limit_pu,
        power_limit_pu=np.where(by_current, np.inf, power_rating_mva * pu_per_mva),
        current_limited_by=limited_by,
        angle_rad=np.radians(np.column_stack([least[:, 0], most[:, 0]])),
        circuit=circuit,
    )


def _move_charging(
    net: Any, rows: dict[str, np.ndarray], branches: Branches, shunt_pu: np.ndarray, base: float
) -> None:
    """A MATPOWER transformer's charging, or a PSS/E branch's own shunts, stand in the net as shunts. Give them back."""
    running = net.shunt.index.isin(net_tables.running(net, "shunt").index)
    for row, ((table, index), end) in net_tables.branch_shunts(net).items():
        branch = rows[table][net[table].index.get_loc(index), 0] if index in net[table].index else -1
        if branch >= 0 and running[row]:
            shunt = net.shunt.iloc[row]
            admittance = (shunt.p_mw - 1j * shunt.q_mvar) * shunt.step / base
            branches.y_pu[branch, end, end] += admittance
            shunt_pu[branches.ends[branch, end]] -= admittance


def _node_power(net: Any, rows: Any, nodes: int) -> np.ndarray:
    node = net._pd2ppc_lookups["bus"][rows["bus"].to_numpy(dtype=np.int64)]
    total = np.zeros(nodes + 1, dtype=complex)
    power = (numbers(rows, "p_mw") + 1j * numbers(rows, "q_mvar")) * numbers(rows, "scaling")
    np.add.at(total, np.minimum(node, nodes), power)
    return total[:nodes]


def _zip_loads(case: dict[str, Any]) -> ZipLoads:
    from pandapower.pypower.idx_bus import CID_P, CID_Q, CZD_P, CZD_Q

    current_share = case["bus"][:, CID_P] + 1j * case["bus"][:, CID_Q]
    impedance_share = case["bus"][:, CZD_P] + 1j * case["bus"][:, CZD_Q]
    node = np.flatnonzero((current_share != 0) | (impedance_share != 0))
    return ZipLoads(node, current_share[node], impedance_share[node])


def extract(
    net: Any,
    file: str,
    elements: list[Element],
    voltage_control: str | None = None,
    max_loading_percent: float | None = None,
    controls: Sequence[Control] = (),
) -> Grid:
    """The arrays of a `working_copy`, with its units in the order of `elements`."""
    from pandapower.pypower.idx_bus import BS, GS, PD, QD, VA

    assumed = Assumed()
    with blaming(file):
        assumed.notes += leave_out_controllers(net, file, controls)
        find_slacks(net, file, elements)
        assumed.notes += share_notes(net)
        case = _internal_case(net)
        nodes = len(case["bus"])
        node = net._pd2ppc_lookups["bus"][net.bus.index.to_numpy()]
        energised = (node >= 0) & (node < nodes) & net_tables.flags(net.bus, "in_service")
        raise_faults(_islands(net, file, energised))
        load_mva = _node_power(net, net_tables.running(net, "load"), nodes)
        sgen = net_tables.running(net, "sgen")
        draw_mva = case["bus"][:, PD] + 1j * case["bus"][:, QD] + _node_power(net, sgen, nodes)
        # A base near the load keeps per-unit values near one, whatever the net's sn_mva.
        base = float(np.clip(10 ** np.floor(np.log10(np.abs(draw_mva).sum() + 1e-9)), 0.1, 100))
        rows = _branch_rows(net, case)
        in_use = {table: np.flatnonzero((branch >= 0).any(axis=1)) for table, branch in rows.items()}
        inner = originals(net, ("bus", "line"))  # an extended ward's, which the user does not know
        energised[net.bus.index.get_indexer([index for table, index in inner if table == "bus"])] = False
        for line in [index for table, index in inner if table == "line"]:
            in_use["line"] = in_use["line"][in_use["line"] != net.line.index.get_loc(line)]
        if switches := _rated_switches(net, case, rows):
            in_use["switch"] = np.array(list(switches))
        buses = declared_limits.read_buses(net, node, energised, assumed)
        circuits = declared_limits.read_circuits(net, in_use, max_loading_percent, assumed)
        branches = _branches(net, case, rows, switches, circuits, base)
        shunt_pu = (case["bus"][:, GS] + 1j * case["bus"][:, BS]) / base
        _move_charging(net, rows, branches, shunt_pu, base)
        unit_node = net._pd2ppc_lookups["bus"][unit_column(net, elements, "bus").astype(np.int64)]
        generators = read_generators(net, file, elements, unit_node, voltage_control, assumed)
        island = _island_of_nodes(nodes, branches, generators.node[generators.slacks])
    if (crossed := buses.vm_min_pu > buses.vm_max_pu).any():
        place = f"bus {abridge(buses.number[crossed])}"
        mend = "Correct the limits of the bus, or those of a gen on it."
        raise bad_input(file, place, "the lower voltage limit is above the upper", mend)
    if not all(np.isfinite(values).all() for values in (branches.y_pu, shunt_pu, draw_mva)):
        raise bad_input(file, "", "some admittance or load is not a number", "Run `pandapower.diagnostic` to find it.")
    return Grid(
        net=net,
        base_mva=base,
        buses=buses,
        circuits=circuits,
        branches=branches,
        generators=generators,
        shunt_pu=shunt_pu,
        load_mva=load_mva,
        other_load_mva=draw_mva - load_mva,
        fixed_generation_mva=_node_power(net, sgen[~net_tables.flags(sgen, "controllable")], nodes),
        island=island,
        slack_angle_rad=np.radians(case["bus"][generators.node[generators.slacks], VA].real),
        assumptions=tuple(assumed.notes),
        assumed_limits=tuple(assumed.limits),
        max_loading_percent=max_loading_percent,
        controls=tuple(controls),
        control_arrays=_control_arrays(net, file, controls, rows, nodes, base),
        links=read_links(net, elements),
        zip_loads=_zip_loads(case),
    )
