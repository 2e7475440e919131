"""Each output lies within its unit's limits and outside its prohibited zones.

The zones are open intervals in `Units.segments`, where each form finds them: a smooth program chooses a segment by
its bounds, and a relaxation lays its envelopes over the segments alone.
"""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule, Supply, never
from netdispatch.model.network import LOWER


def add_outputs(model: Model) -> None:
    scenario, range_mw = model.scenario, model.output_range_mw()
    if scenario.is_free_to_commit:
        range_mw[LOWER][:, scenario.switchable] = 0.0
    model.p = model.program.variable(*(model.copies * range_mw / model.base_mw))
    model.supplies.append(Supply(model.p, scenario.grid.machines.node if scenario.grid else None))
    model.constraints.append(
        Constraint(
            "p_limit",
            scenario.units.names,
            model.p,
            per_unit=1 / model.base_mw,
            phrases=("the minimum output of {}", "the capacity of {}"),
            on_variables=True,
            sides=np.equal(range_mw, scenario.allowed_range_mw),
        )
    )


def add_zones(model: Model) -> None:
    names = model.scenario.units.names
    model.constraints.append(Constraint("zone", names, model.p, per_unit=1 / model.base_mw, on_variables=True))


OUTPUTS = Rule("output limits", lambda scenario: True, add_outputs, couples_periods=never)
ZONES = Rule(
    "prohibited zones",
    lambda scenario: any(scenario.units.zones),
    add_zones,
    only_restricts=True,
    couples_periods=never,
)
