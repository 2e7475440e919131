"""The load-flow equations in sparse matrices: the pivoting fall-back, starting angles and loss sensitivities."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netdispatch.model.network import Grid
from netdispatch.model.zip_loads import by_parts

ALL = slice(None)
TOLERANCE_PU = 1e-8
MOST_STEPS = 15
MOST_SWITCHING_ROUNDS = 40


def _stamp(grid: Grid, blocks: np.ndarray, diagonal: np.ndarray) -> sparse.csr_matrix:
    ends = grid.branches.ends
    nodes = np.arange(grid.nodes)
    rows = np.concatenate([ends[:, [0, 0, 1, 1]].ravel(), nodes])
    columns = np.concatenate([ends[:, [0, 1, 0, 1]].ravel(), nodes])
    return sparse.csr_matrix((np.concatenate([blocks.ravel(), diagonal]), (rows, columns)))


class AdmittanceChange(NamedTuple):
    """(candidates, changes), or one row for all: what is added to entries of the admittance matrix."""

    row_node: np.ndarray
    column_node: np.ndarray
    y_pu: np.ndarray


def change_by_controls(grid: Grid, values: np.ndarray) -> AdmittanceChange:
    controls = grid.control_arrays
    turns = grid.control_arrays.turns(values)
    ends = grid.branches.ends[controls.branches]
    shunt_node = controls.node[controls.shunts]
    added_pu = (turns.conj()[..., None] * turns[..., None, :] - 1) * grid.branches.y_pu[controls.branches]
    return AdmittanceChange(
        np.append(ends[:, [0, 0, 1, 1]], shunt_node)[None],
        np.append(ends[:, [0, 1, 0, 1]], shunt_node)[None],
        np.hstack([added_pu.reshape(len(values), -1), controls.added_shunt_pu(values)]),
    )


def admittance_matrix(grid: Grid, control_values: np.ndarray | None = None) -> sparse.csr_matrix:
    """At the network's own settings, or at these."""
    ybus = _stamp(grid, grid.branches.y_pu, grid.shunt_pu)
    if control_values is None:
        return ybus
    row, column, y_pu = (part[0] for part in change_by_controls(grid, control_values[None]))
    return ybus + sparse.csr_matrix((y_pu, (row, column)), ybus.shape)


def starting_angles(grid: Grid, injection_pu: np.ndarray) -> np.ndarray:
    """Angles by a DC load flow, which carries transformers' phase shifts through the network."""
    branches = grid.branches
    weight = np.abs(branches.y_pu[:, 0, 1])
    right = injection_pu.copy()
    angles = np.zeros(grid.nodes)
    np.add.at(right, branches.ends, np.outer(weight * branches.shift_rad, [1, -1]))
    susceptance = _stamp(grid, np.multiply.outer(weight, [[1, -1], [-1, 1]]), np.zeros(grid.nodes))
    if len(others := np.delete(np.arange(grid.nodes), grid.slack_nodes)):
        angles[others] = splu(susceptance[others][:, others].tocsc()).solve(right[others])
    return angles + grid.slack_angle_rad[grid.island]


def load_slopes_pu(grid: Grid, nominal_mva: np.ndarray, voltage: np.ndarray) -> np.ndarray:
    """For each node: how its draw follows the relative magnitude, given the nominal draw of the ZIP loads' nodes."""
    zip_loads = grid.zip_loads
    slopes_pu = np.zeros(grid.nodes, dtype=complex)
    slopes_pu[zip_loads.node] = by_parts(nominal_mva, zip_loads.slope(np.abs(voltage[zip_loads.node]))) / grid.base_mva
    return slopes_pu


def _taken_pu(grid: Grid, ybus: sparse.csr_matrix, voltage: np.ndarray, nominal_mva: np.ndarray) -> np.ndarray:
    """At each node: by its branches and shunts, and by its ZIP loads beyond their nominal draw."""
    taken_pu = voltage * np.conj(ybus @ voltage)
    taken_pu[grid.zip_loads.node] += grid.load_change_mva(nominal_mva, np.abs(voltage)) / grid.base_mva
    return taken_pu


def jacobian(ybus: sparse.csr_matrix, voltage: np.ndarray, load_slopes: np.ndarray | float = 0.0) -> sparse.csr_matrix:
    """The injections (P, then Q) by the angles and the relative magnitudes. See `load_slopes_pu` for the last."""
    nodes = len(voltage)
    entries = ybus.tocoo()
    terms = voltage[entries.row] * np.conj(entries.data * voltage[entries.col])
    power = voltage * np.conj(ybus @ voltage)  # it is added on the diagonal
    row = np.append(entries.row, np.arange(nodes))
    column = np.append(entries.col, np.arange(nodes))
    by_angle = 1j * np.append(-terms, power)
    by_magnitude = np.append(terms, power + load_slopes)
    values = np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
    rows = np.concatenate([row, row, row + nodes, row + nodes])
    columns = np.concatenate([column, column + nodes, column, column + nodes])
    return sparse.csr_matrix((values, (rows, columns)), shape=(2 * nodes, 2 * nodes))


