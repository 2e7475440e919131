"""The keys of the spinning reserve."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from netdispatch.components.contract.spec import Known, Spec
from netdispatch.io.scenario.keys import NonNegative, ScenarioInputs
from netdispatch.model.verdict import Kind

_IN_MW = Field(
    0.0,
    description="Spinning reserve in every period, summed over the units. A unit's reserve is the lesser of "
    "its headroom and what it can ramp up within one period.",
)
_IN_PERCENT = Field(
    0.0, description="The same as a percentage of each period's demand. The greater of the two applies."
)


class ReserveSpec(Spec):
    keys = {
        "constraints": {
            "reserve_mw": (NonNegative, _IN_MW),
            "reserve_percent": (Annotated[float, Field(ge=0, le=100)], _IN_PERCENT),
        }
    }
    kinds = {"reserve": Kind("Reserve", "spinning reserve", "MW", may_vary=True)}
    settings = ("reserve_mw", "reserve_percent")

    def read(self, inputs: ScenarioInputs, known: Known) -> Mapping[str, Any]:
        return {name: getattr(inputs.settings.constraints, name) for name in self.settings}


SPEC = ReserveSpec()
