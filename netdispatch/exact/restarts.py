"""Other starts for IPOPT on a network, where its optimum is only local."""

from collections.abc import Iterator

import numpy as np

from netdispatch.exact.incumbent import Incumbent
from netdispatch.formulation.forms.smooth import SmoothModel, Solution
from netdispatch.grid.batch import BatchLoadFlow
from netdispatch.grid.equations import injections_pu, starting_angles
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario

SMALL_NODE_PERIODS = 50
WIDE_GAP = 0.01
# How many starts in a row may bring nothing. Where losses pay, the problem has many local optima.
PATIENCE, PATIENCE_IF_LOSSES_PAY = 4, 24


def _patience(scenario: Scenario, grid: Grid, first: Solution, best: Incumbent) -> int:
    if best.objective == np.inf:
        return PATIENCE
    if first.prices.node is not None and (np.median(first.prices.node, axis=1) < -1e-6).any():
        return PATIENCE_IF_LOSSES_PAY
    is_small = grid.nodes * scenario.periods <= SMALL_NODE_PERIODS
    return PATIENCE if is_small and WIDE_GAP < best.gap < np.inf else 0


def _starts(scenario: Scenario, grid: Grid, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Outputs and node voltages: the network's own state if it solves, then random ones."""
    low_mw, high_mw = scenario.reach_mw
    own_mw = np.clip(grid.machines.p_mw, low_mw, high_mw)
    own = BatchLoadFlow(grid, enforce_q_lims=True).solve(own_mw, load_scale=grid.load_scale(scenario.demand_mw))
    if own.converged.all():
        yield np.clip(own.p_mw, low_mw, high_mw), own.node_voltage_pu
    low_pu, high_pu = (np.clip(limit, 0.8, 1.2) for limit in grid.vm_limits_pu)
    while True:
        drawn = rng.random(scenario.shape) * (high_mw - low_mw)
        needed = (scenario.net_demand_mw - low_mw.sum(axis=1)) / np.maximum(drawn.sum(axis=1), 1e-9)
        p_mw = np.clip(low_mw + needed[:, None] * drawn, low_mw, high_mw)
        scales = grid.load_scale(scenario.demand_mw)
        injections = [injections_pu(grid, outputs, grid.machines.q_mvar, scale) for outputs, scale in zip(p_mw, scales)]
        angles = np.array([starting_angles(grid, injection.real) for injection in injections])
        yield p_mw, rng.uniform(low_pu, high_pu, angles.shape) * np.exp(1j * angles)


def other_optima(
    model: SmoothModel, grid: Grid, first: Solution, best: Incumbent, gap: float, rng: np.random.Generator
) -> Iterator[Solution]:
    """Ever cheaper optima of the smooth model, until the gap is closed or further starts bring nothing."""
    scenario, idle = model.scenario, 0
    lowest = first.point.objective if first.point.solved else np.inf
    starts = _starts(scenario, grid, rng)
    while idle < _patience(scenario, grid, first, best) and best.gap > gap and not best.budget.spent:
        best.tell("trying other starts")
        found = model.solve(best.budget, start=model.start_at(*next(starts)))
        idle += 1
        if found.point.solved and found.point.objective < lowest - 1e-7 * abs(found.point.objective):
            lowest, idle = found.point.objective, 0
            yield found
