"""A limit after an outage, to first order in the intact network's own variables.

After an outage each node injects what it did before, and each regulator that is not at a reactive limit holds its
voltage. So the state after is a function of the state before, and one solve with the Jacobian gives its slopes.
Because the rows speak of the network's voltages and not of the loads, the nodal prices include what security costs.

But a flow is a product of voltages and angles, so such a row is too strict at any other voltage level, and holds the
voltages near where it was taken. Each tangent is therefore also written in the supplies, in which a flow is nearly
linear. That form frees the voltages, but takes more rounds to settle and gives no prices.

Under corrective security a tangent has slopes by the units' moves too, which are further variables of its outage.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdispatch.forms.smooth import SmoothModel
from netdispatch.model.controls import CONTROLS
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.security import Outage
from netdispatch.network.load_flow.equations import admittance_matrix, jacobian, load_slopes_pu
from netdispatch.network.load_flow.limit_slopes import LimitSlopes, Slopes, injections_by_controls
from netdispatch.network.outages.screening import Cases, OutageScreen

NEGLIGIBLE = 1e-5  # of a row's largest slope


Pairs = list[tuple[np.ndarray, np.ndarray]]  # of variables and the slopes by them


class Linear(NamedTuple):
    variables: np.ndarray
    slopes: np.ndarray
    constant: float


class Action(NamedTuple):
    """The moves at which a tangent's constant holds, and its slopes by them."""

    moves_mw: np.ndarray
    slopes: np.ndarray
    may_move: np.ndarray  # not the lost unit, nor a slack, whose move is what the load flow leaves


@dataclass(eq=False)
class Tangent:
    """The excess over one limit after one outage, in MW or its like, is about slopes · x[variables] + constant."""

    period: int
    outage: Outage
    column: int  # among the screen's limits
    element: str
    variables: np.ndarray
    slopes: np.ndarray
    constant: float
    other_form: Linear  # in the supplies if this one is in the voltages, and the reverse
    idle_rounds: int = 0
    is_active: bool = False  # at the latest solution
    action: Action | None = None  # under corrective security

    @property
    def key(self) -> tuple[int, Outage, int]:
        return self.period, self.outage, self.column

    def at(self, x: np.ndarray) -> float:
        return float(self.slopes @ x[self.variables] + self.constant)

    def move_to(self, moves_mw: np.ndarray) -> None:
        """Make the constant hold at another action."""
        if action := self.action:
            change_mw = float(action.slopes @ (moves_mw - action.moves_mw))
            self.constant += change_mw
            self.other_form = self.other_form._replace(constant=self.other_form.constant + change_mw)
            self.action = action._replace(moves_mw=moves_mw)

    def in_other_form(self) -> "Tangent":
        own = Linear(self.variables, self.slopes, self.constant)
        return replace(self, **self.other_form._asdict(), other_form=own)


