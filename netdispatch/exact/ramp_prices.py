"""Prices for the ramps between periods, so that blocks of periods can be bounded apart and still feel them."""

from typing import NamedTuple

import numpy as np

from netdispatch.formulation.forms.milp import Mesh, MilpModel
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario
from netdispatch.solvers.highs import solve_linear
from netdispatch.solvers.program import NO_ROW


class RampPrices(NamedTuple):
    """A dispatch pays for each MW that a unit rises into a period, and is given back what its whole ramp would cost.

    One that keeps its ramps never pays more than it is given back. So a bound with any such prices is a true one.
    """

    of_rise: np.ndarray  # (periods, units); negative where it is the fall that is charged
    rebate: np.ndarray  # for each period

    def of_outputs(self, start: int, stop: int) -> np.ndarray:
        """For these periods as a block, which keeps the ramps within it and pays only at its ends."""
        prices = np.zeros((stop - start, self.of_rise.shape[1]))
        prices[0] += self.of_rise[start]
        prices[-1] -= self.of_rise[stop % len(self.of_rise)]
        return prices

    def halved(self) -> "RampPrices":
        return RampPrices(self.of_rise / 2, self.rebate / 2)


def ramp_prices(scenario: Scenario, mesh: Mesh, budget: Budget) -> RampPrices:
    """The multipliers of the whole horizon's linear relaxation, or zeros if it is not solved in time."""
    model, of_rise, rebate = MilpModel(scenario, mesh), np.zeros(scenario.shape), np.zeros(scenario.shape)
    ramps = [limit.at for limit in model.constraints if limit.kind == "ramp" and not limit.on_variables]
    if ramps and (duals := solve_linear(model.program, np.zeros(0), 0.0, budget).row_duals) is not None:
        rows, (least, most) = ramps[0], model.program.row_bounds() * model.base_mw
        limit_mw = np.where(duals[rows] < 0, most[rows], least[rows])
        holds = (rows != NO_ROW) & np.isfinite(limit_mw)
        of_rise[holds] = -duals[rows][holds] / (model.cost_scale * model.base_mw)
        rebate[holds] = of_rise[holds] * limit_mw[holds]
    return RampPrices(of_rise, rebate.sum(axis=1))
