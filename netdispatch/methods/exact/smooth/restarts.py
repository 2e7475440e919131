"""Other starts for IPOPT on a network, where its optimum is only local."""

from collections.abc import Iterator

import numpy as np

from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.smooth.solver import SmoothSolver, Solution
from netdispatch.model.core import Core
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Grid
from netdispatch.network.load_flow.batch import BatchNewton
from netdispatch.network.load_flow.equations import injections_pu, starting_angles
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import has_voltage_deviation

SMALL_NODE_PERIODS = 50
WIDE_GAP = 0.01
# How many starts in a row may bring nothing. Where losses pay, the problem has many local optima.
PATIENCE = 4
PATIENCE_IF_LOSSES_PAY = 24


def _patience(statement: Statement, grid: Grid, first: Solution, best: Incumbent) -> int:
    if best.objective == np.inf:
        return PATIENCE
    if has_voltage_deviation(statement):  # its bound is as a rule zero, and its prices mean little
        return PATIENCE
    if (np.median(first.node_price, axis=1) < -1e-6).any():
        return PATIENCE_IF_LOSSES_PAY
    is_small = grid.nodes * statement.core.periods <= SMALL_NODE_PERIODS
    return PATIENCE if is_small and WIDE_GAP < best.gap < np.inf else 0


def _starts(core: Core, grid: Grid, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Outputs and node voltages: the network's own state if it solves, then random ones."""
    low_mw, high_mw = core.ramp_limited_mw
    own_mw = np.clip(grid.generators.p_mw, low_mw, high_mw)
    own = BatchNewton(grid, enforce_q_lims=True).solve_dispatch(Dispatch(own_mw), core.loads)
    if own.converged.all():
        yield np.clip(own.p_mw, low_mw, high_mw), own.node_voltage_pu
    low_pu, high_pu = (np.clip(limit, 0.8, 1.2) for limit in grid.vm_limits_pu)
    while True:
        drawn = rng.random(core.shape) * (high_mw - low_mw)
        needed = (core.net_demand_mw - low_mw.sum(axis=1)) / np.maximum(drawn.sum(axis=1), 1e-9)
        p_mw = np.clip(low_mw + needed[:, None] * drawn, low_mw, high_mw)
        injections = [
            injections_pu(grid, outputs, grid.generators.q_mvar, load) for outputs, load in zip(p_mw, core.loads.mva)
        ]
        angles = np.array([starting_angles(grid, injection.real) for injection in injections])
        yield p_mw, rng.uniform(low_pu, high_pu, angles.shape) * np.exp(1j * angles)


def other_optima(
    solver: SmoothSolver, grid: Grid, first: Solution, best: Incumbent, gap: float, rng: np.random.Generator
) -> Iterator[Solution]:
    """Ever cheaper optima of the smooth model, until the gap is closed or further starts bring nothing."""
    idle = 0
    lowest = first.objective if first.solved else np.inf
    starts = _starts(solver.core, grid, rng)
    while idle < _patience(solver.statement, grid, first, best) and best.gap > gap and not best.budget.spent:
        best.tell("trying other starts")
        found = solver.solve_from(best.budget, *next(starts))
        idle += 1
        if found.solved and found.objective < lowest - 1e-7 * abs(found.objective):
            lowest = found.objective
            idle = 0
            yield found
