"""Kron's quadratic loss formula as a search needs it: in all of a period's decisions, around its best candidate.

The textbook's coefficients take each unit's voltage and power factor as fixed, so they cannot tell what a set-point or
a tap does. Here each decision is nudged in turn, in one batch of load flows. The slack's response gives the linear
terms. The branch currents' response gives the quadratic ones, since the loss is the sum of r·|I|² over the branches.
"""

from collections.abc import Callable, Iterator

import numpy as np

from netdispatch.kernels.jit import compiled
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import Grid
from netdispatch.network.load_flow.batch import FlowState
from netdispatch.network.load_flow.equations import branch_power_pu

NUDGE_SHARE = 1e-3  # of a decision's range
MOST_NUDGE_SHARE = 0.01  # of the base power, since a unit without limits has a huge range

# Each period's load flows of some candidates just as they are: no control is put on a step, and no voltage floats.
Probe = Callable[[np.ndarray], Iterator[tuple[Dispatch, FlowState]]]


@compiled
def _steps(x: np.ndarray, sources: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(periods, candidates, decisions): from each source to its candidate."""
    periods, decisions = columns.shape
    step = np.empty((periods, len(x), decisions))
    for t in range(periods):
        for row in range(len(x)):
            for j in range(decisions):
                step[t, row, j] = x[row, columns[t, j]] - sources[row, columns[t, j]]
    return step


@compiled
def _changes_mw(
    sources: np.ndarray, columns: np.ndarray, step: np.ndarray, bend: np.ndarray, base: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`bend` is the step times b."""
    periods, count, decisions = step.shape
    change_mw = np.empty((count, periods))
    above_tangent_mw = np.empty((count, periods))
    for t in range(periods):
        for row in range(count):
            along = 0.0
            above = 0.0
            for j in range(decisions):
                from_base = sources[row, columns[t, j]] - base[t, j]
                along += slopes[t, j] * step[t, row, j] + 2 * bend[t, row, j] * from_base
                above += bend[t, row, j] * step[t, row, j]
            change_mw[row, t] = along + above
            above_tangent_mw[row, t] = above
    return change_mw, above_tangent_mw


class LossEstimate:
    """With u the change of a period's decisions from the base, the slack's output changes by slopes·u + u·b·u."""

    def __init__(self, grid: Grid, columns: np.ndarray, bounds: np.ndarray, probe: Probe) -> None:
        """`columns` is (periods, decisions): where each stands in a candidate."""
        self._grid = grid
        self._probe = probe
        widths = np.ptp(bounds[:, columns], axis=0).max(axis=0)
        widths[grid.generators.slack] = 0.0
        self._columns = columns[:, widths > 0]
        self._nudges = np.minimum(NUDGE_SHARE * widths[widths > 0], MOST_NUDGE_SHARE * grid.base_mva)
        series_pu = np.sqrt(grid.branches.y_pu[:, 0, 1] * grid.branches.y_pu[:, 1, 0])  # without any phase shift
        self._root_resistance = np.sqrt(np.abs((1 / series_pu).real) * grid.base_mva)
        self.probes = len(self._nudges) + 1  # the candidates whose load flows it takes to derive the formula
        self.is_derived = False

    def _weighted_currents(self, dispatch: Dispatch, state: FlowState) -> np.ndarray:
        """(load flows, 2 × branches): the series currents' parts, scaled so that their squares add up to the loss.

        Each is taken against the voltages at its own branch, so turning a part of the network does not change it.
        """
        power_pu = branch_power_pu(self._grid, state.node_voltage_pu, dispatch.others.get(CONTROLS))
        into_ends_pu = power_pu / state.node_vm_pu[:, self._grid.branches.ends]
        through_pu = (into_ends_pu[..., 0] - into_ends_pu[..., 1]) / 2
        return np.ascontiguousarray(self._root_resistance * through_pu).view(float)

    def derive(self, x: np.ndarray) -> None:
        """Around this candidate. If one of the load flows fails, the formula stays as it was."""
        nudged = np.tile(x, (self.probes, 1))
        nudged[np.arange(1, self.probes), self._columns] += self._nudges
        b = []
        slopes = []
        for dispatch, state in self._probe(nudged):
            if not state.converged.all():
                return
            currents = self._weighted_currents(dispatch, state)
            response = (currents[1:] - currents[0]) / self._nudges[:, None]
            b.append(response @ response.T)
            secants = (state.slack_mw[1:] - state.slack_mw[0]) / self._nudges
            slopes.append(secants - np.diag(b[-1]) * self._nudges)
        self._b = np.array(b)
        self._slopes = np.array(slopes)
        self._base = x[self._columns]
        self.is_derived = True

    def slack_change_mw(self, x: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The formula at each candidate less the formula at its source, in which the formula's own error cancels.

        Returns (candidates, periods) twice: that change, and how far it lies above the tangent at the source.
        """
        step = _steps(x, sources, self._columns)
        return _changes_mw(sources, self._columns, step, step @ self._b, self._base, self._slopes)
