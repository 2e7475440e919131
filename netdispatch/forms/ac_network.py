"""The AC network in polar voltages, for every period."""

from functools import partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from netdispatch.forms.model import Model
from netdispatch.forms.zip_loads import ExactZipLoads
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import Grid
from netdispatch.network.load_flow.equations import starting_angles
from netdispatch.problem.records import PER_UNIT_AS_MW, Limit, NetworkQuantity, NodeBalance
from netdispatch.solvers.ipopt import NonlinearProgram
from netdispatch.solvers.program import NO_ROW, OBJECTIVE

LEAST_VM_PU = 0.1  # keeps IPOPT away from the singular point at zero
ELASTIC_VM_PU = (0.3, 2.0)
IDLE_MVAR_COST = 1e-5  # too little to move the optimum
CURRENT, POWER = 0, 1  # the two kinds of rating


def _shunt(vm: Any, g: Any, b: Any) -> list[Any]:
    return [-g * vm**2, b * vm**2]


def _power_into(vm: Any, far_vm: Any, angle: Any, g_own: Any, b_own: Any, g_far: Any, b_far: Any) -> tuple[Any, Any]:
    """P and Q into one end of a branch."""
    cos = ca.cos(angle)
    sin = ca.sin(angle)
    product = vm * far_vm
    return g_own * vm**2 + product * (g_far * cos + b_far * sin), -b_own * vm**2 + product * (g_far * sin - b_far * cos)


def _branch(
    ratings: list[int],
    vm: list[Any],
    va: list[Any],
    g_own: list[Any],
    b_own: list[Any],
    g_far: list[Any],
    b_far: list[Any],
    limits: list[Any],
    bus_vm: list[Any] | None = None,
) -> list[Any]:
    """For each end: minus the P and Q that enter it, and about how far it is over each kind of rating."""
    terms = []
    limit_of = iter(limits)
    for near, far in ((0, 1), (1, 0)):
        p, q = _power_into(vm[near], vm[far], va[near] - va[far], g_own[near], b_own[near], g_far[near], b_far[near])
        terms += [-p, -q]
        for rating, limit in zip(ratings, limit_of):
            allowed = limit * (bus_vm or vm)[near] ** 2 if rating == CURRENT else limit
            terms.append(((p**2 + q**2) / limit - allowed) / 2)
    return terms


def _complex_ratio(position: Any, neutral: Any, along: Any, across: Any) -> tuple[Any, Any]:
    """Its size and its angle."""
    real = 1 + (position - neutral) * along
    imag = (position - neutral) * across
    return ca.sqrt(real**2 + imag**2), ca.atan(imag / real)


def _behind_transformers(
    vm: list[Any],
    va: list[Any],
    ratio: list[Any],
    own_ratio: list[Any],
    shift: Any,
    own_shift: Any,
    changers: list[Any] | None = None,
) -> tuple[list[Any], list[Any]]:
    """The voltages that a branch sees behind an ideal transformer at each end.

    With `changers`, which are three numbers for each end, a `ratio` is the position of a complex one.
    """
    seen_va = [va[0] - (shift - own_shift) * np.pi / 180, va[1]]
    if changers is None:
        return [vm[end] * own_ratio[end] / ratio[end] for end in (0, 1)], seen_va
    seen_vm = []
    for end, changer in enumerate((changers[:3], changers[3:])):
        size, angle = _complex_ratio(ratio[end], *changer)
        own_size, own_angle = _complex_ratio(own_ratio[end], *changer)
        seen_vm.append(vm[end] * own_size / size)
        seen_va[end] += own_angle - angle
    return seen_vm, seen_va


def _controlled_branch(
    ratings: list[int],
    vm: list[Any],
    va: list[Any],
    g_own: list[Any],
    b_own: list[Any],
    g_far: list[Any],
    b_far: list[Any],
    limits: list[Any],
    **settings: Any,
) -> list[Any]:
    seen_vm, seen_va = _behind_transformers(vm, va, **settings)
    return _branch(ratings, seen_vm, seen_va, g_own, b_own, g_far, b_far, limits, bus_vm=vm)


def _at_an_end(
    kind: str, end: int, vm: list[Any], va: list[Any], admittances: list[Any], factor: Any, **settings: Any
) -> list[Any]:
    """A multiple of a network quantity of this kind."""
    seen_vm, seen_va = _behind_transformers(vm, va, **settings)
    p, q = _power_into(seen_vm[end], seen_vm[1 - end], seen_va[end] - seen_va[1 - end], *admittances)
    by_kind = {"flow": p, "power": p**2 + q**2, "current": (p**2 + q**2) / vm[end] ** 2}
    return [factor * by_kind[kind]]


