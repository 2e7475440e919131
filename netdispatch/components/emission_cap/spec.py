"""The key of the emission cap."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from netdispatch.components.contract.spec import Known, Spec
from netdispatch.io.scenario.keys import Number, ScenarioInputs
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Kind

_CAP = Field(None, description="The most emission over the whole horizon.")


class CapSpec(Spec):
    keys = {"constraints": {"emission_cap": (Number | None, _CAP)}}
    kinds = {"emission_cap": Kind("Emission cap", "emission", "")}
    settings = ("emission_cap",)

    def read(self, inputs: ScenarioInputs, known: Known) -> Mapping[str, Any]:
        return {"emission_cap": inputs.settings.constraints.emission_cap}

    def refuse_misfits(self, inputs: ScenarioInputs, scenario: Scenario) -> None:
        if scenario.emission_cap is not None and not scenario.units.has_emission:
            mend = "Add emis_c0, emis_c1 and emis_c2 to the unit table, or remove this key."
            raise inputs.refuse("constraints.emission_cap", "the units have no emission data", mend)


SPEC = CapSpec()
