"""A pandapower net as arrays. This is the only module that touches pandapower's private API."""

import copy
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from netdispatch.grid import limits, tables
from netdispatch.grid.tables import numbers, unit_column
from netdispatch.model.errors import Fault, InputError, abridge, bad_input, raise_faults
from netdispatch.model.network import Branches, Circuits, Element, Grid, Machines

# Options of the user's that describe the network. All others are ours: `user_pf_options` would override them.
_PHYSICAL_OPTIONS = ("trafo_model", "trafo3w_losses", "switch_rx_ratio", "consider_line_temperature")


@contextmanager
def quietly() -> Iterator[None]:
    """Keep pandapower's advice and numpy's overflow warnings off the user's terminal."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def runpp_options(net: Any) -> dict[str, Any]:
    # pandapower's numba functions are compiled afresh in every process, which takes longer than they save.
    ours = {"algorithm": "nr", "calculate_voltage_angles": True, "max_iteration": 30, "tolerance_mva": 1e-8}
    plain = {"numba": False, "lightsim2grid": False, "voltage_depend_loads": False, "check_connectivity": True}
    return {"trafo_model": "t", "trafo_loading": "current", **ours, **plain, **net.user_pf_options}


def as_grid(net: Any) -> Grid:
    if isinstance(net, Grid):
        return net
    if not is_net(net):
        raise bad_input("", "", f"a {type(net).__name__} is not a pandapower net", "Open one with `read_network`.")
    name = str(net.name or "the network")
    net = private_copy(net, name)
    return extract(net, name, tables.unit_elements(net))


def is_net(candidate: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(candidate).__mro__)


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """pandapower meets malformed tables with whatever error comes first. Make that an input error."""
    try:
        with quietly():
            yield
    except InputError:
        raise
    except Exception as error:
        problem = f"pandapower cannot use this network ({type(error).__name__}: {str(error)[:300]})"
        raise bad_input(file, "", problem, "Mend it until `pandapower.runpp` accepts it.") from error


def private_copy(net: Any, file: str) -> Any:
    """A copy to work on, after refusing whatever in the net we do not model."""
    with blaming(file):
        raise_faults(tables.refusals(net, file))
        if net.user_pf_options.get("distributed_slack") or net.user_pf_options.get("tdpf"):
            problem = "distributed_slack and tdpf load flows are not modelled"
            raise bad_input(file, "user_pf_options", problem, "Switch them off.")
        net = copy.deepcopy(net)
    net.user_pf_options = {key: value for key, value in net.user_pf_options.items() if key in _PHYSICAL_OPTIONS}
    # Enforcing reactive limits also clips a fixed static generator's output, so the arrays must be clipped alike.
    net.sgen["q_mvar"] = np.where(
        tables.flags(net.sgen, "controllable"),
        numbers(net.sgen, "q_mvar"),
        numbers(net.sgen, "q_mvar").clip(
            numbers(net.sgen, "min_q_mvar", -np.inf), numbers(net.sgen, "max_q_mvar", np.inf)
        ),
    )
    return net


def _internal_case(net: Any) -> dict[str, Any]:
    from pandapower.auxiliary import _init_runpp_options
    from pandapower.pd2ppc import _pd2ppc

    _init_runpp_options(net, init="flat", enforce_p_lims=False, enforce_q_lims=False, **runpp_options(net))
    net._pd2ppc_lookups = {key: np.zeros(0, dtype=np.int64) for key in ("bus", "bus_dc", "ext_grid", "gen", "branch")}
    return _pd2ppc(net)[1]


def _slack(net: Any, file: str, elements: list[Element]) -> int:
    slacks = np.flatnonzero(unit_column(net, elements, "slack", [table == "ext_grid" for table, _ in elements]))
    if not len(slacks):
        raise bad_input(file, "", "the network has no slack in service", "Add an ext_grid, or set `slack` on a gen.")
    if len(slacks) > 1:
        place = abridge(f"{elements[unit][0]} {elements[unit][1]}" for unit in slacks)
        mend = "Keep one slack and make the others generators; study separate islands one at a time."
        raise bad_input(file, place, "several slacks are not modelled", mend)
    return int(slacks[0])


def _islands(net: Any, file: str, energised: np.ndarray) -> Iterator[Fault]:
    for table in ("load", "gen", "sgen", "storage", "ward", "motor"):
        if energised.all() or not len(rows := tables.running(net, table)):
            continue
        powers = [numbers(rows, column, 0.0) for column in ("p_mw", "q_mvar", "ps_mw", "qs_mvar", "pn_mech_mw")]
        matters = np.any(powers, axis=0) | (table == "gen") | tables.flags(rows, "controllable")
        cut_off = rows[matters & ~rows["bus"].isin(net.bus.index[energised])]
        if len(cut_off):
            place = (
                f"{table} {abridge(cut_off.index)} at bus {abridge(tables.bus_numbers(net, cut_off['bus'].unique()))}"
            )
            mend = "Connect the island, or take its buses out of service."
            yield Fault(file, place, "it is on an island with no path to the slack", mend)


def _machines(net: Any, file: str, elements: list[Element], optimise: bool, assumed: list[str]) -> Machines:
    bus = unit_column(net, elements, "bus").astype(np.int64)
    table = np.array([table for table, _ in elements])
    regulates, scaling = table != "sgen", unit_column(net, elements, "scaling", 1.0)
    q_mvar = unit_column(net, elements, "q_mvar", 0.0) * scaling
    q_min, q_max = unit_column(net, elements, "min_q_mvar"), unit_column(net, elements, "max_q_mvar")
    names = np.array(tables.unit_names(net, elements))
    unstated = np.isnan(q_min) | np.isnan(q_max)
    for concerned, note in ((regulates, "none is assumed"), (~regulates, "its present reactive output is assumed")):
        if (unstated & concerned).any():
            assumed.append(f"{abridge(names[unstated & concerned], 20)}: a reactive limit is missing, so {note}.")
    q_min = np.where(np.isnan(q_min), np.where(regulates, -np.inf, np.fmin(q_mvar, q_max)), q_min)
    q_max = np.where(np.isnan(q_max), np.where(regulates, np.inf, np.fmax(q_mvar, q_min)), q_max)
    if (q_min > q_max).any():
        raise bad_input(
            file, abridge(names[q_min > q_max]), "the lower reactive limit is above the upper", "Swap them."
        )
    controllable = unit_column(net, elements, "controllable", 1.0) != 0
    if optimise and (~controllable & (table == "ext_grid")).any():
        assumed.append(
            "The ext_grid's voltage is a decision like the other set-points, although it is not marked controllable; "
            'voltage_control = "fixed" holds them all.'
        )
    return Machines(
        elements=tuple(elements),
        bus_number=tables.bus_numbers(net, bus),
        node=net._pd2ppc_lookups["bus"][bus],
        regulates=regulates,
        adjustable=(controllable | (table == "ext_grid")) & optimise,
        p_mw=unit_column(net, elements, "p_mw", 0.0) * scaling,
        vm_pu=unit_column(net, elements, "vm_pu", 1.0),
        q_mvar=np.where(regulates, 0.0, np.clip(q_mvar, q_min, q_max)),
        q_min_mvar=q_min,
        q_max_mvar=q_max,
        slack=_slack(net, file, elements),
    )


def _branch_rows(net: Any, case: dict[str, Any]) -> dict[str, np.ndarray]:
    """For each branch table, (rows, windings): the branch that each row became, or -1."""
    in_service = case["internal"]["branch_is"]
    branch = np.where(in_service, np.cumsum(in_service) - 1, -1)
    spans = net._pd2ppc_lookups["branch"]
    found = {table: branch[slice(*spans[table])] for table in ("line", "trafo", "trafo3w") if table in spans}
    return {table: rows.reshape(-1, len(net[table])).T for table, rows in found.items()}


def _branches(net: Any, case: dict[str, Any], rows: dict[str, np.ndarray], circuits: Circuits, base: float) -> Branches:
    from pandapower.pypower.idx_brch import F_BUS, SHIFT, T_BUS
    from pandapower.pypower.makeYbus import branch_vectors

    data, count = case["branch"], len(case["branch"])
    y_tt, y_ff, y_ft, y_tf = branch_vectors(data, count)
    y_pu = np.stack([y_ff, y_ft, y_tf, y_tt], axis=1).reshape(count, 2, 2) * net.sn_mva / base
    circuit, rating = np.full(count, -1), np.full((count, 2), np.inf)
    position = {element: at for at, element in enumerate(circuits.elements)}
    for table, branch in rows.items():
        ratings = limits.end_ratings_mva(net, table)
        for winding in range(branch.shape[1]):
            used = branch[:, winding] >= 0
            at = branch[used, winding]
            circuit[at] = [position[table, index] for index in net[table].index[used]]
            if table == "trafo3w":  # a winding is rated at its outer end; the other is the star point
                rating[at, min(winding, 1)] = ratings[used, winding]
            else:
                rating[at] = ratings[used]

    def of_circuit(values: np.ndarray, default: float) -> np.ndarray:
        return np.append(values, default)[circuit]

    by_current = of_circuit(circuits.by_current, True) > 0
    rating = np.where(by_current[:, None], rating, of_circuit(circuits.rating_mva, np.inf)[:, None])
    angles = [of_circuit(circuits.angle_min_degree, -np.inf), of_circuit(circuits.angle_max_degree, np.inf)]
    return Branches(
        ends=np.ascontiguousarray(data[:, [F_BUS, T_BUS]].real, dtype=np.int64),
        y_pu=y_pu,
        shift_rad=np.radians(data[:, SHIFT].real),
        limit_pu=rating * of_circuit(circuits.limit_percent, 100.0)[:, None] / 100 / base,
        by_current=by_current,
        angle_rad=np.radians(np.column_stack(angles)),
        circuit=circuit,
    )


def _move_charging(
    net: Any, rows: dict[str, np.ndarray], branches: Branches, shunt_pu: np.ndarray, base: float
) -> None:
    """A MATPOWER transformer's charging stands in the net as two shunts. Give it back to its branch."""
    if "charging_of" not in net.shunt or "trafo" not in rows:
        return
    shunts = tables.running(net, "shunt")
    for shunt in shunts[shunts["charging_of"].isin(net.trafo.index)].itertuples():
        branch, end = rows["trafo"][net.trafo.index.get_loc(int(shunt.charging_of)), 0], int(shunt.charging_end == "lv")
        if branch >= 0:
            admittance = -1j * shunt.q_mvar * shunt.step / base
            branches.y_pu[branch, end, end] += admittance
            shunt_pu[branches.ends[branch, end]] -= admittance


