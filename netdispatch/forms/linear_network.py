"""The network as linear rows for the mixed-integer form. They are estimates, which each AC solution makes better.

The variables are the P and Q that each node puts into the network. Losses and flows follow them as in a DC load flow,
corrected to agree with the latest AC solution. Each AC optimum also gives a *cut*: at that optimum's nodal prices, no
other injections that the network could take are worth less. That is how voltage limits and reactive need get in.
What voltage-dependent loads draw beyond their nominal power counts as taken by the network, like its losses.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdispatch.forms.model import Model
from netdispatch.model.core import Core
from netdispatch.model.network import Grid
from netdispatch.network.load_flow.dc_flow import DcFlow
from netdispatch.network.load_flow.equations import branch_power_pu
from netdispatch.problem.records import NetworkQuantity, NodeBalance
from netdispatch.problem.structure import has_voltage_deviation
from netdispatch.solvers.program import OBJECTIVE

WATCHED_SHARE = 0.9  # a branch gets rows in a period once its flow has come this near to its limit
MOST_TANGENTS = 4  # to the losses
LOSS_LEEWAY = 0.15  # of the load: how far the losses may stand above their latest tangent, until a cut says less
NEGLIGIBLE = 1e-4  # of a row's largest coefficient


class NetworkVariables(NamedTuple):
    p: np.ndarray  # (periods, nodes), in MW and Mvar
    q: np.ndarray
    deviation: np.ndarray  # for each period: the voltage deviation in pu, if that is minimised


@dataclass
class Cut:
    """price · (injections − those at the optimum) + the deviation's rise ≥ margin"""

    period: int
    price: np.ndarray  # for each node, of P as the real part and of Q as the imaginary
    injection_mva: np.ndarray
    deviation_pu: float
    margin: float


def _trimmed(coefficients: np.ndarray) -> np.ndarray:
    largest = np.abs(coefficients).max(axis=-1, keepdims=True, initial=0.0)
    return np.where(np.abs(coefficients) < NEGLIGIBLE * largest, 0.0, coefficients)