class IntactPeriod:
    """One period of a solution, at which any number of tangents are taken."""

    def __init__(
        self,
        model: SmoothModel,
        linear_terms: sparse.csr_matrix,
        screen: OutageScreen,
        x: np.ndarray,
        dispatch: Dispatch,
        t: int,
    ) -> None:
        assert model.ac is not None
        self._linear_terms = linear_terms  # of the model's program
        self._model = model
        self._ac = model.ac
        self._screen = screen
        self._x = x
        self.dispatch = dispatch
        self.t = t
        self._voltage = x[self._ac.vm[t]] * np.exp(1j * x[self._ac.va[t]])
        self._settings = dispatch.others[CONTROLS][t] if CONTROLS in dispatch.others else None

    @cached_property
    def _transposed(self) -> sparse.csr_matrix:
        grid = self._ac.grid
        load_slopes: np.ndarray | float = 0.0
        if zip_loads := self._ac.zip_loads:
            load_slopes = load_slopes_pu(grid, grid.base_mva * zip_loads.nominal_pu(self._x)[self.t], self._voltage)
        return jacobian(admittance_matrix(grid, self._settings), self._voltage, load_slopes).T.tocsr()

    def _by_nominal_draw(self, by_injection: np.ndarray, voltage: np.ndarray) -> Pairs:
        """Through what voltage-dependent loads draw beyond their nominal power at these voltages."""
        if not self._ac.zip_loads:
            return []
        zip_loads = self._ac.grid.zip_loads
        rise = zip_loads.rise(np.abs(voltage[zip_loads.node]))
        slopes = by_injection.reshape(2, -1)[:, zip_loads.node] * [rise.real, rise.imag]
        return [(self._ac.zip_loads.nominal.variables[:, self.t].ravel(), slopes.ravel())]

    @cached_property
    def _injections_by_controls(self) -> np.ndarray:
        assert self._settings is not None
        return injections_by_controls(self._ac.grid, self._voltage, self._settings)

    @cached_property
    def _supplies(self) -> tuple[np.ndarray, sparse.csr_matrix]:
        """The variables that feed the nodes, and (variables, 2 × nodes): the P and Q that each injects."""
        balance = self._model.node_balance
        terms = self._linear_terms[np.append(balance.p_rows[self.t], balance.q_rows[self.t])]
        variables = np.unique(terms.indices)
        return variables, terms[:, variables].T.tocsr()

    def _injections_in_voltages(self, slopes: Slopes) -> Pairs:
        by_angle, by_magnitude = np.split(self._transposed @ slopes.by_injection, 2)
        pairs = [(self._ac.va[self.t], by_angle), (self._ac.vm[self.t], by_magnitude / np.abs(self._voltage))]
        pairs += self._by_nominal_draw(slopes.by_injection, self._voltage)
        if self._ac.grid.controls:
            settings = self._model.statement.decisions[CONTROLS].variables[self.t]
            pairs.append((settings, self._injections_by_controls @ slopes.by_injection))
        return pairs

    def _injections_in_supplies(self, slopes: Slopes) -> Pairs:
        variables, injected = self._supplies
        return [(variables, injected @ slopes.by_injection)]

    def _beside_injections(self, slopes: Slopes, lost_unit: int, depth: float) -> Pairs:
        """What a node's regulators gave before does not carry over."""
        model = self._model
        ac = self._ac
        t = self.t
        generators = self._ac.grid.generators
        by_mvar = slopes.by_injection[ac.grid.nodes :]
        free = np.flatnonzero(~generators.regulates)
        pairs = [
            (ac.vm[t], slopes.by_set_point),
            (model.p[t], slopes.by_output * model.base_mw),
            (model.node_balance.regulated_q[t], -by_mvar[ac.grid.regulators.node]),
            (model.node_balance.free_q[t], -by_mvar[generators.node[free]] * (free == lost_unit) * depth),
        ]
        if ac.grid.controls:
            pairs.append((model.statement.decisions[CONTROLS].variables[t], slopes.by_control))
        return pairs

    def _linear(self, pairs: Pairs, excess_mw: float) -> Linear:
        """With these slopes, and this value at the solution."""
        repeated, parts = (np.concatenate(values) for values in zip(*pairs))
        variables, position = np.unique(repeated, return_inverse=True)
        slopes = np.bincount(position, parts)
        kept = np.abs(slopes) > NEGLIGIBLE * np.abs(slopes).max()
        return Linear(variables[kept], slopes[kept], float(excess_mw - slopes[kept] @ self._x[variables[kept]]))

    def tangents(self, cases: Cases, row: int, columns: list[int]) -> Iterator[Tangent]:
        """In the voltages."""
        after = LimitSlopes(self._screen, self.dispatch, cases, row)
        outage = cases.outages[row]
        may_move = self._model.core.generates & (np.arange(cases.p_mw.shape[1]) != outage.unit)
        may_move[cases.slacks[row]] = False
        for column in columns:
            slopes = after.of(column)
            action = None
            if cases.moves_mw is not None and cases.acts(row):
                action = Action(cases.moves_mw[row], after.by_move(slopes) * may_move, may_move)
            excess_mw = cases.excess_mw[row, column]
            rest = self._beside_injections(slopes, outage.unit, cases.outage_share)
            rest += self._by_nominal_draw(-slopes.by_injection, after.voltage)
            in_voltages = self._linear(self._injections_in_voltages(slopes) + rest, excess_mw)
            in_supplies = self._linear(self._injections_in_supplies(slopes) + rest, excess_mw)
            element = self._screen.element(cases, row, column)
            yield Tangent(self.t, outage, column, element, *in_voltages, other_form=in_supplies, action=action)
