"""Voltage-dependent (ZIP) loads: a node draws its nominal power times 1 + i·(V − 1) + z·(V² − 1).

As in pandapower's load flow, that factor acts on all at the node but its generators, ext_grids and shunts. So the
*nominal draw* is the loads, motors and wards, less the static generators and stores. Complex numbers here are only
pairs: the real part is for active power, and the imaginary part for reactive power.
"""

from dataclasses import dataclass

import numpy as np


def by_parts(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The product of the active parts, and that of the reactive parts."""
    return first.real * second.real + 1j * first.imag * second.imag


@dataclass(frozen=True, eq=False)
class ZipLoads:
    """The nodes whose draw follows the voltage. Every argument has one entry for each of them, along its last axis."""

    node: np.ndarray
    current_share: np.ndarray
    impedance_share: np.ndarray

    def __len__(self) -> int:
        return len(self.node)

    def rise(self, vm_pu: np.ndarray) -> np.ndarray:
        """The share by which the draw is above the nominal one."""
        return self.current_share * (vm_pu - 1) + self.impedance_share * (vm_pu**2 - 1)

    def slope(self, vm_pu: np.ndarray) -> np.ndarray:
        """Of that rise, by the voltage's relative change."""
        return self.current_share * vm_pu + 2 * self.impedance_share * vm_pu**2

    def rise_range(self, low_pu: np.ndarray, high_pu: np.ndarray) -> np.ndarray:
        """(2, 2, nodes): the least and the greatest rise between these voltages, each of P and of Q."""
        ranges = []
        for part in (np.real, np.imag):
            current = part(self.current_share)
            impedance = part(self.impedance_share)
            vertex_pu = np.divide(-current, 2 * impedance, out=np.zeros(len(self)), where=impedance != 0)
            rises = part(self.rise(np.array([low_pu, high_pu, np.clip(vertex_pu, low_pu, high_pu)])))
            ranges.append([rises.min(axis=0), rises.max(axis=0)])
        return np.array(ranges).swapaxes(0, 1)