class LinearNetwork:
    """`price` is paid for each MW by which a row is broken. Unless `soft`, the losses and the cuts may not be."""

    def __init__(self, core: Core, grid: Grid, price: float) -> None:
        self._grid = grid
        self._price = price
        self.soft = False
        self._dc = DcFlow(grid, core.draw_mva.real.mean(axis=0))
        periods = core.periods
        self.cuts: list[Cut] = []
        self._tangents_at = [np.zeros((periods, grid.nodes))]  # injections in pu, as is all below
        self._loss_error = np.tile(grid.shunt_pu.real @ self._dc.on_island, (periods, 1))
        self._load_change_mw = np.zeros(periods)
        self._flow_error = np.zeros((periods, len(grid.branches.ends)))
        rating = np.minimum(grid.branches.current_limit_pu, grid.branches.power_limit_pu).min(axis=1)
        self._flow_limit = np.tile(rating, (periods, 1))
        self._watched = np.zeros(self._flow_error.shape, dtype=bool)

    def look_at(self, injection_mw: np.ndarray) -> bool:
        """Touch the losses at these injections and watch the branches that they load. Whether one was overloaded."""
        injections = injection_mw / self._grid.base_mva
        self._tangents_at = [*self._tangents_at, injections][-MOST_TANGENTS:]
        loading = np.abs(self._dc.flows(injections) + self._flow_error) / np.maximum(self._flow_limit, 1e-9)
        overlooked = bool((loading[~self._watched] > 1).any())
        self._watched |= loading > WATCHED_SHARE
        return overlooked

    def correct(
        self,
        injection_mw: np.ndarray,
        voltage_pu: np.ndarray,
        control_values: np.ndarray | None,
        load_change_mw: np.ndarray,
    ) -> None:
        """Make the losses, the flows and their limits agree with an AC solution."""
        self._load_change_mw = load_change_mw
        branches = self._grid.branches
        injections = injection_mw / self._grid.base_mva
        power = branch_power_pu(self._grid, voltage_pu, control_values)
        rating = np.minimum(branches.current_limit_pu * np.abs(voltage_pu[:, branches.ends]), branches.power_limit_pu)
        spare = np.sqrt(np.maximum(rating**2 - power.imag**2, 0.0)) - np.abs(power.real)
        self._flow_limit = np.abs(power.real[..., 0]) + spare.min(axis=2)
        self._flow_error = power.real[..., 0] - self._dc.flows(injections)
        self._loss_error = injections @ self._dc.on_island - self._dc.losses(injections)
        self.look_at(injection_mw)

    def _allow_breaking(self, model: Model, rows: np.ndarray, sign: float | np.ndarray) -> None:
        broken_mw = model.program.variable(0.0, np.inf, shape=rows.shape)
        model.program.add(rows, broken_mw, sign)
        model.program.add(OBJECTIVE, broken_mw, self._price * model.cost_scale)

    def _add_losses(self, model: Model, p: np.ndarray) -> None:
        """Each island's injections add up to no less than any tangent to its losses, nor much more than the latest."""
        dc = self._dc
        base_mva = self._grid.base_mva
        island = self._grid.island
        for injections in self._tangents_at:
            losses = dc.losses(injections)
            slopes = dc.slopes(2 * dc.resistance * dc.flows(injections))
            least_mw = base_mva * (losses + self._loss_error - (slopes * injections) @ dc.on_island)
            rows = model.program.row(least_mw, np.inf)
            model.program.add(rows[:, island], p, 1 - slopes)
            if self.soft:
                self._allow_breaking(model, rows, 1.0)
        rows = model.program.row(-np.inf, least_mw + LOSS_LEEWAY * np.abs(model.core.draw_mva) @ dc.on_island)
        model.program.add(rows[:, island], p, 1 - slopes)
        self._allow_breaking(model, rows, -1.0)

    def _add_flows(self, model: Model, p: np.ndarray) -> None:
        dc = self._dc
        base_mva = self._grid.base_mva
        watched = np.flatnonzero(self._watched.any(axis=0))
        flows = dc.flows(self._tangents_at[-1]) + self._flow_error
        each = sparse.identity(flows.shape[1], format="csr")[watched]
        for branch, slopes in zip(watched, _trimmed(dc.slopes(each))):
            t = np.flatnonzero(self._watched[:, branch])
            rest = flows[t, branch] - self._tangents_at[-1][t] @ slopes
            limit = self._flow_limit[t, branch]
            rows = model.program.row(base_mva * (-limit - rest), base_mva * (limit - rest))
            model.program.add(rows[:, None], p[t], slopes)
            for sign in (1.0, -1.0):
                self._allow_breaking(model, rows, sign)

    def _tie_flows(self, model: Model, p: np.ndarray, quantity: NetworkQuantity) -> None:
        """The network's other quantities have no estimate. They are left to the cuts."""
        branch, end = quantity.at.T
        flows = (self._dc.flows(self._tangents_at[-1]) + self._flow_error)[:, branch]
        slopes = _trimmed(self._dc.slopes(sparse.identity(self._flow_error.shape[1], format="csr")[branch]))
        rest_mw = self._grid.base_mva * (flows - self._tangents_at[-1] @ slopes.T)
        rows = model.program.row(rest_mw, rest_mw)
        model.program.add(rows, quantity.variables, np.where(end == 0, 1.0, -1.0))
        model.program.add(rows[..., None], p[:, None], -slopes)
        for sign in (1.0, -1.0):
            self._allow_breaking(model, rows, sign)

    def _add_cut(self, model: Model, variables: NetworkVariables, cut: Cut) -> None:
        size = max(np.abs(cut.price).max(), 1e-12)
        t = cut.period
        of_p, of_q = np.split(_trimmed(np.append(cut.price.real, cut.price.imag)) / size, 2)
        at_optimum = of_p @ cut.injection_mva.real + of_q @ cut.injection_mva.imag + cut.deviation_pu / size
        row = model.program.row(at_optimum + cut.margin, np.inf)
        model.program.add(row, variables.p[t], of_p)
        model.program.add(row, variables.q[t], of_q)
        model.program.add(row, variables.deviation[t], 1 / size)
        if self.soft:
            self._allow_breaking(model, row, 1.0)

    def add_to(self, model: Model, balance: NodeBalance) -> NetworkVariables:
        core = model.core
        program = model.program
        p, q = program.variable(-np.inf, np.inf, shape=(2, *balance.p_rows.shape))
        most_deviation_pu = len(self._grid.load_bus_nodes) * has_voltage_deviation(model.statement)
        variables = NetworkVariables(p, q, program.variable(0.0, most_deviation_pu, shape=(core.periods,)))
        program.add(balance.p_rows, p, -1.0)
        program.add(balance.q_rows, q, -1.0)
        self._add_losses(model, p)
        self._add_flows(model, p)
        for quantity in model.statement.network_quantities:
            if quantity.kind == "flow":
                self._tie_flows(model, p, quantity)
            elif quantity.kind == "load_change":
                estimate_mw = np.clip(self._load_change_mw, *program.variable_bounds()[:, quantity.variables[:, 0]])
                program.rebound(quantity.variables[:, 0], estimate_mw, estimate_mw)
        for cut in self.cuts:
            self._add_cut(model, variables, cut)
        return variables
