"""The network's part of the Lagrangian, which for each period is a quadratic form Vᴴ·M·V in the complex voltages.

With any real diagonal D, and e the least eigenvalue of M − D,

    Vᴴ·M·V ≥ Σ (D + e)·|V|²

which is least at the voltage limits. D is chosen so that the optimum's voltages are an eigenvector with eigenvalue 0.
If no eigenvalue is lower, nothing is lost. That is so where the semidefinite relaxation is exact. Elsewhere the bound
still holds, but is of little use.
"""

from collections.abc import Iterator

import numpy as np

from netdispatch.forms.ac_network import CURRENT, POWER
from netdispatch.forms.cone import voltage_limits
from netdispatch.methods.exact.smooth.solver import Solution
from netdispatch.problem.statement import Statement
from netdispatch.solvers.program import least_products

MOST_ENTRIES = 1_000_000  # of the matrices that are held at a time
EIGENVALUE_ROUNDING = 1e-14  # as a share of the sum of the entries' sizes


def _of_periods(
    statement: Statement, prices: np.ndarray, rating_prices: np.ndarray, voltage_pu: np.ndarray, periods: slice
) -> list[np.ndarray]:
    """`rating_prices` are the multipliers of the smooth form's rows for the ratings."""
    balance = statement.networks[0]
    grid = balance.grid
    ends = grid.branches.ends
    y_pu = grid.branches.y_pu
    voltage_pu = voltage_pu[periods]
    limits_pu = np.array([grid.branches.current_limit_pu, grid.branches.power_limit_pu])
    rating_prices = np.maximum(rating_prices[periods], 0.0) * np.isfinite(limits_pu)
    limits_pu = np.where(np.isfinite(limits_pu), limits_pu, 1.0)

    # A current's limit is |I|² ≤ limit². That of a power S is loosened to its tangent, Re(direction* · S) ≤ limit.
    at_ends_pu = voltage_pu[:, ends]
    direction = np.exp(1j * np.angle(at_ends_pu * np.einsum("bef,tbf->tbe", y_pu, at_ends_pu).conj()))
    current_prices = rating_prices[:, CURRENT] * np.abs(at_ends_pu) ** 2 / (2 * limits_pu[CURRENT])
    power_prices = rating_prices[:, POWER]
    node_prices = -grid.base_mva * (prices[balance.p_rows[periods]] + 1j * prices[balance.q_rows[periods]])
    blocks = (node_prices[:, ends] + power_prices * direction)[..., None] * y_pu
    blocks += np.einsum("tbe,bef,beg->tbfg", current_prices, y_pu.conj(), y_pu)

    nodes = np.arange(grid.nodes)
    matrices = np.zeros((len(voltage_pu), grid.nodes, grid.nodes), dtype=complex)
    np.add.at(matrices, (slice(None), ends[:, :, None], ends[:, None, :]), blocks)  # type: ignore[arg-type]
    matrices[:, nodes, nodes] += node_prices * grid.shunt_pu
    matrices = (matrices + matrices.conj().transpose(0, 2, 1)) / 2
    rounding = EIGENVALUE_ROUNDING * np.abs(matrices).sum(axis=(1, 2))
    diagonal = (np.einsum("tij,tj->ti", matrices, voltage_pu) / voltage_pu).real
    matrices[:, nodes, nodes] -= diagonal
    least_eigenvalues = np.linalg.eigvalsh(matrices)[:, 0] - rounding
    squared_limits_pu = np.maximum(voltage_limits(grid, statement.core.switchable, intact=True), 0.0) ** 2
    of_voltages = least_products(diagonal + least_eigenvalues[:, None], squared_limits_pu)
    return [of_voltages, -current_prices * limits_pu[CURRENT] ** 2, -power_prices * limits_pu[POWER]]


def terms_of_network(statement: Statement, prices: np.ndarray, optimum: Solution) -> Iterator[np.ndarray]:
    """No voltages within their limits give less than the sum of these, at these prices of the statement's rows."""
    ac = optimum.model.ac
    assert ac is not None
    rating_prices = optimum.point.row_duals[ac.rating_rows] / optimum.model.cost_scale
    voltage_pu = ac.node_voltage_pu(optimum.point.x)
    at_a_time = MOST_ENTRIES // ac.grid.nodes**2
    for first in range(0, len(voltage_pu), at_a_time):
        yield from _of_periods(statement, prices, rating_prices, voltage_pu, slice(first, first + at_a_time))
