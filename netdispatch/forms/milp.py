"""A statement as a mixed-integer program. Without a network, its optimum is a lower bound.

Each curve lies over its envelope. The loss is a weighted sum of squares along B's eigenvectors, and each square
lies within its envelope from both sides, so B need not be positive semidefinite and spilling power buys nothing
that a finer mesh cannot take away. A network is only estimated, by a `LinearNetwork`.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netdispatch.forms.function_envelopes import FunctionMesh, add_function_envelopes
from netdispatch.forms.model import Model
from netdispatch.model.units import Interval
from netdispatch.problem.records import VoltageDeviation
from netdispatch.problem.statement import Statement
from netdispatch.problem.twins import row_owners
from netdispatch.solvers.envelopes import Envelope, add_envelope, with_midpoints
from netdispatch.solvers.program import Program

if TYPE_CHECKING:
    from netdispatch.forms.linear_network import LinearNetwork

Cell = tuple[int, int]  # a period, and a group of twin units or an axis of the loss


@dataclass
class Mesh:
    """Where the envelopes touch their curves."""

    twins: list[list[int]]  # groups of interchangeable units, which share their knots
    nonconvex: np.ndarray  # for each unit: each interval between two knots then needs a binary
    segments: dict[Cell, list[Interval]]
    knots: dict[Cell, np.ndarray]
    splits: dict[Cell, np.ndarray]  # for a unit with many corners: the few knots that have a binary so far
    loss_weights: np.ndarray  # B's eigenvalues
    loss_axes: np.ndarray  # (units, axes)
    loss_knots: dict[Cell, np.ndarray]
    loss_splits: dict[Cell, np.ndarray]  # the knots at which a square is also bounded from above
    copies: np.ndarray  # for each unit: how many its variables stand for
    straight: np.ndarray  # for each unit: its envelopes need no midpoints
    functions: list[FunctionMesh]

    def pieces(self, cell: Cell) -> list[Interval]:
        """The intervals of which a unit must choose one."""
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
    """One unit's variables may stand for several that are alike, as the mesh's `copies` say. The others' are then 0."""

    def __init__(self, statement: Statement, mesh: Mesh, network: "LinearNetwork | None" = None) -> None:
        self._mesh = mesh
        self.copies = mesh.copies
        super().__init__(statement, Program())
        self.envelopes: dict[tuple[int, int], Envelope] = {}
        self.squares: dict[Cell, Square] = {}
        self.add_objective()
        self.relax_what_has_no_range()
        self.functions = add_function_envelopes(self, mesh.functions)
        if statement.networks:
            assert network is not None and len(statement.networks) == 1
            self.network_variables = network.add_to(self, self.node_balance)
        for term in self.total_terms:
            if isinstance(term.total, VoltageDeviation):
                self.program.add(term.row, self.network_variables.deviation, term.weight)
            else:
                self.relax(term)
        self._add_envelopes()
        if not statement.networks:
            self._add_squares(statement.balance_rows)

    def stated_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Summing alike units' variables sums their bounds and their own rows."""
        variable_bounds, row_bounds = super().stated_bounds()
        if (self.copies != 1).any():
            copies = np.append(self.copies, 1.0)  # the last is for NO_UNIT
            np.multiply(row_bounds, copies[row_owners(self.statement)], out=row_bounds, where=np.isfinite(row_bounds))
            of_variable = copies[self.statement.variable_unit]
            variable_bounds = np.where(of_variable > 0, variable_bounds, 0.0) * of_variable
        return variable_bounds, row_bounds

    @property
    def binaries(self) -> np.ndarray:
        envelopes = [*self.envelopes.values(), *(square.envelope for square in self.squares.values())]
        envelopes += [one.envelope for one in self.functions]
        return np.concatenate([self.switches, *(envelope.steps for envelope in envelopes)])

    @property
    def switches(self) -> np.ndarray:
        """The whole numbers that say which units run, and which of two alternatives is taken."""
        return np.concatenate([self.statement.shares, *(variables.ravel() for variables in self.states or ())])

    def _add_envelopes(self) -> None:
        """One for each output, which serves all the curves of the objective and the rows."""
        program = self.program
        mesh = self._mesh
        ties = program.row(0.0, 0.0, shape=self.p.shape)
        program.add(ties, self.p)
        for (t, group), knots in mesh.knots.items():
            pieces = mesh.pieces((t, group))
            for unit in mesh.twins[group]:
                envelope = add_envelope(
                    program,
                    ties[t, unit],
                    knots,
                    pieces,
                    self.count_of(t, unit, self.copies[unit]),
                    mesh.straight[unit],
                )
                self.envelopes[t, unit] = envelope
                for rows, curves, scale in self.curve_terms:
                    program.add(rows[t], envelope.weights, scale * curves.under_envelope(unit, knots, envelope))
            for pair in pairwise(mesh.twins[group]):  # of two twins, the first gives no less
                program.add(program.row(0.0, np.inf), self.p[t, list(pair)], [1.0, -1.0])
                steps = np.array([self.envelopes[t, unit].steps for unit in pair])
                program.add(program.row(0.0, np.inf, shape=steps.shape[1:]), steps, [[1.0], [-1.0]])

    def _add_squares(self, rows: np.ndarray) -> None:
        program = self.program
        mesh = self._mesh
        for (t, axis), knots in mesh.loss_knots.items():
            tie = program.row(0.0, 0.0)
            program.add(tie, self.p[t], mesh.loss_axes[:, axis])
            envelope = add_envelope(program, tie, knots, list(pairwise(mesh.loss_splits[t, axis])))
            square = with_midpoints(knots) ** 2
            square[1::2] = knots[:-1] * knots[1:]  # where the tangents at two knots meet
            program.add(rows[t], envelope.weights, -mesh.loss_weights[axis] * square[envelope.vertex])
            self.squares[t, axis] = Square(envelope, square[envelope.vertex])
