"""The user's formulas, evaluated on the verifier's own state. One that has no value is broken."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netdispatch.components.formulas.spec import formulas_of
from netdispatch.components.formulas.tree import OWN, Formula, Previous, Total
from netdispatch.model.verdict import TermValue
from netdispatch.verify.check import Check, Checked
from netdispatch.verify.checks.formulas.evaluation import Evaluated, evaluate
from netdispatch.verify.limits import Limit


def _evaluated(formula: Formula, checked: Checked) -> Evaluated:
    """With one period, if it is made of totals."""
    found = evaluate(formula.value, checked)
    found = found._replace(applies=found.applies & ~np.isnan(formula.low) & ~np.isnan(formula.high))
    return found.in_first_period() if formula.is_over_horizon else found


def _where_it_applies(found: Evaluated) -> np.ndarray:
    return np.where(found.applies, found.values, np.nan)


class FormulaCheck(Check):
    def limits(self, checked: Checked) -> Iterator[Limit]:
        for formula in formulas_of(checked.scenario):
            found = _evaluated(formula, checked)
            yield Limit(
                OWN,
                [formula.name],
                np.where(found.applies, found.values, 0.0)[:, None],
                np.where(found.applies, formula.low, -np.inf)[:, None],
                np.where(found.applies, formula.high, np.inf)[:, None],
                found.tolerance[:, None],
                hourly=not formula.is_over_horizon,
                lists_equalities=True,
            )

    def costs(self, checked: Checked) -> Iterator[TermValue]:
        scenario = checked.scenario
        for formula in formulas_of(scenario):
            if formula.is_cost:
                factor = formula.share / scenario.periods if formula.is_over_horizon else scenario.hours
                costs = factor * np.nan_to_num(_where_it_applies(_evaluated(formula, checked)))
                yield TermValue.of_periods(formula.name, np.broadcast_to(costs, scenario.periods), scenario.w)

    def derived(self, checked: Checked) -> Mapping[str, Any]:
        values: dict[str, np.ndarray] = {}
        for formula in formulas_of(checked.scenario):
            values.setdefault(formula.name, _where_it_applies(_evaluated(formula, checked)))
        return {"formula_values": values} if values else {}

    def handed_on(self, checked: Checked) -> Mapping[str, np.ndarray]:
        nodes = [node for formula in formulas_of(checked.scenario) for node in formula.value.walk()]
        over_time = {node.text: node.arguments[0] for node in nodes if isinstance(node, Total | Previous)}
        return {text: _where_it_applies(evaluate(argument, checked)) for text, argument in over_time.items()}


CHECK = FormulaCheck()
