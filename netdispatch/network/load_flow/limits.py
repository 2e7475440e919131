"""A network's limits at solved voltages. Every search measures them here; the verifier asks pandapower instead."""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled, inlined
from netdispatch.model.network import LOWER, UPPER, Grid

# A tenth of the verifier's tolerances, so that what passes here passes there.
TOLERANCE_PU = 1e-6
TOLERANCE_RAD = 1e-6
MW_PER_PU = 1000.0
SOUND_PU = 0.8**2  # of a squared voltage
DIVERGED_MW = 1e6
NOTHING_OUT = np.zeros(0, dtype=np.int64)
_NO_TURNS = np.zeros((0, 0, 2), dtype=complex)


class _Branches(NamedTuple):
    ends: np.ndarray
    y_pu: np.ndarray
    current_limit_pu: np.ndarray
    power_limit_pu: np.ndarray
    angle_rad: np.ndarray
    harmless_pu: np.ndarray
    slot: np.ndarray  # of a controlled branch among the `turns`, which multiply its ends' voltages; else negative
    circuit: np.ndarray


@inlined
def _squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@inlined
def _squared_flows(
    branches: _Branches, voltage: np.ndarray, turns: np.ndarray, row: int, k: int, end: int
) -> tuple[float, float]:
    """The squares of the current and of the apparent power that enter one end of branch k, in pu."""
    y_pu = branches.y_pu
    slot = branches.slot[k]
    near = voltage[row, branches.ends[k, 0]]
    far = voltage[row, branches.ends[k, 1]]
    if slot < 0:
        current = y_pu[k, end, 0] * near + y_pu[k, end, 1] * far
    else:
        current = y_pu[k, end, 0] * near * turns[row, slot, 0] + y_pu[k, end, 1] * far * turns[row, slot, 1]
        current *= turns[row, slot, end]
    return _squared(current), _squared(current) * _squared(far if end else near)


@inlined
def _is_out(branches: _Branches, circuit_out: np.ndarray, row: int, k: int) -> bool:
    return len(circuit_out) > 0 and branches.circuit[k] == circuit_out[row] >= 0


@compiled
def _loading_shares(
    branches: _Branches, voltage: np.ndarray, turns: np.ndarray, circuit_out: np.ndarray, branch_ends: np.ndarray
) -> np.ndarray:
    shares = np.full((len(voltage), len(branch_ends)), np.nan)
    for row in range(len(voltage)):
        for column, branch_end in enumerate(branch_ends):
            k, end = divmod(branch_end, 2)
            if not _is_out(branches, circuit_out, row, k):
                current, power = _squared_flows(branches, voltage, turns, row, k, end)
                of_current = np.sqrt(current) / branches.current_limit_pu[k, end]
                shares[row, column] = np.maximum(of_current, np.sqrt(power) / branches.power_limit_pu[k, end])
    return shares


@compiled
def _total_excess_mw(
    branches: _Branches,
    voltage: np.ndarray,
    turns: np.ndarray,
    circuit_out: np.ndarray,
    vm_limits_pu: np.ndarray,
    base_mva: float,
) -> np.ndarray:
    ends = branches.ends
    angle_rad = branches.angle_rad
    total = np.zeros(len(voltage))
    for row in range(len(voltage)):
        for node in range(voltage.shape[1]):
            square = _squared(voltage[row, node])
            if not vm_limits_pu[LOWER, node] ** 2 <= square <= vm_limits_pu[UPPER, node] ** 2:
                excess = max(vm_limits_pu[LOWER, node] - np.sqrt(square), np.sqrt(square) - vm_limits_pu[UPPER, node])
                total[row] += MW_PER_PU * excess if excess > TOLERANCE_PU else 0.0
        for k in range(len(ends)):
            near = voltage[row, ends[k, 0]]
            far = voltage[row, ends[k, 1]]
            if _squared(near - far) <= branches.harmless_pu[k] and min(_squared(near), _squared(far)) > SOUND_PU:
                continue
            if _is_out(branches, circuit_out, row, k):
                continue
            for end in range(2):
                current, power = _squared_flows(branches, voltage, turns, row, k, end)
                if current > branches.current_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(current) - branches.current_limit_pu[k, end]) * base_mva
                if power > branches.power_limit_pu[k, end] ** 2:
                    total[row] += (np.sqrt(power) - branches.power_limit_pu[k, end]) * base_mva
            product = near * np.conj(far)
            if not abs(product.imag) <= product.real * min(-angle_rad[k, LOWER], angle_rad[k, UPPER], 1e3):  # tan x ≥ x
                excess = max(angle_rad[k, LOWER] - np.angle(product), np.angle(product) - angle_rad[k, UPPER])
                total[row] += MW_PER_PU * excess if excess > TOLERANCE_RAD else 0.0
    return total


