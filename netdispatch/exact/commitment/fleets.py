"""Identical units are counted by one integer, so that HiGHS does not search all their permutations.

That loses nothing where they would share their output equally and can start to any output. See Knueven, Ostrowski and
Watson, "Exploiting Identical Generators in Unit Commitment".
"""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from netdispatch.formulation.base import States
from netdispatch.formulation.curves import Curves, has_zones
from netdispatch.formulation.rule_list import Shortcut
from netdispatch.formulation.rules.balance import BALANCE
from netdispatch.formulation.rules.control_ranges import CONTROL_RANGES
from netdispatch.formulation.rules.costs import COSTS, PRICES
from netdispatch.formulation.rules.emission_cap import EMISSION_CAP
from netdispatch.formulation.rules.node_balance import NETWORK
from netdispatch.formulation.rules.outputs import OUTPUTS, ZONES
from netdispatch.formulation.rules.ramps import RAMPS
from netdispatch.formulation.rules.reserve import RESERVE
from netdispatch.formulation.rules.shedding import SHEDDING
from netdispatch.formulation.rules.stores import STORAGE, STORED_ENERGY
from netdispatch.formulation.rules.switching import COMMITMENT, allowed_switches, forced_states
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import ROUNDING_H

FLEETS = Shortcut(
    valid_under=(
        *(OUTPUTS, COMMITMENT, ZONES, RAMPS, RESERVE, EMISSION_CAP, COSTS, PRICES),
        *(STORAGE, STORED_ENERGY, SHEDDING, BALANCE, NETWORK, CONTROL_RANGES),
    )
)
MOST_STARTUP_STEPS = 2  # with more, the cheapest units to start now may not be the best choice for later


def _can_be_counted(scenario: Scenario) -> np.ndarray:
    units = scenario.units
    is_rough = Curves.objective(scenario).nonconvex | has_zones(units) | [own is not None for own in units.fuels]
    if scenario.emission_cap is not None:
        is_rough |= Curves(units, fuel_weight=0.0, emission_weight=1.0).nonconvex
    ramps_freely = (scenario.ramps_mw >= units.p_max_mw).all(axis=0)
    has_few_steps = np.array([len(steps) <= MOST_STARTUP_STEPS for steps in units.startup_steps])
    has_own_losses = scenario.loss is not None and scenario.grid is None
    is_tied = FLEETS.units_to_leave_alone(scenario) | has_own_losses
    return scenario.switchable & ramps_freely & has_few_steps & ~is_rough & ~is_tied


def _likeness(scenario: Scenario) -> list[Hashable]:
    """For each unit, all that the program knows of it."""
    units, coldest_h = scenario.units, np.array([steps[-1, 0] for steps in scenario.units.startup_steps])
    told_h = np.clip(units.first_state_h, -np.maximum(coldest_h, units.min_down_h) - 1, units.min_up_h + 1)
    by_unit = [*scenario.limits_mw, *scenario.reach_mw, *forced_states(scenario), units.min_up_h, units.min_down_h]
    by_unit += allowed_switches(scenario)
    by_unit += [told_h, units.cost.T, units.emis.T, units.emis_eta, units.emis_lambda, units.valve_e, units.valve_f]
    if scenario.price_change is not None:
        by_unit.append(scenario.price_change)
    if grid := scenario.grid:
        machines = grid.machines
        by_unit += [machines.node, machines.regulates, machines.adjustable, machines.q_mvar]
        by_unit += [machines.q_min_mvar, machines.q_max_mvar, machines.q_per_p]
    curves = zip(np.vstack(by_unit).T, units.startup_steps, units.cost_points, units.emis_points)
    return [tuple(None if data is None else data.tobytes() for data in own) for own in curves]


class Fleets:
    """Groups of identical units. The first of each stands for them all in the program."""

    def __init__(self, scenario: Scenario, counting: bool = True) -> None:
        self._scenario, groups = scenario, defaultdict(list)
        for unit, (counted, likeness) in enumerate(zip(_can_be_counted(scenario) & counting, _likeness(scenario))):
            groups[likeness if counted else unit].append(unit)
        self._groups = [np.array(group) for group in groups.values()]
        self.copies = self.counted(np.ones((1, len(scenario.units))))[0]

    def counted(self, values: np.ndarray) -> np.ndarray:
        """(periods, units): each fleet's total under its first unit, and 0 under the others."""
        totals = np.zeros(values.shape)
        for group in self._groups:
            totals[:, group[0]] = values[:, group].sum(axis=1)
        return totals

    def _states_in(self, group: np.ndarray, counts: States) -> np.ndarray:
        """Those that have run longest stop. Those start that cost least, and of them those that are off longest."""
        units, hours, first = self._scenario.units, self._scenario.hours, group[0]
        lasted_h = units.first_state_h[group]
        if np.isnan(lasted_h[0]):
            lasted_h = np.where(np.arange(len(group)) < counts.on[0], np.inf, -np.inf)
        on = np.empty((len(counts.on), len(group)), dtype=bool)
        for t, (starts, stops) in enumerate(zip(counts.start, counts.stop)):
            may_start = (lasted_h < 0) & (-lasted_h >= units.min_down_h[first] - ROUNDING_H)
            on[t] = lasted_h > 0
            on[t, np.argsort(-lasted_h, kind="stable")[:stops]] = False
            on[t, np.lexsort((lasted_h, units.startup_cost(first, -lasted_h), ~may_start))[:starts]] = True
            lasted_h = np.where(on[t], np.maximum(lasted_h, 0) + hours, np.minimum(lasted_h, 0) - hours)
        return on

    def shared_out(self, counts: States, total_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the program's values: each unit's state and output."""
        on, p_mw = counts.on > 0, total_mw.copy()
        for group in self._groups:
            if len(group) > 1:
                on[:, group] = self._states_in(group, States(*(values[:, group[0]] for values in counts)))
                p_mw[:, group] = (total_mw[:, group[0]] / np.maximum(counts.on[:, group[0]], 1))[:, None]
        return on, np.where(on, p_mw, 0.0)
