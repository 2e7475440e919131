"""Each tap, shift and switched shunt is within its range and on a step. One that is not given stays as it is."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netdispatch.model.controls import CONTROLS
from netdispatch.model.scenario import Scenario
from netdispatch.verify.check import Check, Checked
from netdispatch.verify.limits import TOLERANCE_DEGREE, TOLERANCE_PU, Limit

TOLERANCE_STEPS = 1e-4


class ControlsCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        grid = scenario.grid
        return {CONTROLS: [control.name for control in grid.controls]} if grid and grid.controls else {}

    def completed(self, scenario: Scenario, name: str, values: np.ndarray) -> np.ndarray:
        assert scenario.grid is not None
        return np.where(np.isnan(values), scenario.grid.control_arrays.own, values)

    def limits(self, checked: Checked) -> Iterator[Limit]:
        if not (checked.scenario.grid and (controls := checked.scenario.grid.controls)):
            return
        names = [control.name for control in controls]
        settings = checked.dispatch.others[CONTROLS]
        low, high, step = (np.array([getattr(one, key) for one in controls]) for key in ("low", "high", "step"))
        tolerances = {
            "tap": TOLERANCE_PU,
            "shift": TOLERANCE_DEGREE,
            "position": TOLERANCE_STEPS,
            "shunt": checked.tolerance_mw,
        }
        tolerance = np.array([tolerances[control.kind] for control in controls])
        yield Limit("control", names, settings, low, high, tolerance)
        inside = np.clip(settings, low, high)
        nearest = np.where(step > 0, low + step * np.round((inside - low) / np.where(step > 0, step, 1.0)), inside)
        yield Limit("control_step", names, inside, nearest, nearest, tolerance)


CHECK = ControlsCheck()
