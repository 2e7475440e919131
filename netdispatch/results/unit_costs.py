"""What each unit costs over the horizon: as a plain sum, and as the objective weighs it."""

import numpy as np

from netdispatch.results.commitment_tables import unit_totals
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.objective_terms import terms_of


def unit_costs(result: DispatchRecord) -> dict[str, np.ndarray]:
    """Under their columns' names: any `emission_cost`, the `total_cost`, and the unit's part of the `objective`."""
    if result.unit_fuel_cost is None:
        return {}
    paid = result.unit_fuel_cost
    if result.on is not None:
        paid = paid + unit_totals(result).startup_cost
    if result.unit_emission_cost is not None:
        w = result.inputs["w"]
        return {
            "emission_cost": result.unit_emission_cost,
            "total_cost": paid + result.unit_emission_cost,
            "objective": w * paid + (1 - w) * result.unit_emission_cost,
        }
    was_stored_without_emission_costs = terms_of(result.inputs).is_money and result.inputs.get("w", 1) < 1
    return {} if was_stored_without_emission_costs else {"total_cost": paid}
