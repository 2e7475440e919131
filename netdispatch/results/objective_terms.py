"""How a result speaks of what its scenario minimizes."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class ObjectiveTerms(NamedTuple):
    name: str
    unit_of_one_hour: str
    unit_of_a_total: str
    price_unit: str  # of its rise for one more MWh of demand
    price_decimals: int


NOT_MONEY = ("emission", "losses", "voltage_deviation")  # of the terms. All others add up to the cost
COST = ObjectiveTerms("objective", "$/h", "$", "$/MWh", 3)
OBJECTIVES = {
    "cost": COST,
    "losses": ObjectiveTerms("losses", "MW", "MWh", "MW of losses per MW", 5),
    "voltage_deviation": ObjectiveTerms("voltage deviation", "pu", "pu", "pu per MW", 6),
}


def terms_of(inputs: Mapping[str, Any]) -> ObjectiveTerms:
    """From a result's `inputs`. One that does not say what it minimizes was stored when only cost could be."""
    return OBJECTIVES[inputs.get("minimize", "cost")]