def _unknowns(grid: Grid, pv_nodes: np.ndarray) -> np.ndarray:
    return np.delete(np.arange(2 * grid.nodes), np.concatenate([grid.slack_nodes, grid.nodes + pv_nodes]))


def _newton(
    grid: Grid,
    ybus: sparse.csr_matrix,
    voltage: np.ndarray,
    wanted_pu: np.ndarray,
    nominal_mva: np.ndarray,
    pv_nodes: np.ndarray,
) -> np.ndarray | None:
    unknowns = _unknowns(grid, pv_nodes)
    last = np.inf
    for steps in range(MOST_STEPS):
        error = wanted_pu - _taken_pu(grid, ybus, voltage, nominal_mva)
        mismatch = np.concatenate([error.real, error.imag])[unknowns]
        size = np.abs(mismatch).max(initial=0.0)
        if size <= TOLERANCE_PU:
            return voltage
        if not np.isfinite(size) or (steps > 3 and size > last):
            return None
        step = np.zeros(2 * grid.nodes)
        by_state = jacobian(ybus, voltage, load_slopes_pu(grid, nominal_mva, voltage))
        try:
            step[unknowns] = splu(by_state[unknowns][:, unknowns].tocsc()).solve(mismatch)
        except RuntimeError:  # singular
            return None
        voltage = voltage * (1 + step[grid.nodes :]) * np.exp(1j * step[: grid.nodes])
        last = size
    return None


def _within_reactive_limits(
    grid: Grid, ybus: sparse.csr_matrix, voltage: np.ndarray, wanted_pu: np.ndarray, nominal_mva: np.ndarray
) -> np.ndarray | None:
    """From the solution that holds every set-point. The nodes switch all at once, or singly if that fails."""
    regulators = grid.regulators
    q_min = regulators.q_min_mvar / grid.base_mva
    q_max = regulators.q_max_mvar / grid.base_mva
    set_point = np.abs(voltage[regulators.node])
    start = voltage
    for singly in (False, True):
        voltage, at_limit = start, np.zeros(len(regulators.node))  # 1 at the upper limit, -1 at the lower
        for _ in range(MOST_SWITCHING_ROUNDS):
            q_pu = (_taken_pu(grid, ybus, voltage, nominal_mva) - wanted_pu).imag[regulators.node]
            excess = (q_pu - np.clip(q_pu, q_min, q_max)) * (at_limit == 0) * ~regulators.is_slack
            wrong_side = (at_limit * (np.abs(voltage[regulators.node]) - set_point) > 10 * TOLERANCE_PU) & (
                q_min < q_max
            )
            if wrong_side.any() and (singly or not excess.any()):
                at_limit[wrong_side] = 0
            elif excess.any():
                at_limit += np.sign(excess) * (np.abs(excess) == np.abs(excess).max() if singly else 1)
            else:
                return voltage
            pv_nodes = regulators.node[at_limit == 0]
            given_pu = wanted_pu.copy()
            voltage = voltage.copy()
            given_pu.imag[regulators.node] += np.select([at_limit > 0, at_limit < 0], [q_max, q_min])
            voltage[pv_nodes] *= set_point[at_limit == 0] / np.abs(voltage[pv_nodes])
            if (solved := _newton(grid, ybus, voltage, given_pu, nominal_mva, pv_nodes)) is None:
                break
            voltage = solved
    return None


def injections_pu(grid: Grid, p_mw: np.ndarray, q_mvar: np.ndarray, load_mva: np.ndarray) -> np.ndarray:
    """What each node is given, without the reactive outputs of the units that hold its voltage."""
    wanted = -load_mva - grid.fixed_draw_mva
    np.add.at(wanted, grid.generators.node, p_mw + 1j * q_mvar * ~grid.generators.regulates)
    return wanted / grid.base_mva


