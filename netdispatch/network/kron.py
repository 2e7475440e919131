"""Kron's loss coefficients from a solved load flow (H. Saadat, Power System Analysis, chapter 7).

Three assumptions make the loss a quadratic in the outputs: each load keeps its share of the total load
current, each unit keeps its voltage and its power factor, and the slack's voltage stays. The book inverts
the admittance matrix. Solving for the total load current in the slack voltage's place gives the same
coefficients, and also works where there is no shunt and the matrix is singular.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netdispatch.model.errors import bad_input
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import Grid
from netdispatch.network.from_pandapower.calling import pandapowerNet
from netdispatch.network.from_pandapower.extract import as_grid
from netdispatch.network.load_flow.equations import admittance_matrix, incremental_losses, load_flow

# A unit with more than this many Mvar for each MW keeps its reactive output instead of its power factor.
MOST_MVAR_PER_MW = 3.0


def derive(
    grid: Grid, ybus: sparse.csr_matrix, voltage: np.ndarray, p_mw: np.ndarray, q_mvar: np.ndarray
) -> LossFormula:
    """The formula around a solved state, given by its node voltages and its units' outputs."""
    node = grid.generators.node
    slacks = grid.slack_nodes
    count = len(p_mw)
    follows = np.abs(q_mvar) < MOST_MVAR_PER_MW * np.abs(p_mw)
    ratio = np.divide(q_mvar, p_mw, out=np.zeros(count), where=follows)
    steady_mva = grid.fixed_generation_mva.copy()
    np.add.at(steady_mva, node, 1j * q_mvar * ~follows)

    # One column of currents for each unit's per-unit output, and a last one for all that does not move.
    currents = np.zeros((grid.nodes, count + 1), dtype=complex)
    currents[node, np.arange(count)] = (1 - 1j * ratio) / np.conj(voltage[node])
    currents[:, count] = np.conj(steady_mva / grid.base_mva / voltage)
    load_current = ybus @ voltage - currents @ np.append(p_mw / grid.base_mva, 1.0)
    island_current = np.bincount(grid.island, load_current.real) + 1j * np.bincount(grid.island, load_current.imag)
    unloaded = np.abs(island_current) < 1e-6  # with no load to share the current out, the slack's node takes it
    load_current[unloaded[grid.island]] = 0.0
    load_current[slacks[unloaded]] = 1.0
    shares = sparse.csr_matrix((load_current, (np.arange(grid.nodes), slacks[grid.island])), ybus.shape)

    currents[:, count] -= ybus[:, slacks] @ voltage[slacks]
    unknown_voltage = sparse.diags(1.0 * ~np.isin(np.arange(grid.nodes), slacks))
    voltages = splu((ybus @ unknown_voltage + shares).tocsc()).solve(currents)
    voltages[slacks] = 0
    voltages[slacks, count] = voltage[slacks]
    form = (voltages.conj().T @ (ybus @ voltages)).real
    form = (form + form.T) / 2
    return LossFormula(form[:-1, :-1] / grid.base_mva, 2 * form[-1, :-1], float(form[-1, -1] * grid.base_mva))


def with_true_slopes(
    grid: Grid,
    ybus: sparse.csr_matrix,
    voltage: np.ndarray,
    p_mw: np.ndarray,
    q_mvar: np.ndarray,
    pv_nodes: np.ndarray | None = None,
    nominal_mva: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Kron's B, the B0 with which it gives the load flow's own incremental losses, and those losses."""
    b = derive(grid, ybus, voltage, p_mw, q_mvar).b
    incremental = incremental_losses(grid, ybus, voltage, pv_nodes, nominal_mva)
    return b, incremental - 2 * b @ p_mw, incremental


def at_own_point(grid: Grid) -> tuple[LossFormula, np.ndarray]:
    """The formula and the units' outputs for the network as it stands: as a plain `runpp`, every set-point holds."""
    generators = grid.generators
    regulators = grid.regulators
    ybus = admittance_matrix(grid)
    p_mw = generators.p_mw.copy()
    q_mvar = generators.q_mvar.copy()
    solved = load_flow(grid, ybus, p_mw, q_mvar, regulators.vm_pu, grid.load_mva, q_limits=False)
    if solved is None:
        problem = (
            "the load flow does not converge at the network's own outputs, so there is no point to derive losses at"
        )
        raise bad_input(grid.net.name, "", problem, "Give its generators outputs and set-points that solve.")
    voltage, p_mw[generators.slacks], regulated_mvar = solved
    q_mvar[regulators.units] = grid.share_reactive(regulated_mvar)
    return derive(grid, ybus, voltage, p_mw, q_mvar), p_mw


def kron_coefficients(net: pandapowerNet | Grid) -> LossFormula:
    """B, B0 and B00 in MW terms at a pandapower net's own operating point, in the order of its units."""
    return at_own_point(as_grid(net))[0]
