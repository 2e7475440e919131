"""What is certain of the losses, whatever the dispatch."""

import numpy as np

from netdispatch.model.core import Core
from netdispatch.model.network import UPPER


def loss_range_mw(core: Core) -> tuple[np.ndarray, np.ndarray]:
    """For each period, limits that the losses are certain to lie within."""
    zeros = np.zeros(core.periods)
    (low, high) = core.ramp_limited_mw
    if grid := core.grid:
        y_pu = grid.branches.y_pu
        least = np.linalg.eigvalsh((y_pu + y_pu.conj().transpose(0, 2, 1)) / 2).min(axis=1, initial=0.0)
        controls = grid.control_arrays
        conductance = grid.shunt_pu.real.copy()
        np.add.at(
            conductance, controls.node[controls.shunts], controls.added_shunt_pu(controls.limits).real.min(axis=0)
        )
        # A negative resistance or conductance can give power back.
        gain = least @ (grid.most_end_vm_pu**2).sum(axis=1) + np.minimum(conductance, 0) @ grid.vm_limits_pu[UPPER] ** 2
        return zeros + gain * grid.base_mva, zeros + np.inf
    if not (loss := core.loss):
        return zeros, zeros
    low = np.where(core.switchable, 0.0, low)
    middle = (low + high) / 2
    radius = (high - low) / 2
    bend = np.sum(radius @ np.abs(loss.b) * radius, axis=1)
    swing = np.sum(np.abs(loss.incremental(middle)) * radius, axis=1)
    return loss.loss_mw(middle) - swing - (0.0 if loss.is_convex else bend), loss.loss_mw(middle) + swing + bend
