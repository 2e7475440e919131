"""What an outage does to a network's arrays: which branches go, whether it splits, and who makes up for a unit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdispatch.model.commitment import NO_SLACK, could_be_slack
from netdispatch.model.network import Grid
from netdispatch.model.security import NOTHING, Outage
from netdispatch.network.from_pandapower.equivalents import originals


def _piece_of_each_node(grid: Grid, kept: np.ndarray) -> np.ndarray:
    """If only these branches are kept."""
    graph = sparse.csr_matrix((np.ones(kept.sum()), tuple(grid.branches.ends[kept].T)), (grid.nodes, grid.nodes))
    return connected_components(graph, directed=False)[1]


def _pieces(grid: Grid, kept: np.ndarray) -> int:
    """Into how many the buses fall if only these branches are kept."""
    at_nodes = np.append(grid.buses.node, grid.generators.node)
    return len(np.unique(_piece_of_each_node(grid, kept)[at_nodes]))


def nodes_cut_off(grid: Grid, outages: Sequence[Outage]) -> Iterator[np.ndarray]:
    """For each outage of a branch: the nodes that it leaves with no path to a slack or an external grid."""
    stands_for = originals(grid.net)
    is_external = [unit in stands_for and stands_for[unit].table == "ext_grid" for unit in grid.generators.elements]
    sources = grid.generators.node[grid.generators.is_slack | is_external]
    for outage in outages:
        piece = _piece_of_each_node(grid, grid.branches.circuit != outage.circuit)
        yield np.flatnonzero(~np.isin(piece, piece[sources]))


def branch_outages(grid: Grid) -> list[Outage]:
    """Of each line, transformer and impedance in service."""
    import networkx as nx

    branches = grid.branches
    circuits = grid.circuits
    graph = nx.MultiGraph(grid.branches.ends.tolist())
    bridges = {frozenset(ends) for ends in nx.bridges(graph)}
    is_bridge = np.array([frozenset(ends) in bridges for ends in branches.ends.tolist()], dtype=bool)
    at_bus = np.isin(branches.ends, grid.buses.node)
    outages = []
    for circuit, (table, _) in enumerate(circuits.elements):
        own = branches.circuit == circuit
        if table != "switch":
            is_plain = own.sum() == 1 and at_bus[own].all()
            splits = is_bridge[own].any() if is_plain else _pieces(grid, ~own) > len(grid.slack_nodes)
            outages.append(
                Outage(circuits.names[circuit], circuit, splits=bool(splits and circuits.parallel[circuit] == 1))
            )
    return outages


def admittances_after(grid: Grid, circuit: int) -> tuple[np.ndarray, np.ndarray]:
    """The circuit's branches, and their admittances once it is out.

    A node that is no bus, such as a star point, would be left without an equation. So it hangs on one of the
    branches, which draws nothing.
    """
    at = np.flatnonzero(grid.branches.circuit == circuit)
    if grid.circuits.parallel[circuit] > 1:
        return at, grid.branches.y_pu[at] * (1 - 1 / grid.circuits.parallel[circuit])
    ends = grid.branches.ends[at]
    y_pu = np.zeros((len(at), 2, 2), dtype=complex)
    placed = set(ends[np.isin(ends, grid.buses.node)].tolist())
    for _ in at:
        for branch, near in np.ndindex(ends.shape):
            far = 1 - near
            own = grid.branches.y_pu[at[branch]]
            if ends[branch, near] in placed and ends[branch, far] not in placed:
                placed.add(ends[branch, far])
                y_pu[branch] = own
                y_pu[branch, near, near] = own[0, 1] * own[1, 0] / own[far, far]
    return at, y_pu


def without_circuit(grid: Grid, circuit: int, outage_share: float = 1.0) -> Grid:
    """With no limits on what is gone. A `outage_share` under 1 takes away only that share of it."""
    branches = grid.branches
    (at, after_pu) = admittances_after(grid, circuit)
    names = ("y_pu", "current_limit_pu", "power_limit_pu", "angle_rad")
    y_pu, current_pu, power_pu, angle_rad = (getattr(branches, name).copy() for name in names)
    y_pu[at] += outage_share * (after_pu - y_pu[at])
    if grid.circuits.parallel[circuit] == 1:
        current_pu[at], power_pu[at], angle_rad[at] = np.inf, np.inf, [-np.inf, np.inf]
    else:  # a switch's rating is not that of the circuits, and stays
        left = 1 - outage_share / grid.circuits.parallel[circuit]
        current_pu[at] *= np.where(branches.current_limited_by[at] == circuit, left, 1.0)
        power_pu[at] *= left
    branches = replace(branches, y_pu=y_pu, current_limit_pu=current_pu, power_limit_pu=power_pu, angle_rad=angle_rad)
    return replace(grid, branches=branches)


def without_unit(grid: Grid, unit: int, size_mw: np.ndarray, outage_share: float = 1.0) -> Grid | None:
    """None if no unit is left that could be the slack. A `outage_share` under 1 takes only that share of its Mvar."""
    generators = grid.generators
    is_left = np.arange(len(size_mw)) != unit
    slacks = generators.slacks.copy()
    island = grid.island[generators.node[unit]]
    if slacks[island] == unit:
        able = np.flatnonzero(could_be_slack(grid) & is_left & (grid.island[generators.node] == island))
        slacks[island] = able[size_mw[able].argmax()] if len(able) else NO_SLACK
    if NO_SLACK in slacks:
        return None
    if outage_share == 1:
        return grid.with_running(is_left, slacks)
    least, most = np.where(is_left, 1.0, 1 - outage_share) * [generators.q_min_mvar, generators.q_max_mvar]
    return replace(grid, generators=replace(generators, q_min_mvar=least, q_max_mvar=most, slacks=slacks))


def headroom_mw(grid: Grid, unit: int, p_mw: np.ndarray, most_mw: np.ndarray) -> np.ndarray:
    """Of each unit that helps to make up for this one: the others on its island, but for DC lines' terminals."""
    island = grid.island[grid.generators.node]
    helps = island == island[unit]
    helps[[unit, *grid.links.terminals]] = False
    return np.where(helps, np.maximum(most_mw - p_mw, 0.0), 0.0)


def shares_of(headroom: np.ndarray) -> np.ndarray:
    """Along the last axis. Units without a limit share all equally, and with no headroom it is left to the slack."""
    weights = np.where(np.isinf(headroom).any(axis=-1, keepdims=True), np.isinf(headroom), headroom)
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)


def moved_outputs_mw(p_mw: np.ndarray, moves_mw: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """With a row for each case. A lost unit's output stays, since the outage takes it away."""
    return np.where(np.arange(p_mw.shape[1]) == lost[:, None], p_mw, p_mw + moves_mw)


def wholly_out(grid: Grid, circuit: np.ndarray) -> np.ndarray:
    """These circuits, but none in place of one that has others in parallel. Those are loaded as the whole would be."""
    return np.where(np.append(grid.circuits.parallel, 1)[circuit] == 1, circuit, NOTHING)


def as_arrays(outages: Sequence[Outage | None]) -> np.ndarray:
    """(2, outages): each one's circuit and its unit."""
    pairs = [(NOTHING, NOTHING) if outage is None else (outage.circuit, outage.unit) for outage in outages]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2).T
