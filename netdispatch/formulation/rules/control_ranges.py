"""Each tap, shift and switched shunt lies within its range, and on a step if it has steps.

The forms of the network find the variables in `model.decisions`. A relaxation allows every value in the range.
"""

from netdispatch.formulation.base import Constraint, Decision, Model, Rule, never
from netdispatch.model.controls import CONTROLS


def add_controls(model: Model) -> None:
    grid = model.scenario.grid
    assert grid is not None
    settings = model.program.variable(*grid.control_arrays.limits, shape=(model.scenario.periods, 1))
    model.decisions[CONTROLS] = Decision(settings, 1.0, grid.control_arrays.step)
    names, phrases = [control.name for control in grid.controls], ("the range of {}", "the range of {}")
    model.constraints.append(Constraint("control", names, settings, 1.0, phrases, on_variables=True))


CONTROL_RANGES = Rule(
    "controls", lambda scenario: scenario.grid and scenario.grid.controls, add_controls, couples_periods=never
)
