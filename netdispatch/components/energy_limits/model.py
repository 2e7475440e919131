"""For each unit, over the horizon: Σ P × hours ≤ energy_max_mwh."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.components.contract.model import Model, Window
from netdispatch.components.energy_limits.plan import least_mwh, planned_mwh
from netdispatch.model.scenario import Scenario
from netdispatch.problem.statement import Statement


class EnergyModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        units = scenario.units
        if np.isfinite(units.energy_max_mwh).any():
            energy_mwh = scenario.hours * statement.p.sum(axis=0)
            statement.limit(
                "energy", units.names, energy_mwh, high=units.energy_max_mwh, phrases="the energy limit of {}"
            )

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        """First with a fair share of what is spare.

        Should that fail, with all that the later periods are not planned to need, and then with all that is left.
        """
        if not np.isfinite(scenario.units.energy_max_mwh).any():
            return ()
        if "energy plan" not in window.notes:
            window.notes["energy plan"] = least_mwh(scenario), planned_mwh(scenario)
        least, planned = window.notes["energy plan"]
        own_periods = slice(window.start, window.stop)
        left_mwh = scenario.units.energy_max_mwh
        if window.kept:
            given_mw = window.kept.total("outputs", lambda kept: kept.dispatch.p_mw.sum(axis=0))
            left_mwh = left_mwh - scenario.hours * given_mw

        def allowing(set_aside_mwh: np.ndarray, share: float) -> Mapping[str, Any]:
            spare_mwh = np.maximum(left_mwh - set_aside_mwh[window.start :].sum(axis=0), 0.0)
            allowed_mwh = set_aside_mwh[own_periods].sum(axis=0) + share * spare_mwh
            allowed_mwh = np.minimum(allowed_mwh, np.maximum(left_mwh, least[own_periods].sum(axis=0)))
            return {"units": replace(window.scenario.units, energy_max_mwh=allowed_mwh)}

        choices = [allowing(planned, window.fair_share), allowing(planned, 1.0)]
        return [*choices, allowing(least, 1.0)] if (planned[window.stop :] > least[window.stop :]).any() else choices


MODEL = EnergyModel()
