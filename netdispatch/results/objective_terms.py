"""How a result speaks of what its scenario minimizes, and of money and emission. All is from its `inputs`."""

from collections.abc import Mapping
from typing import Any

from netdispatch.components.contract.spec import specs
from netdispatch.model.objectives import OBJECTIVES, USUAL_MONEY, ObjectiveTerms, cost_in


def _objectives() -> dict[str, ObjectiveTerms]:
    return OBJECTIVES | {name: terms for spec in specs() for name, terms in spec.objectives.items()}


def is_money(term: str) -> bool:
    """Such terms add up to the cost."""
    return term == "cost" or (term.partition(":")[0] != "emission" and term not in _objectives())


def label_of(inputs: Mapping[str, Any], what: str, default: str = "") -> str:
    """The user's own, for `money` or `emission`."""
    return inputs.get("labels", {}).get(what, default)


def money_label(inputs: Mapping[str, Any]) -> str:
    return label_of(inputs, "money", USUAL_MONEY)


def emission_label(inputs: Mapping[str, Any]) -> str:
    return label_of(inputs, "emission", "data's unit")


def terms_of(inputs: Mapping[str, Any]) -> ObjectiveTerms:
    """A result that does not say what it minimizes was stored when only cost could be."""
    minimize = inputs.get("minimize", "cost")
    return cost_in(money_label(inputs)) if minimize == "cost" else _objectives()[minimize]
