"""What voltage-dependent loads draw beyond their nominal power N, which is N × (i·(V − 1) + z·(V² − 1)).

Arrays are by P and Q, by period and by ZIP node. IPOPT follows the product exactly. For the cone, V² is the variable w,
V lies between √w and its chord, and the product lies in McCormick's envelope, which is exact if N is no decision.
"""

from typing import Any

import numpy as np

from netdispatch.forms.model import Model
from netdispatch.problem.records import NodeBalance
from netdispatch.problem.zip_draw import nominal_draw, product_range
from netdispatch.solvers.conic import ConeProgram
from netdispatch.solvers.ipopt import NonlinearProgram


def _parts(shares: np.ndarray) -> np.ndarray:
    return np.array([shares.real, shares.imag])[:, None]


def _change(vm: Any, nominal: Any, current: Any, impedance: Any) -> list[Any]:
    return [-nominal * (current * (vm - 1) + impedance * (vm**2 - 1))]


class _Nominal:
    """A variable for each nominal draw. More load raises the limits of its row, as it does those of the balance."""

    def __init__(self, model: Model, balance: NodeBalance, is_bounded: bool) -> None:
        program = model.program
        self.balance_rows, fixed_mw, supplies = nominal_draw(model.statement, balance)
        self.fixed = fixed_mw / model.base_mw
        coefficients = supplies.data * model.variable_scale[supplies.col] / model.base_mw
        self.range = np.array([self.fixed, self.fixed])
        if is_bounded:
            supplied = np.sort(coefficients * program.variable_bounds()[:, supplies.col], axis=0)
            np.subtract.at(self.range.reshape(2, -1).T, supplies.row, supplied[::-1].T)
        self.variables = program.variable(*(self.range if is_bounded else (-np.inf, np.inf)), shape=self.fixed.shape)
        self.rows = program.row(self.fixed, self.fixed)
        program.add(self.rows, self.variables)
        program.add(self.rows.ravel()[supplies.row], supplies.col, coefficients)


class ExactZipLoads:
    def __init__(self, model: Model, program: NonlinearProgram, balance: NodeBalance, vm: np.ndarray) -> None:
        self._program = program
        self._zip_loads = balance.grid.zip_loads
        self._vm = vm[:, self._zip_loads.node]
        self.nominal = _Nominal(model, balance, is_bounded=False)
        self._subtract_from(self.nominal.balance_rows, slice(None))

    def _subtract_from(self, rows: np.ndarray, parts: slice) -> None:
        zip_loads = self._zip_loads
        shares = {"current": _parts(zip_loads.current_share), "impedance": _parts(zip_loads.impedance_share)}
        data = {name: values[parts] for name, values in shares.items()}
        self._program.add_formula(_change, [rows], {"vm": self._vm, "nominal": self.nominal.variables[parts]}, data)

    def tie(self, total: np.ndarray) -> None:
        """These (periods, 1) variables are the change of all the active power."""
        rows = self._program.row(0.0, 0.0, shape=total.shape)
        self._program.add(rows, total)
        self._subtract_from(rows, slice(1))

    def nominal_pu(self, x: np.ndarray) -> np.ndarray:
        """(periods, ZIP nodes), complex."""
        active, reactive = x[self.nominal.variables]
        return active + 1j * reactive


class RelaxedZipLoads:
    def __init__(
        self, model: Model, program: ConeProgram, balance: NodeBalance, w: np.ndarray, vm_limits_pu: np.ndarray
    ) -> None:
        self._program = program
        self._zip_loads = balance.grid.zip_loads
        node = self._zip_loads.node
        nominal = _Nominal(model, balance, is_bounded=True)
        rise_range = self._zip_loads.rise_range(*vm_limits_pu[:, node])[:, :, None]
        rise = program.variable(*rise_range, shape=nominal.variables.shape)
        self._tie_rise(rise, w[:, node], vm_limits_pu[:, node])
        self._change = program.variable(*product_range(nominal.range, rise_range))
        program.add(nominal.balance_rows, self._change, -1.0)
        self._enclose_product(nominal, rise, rise_range)

    def _tie_rise(self, rise: np.ndarray, w: np.ndarray, vm_limits_pu: np.ndarray) -> None:
        program = self._program
        current = _parts(self._zip_loads.current_share)
        impedance = _parts(self._zip_loads.impedance_share)
        rows = program.row(current + impedance, current + impedance, shape=rise.shape)
        program.add(rows, rise, -1.0)
        program.add(rows, w, impedance)

        at = np.flatnonzero(self._zip_loads.current_share)
        low_pu, high_pu = vm_limits_pu[:, at]
        vm = program.variable(low_pu, high_pu, shape=(len(w), 1))
        program.add(rows[..., at], vm, current[..., at])
        if len(at):
            program.over_square(w[:, at], vm[..., None], 1.0)
        under_chord = program.row(-np.inf, -low_pu * high_pu, shape=vm.shape)
        program.add(under_chord, w[:, at])
        program.add(under_chord, vm, -(low_pu + high_pu))

    def _enclose_product(self, nominal: _Nominal, rise: np.ndarray, rise_range: np.ndarray) -> None:
        """At each corner (a, b) of the two ranges, (N − a)·(rise − b) has a known sign."""
        program = self._program
        is_fixed = nominal.range[0] == nominal.range[1]
        exact = program.row(np.where(is_fixed, 0.0, -np.inf), np.where(is_fixed, 0.0, np.inf))
        program.add(exact, self._change)
        program.add(exact, rise, -nominal.range[0])
        for side, a in enumerate(nominal.range):
            for other_side, b in enumerate(rise_range):
                sign = 1.0 if side == other_side else -1.0
                rows = program.row(np.where(is_fixed, -np.inf, -sign * a * b), np.inf)
                program.add(rows, self._change, sign)
                program.add(rows, rise, -sign * a)
                program.add(rows, nominal.variables, -sign * b)

    def tie(self, total: np.ndarray) -> None:
        """These (periods, 1) variables are the change of all the active power."""
        rows = self._program.row(0.0, 0.0, shape=total.shape)
        self._program.add(rows, total, -1.0)
        self._program.add(rows, self._change[0])
