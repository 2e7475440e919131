"""Over the horizon, Σ emission(P) ≤ the cap."""

import numpy as np

from netdispatch.formulation.base import Constraint, Model, Rule
from netdispatch.formulation.curves import Curves


def add_emission_cap(model: Model) -> None:
    emission, cap = (
        Curves(model.scenario.units, fuel_weight=0.0, emission_weight=model.scenario.hours),
        model.scenario.emission_cap,
    )
    assert cap is not None
    scale = 1 / (emission.typical_slope * model.base_mw)  # so that the row is of the size of a power
    row = model.program.row(-np.inf, cap * scale, shape=(1, 1))
    model.add_curves(row[0, 0], emission, scale)
    phrases = ("the emission cap", "the emission cap")
    model.constraints.append(
        Constraint("emission_cap", ["system"], row, scale, phrases, stretch_price=1.0, over_horizon=True)
    )


EMISSION_CAP = Rule(
    "emission cap", lambda scenario: scenario.emission_cap is not None, add_emission_cap, only_restricts=True
)
