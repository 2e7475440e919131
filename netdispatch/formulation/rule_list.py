"""The one list of rules. Every model of the problem is built from it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from netdispatch.formulation.base import Model, Rule
from netdispatch.formulation.rules.balance import BALANCE
from netdispatch.formulation.rules.costs import COSTS
from netdispatch.formulation.rules.emission_cap import EMISSION_CAP
from netdispatch.formulation.rules.energy import ENERGY
from netdispatch.formulation.rules.node_balance import NETWORK
from netdispatch.formulation.rules.outputs import OUTPUTS, ZONES
from netdispatch.formulation.rules.ramps import RAMPS
from netdispatch.formulation.rules.reserve import RESERVE
from netdispatch.model.scenario import Scenario
from netdispatch.solvers.program import Program

# The outputs come first, since the others refer to them, and the balances last, once every supply is known.
RULES = [OUTPUTS, ZONES, RAMPS, RESERVE, ENERGY, EMISSION_CAP, COSTS, BALANCE, NETWORK]


def active_rules(scenario: Scenario, but: Collection[Rule] = ()) -> list[Rule]:
    return [rule for rule in RULES if rule not in but and rule.applies(scenario)]


@dataclass(frozen=True)
class Shortcut:
    """A method that does not work from the list of rules, and the rules under which it is valid."""

    valid_under: tuple[Rule, ...]
    may_forget_restrictions: bool = False

    def obstacles(self, scenario: Scenario) -> list[Rule]:
        """The active rules that make it step aside."""
        unknown = active_rules(scenario, but=self.valid_under)
        return [rule for rule in unknown if not (self.may_forget_restrictions and rule.only_restricts)]

    def units_to_leave_alone(self, scenario: Scenario) -> np.ndarray:
        """Whether each unit's output is tied by one of those rules. For the other units the shortcut still holds."""
        if not (obstacles := self.obstacles(scenario)):
            return np.zeros(len(scenario.units), dtype=bool)
        survey = Model(scenario, Program())
        survey.state([OUTPUTS, *obstacles])
        if survey.curve_terms or not all(rule.only_restricts for rule in obstacles):
            return np.ones(len(scenario.units), dtype=bool)
        return np.count_nonzero(np.isin(survey.p, survey.program.matrix().indices), axis=0) > 0
