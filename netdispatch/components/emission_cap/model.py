"""Over the horizon, Σ emission(P) ≤ the cap."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from netdispatch.components.contract.model import Model, Window
from netdispatch.model.commitment import ON
from netdispatch.model.scenario import Scenario
from netdispatch.problem.estimates import worst_emission
from netdispatch.problem.statement import Statement


class CapModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if (cap := scenario.emission_cap) is not None:
            statement.limit("emission_cap", ["system"], statement.emission, high=cap, phrases="the emission cap")

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        """First with a fair share of what is left of the cap, and then with all of it."""
        if (left := scenario.emission_cap) is None:
            return ()
        if kept := window.kept:
            left -= scenario.hours * (scenario.units.emission(kept.p_mw) * kept.others.get(ON, True)).sum()
        return [{"emission_cap": window.fair_share * left}, {"emission_cap": left}]

    def idle_keys(self, scenario: Scenario) -> Iterator[tuple[str, str]]:
        if scenario.emission_cap is not None and scenario.emission_cap > worst_emission(scenario):
            yield "constraints.emission_cap", "the units cannot emit so much at any output"


MODEL = CapModel()
