"""The rules as a mixed-integer program. Without a network, its optimum is a lower bound.

Each curve lies over its envelope. The loss is a weighted sum of squares along B's eigenvectors, and each square
lies within its envelope from both sides, so B need not be positive semidefinite and spilling power buys nothing
that a finer mesh cannot take away. A network is only estimated, by a `LinearNetwork`.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netdispatch.formulation.base import Model, NodeBalance
from netdispatch.formulation.rule_list import active_rules
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import Interval
from netdispatch.solvers.envelopes import Envelope, add_envelope, with_midpoints
from netdispatch.solvers.program import OBJECTIVE, Program

if TYPE_CHECKING:
    from netdispatch.formulation.forms.linear_network import LinearNetwork

Cell = tuple[int, int]  # a period, and a group of twin units or an axis of the loss


@dataclass
class Mesh:
    """Where the envelopes touch their curves."""

    twins: list[list[int]]  # groups of interchangeable units, which share their knots
    nonconvex: np.ndarray  # for each unit: each stretch between two knots then needs a binary
    segments: dict[Cell, list[Interval]]
    knots: dict[Cell, np.ndarray]
    splits: dict[Cell, np.ndarray]  # for a unit with many corners: the few knots that have a binary so far
    loss_weights: np.ndarray  # B's eigenvalues
    loss_axes: np.ndarray  # (units, axes)
    loss_knots: dict[Cell, np.ndarray]
    loss_splits: dict[Cell, np.ndarray]  # the knots at which a square is also bounded from above
    copies: np.ndarray  # for each unit: how many its variables stand for
    straight: np.ndarray  # for each unit: its envelopes need no midpoints

    def pieces(self, cell: Cell) -> list[Interval]:
        """The stretches of which a unit must choose one."""
        knots = self.splits.get(cell, self.knots[cell])
        if not self.nonconvex[self.twins[cell[1]][0]]:
            return self.segments[cell]
        pieces: list[Interval] = []
        for start, end in self.segments[cell]:
            pieces += pairwise(knots[(start <= knots) & (knots <= end)]) if start < end else [(start, end)]
        return pieces


class Square(NamedTuple):
    envelope: Envelope
    values: np.ndarray  # at its vertices


class MilpModel(Model):
    def __init__(self, scenario: Scenario, mesh: Mesh, network: "LinearNetwork | None" = None) -> None:
        super().__init__(scenario, Program())
        self.copies, self._network = mesh.copies, network
        self._mesh, self.envelopes, self.squares = mesh, dict[tuple[int, int], Envelope](), dict[Cell, Square]()
        self.shares = np.zeros(0, dtype=int)  # for each pair of the alternatives
        self._loss_rows: np.ndarray | None = None
        self.state(active_rules(scenario))
        self._add_envelopes()
        if self._loss_rows is not None:
            self._add_squares(self._loss_rows)

    @property
    def binaries(self) -> np.ndarray:
        envelopes = [*self.envelopes.values(), *(square.envelope for square in self.squares.values())]
        return np.concatenate([self.switches, *(envelope.steps for envelope in envelopes)])

    @property
    def switches(self) -> np.ndarray:
        """The whole numbers that say which units run, and which way each store goes."""
        return np.concatenate([self.shares, *(variables.ravel() for variables in self.states or ())])

    def subtract_flows(self, grid: Grid, balance: NodeBalance) -> None:
        assert self._network is not None
        self.network_variables = self._network.add_to(self, balance)

    def add_voltage_deviation(self, nodes: np.ndarray, scale: float) -> None:
        self.program.add(OBJECTIVE, self.network_variables.deviation, scale)

    def one_or_the_other(
        self, first: np.ndarray, second: np.ndarray, most: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        share = super().one_or_the_other(first, second, most)
        self.shares = np.append(self.shares, share)
        return share

    def subtract_losses(self, rows: np.ndarray, loss: LossFormula) -> None:
        self._loss_rows = rows

    def _add_envelopes(self) -> None:
        """One for each output, which serves all the curves that the rules have asked for."""
        program, mesh = self.program, self._mesh
        ties = program.row(0.0, 0.0, shape=self.p.shape)
        program.add(ties, self.p)
        for (t, group), knots in mesh.knots.items():
            pieces = mesh.pieces((t, group))
            for unit in mesh.twins[group]:
                envelope = add_envelope(
                    program, ties[t, unit], knots, pieces, self.count_of(t, unit), mesh.straight[unit]
                )
                self.envelopes[t, unit] = envelope
                for row, curves, scale in self.curve_terms:
                    program.add(row, envelope.weights, scale * curves.under_envelope(unit, knots, envelope))
            for pair in pairwise(mesh.twins[group]):  # of two twins, the first gives no less
                program.add(program.row(0.0, np.inf), self.p[t, list(pair)], [1.0, -1.0])
                steps = np.array([self.envelopes[t, unit].steps for unit in pair])
                program.add(program.row(0.0, np.inf, shape=steps.shape[1:]), steps, [[1.0], [-1.0]])

    def _add_squares(self, rows: np.ndarray) -> None:
        program, mesh = self.program, self._mesh
        for (t, axis), knots in mesh.loss_knots.items():
            tie = program.row(0.0, 0.0)
            program.add(tie, self.p[t], mesh.loss_axes[:, axis])
            envelope = add_envelope(program, tie, knots, list(pairwise(mesh.loss_splits[t, axis])))
            square = with_midpoints(knots) ** 2
            square[1::2] = knots[:-1] * knots[1:]  # where the tangents at two knots meet
            program.add(rows[t], envelope.weights, -mesh.loss_weights[axis] * square[envelope.vertex])
            self.squares[t, axis] = Square(envelope, square[envelope.vertex])