def _harmless_pu(grid: Grid) -> np.ndarray:
    """For each branch, a squared difference of voltages under which it keeps its limits; negative if there is none.

    That is while its ends' voltages are sound, and no higher than their limits.
    """
    branches = grid.branches
    most_pu = grid.vm_limits_pu[UPPER][grid.branches.ends].max(axis=1, keepdims=True)
    current_pu = np.minimum(branches.current_limit_pu, branches.power_limit_pu / most_pu)
    idle_pu = np.abs(branches.y_pu.sum(axis=2)) * most_pu  # what flows with both ends at one voltage
    by_rating = ((current_pu - idle_pu) / np.abs(branches.y_pu[:, [0, 1], [1, 0]])).min(axis=1)
    narrowest_rad = np.clip(np.minimum(-branches.angle_rad[:, 0], branches.angle_rad[:, 1]), -1.0, np.pi)
    harmless = np.minimum(by_rating, 2 * np.sqrt(SOUND_PU) * np.sin(narrowest_rad / 2))
    harmless[grid.control_arrays.branches] = -1.0
    return np.where(harmless > 0, harmless**2, -1.0)


class NetworkLimits:
    """Voltages are (load flows, nodes). `settings` are the controls' values, for each load flow or for all.

    `circuit_out` is empty, or gives for each load flow the circuit whose branches do not count.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._vm_limits_pu = np.array(grid.vm_limits_pu)
        branches = grid.branches
        controlled = grid.control_arrays.branches
        slot = np.full(len(branches.ends), -1)
        slot[controlled] = np.arange(len(controlled))
        self._branches = _Branches(
            ends=branches.ends,
            y_pu=branches.y_pu,
            current_limit_pu=branches.current_limit_pu,
            power_limit_pu=branches.power_limit_pu,
            angle_rad=branches.angle_rad,
            harmless_pu=_harmless_pu(grid),
            slot=slot,
            circuit=branches.circuit,
        )

    def _turns(self, settings: np.ndarray | None, load_flows: int) -> np.ndarray:
        controls = self._grid.control_arrays
        if not self._grid.controls:
            return _NO_TURNS
        settings = controls.own if settings is None else settings
        return controls.turns(np.broadcast_to(settings, (load_flows, len(controls))))

    def total_excess_mw(
        self, voltage_pu: np.ndarray, settings: np.ndarray | None, circuit_out: np.ndarray = NOTHING_OUT
    ) -> np.ndarray:
        """For each load flow, by how much the voltage, loading and angle limits are broken."""
        turns = self._turns(settings, len(voltage_pu))
        return _total_excess_mw(self._branches, voltage_pu, turns, circuit_out, self._vm_limits_pu, self._grid.base_mva)

    def loading_shares(
        self,
        branch_ends: np.ndarray,
        voltage_pu: np.ndarray,
        settings: np.ndarray | None,
        circuit_out: np.ndarray = NOTHING_OUT,
    ) -> np.ndarray:
        """Of the tighter rating at these ends, counted two to a branch. It is NaN for a branch that is out."""
        turns = self._turns(settings, len(voltage_pu))
        return _loading_shares(self._branches, voltage_pu, turns, circuit_out, branch_ends)

    def angles_degree(
        self, branches: np.ndarray, voltage_pu: np.ndarray, circuit_out: np.ndarray = NOTHING_OUT
    ) -> np.ndarray:
        """Across these branches. It is NaN for one that is out."""
        near, far = self._branches.ends[branches].T
        angle_degree = np.angle(voltage_pu[:, near] * voltage_pu[:, far].conj(), deg=True)
        if len(circuit_out):
            angle_degree[(self._branches.circuit[branches] == circuit_out[:, None]) & (circuit_out[:, None] >= 0)] = (
                np.nan
            )
        return angle_degree
