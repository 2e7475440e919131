"""A statement on a network as a second-order-cone program, whose optimum is a lower bound.

The variables are each node's squared voltage w, and the product W of each pair of neighbours' voltages.
Flows are linear in them, and |W|² = w·w' is relaxed to ≤. Each curve is replaced by its convex hull.
"""

import numpy as np

from netdispatch.forms.cone_network import ConeNetwork
from netdispatch.forms.function_envelopes import add_function_envelopes, function_meshes
from netdispatch.forms.knots import first_knots, reachable_segments
from netdispatch.forms.model import Model
from netdispatch.model.budget import Budget
from netdispatch.model.network import Grid
from netdispatch.problem.curves import has_zones
from netdispatch.problem.functions import SQUARE
from netdispatch.problem.nonlinear import AMPLE_MW, HIGHER_IS_BETTER
from netdispatch.problem.records import VoltageDeviation
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import at_outputs
from netdispatch.solvers.conic import ConeProgram
from netdispatch.solvers.envelopes import add_envelope, with_knots
from netdispatch.solvers.program import OBJECTIVE

FUNCTION_CELLS = 32
NEAR_SHARES = np.array([0, -1e-3, 1e-3, -1e-2, 1e-2])  # of a unit's range: where more knots go, round a given output


def voltage_limits(grid: Grid, switchable: np.ndarray, intact: bool) -> tuple[np.ndarray, np.ndarray]:
    """A fixed set-point binds only on a side where no reactive limit can make it give way, and if no unit stops."""
    (low, high) = (limit.copy() for limit in grid.vm_limits_pu)
    regulators = grid.regulators
    always_held = ~regulators.adjustable & ~np.isin(regulators.node, grid.generators.node[switchable])
    for limit, q_mvar, tighter in ((low, regulators.q_max_mvar, np.maximum), (high, regulators.q_min_mvar, np.minimum)):
        firm = always_held & (np.isinf(q_mvar) | regulators.is_slack | (regulators.is_firm & intact))
        limit[regulators.node[firm]] = tighter(limit[regulators.node[firm]], regulators.vm_pu[firm])
    return low, high


class ConeModel(Model):
    """The curves' hulls are tightest near the outputs `near_mw`."""

    program: ConeProgram

    def __init__(self, statement: Statement, near_mw: np.ndarray | None) -> None:
        super().__init__(statement, ConeProgram(), statement.networks[0].grid.base_mva)
        self.add_objective()
        self.relax_what_has_no_range()
        self._add_functions(near_mw)
        self.networks = [
            ConeNetwork(self, self.program, balance, voltage_limits(balance.grid, self.core.switchable, intact=at == 0))
            for at, balance in enumerate(statement.networks)
        ]
        for quantity in statement.network_quantities:
            self.networks[0].tie(quantity, self.base_mw, ~self.is_wild[quantity.variables])
        for term in self.total_terms:
            if isinstance(term.total, VoltageDeviation) and term.weight > 0:
                self._add_voltage_deviation(term.row, term.total.nodes, term.weight)
            else:
                self.relax(term)
        self._add_hulls(np.flatnonzero(~self._add_quadratics()), near_mw)

    @property
    def is_bounded(self) -> bool:
        """Every variable has to be, for a proof."""
        return bool(np.isfinite(self.program.variable_bounds()).all())

    def lower_bound(self, budget: Budget, known_cost: float, may_retry: bool = True) -> float:
        """Infinite if no dispatch exists."""
        if not self.is_bounded:
            return -np.inf
        return self.proved(self.program.solve(budget, known_cost * self.cost_scale, may_retry).bound)

    def _add_functions(self, near_mw: np.ndarray | None) -> None:
        meshes = function_meshes(self.statement, FUNCTION_CELLS)
        if meshes and near_mw is not None:
            values = at_outputs(self.statement, near_mw)
            for mesh in meshes:
                mesh.refine_near(values[mesh.argument])
        add_function_envelopes(self, meshes)
        for mesh in meshes:
            applied = mesh.applied
            if applied.function == SQUARE and applied.sense != HIGHER_IS_BETTER:
                is_cut_off = np.max(applied.value(mesh.knots[[0, -1]])) > AMPLE_MW
                factor = applied.argument_unit * np.sqrt(self.base_mw / applied.result_unit)
                if not is_cut_off:
                    self.program.over_square(np.array([mesh.result]), np.array([[mesh.argument]]), factor)

    def _add_quadratics(self) -> np.ndarray:
        """A convex quadratic in the objective is its own hull. Returns which units were dealt with so."""
        if len(self.curve_terms) > 1:
            return np.zeros(len(self.core.units), dtype=bool)
        _, curves, scale = self.curve_terms[0]
        plain = curves.is_convex_quadratic & ~has_zones(self.core.units) & ~self.core.switchable
        c0, c1, c2 = scale * curves.powers[plain, :3].T
        self.program.constant += self.core.periods * float(c0.sum())
        self.program.add(OBJECTIVE, self.p[:, plain], c1 * self.base_mw)
        self.program.add_curvature(self.p[:, plain], 2 * c2 * self.base_mw**2)
        return plain

    def _add_hulls(self, curved: np.ndarray, near_mw: np.ndarray | None) -> None:
        program = self.program
        units = self.core.units
        (low, high) = self.core.ramp_limited_mw
        rippled = np.any([term.curves.has_ripple for term in self.curve_terms], axis=0)
        straight = np.all([term.curves.is_straight for term in self.curve_terms], axis=0) & bool(self.states)
        for t in range(self.core.periods):
            for unit in curved:
                segments = reachable_segments(units, unit, low[t, unit], high[t, unit])
                knots = first_knots(self.statement, unit, segments, 1 if straight[unit] else 2 if rippled[unit] else 16)
                if near_mw is not None and not straight[unit]:
                    knots = with_knots(knots, near_mw[t, unit] + np.ptp(knots) * NEAR_SHARES)
                tie = program.row(0.0, 0.0)
                program.add(tie, self.p[t, unit], self.base_mw)
                envelope = add_envelope(program, tie, knots, segments, self.count_of(t, unit), straight[unit])
                for rows, curves, scale in self.curve_terms:
                    program.add(rows[t], envelope.weights, scale * curves.under_envelope(unit, knots, envelope))

    def _add_voltage_deviation(self, row: int, nodes: np.ndarray, scale: float) -> None:
        """The root √w lies under its tangent at 1, and from 1 upward over its chord."""
        w = self.networks[0].w[:, nodes]
        vm_max_pu = self.networks[0].vm_max_pu[nodes]
        deviation = self.program.variable(0.0, 1.0, shape=w.shape)
        self.program.add(row, deviation, scale)
        for slope in (-0.5, 1 / (1 + vm_max_pu)):
            rows = self.program.row(-slope, np.inf, shape=w.shape)
            self.program.add(rows, deviation)
            self.program.add(rows, w, -slope)