def _node_power(net: Any, rows: Any, nodes: int) -> np.ndarray:
    node = net._pd2ppc_lookups["bus"][rows["bus"].to_numpy(dtype=np.int64)]
    total = np.zeros(nodes + 1, dtype=complex)
    power = (numbers(rows, "p_mw") + 1j * numbers(rows, "q_mvar")) * numbers(rows, "scaling")
    np.add.at(total, np.minimum(node, nodes), power)
    return total[:nodes]


def extract(
    net: Any, file: str, elements: list[Element], optimise: bool = True, max_loading_percent: float | None = None
) -> Grid:
    """The arrays of a `private_copy`, with its units in the order of `elements`."""
    from pandapower.pypower.idx_bus import BS, GS, PD, QD, VA

    assumed: list[str] = []
    with blaming(file):
        _slack(net, file, elements)
        case = _internal_case(net)
        nodes = len(case["bus"])
        node = net._pd2ppc_lookups["bus"][net.bus.index.to_numpy()]
        energised = (node >= 0) & (node < nodes) & tables.flags(net.bus, "in_service")
        raise_faults(_islands(net, file, energised))
        load_mva, sgen = _node_power(net, tables.running(net, "load"), nodes), tables.running(net, "sgen")
        draw_mva = case["bus"][:, PD] + 1j * case["bus"][:, QD] + _node_power(net, sgen, nodes)
        # A base near the load keeps per-unit values near one, whatever the net's sn_mva.
        base = float(np.clip(10 ** np.floor(np.log10(np.abs(draw_mva).sum() + 1e-9)), 0.1, 100))
        rows = _branch_rows(net, case)
        in_use = {table: np.flatnonzero((branch >= 0).any(axis=1)) for table, branch in rows.items()}
        buses = limits.read_buses(net, node, energised, assumed)
        circuits = limits.read_circuits(net, in_use, max_loading_percent, assumed)
        branches = _branches(net, case, rows, circuits, base)
        shunt_pu = (case["bus"][:, GS] + 1j * case["bus"][:, BS]) / base
        _move_charging(net, rows, branches, shunt_pu, base)
        machines = _machines(net, file, elements, optimise, assumed)
    if (crossed := buses.vm_min_pu > buses.vm_max_pu).any():
        place = f"bus {abridge(buses.number[crossed])}"
        raise bad_input(file, place, "the lower voltage limit is above the upper", "Correct the limits.")
    if not all(np.isfinite(values).all() for values in (branches.y_pu, shunt_pu, draw_mva)):
        raise bad_input(file, "", "some admittance or load is not a number", "Run `pandapower.diagnostic` to find it.")
    return Grid(
        net=net,
        base_mva=base,
        buses=buses,
        circuits=circuits,
        branches=branches,
        machines=machines,
        shunt_pu=shunt_pu,
        load_mva=load_mva,
        other_load_mva=draw_mva - load_mva,
        fixed_generation_mva=_node_power(net, sgen[~tables.flags(sgen, "controllable")], nodes),
        slack_angle_rad=float(np.radians(case["bus"][machines.node[machines.slack], VA])),
        assumptions=tuple(assumed),
    )
