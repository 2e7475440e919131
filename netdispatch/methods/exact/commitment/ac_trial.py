"""The AC dispatch at one commitment. Any node may buy the P or Q that it lacks, at a very high price.

So there is always a solution, and its nodal prices say where units are needed, and for what.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netdispatch.forms.linear_network import Cut
from netdispatch.methods.exact.smooth.elastic import add_slack_variables
from netdispatch.methods.exact.smooth.solver import SmoothSolver, Solution
from netdispatch.model.budget import Budget
from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import Grid
from netdispatch.model.tolerance import SEARCH_SHARE, own_tolerance_mw
from netdispatch.network.load_flow.equations import admittance_matrix
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import has_voltage_deviation

MARGIN_SHARE = 0.1  # of what a period lacked: how much more its cut asks for, since the network is not linear
MOST_DOUBLINGS = 4
NEGLIGIBLE_PRICE = 0.02  # in the program, in which a typical marginal cost is 10
LEAST_MARGIN_SHARE = 1e-5  # of the load


class AcTrial:
    def __init__(self, statement: Statement, grid: Grid, price: float) -> None:
        self.solver = SmoothSolver(statement)
        self._core = statement.core
        self._grid = grid
        model = self.solver.model
        rows = np.array([model.node_balance.p_rows, model.node_balance.q_rows])
        self._bought = add_slack_variables(model.program, rows, price * model.cost_scale * model.base_mw)

    def solve(self, budget: Budget, p_mw: np.ndarray, unused: np.ndarray | None) -> None:
        self.solution = self.solver.solve_near(budget, p_mw, unused)
        x = self.solution.point.x
        ac = self.solver.model.ac
        assert ac is not None
        self.lacking_mva = self._grid.base_mva * x[self._bought].sum(axis=(0, 1, 3))  # in each period
        self.keeps_intact_limits = (self.lacking_mva <= SEARCH_SHARE * own_tolerance_mw(self._core)).all()
        if self.solver.securing and (last := self.solver.securing.last):
            self.lacking_mva += np.minimum(last.by_period_mw, self._core.demand_mw)
        self.failed = self.lacking_mva > SEARCH_SHARE * own_tolerance_mw(self._core)
        self.voltage_pu, self.control_values = ac.node_voltage_pu(x), self.solution.dispatch.others.get(CONTROLS)
        settings = [None] * len(self.voltage_pu) if self.control_values is None else self.control_values
        currents = [admittance_matrix(self._grid, own) @ voltage for own, voltage in zip(settings, self.voltage_pu)]
        load_change_mva = ac.load_change_mva(x)
        self.load_change_mw = load_change_mva.real.sum(axis=1)
        self.injection_mva = self._grid.base_mva * self.voltage_pu * np.conj(currents) + load_change_mva

    def buying_nothing(self) -> Solution:
        """The solution as one of the plain problem, for its prices."""
        bounds = self.solution.point.bounds.copy()
        bounds[1, self._bought] = 0.0
        return replace(self.solution, point=replace(self.solution.point, bounds=bounds))

    def cuts(self, failures: np.ndarray) -> Iterator[Cut]:
        """The margin doubles with each earlier failure in a row of its period."""
        model = self.solver.model
        core = self._core
        point = self.solution.point
        price = -(point.row_duals[model.node_balance.p_rows] + 1j * point.row_duals[model.node_balance.q_rows])
        price /= model.cost_scale * model.base_mw
        deviation_pu = np.abs(np.abs(self.voltage_pu[:, self._grid.load_bus_nodes]) - 1).sum(axis=1)
        deviation_pu *= has_voltage_deviation(model.statement)
        margin = MARGIN_SHARE * self.lacking_mva + LEAST_MARGIN_SHARE * np.abs(core.draw_mva).sum(axis=1)
        margin *= 2.0 ** np.minimum(failures, MOST_DOUBLINGS)
        for t in np.flatnonzero(
            np.abs(price).max(axis=1) > NEGLIGIBLE_PRICE / (model.cost_scale * model.base_mw)
        ).tolist():
            yield Cut(t, price[t], self.injection_mva[t], deviation_pu[t], margin[t] if self.failed[t] else 0.0)
