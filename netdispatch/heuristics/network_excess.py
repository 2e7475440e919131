"""By how much solved voltages break a network's limits."""

from collections.abc import Mapping

import numpy as np

from netdispatch.kernels.jit import compiled
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import Grid

# A tenth of the verifier's tolerances, so that what passes here passes there.
TOLERANCE_PU = 1e-6
TOLERANCE_RAD = 1e-6
MW_PER_PU = 1000.0
DIVERGED_MW = 1e6
_INTACT, _NO_TURNS = np.zeros(0, dtype=np.int64), np.zeros((0, 0, 2), dtype=complex)


@compiled
def _excess_mw(
    voltage: np.ndarray,
    vm_limits: np.ndarray,
    ends: np.ndarray,
    y_pu: np.ndarray,
    current_limit_pu: np.ndarray,
    power_limit_pu: np.ndarray,
    angle_rad: np.ndarray,
    base_mva: float,
    slot: np.ndarray,
    turns: np.ndarray,
    circuit: np.ndarray,
    circuit_out: np.ndarray,
) -> np.ndarray:
    """For each row of node voltages, by how much the voltage, loading and angle limits are broken.

    A branch with a `slot` that is not negative sees its ends' voltages times its `turns` in that row. `circuit_out` is
    empty, or gives for each row the `circuit` whose branches do not count.
    """
    total = np.zeros(len(voltage))
    square = np.empty(voltage.shape[1])
    for row in range(len(voltage)):
        v = voltage[row]
        for node in range(len(v)):
            square[node] = v[node].real ** 2 + v[node].imag ** 2
            vm = np.sqrt(square[node])
            excess = max(vm_limits[0, node] - vm, vm - vm_limits[1, node])
            if excess > TOLERANCE_PU:
                total[row] += MW_PER_PU * excess
        for k in range(len(ends)):
            if len(circuit_out) and circuit[k] == circuit_out[row] >= 0:
                continue
            near, far = v[ends[k, 0]], v[ends[k, 1]]
            for end in range(2):
                if slot[k] < 0:
                    current = y_pu[k, end, 0] * near + y_pu[k, end, 1] * far
                else:
                    current = (
                        y_pu[k, end, 0] * near * turns[row, slot[k], 0] + y_pu[k, end, 1] * far * turns[row, slot[k], 1]
                    )
                    current *= turns[row, slot[k], end]
                squared = current.real**2 + current.imag**2
                if squared > current_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(squared) - current_limit_pu[k, end]) * base_mva
                squared *= square[ends[k, end]]
                if squared > power_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(squared) - power_limit_pu[k, end]) * base_mva
            if angle_rad[k, 0] > -np.inf or angle_rad[k, 1] < np.inf:
                angle = np.angle(near * np.conj(far))
                excess = max(angle_rad[k, 0] - angle, angle - angle_rad[k, 1])
                if excess > TOLERANCE_RAD:
                    total[row] += MW_PER_PU * excess
    return total


class NetworkExcess:
    def __init__(self, grid: Grid) -> None:
        branches, self._grid, slot = grid.branches, grid, np.full(len(grid.branches.ends), -1)
        slot[grid.control_arrays.branches] = np.arange(len(grid.control_arrays.branches))
        ratings = branches.current_limit_pu, branches.power_limit_pu
        self._limits = np.array(grid.vm_limits_pu), branches.ends, branches.y_pu, *ratings, branches.angle_rad
        self._slot = slot

    def __call__(
        self, voltage: np.ndarray, others: Mapping[str, np.ndarray], circuit_out: np.ndarray = _INTACT
    ) -> np.ndarray:
        grid, turns = self._grid, _NO_TURNS
        if grid.controls:
            turns = grid.control_arrays.turns(np.broadcast_to(others[CONTROLS], (len(voltage), len(grid.controls))))
        return _excess_mw(voltage, *self._limits, grid.base_mva, self._slot, turns, grid.branches.circuit, circuit_out)