def _switched_shunt(vm: Any, mvar: Any, own_mvar: Any, g: Any, b: Any) -> list[Any]:
    return _shunt(vm, g * (mvar - own_mvar), b * (mvar - own_mvar))


def _squared_drop(vm: Any, va: Any, no_load_vm: Any, no_load_va: Any, factor: Any) -> list[Any]:
    ratio = no_load_vm / vm
    return [factor * (1 + ratio**2 - 2 * ratio * ca.cos(no_load_va - va))]


class _Circuit(NamedTuple):
    """Voltages by (periods, nodes), and the rows from which the flows that they drive are subtracted."""

    vm: np.ndarray
    va: np.ndarray
    p_rows: np.ndarray
    q_rows: np.ndarray


class AcNetwork:
    """With `is_elastic`, the voltage limits are rows, which an elastic solve can break."""

    def __init__(
        self, model: Model, program: NonlinearProgram, grid: Grid, balance: NodeBalance, is_elastic: bool
    ) -> None:
        self.grid = grid
        self.balance = balance
        self._model = model
        self._program = program
        self._add_voltages(is_elastic)
        loaded = _Circuit(self.vm, self.va, balance.p_rows, balance.q_rows)
        self._no_load: _Circuit | None = None
        self._add_shunts(loaded)
        self.rating_rows = self._add_branches(loaded, is_rated=True)
        self._add_angle_limits()
        self.zip_loads = ExactZipLoads(model, program, balance, self.vm) if grid.zip_loads else None
        for quantity in model.statement.network_quantities:
            if not quantity.is_tied:
                self._tie(quantity)
        # Two units on one bus without reactive limits could otherwise trade any amount with each other.
        unlimited = np.isinf(grid.generators.q_max_mvar - grid.generators.q_min_mvar)[~grid.generators.regulates]
        if unlimited.any():
            program.add_formula(lambda q: [IDLE_MVAR_COST * q**2], [OBJECTIVE], {"q": balance.free_q[:, unlimited]}, {})

    def _add_voltages(self, is_elastic: bool) -> None:
        grid = self.grid
        program = self._program
        shape = self.balance.p_rows.shape
        low, high = grid.vm_limits_pu
        if is_elastic:
            self.vm = program.variable(*ELASTIC_VM_PU, shape=shape)
            limited = program.row(low, high, shape=shape)
            program.add(limited, self.vm)
        else:
            self.vm = limited = program.variable(np.clip(LEAST_VM_PU, low, high), high, shape=shape)
        self._model.limits.append(
            Limit(
                "voltage",
                [f"bus {number}" for number in grid.buses.number.tolist()],
                limited[:, grid.buses.node],
                phrases=("the voltage limit of {}",) * 2,
                violation_price=10.0 if is_elastic else None,
                on_variables=not is_elastic,
                sides=np.array(
                    [grid.buses.vm_min_pu == low[grid.buses.node], grid.buses.vm_max_pu == high[grid.buses.node]]
                )[:, None],
            )
        )
        self.va = program.variable(*grid.angle_limits_rad, shape=shape)

    def _add_shunts(self, circuit: _Circuit) -> None:
        at = np.flatnonzero(self.grid.shunt_pu)
        rows = [circuit.p_rows[:, at], circuit.q_rows[:, at]]
        y_pu = self.grid.shunt_pu[at]
        self._program.add_formula(_shunt, rows, {"vm": circuit.vm[:, at]}, {"g": y_pu.real, "b": y_pu.imag})
        if len(self.grid.control_arrays.shunts):
            self._add_switched_shunts(circuit)

    def _add_no_load_circuit(self) -> _Circuit:
        """The network again, with the same voltage where a running unit holds it, and no current drawn elsewhere."""
        regulators = self.grid.regulators
        is_held = np.zeros(self.vm.shape, dtype=bool)
        np.logical_or.at(is_held.T, regulators.node[regulators.group], self._model.core.running[:, regulators.units].T)
        vm = np.where(
            is_held, self.vm, self._program.variable(*np.where(is_held, 1.0, np.reshape(ELASTIC_VM_PU, (2, 1, 1))))
        )
        va = np.where(is_held, self.va, self._program.variable(*np.where(is_held, 0.0, [[[-np.inf]], [[np.inf]]])))
        slack = np.where([is_held, is_held], np.inf, 0.0)
        circuit = _Circuit(vm, va, *self._program.row(-slack, slack))
        self._add_shunts(circuit)
        self._add_branches(circuit, is_rated=False)
        return circuit

    def _add_branches(self, circuit: _Circuit, is_rated: bool) -> np.ndarray:
        """Returns the rows of their ratings, by (periods, kinds of rating, branches, ends)."""
        branches = self.grid.branches
        limit_pu = np.array([branches.current_limit_pu, branches.power_limit_pu])  # (ratings, branches, ends)
        rated = np.isfinite(limit_pu) & is_rated
        ratings = [rating for rating in (CURRENT, POWER) if rated[rating].any()]
        loading = self._program.row(-np.inf, np.where(rated, 0.0, np.inf), shape=(len(self.vm), 1, 1, 1))
        controlled = self.grid.control_arrays.branches
        plain = np.delete(np.arange(len(branches.ends)), controlled)
        for formula, at in ((_branch, plain), (_controlled_branch, controlled)):
            rows = []
            limits = []
            ends = branches.ends[at].T
            y_pu = branches.y_pu[at]
            for end, node in enumerate(ends):
                rows += [circuit.p_rows[:, node], circuit.q_rows[:, node], *(loading[:, r, at, end] for r in ratings)]
                limits += [np.where(rated, limit_pu, 1.0)[r, at, end] for r in ratings]
            own = y_pu[:, [0, 1], [0, 1]].T
            far = y_pu[:, [0, 1], [1, 0]].T
            variables = {"vm": [circuit.vm[:, node] for node in ends], "va": [circuit.va[:, node] for node in ends]}
            data = {
                "g_own": [*own.real],
                "b_own": [*own.imag],
                "g_far": [*far.real],
                "b_far": [*far.imag],
                "limits": limits,
            }
            if len(at):
                settings, own_settings = self._transformer_settings() if at is controlled else ({}, {})
                self._program.add_formula(partial(formula, ratings), rows, variables | settings, data | own_settings)
        owners = (branches.current_limited_by, np.column_stack([branches.circuit, branches.circuit]))
        for rating in ratings:
            at = rated[rating]
            self._name_ratings(
                rating, loading[:, rating, at], owners[rating][at], limit_pu[rating, at], branches.ends[at]
            )
        return loading

    def _transformer_settings(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """For each controlled branch, the variables of its two ratios and its shift, and the network's own values."""
        controls = self.grid.control_arrays
        settings = self._model.statement.decisions[CONTROLS].variables
        constant_one = self._program.variable(1.0, 1.0)
        count = len(controls.branches)
        variables = np.full((3, len(settings), count), constant_one)
        own = np.ones((3, count))
        for at in (*controls.taps, *controls.shifts, *controls.positions):
            which = 2 if controls.kind[at] == "shift" else controls.end[at]
            variables[which, :, controls.slot[at]], own[which, controls.slot[at]] = settings[:, at], controls.own[at]
        data: dict[str, Any] = {"own_ratio": [*own[:2]], "own_shift": own[2]}
        if len(complex_ones := controls.positions):
            changers = np.tile([1.0, 1.0, 0.0], (count, 2, 1))  # with these, a position is a plain ratio
            described = np.column_stack([controls.neutral, controls.ratio_per_step.real, controls.ratio_per_step.imag])
            changers[controls.slot[complex_ones], controls.end[complex_ones]] = described[complex_ones]
            data["changers"] = [*changers.reshape(count, -1).T]
        return {"ratio": [*variables[:2]], "shift": variables[2]}, data

    def _settings_of(self, branch: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """As `_transformer_settings`, for any one branch."""
        (slots,) = np.nonzero(self.grid.control_arrays.branches == branch)
        if not len(slots):
            one = self._program.variable(1.0, 1.0)
            return {"ratio": [one, one], "shift": one}, {"own_ratio": [1.0, 1.0], "own_shift": 1.0}
        variables, own = self._transformer_settings()
        at = slots[0]
        return (
            {"ratio": [one[:, at] for one in variables["ratio"]], "shift": variables["shift"][:, at]},
            {name: [one[at] for one in data] if isinstance(data, list) else data[at] for name, data in own.items()},
        )

    def _tie(self, quantity: NetworkQuantity) -> None:
        if self.zip_loads and quantity.kind == "load_change":
            self.zip_loads.tie(quantity.variables)
            return
        program = self._program
        per_value = PER_UNIT_AS_MW / self._model.base_mw
        rows = program.row(0.0, 0.0, shape=quantity.variables.shape)
        program.add(rows, quantity.variables, -1.0)
        if quantity.kind == "voltage":
            program.add(rows, self.vm[:, quantity.at], per_value)
            return
        if quantity.kind == "drop":
            no_load = self._no_load = self._no_load or self._add_no_load_circuit()
            voltages = {"vm": self.vm, "va": self.va, "no_load_vm": no_load.vm, "no_load_va": no_load.va}
            at_nodes = {name: own[:, quantity.at] for name, own in voltages.items()}
            program.add_formula(_squared_drop, [rows], at_nodes, {"factor": per_value})
            return
        for column, (branch, end) in enumerate(quantity.at.tolist()):
            nodes = self.grid.branches.ends[branch]
            own, far = self.grid.branches.y_pu[branch, end, [end, 1 - end]]
            settings, own_settings = self._settings_of(branch)
            variables = {"vm": [*self.vm[:, nodes].T], "va": [*self.va[:, nodes].T]} | settings
            factor = 1.0 if quantity.kind == "flow" else per_value / quantity.rating_pu[column] ** 2
            data = {"admittances": [own.real, own.imag, far.real, far.imag], "factor": factor} | own_settings
            program.add_formula(partial(_at_an_end, quantity.kind, end), [rows[:, column]], variables, data)

    def _add_switched_shunts(self, circuit: _Circuit) -> None:
        controls = self.grid.control_arrays
        at = self.grid.control_arrays.shunts
        node = controls.node[at]
        y_pu = controls.y_pu_per_mvar[at]
        self._program.add_formula(
            _switched_shunt,
            [circuit.p_rows[:, node], circuit.q_rows[:, node]],
            {"vm": circuit.vm[:, node], "mvar": self._model.statement.decisions[CONTROLS].variables[:, at]},
            {"own_mvar": controls.own[at], "g": y_pu.real, "b": y_pu.imag},
        )

    def _name_ratings(
        self, rating: int, rows: np.ndarray, circuit: np.ndarray, limit_pu: np.ndarray, node: np.ndarray
    ) -> None:
        circuits = self.grid.circuits
        self._model.limits.append(
            Limit(
                "loading",
                [circuits.names[at] for at in circuit.tolist()],
                rows,
                phrases=("the rating of {}",) * 2,
                violation_price=1.0,
                per_unit=limit_pu / circuits.limit_percent[circuit],
                times_square_of=self.vm[:, node] if rating == CURRENT else None,
            )
        )

    def _add_angle_limits(self) -> None:
        branches = self.grid.branches
        circuits = self.grid.circuits
        rows = self._program.row(*branches.angle_rad.T, shape=(len(self.vm), 1))
        self._program.add(rows[..., None], self.va[:, branches.ends], [1.0, -1.0])
        limited = rows[0] != NO_ROW
        names = [circuits.names[at] for at in branches.circuit[limited].tolist()]
        phrases = ("the angle limit of {}",) * 2
        self._model.limits.append(
            Limit("angle", names, rows[:, limited], phrases, violation_price=10.0, per_unit=np.radians(1))
        )

    def flat_start(self, x: np.ndarray) -> None:
        x[self.vm], x[self.va] = 1.0, starting_angles(self.grid, np.zeros(self.grid.nodes))
        if self.zip_loads:
            x[self.zip_loads.nominal.variables] = self.zip_loads.nominal.fixed
        if self._no_load:
            x[self._no_load.vm], x[self._no_load.va] = x[self.vm], x[self.va]
        if controls := self.grid.control_arrays:
            x[self._model.statement.decisions[CONTROLS].variables] = np.clip(controls.own, *controls.limits)

    def set_points(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each unit's voltage and reactive output."""
        grid = self.grid
        vm_pu = x[self.vm[:, grid.generators.node]]
        q_mvar = np.empty_like(vm_pu)
        q_mvar[:, grid.regulators.units] = grid.share_reactive(x[self.balance.regulated_q] * grid.base_mva)
        q_mvar[:, ~grid.generators.regulates] = x[self.balance.free_q] * grid.base_mva
        return vm_pu, q_mvar

    def load_change_mva(self, x: np.ndarray) -> np.ndarray:
        """(periods, nodes): what voltage-dependent loads draw beyond their nominal power."""
        grid = self.grid
        change_mva = np.zeros(self.vm.shape, dtype=complex)
        if self.zip_loads:
            nominal_mva = grid.base_mva * self.zip_loads.nominal_pu(x)
            change_mva[:, grid.zip_loads.node] = grid.load_change_mva(nominal_mva, x[self.vm])
        return change_mva

    def node_voltage_pu(self, x: np.ndarray) -> np.ndarray:
        return x[self.vm] * np.exp(1j * x[self.va])