def load_flow(
    grid: Grid,
    ybus: sparse.csr_matrix,
    p_mw: np.ndarray,
    q_mvar: np.ndarray,
    held_vm_pu: np.ndarray,
    load_mva: np.ndarray,
    q_limits: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """From a DC start, with pivoting: the voltages, the slacks' MW and the PV nodes' Mvar. None if it diverges."""
    p_mw = np.where(grid.generators.is_slack, 0.0, p_mw)
    pv_nodes = grid.regulators.node
    if not np.isfinite(p_mw).all():
        return None
    wanted_pu = injections_pu(grid, p_mw, q_mvar, load_mva)
    vm_pu = np.full(grid.nodes, held_vm_pu.mean())
    vm_pu[pv_nodes] = held_vm_pu
    nominal_mva = grid.nominal_draw_mva(load_mva, p_mw + 1j * q_mvar)
    with np.errstate(all="ignore"):
        start = vm_pu * np.exp(1j * starting_angles(grid, wanted_pu.real))
        voltage = _newton(grid, ybus, start, wanted_pu, nominal_mva, pv_nodes)
        if q_limits and voltage is not None:
            voltage = _within_reactive_limits(grid, ybus, voltage, wanted_pu, nominal_mva)
    if voltage is None:
        return None
    extra_mva = (_taken_pu(grid, ybus, voltage, nominal_mva) - wanted_pu) * grid.base_mva
    return voltage, extra_mva[grid.slack_nodes].real, extra_mva[pv_nodes].imag


def incremental_losses(
    grid: Grid,
    ybus: sparse.csr_matrix,
    voltage: np.ndarray,
    pv_nodes: np.ndarray | None = None,
    nominal_mva: np.ndarray | None = None,
) -> np.ndarray:
    """The MW lost for one more MW from each unit, the slack making way. By default every set-point is held.

    Given the ZIP loads' nominal draw, what they draw more counts as lost too, since the units have to cover it.
    """
    by_state = jacobian(ybus, voltage, 0.0 if nominal_mva is None else load_slopes_pu(grid, nominal_mva, voltage))
    unknowns = _unknowns(grid, grid.regulators.node if pv_nodes is None else pv_nodes)
    slack_change = np.full(2 * grid.nodes, -1.0)
    if len(unknowns):
        slack_row = by_state[grid.slack_nodes].toarray().sum(axis=0)[unknowns]
        slack_change[unknowns] = splu(by_state[unknowns][:, unknowns].tocsc()).solve(slack_row, trans="T")
    return 1 + slack_change[grid.generators.node] * grid.output_factors(np.abs(voltage)).real


def branch_power_pu(
    grid: Grid, voltage: np.ndarray, control_values: np.ndarray | None, chosen: np.ndarray | slice = ALL
) -> np.ndarray:
    """(cases, branches, 2): the complex power into each end."""
    at_ends = voltage[:, grid.branches.ends[chosen]]
    controls = grid.control_arrays
    y_pu = grid.branches.y_pu[chosen]
    if control_values is not None:
        turns = np.ones((len(control_values), len(grid.branches.ends), 2), dtype=complex)
        turns[:, controls.branches] = controls.turns(control_values)
        at_ends *= turns[:, chosen]
    return at_ends * (y_pu[:, :, 0] * at_ends[..., :1] + y_pu[:, :, 1] * at_ends[..., 1:]).conj()


def no_load_voltages(grid: Grid, voltage: np.ndarray, control_values: np.ndarray | None) -> np.ndarray:
    """(cases, nodes): with the held voltages as they are, and no current drawn elsewhere. All cases are one system."""
    cases, nodes = voltage.shape
    branches = grid.branches
    controls = grid.control_arrays
    blocks = np.tile(branches.y_pu, (cases, 1, 1, 1))
    diagonal = np.tile(grid.shunt_pu.astype(complex), (cases, 1))
    if control_values is not None:
        turns = controls.turns(control_values)
        blocks[:, controls.branches] *= turns.conj()[..., :, None] * turns[..., None, :]
        np.add.at(diagonal.T, controls.node[controls.shunts], controls.added_shunt_pu(control_values).T)
    rows = np.append(branches.ends.repeat(2, axis=1), np.arange(nodes))
    columns = np.append(np.tile(branches.ends, 2), np.arange(nodes))
    first = nodes * np.arange(cases)[:, None]
    entries = np.hstack([blocks.reshape(cases, -1), diagonal]).ravel()
    ybus = sparse.csr_matrix((entries, ((first + rows).ravel(), (first + columns).ravel())), (voltage.size,) * 2)
    is_free = np.tile(~np.isin(np.arange(nodes), grid.regulators.node), cases)
    found = np.where(is_free, 0.0, voltage.ravel())
    of_free = ybus[is_free]
    found[is_free] = splu(of_free[:, is_free].tocsc()).solve(-(of_free @ found))
    return found.reshape(voltage.shape)


def node_voltages(grid: Grid, bus_voltage: np.ndarray) -> np.ndarray:
    """The buses' voltages, and at each node that is no bus the one at which it draws no current."""
    voltage = np.zeros(grid.nodes, dtype=complex)
    is_inner = np.ones(grid.nodes, dtype=bool)
    voltage[grid.buses.node] = bus_voltage
    is_inner[grid.buses.node] = False
    if is_inner.any():
        rows = admittance_matrix(grid)[is_inner]
        voltage[is_inner] = splu(rows[:, is_inner].tocsc()).solve(-(rows @ voltage))
    return voltage
