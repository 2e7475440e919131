"""One solved load flow, at which Kron's formula is derived and from which other dispatches are solved."""

from dataclasses import dataclass, replace

import numpy as np

from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import Grid, Loads
from netdispatch.network import kron
from netdispatch.network.load_flow.batch import BatchNewton, FlowState
from netdispatch.network.load_flow.equations import admittance_matrix, node_voltages

COLLAPSED_PU = 0.5  # a solution with a voltage under this is on the lower half of the nose curve


def is_sound(state: FlowState) -> np.ndarray:
    """For each row: the load flow converged, to a state in which a network can run."""
    return state.converged & (state.node_vm_pu > COLLAPSED_PU).all(axis=1)


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    grid: Grid
    dispatch: Dispatch  # of one period
    loads: Loads
    state: FlowState
    _flow: BatchNewton
    _needs_pivoting: bool

    @classmethod
    def solve(cls, grid: Grid, dispatch: Dispatch, loads: Loads, *, enforce_q_lims: bool) -> "OperatingPoint | None":
        """None if the dispatch has no sound load flow."""
        flow = BatchNewton(grid, enforce_q_lims=enforce_q_lims)
        if dispatch.bus_voltage_pu is not None and np.isfinite(dispatch.bus_voltage_pu).all():
            flow.start_from(node_voltages(grid, dispatch.bus_voltage_pu[0]))
        state = flow.solve_dispatch(dispatch, loads)
        if not is_sound(state)[0]:
            return None
        flow.start_from(state.node_voltage_pu[0])
        needs_pivoting = not flow.solve_dispatch(dispatch, loads, fall_back=False).converged[0]
        return cls(grid, dispatch, loads, state, flow, needs_pivoting)

    @property
    def p_mw(self) -> np.ndarray:
        """The outputs, with the slacks' as solved."""
        return self.state.p_mw[0]

    def formula(self) -> LossFormula:
        controls = self.dispatch.others.get(CONTROLS)
        ybus = admittance_matrix(self.grid, None if controls is None else controls[0])
        return kron.derive(self.grid, ybus, self.state.node_voltage_pu[0], self.p_mw, self.state.q_mvar[0])

    def at_outputs(self, p_mw: np.ndarray, load_factor: float) -> FlowState:
        """The load flows of (dispatches, units) other outputs, with the same set-points and the loads scaled."""
        loads = replace(self.loads, scale=load_factor * self.loads.scale)
        return self._flow.solve_dispatch(replace(self.dispatch, p_mw=p_mw), loads, fall_back=self._needs_pivoting)
