"""By how much solved voltages break a network's limits."""

from collections.abc import Mapping

import numpy as np

from netdispatch.kernels.jit import compiled
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import UPPER, Grid

# A tenth of the verifier's tolerances, so that what passes here passes there.
TOLERANCE_PU = 1e-6
TOLERANCE_RAD = 1e-6
MW_PER_PU = 1000.0
SOUND_PU = 0.8**2  # of a squared voltage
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
    harmless_pu: np.ndarray,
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
    total, square = np.zeros(len(voltage)), np.empty(voltage.shape[1])
    for row in range(len(voltage)):
        v, out = voltage[row], circuit_out[row] if len(circuit_out) else -1
        for node in range(len(v)):
            square[node] = v[node].real ** 2 + v[node].imag ** 2
            if not vm_limits[0, node] ** 2 <= square[node] <= vm_limits[1, node] ** 2:
                vm = np.sqrt(square[node])
                excess = max(vm_limits[0, node] - vm, vm - vm_limits[1, node])
                total[row] += MW_PER_PU * excess if excess > TOLERANCE_PU else 0.0
        for k in range(len(ends)):
            near, far = v[ends[k, 0]], v[ends[k, 1]]
            across = near - far
            if (
                across.real**2 + across.imag**2 <= harmless_pu[k]
                and min(square[ends[k, 0]], square[ends[k, 1]]) > SOUND_PU
            ):
                continue
            if circuit[k] == out >= 0:
                continue
            for end in range(2):
                if slot[k] < 0:
                    current = y_pu[k, end, 0] * near + y_pu[k, end, 1] * far
                else:
                    own = turns[row, slot[k]]
                    current = (y_pu[k, end, 0] * near * own[0] + y_pu[k, end, 1] * far * own[1]) * own[end]
                squared = current.real**2 + current.imag**2
                if squared > current_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(squared) - current_limit_pu[k, end]) * base_mva
                squared *= square[ends[k, end]]
                if squared > power_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(squared) - power_limit_pu[k, end]) * base_mva
            product = near * np.conj(far)
            if not abs(product.imag) <= product.real * min(-angle_rad[k, 0], angle_rad[k, 1], 1e3):  # tan x ≥ x
                excess = max(angle_rad[k, 0] - np.angle(product), np.angle(product) - angle_rad[k, 1])
                total[row] += MW_PER_PU * excess if excess > TOLERANCE_RAD else 0.0
    return total


def _harmless_pu(grid: Grid) -> np.ndarray:
    """For each branch, a squared difference of voltages under which it keeps its limits; negative if there is none.

    That is while its ends' voltages are sound, and no higher than their limits.
    """
    branches, most_pu = grid.branches, grid.vm_limits_pu[UPPER][grid.branches.ends].max(axis=1, keepdims=True)
    current_pu = np.minimum(branches.current_limit_pu, branches.power_limit_pu / most_pu)
    idle_pu = np.abs(branches.y_pu.sum(axis=2)) * most_pu  # what flows with both ends at one voltage
    by_rating = ((current_pu - idle_pu) / np.abs(branches.y_pu[:, [0, 1], [1, 0]])).min(axis=1)
    narrowest_rad = np.clip(np.minimum(-branches.angle_rad[:, 0], branches.angle_rad[:, 1]), -1.0, np.pi)
    harmless = np.minimum(by_rating, 2 * np.sqrt(SOUND_PU) * np.sin(narrowest_rad / 2))
    harmless[grid.control_arrays.branches] = -1.0
    return np.where(harmless > 0, harmless**2, -1.0)


class NetworkExcess:
    def __init__(self, grid: Grid) -> None:
        branches, self._grid, slot = grid.branches, grid, np.full(len(grid.branches.ends), -1)
        slot[grid.control_arrays.branches] = np.arange(len(grid.control_arrays.branches))
        ratings = branches.current_limit_pu, branches.power_limit_pu
        self._limits = (
            np.array(grid.vm_limits_pu),
            branches.ends,
            branches.y_pu,
            *ratings,
            branches.angle_rad,
            _harmless_pu(grid),
        )
        self._slot = slot

    def __call__(
        self, voltage: np.ndarray, others: Mapping[str, np.ndarray], circuit_out: np.ndarray = _INTACT
    ) -> np.ndarray:
        grid, turns = self._grid, _NO_TURNS
        if grid.controls:
            turns = grid.control_arrays.turns(np.broadcast_to(others[CONTROLS], (len(voltage), len(grid.controls))))
        return _excess_mw(voltage, *self._limits, grid.base_mva, self._slot, turns, grid.branches.circuit, circuit_out)
