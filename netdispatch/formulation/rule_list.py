"""The one list of rules. Every model of the problem is built from it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdispatch.formulation.base import Model, Rule
from netdispatch.formulation.rules.balance import BALANCE
from netdispatch.formulation.rules.control_ranges import CONTROL_RANGES
from netdispatch.formulation.rules.costs import COSTS, PRICES
from netdispatch.formulation.rules.dc_lines import DC_LINES
from netdispatch.formulation.rules.emission_cap import EMISSION_CAP
from netdispatch.formulation.rules.energy import ENERGY
from netdispatch.formulation.rules.node_balance import NETWORK
from netdispatch.formulation.rules.other_objectives import VOLTAGE_DEVIATION
from netdispatch.formulation.rules.outage_copies import SECURITY
from netdispatch.formulation.rules.outputs import OUTPUTS, ZONES
from netdispatch.formulation.rules.ramps import RAMPS
from netdispatch.formulation.rules.reserve import RESERVE
from netdispatch.formulation.rules.shedding import SHEDDING
from netdispatch.formulation.rules.stores import STORAGE, STORED_ENERGY
from netdispatch.formulation.rules.switching import CHOSEN_STARTS, COMMITMENT
from netdispatch.model.scenario import Scenario
from netdispatch.solvers.program import Program

# The outputs and the states come first, since the others refer to them, and the balances once every decision is known.
RULES = [
    OUTPUTS,
    COMMITMENT,
    CHOSEN_STARTS,
    ZONES,
    RAMPS,
    RESERVE,
    ENERGY,
    EMISSION_CAP,
    COSTS,
    PRICES,
    STORAGE,
    STORED_ENERGY,
    SHEDDING,
    CONTROL_RANGES,
    DC_LINES,
    BALANCE,
    NETWORK,
    VOLTAGE_DEVIATION,
    SECURITY,
]


def active_rules(scenario: Scenario, but: Collection[Rule] = ()) -> list[Rule]:
    return [rule for rule in RULES if rule not in but and rule.applies(scenario)]


def periods_are_coupled(scenario: Scenario) -> bool:
    return any(rule.couples_periods(scenario) for rule in active_rules(scenario))


class OutputRows(NamedTuple):
    """low ≤ matrix · (each period's outputs in MW, one after another) ≤ high"""

    matrix: sparse.csr_matrix
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True)
class Shortcut:
    """A method that does not work from the list of rules, and the rules under which it is valid."""

    valid_under: tuple[Rule, ...]
    may_forget_restrictions: bool = False

    def obstacles(self, scenario: Scenario) -> list[Rule]:
        """The active rules that make it step aside."""
        unknown = active_rules(scenario, but=self.valid_under)
        return [rule for rule in unknown if not (self.may_forget_restrictions and rule.only_restricts)]

    def obstacle_rows(self, scenario: Scenario) -> OutputRows | None:
        """Those rules as linear rows on the outputs alone, or None if they are more than that."""
        obstacles, survey = self.obstacles(scenario), Model(scenario, Program())
        survey.state([OUTPUTS, *obstacles])
        only_outputs = survey.program.variables == survey.p.size and not survey.curve_terms
        if not only_outputs or not all(rule.only_restricts for rule in obstacles):
            return None
        return OutputRows(survey.program.matrix()[1:], *survey.program.row_bounds()[:, 1:])

    def units_to_leave_alone(self, scenario: Scenario) -> np.ndarray:
        """Whether each unit's output is tied by one of those rules. For the other units the shortcut still holds."""
        units, rows = np.arange(len(scenario.units)), self.obstacle_rows(scenario)
        return np.isin(units, units if rows is None else rows.matrix.indices % len(units))
