"""Each tap, shift and switched shunt lies within its range, and on a step if it has steps.

The forms of the network find the variables among the decisions. A relaxation allows every value in the range.
"""

from netdispatch.components.contract.model import Model
from netdispatch.model.controls import CONTROLS
from netdispatch.model.scenario import Scenario
from netdispatch.problem.statement import Statement


class ControlsModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if not (scenario.grid and scenario.grid.controls):
            return
        controls = scenario.grid.control_arrays
        names = [control.name for control in scenario.grid.controls]
        settings = statement.decision(
            CONTROLS, "the controls", names, *controls.limits, step=controls.step, in_mw=False
        )
        statement.name_bounds("control", names, settings, "the range of {}")


MODEL = ControlsModel()
