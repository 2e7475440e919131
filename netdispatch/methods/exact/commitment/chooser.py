"""The mixed-integer program that chooses a commitment, solved again and again as more is learnt."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from netdispatch.forms.milp import MilpModel
from netdispatch.methods.exact.bounds.relaxation import Outcome, Relaxation
from netdispatch.methods.exact.commitment.fleets import Fleets
from netdispatch.model.budget import Budget
from netdispatch.model.commitment import ON
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.tolerance import TOLERANCE_MW
from netdispatch.problem.curves import has_zones
from netdispatch.problem.loss_range import loss_range_mw
from netdispatch.problem.records import States
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import need_of_outputs_mw, required_reserve_mw
from netdispatch.solvers.program import OBJECTIVE

if TYPE_CHECKING:
    from netdispatch.forms.linear_network import LinearNetwork

FEW_CURVE_BINARIES = 300


@dataclass(frozen=True, eq=False)
class Choice:
    dispatch: Dispatch
    counts: States  # the values of the program's states
    estimate: float  # of the objective
    unused: np.ndarray  # of the alternatives: those that are shut out

    @property
    def on(self) -> np.ndarray:
        return self.dispatch.others[ON]


def _add_capacity(model: MilpModel) -> None:
    """The running units can cover the demand and the reserve. That is implied, but HiGHS makes strong cuts of it."""
    statement = model.statement
    assert model.states is not None
    needed_mw = need_of_outputs_mw(statement)[LOWER] + loss_range_mw(model.core)[LOWER] + required_reserve_mw(statement)
    rows = model.program.row(needed_mw[:, None] - TOLERANCE_MW, np.inf)
    model.program.add(rows, model.states.on, model.core.limits_mw[UPPER])


class Chooser:
    def __init__(self, statement: Statement, network: "LinearNetwork | None" = None, counting: bool = True) -> None:
        self._statement = statement
        self._network = network
        self._fleets = Fleets(statement, counting)
        self._relaxation = Relaxation(statement, self._fleets.copies)

    def plain_model(self) -> MilpModel:
        return MilpModel(self._statement, self._relaxation.mesh, self._network)

    def model(self) -> MilpModel:
        model = self.plain_model()
        _add_capacity(model)
        return model

    def refine_at(self, p_mw: np.ndarray) -> None:
        running = self._fleets.counted(p_mw != 0)
        self._relaxation.refine_at(self._fleets.counted(p_mw) / np.maximum(running, 1))

    def has_many_pieces(self, model: MilpModel) -> bool:
        return len(model.binaries) - len(model.switches) > FEW_CURVE_BINARIES

    def without_pieces(self, model: MilpModel) -> np.ndarray:
        """The integers that leave each curve at its convex hull, but keep the zones of otherwise convex units."""
        zoned = has_zones(self._statement.core.units) & ~self._relaxation.mesh.nonconvex
        return np.concatenate(
            [model.switches, *(one.steps for (_, unit), one in model.envelopes.items() if zoned[unit])]
        )

    def relaxed(self, model: MilpModel, tolerance: float, budget: Budget) -> Outcome:
        return self._relaxation.solve_model(model, tolerance, None, budget)

    def choose(
        self,
        model: MilpModel,
        tolerance: float,
        gap: float,
        budget: Budget,
        *,
        integers: np.ndarray | None = None,
        start: Choice | None = None,
    ) -> tuple[Outcome, Choice | None]:
        assert model.states is not None
        known = None if start is None else (np.ravel(model.states), np.ravel(start.counts))
        outcome = self._relaxation.solve_model(model, tolerance, gap, budget, integers, known)
        if outcome.x is None or outcome.dispatch is None:
            return outcome, None
        counts = States(*(np.rint(outcome.x[variables]).astype(int) for variables in model.states))
        on, p_mw = self._fleets.shared_out(counts, outcome.dispatch.p_mw)
        estimate = (model.program.matrix()[OBJECTIVE] @ outcome.x).item() / model.cost_scale
        takes_first = outcome.x[model.statement.shares] > 0.5
        dispatch = replace(outcome.dispatch, p_mw=p_mw, others={**outcome.dispatch.others, ON: on})
        return outcome, Choice(dispatch, counts, estimate, np.array([~takes_first, takes_first]))
