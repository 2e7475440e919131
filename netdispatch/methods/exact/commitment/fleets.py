"""Identical units are counted by one integer, so that HiGHS does not search all their permutations.

That loses nothing where they would share their output equally and can start to any output. See Knueven, Ostrowski and
Watson, "Exploiting Identical Generators in Unit Commitment".
"""

import numpy as np

from netdispatch.model.units import ROUNDING_H
from netdispatch.problem.curves import has_zones
from netdispatch.problem.records import States
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import nonconvex_units, row_mask, touches
from netdispatch.problem.twins import alike_units, row_owners

SHARED_OUT_KINDS = ("min_up", "min_down", "p_limit", "ramp")  # the limits that sharing a count out can keep
MOST_STARTUP_STEPS = 2  # with more, the cheapest units to start now may not be the best choice for later


def _can_be_counted(statement: Statement) -> np.ndarray:
    """Counting is a relaxation for any units that are alike. For these, a count can also be shared out again."""
    units = statement.core.units
    is_output = np.arange(statement.program.variables) < statement.outputs.size
    limits_an_output = touches(statement, is_output)
    if statement.reserve:
        limits_an_output &= ~row_mask(statement, statement.reserve.rows)
    further = [one.at for one in statement.limits if one.kind not in SHARED_OUT_KINDS and not one.on_variables]
    limits_an_output |= row_mask(statement, *further)
    has_own_rows = np.isin(np.arange(len(units)), row_owners(statement)[limits_an_output])  # such as a ramp's
    has_few_steps = np.array([len(steps) <= MOST_STARTUP_STEPS for steps in units.startup_steps])
    return statement.core.switchable & has_few_steps & ~(has_own_rows | nonconvex_units(statement) | has_zones(units))


class Fleets:
    """Groups of identical units. The first of each stands for them all in the program."""

    def __init__(self, statement: Statement, counting: bool = True) -> None:
        self._core = statement.core
        self._groups = [np.array(group) for group in alike_units(statement, _can_be_counted(statement) & counting)]
        self.copies = self.counted(np.ones((1, len(statement.core.units))))[0]

    def counted(self, values: np.ndarray) -> np.ndarray:
        """(periods, units): each fleet's total under its first unit, and 0 under the others."""
        totals = np.zeros(values.shape)
        for group in self._groups:
            totals[:, group[0]] = values[:, group].sum(axis=1)
        return totals

    def _states_in(self, group: np.ndarray, counts: States) -> np.ndarray:
        """Those that have run longest stop. Those start that cost least, and of them those that are off longest."""
        units = self._core.units
        hours = self._core.hours
        first = group[0]
        if_free_h = np.where(np.arange(len(group)) < counts.on[0], np.inf, -np.inf)
        lasted_h = np.where(np.isnan(units.first_state_h[group]), if_free_h, units.first_state_h[group])
        on = np.empty((len(counts.on), len(group)), dtype=bool)
        for t, (starts, stops) in enumerate(zip(counts.start, counts.stop)):
            may_start = (lasted_h < 0) & (-lasted_h >= units.min_down_h[first] - ROUNDING_H)
            on[t] = lasted_h > 0
            uncounted = counts.on[t] - (on[t].sum() + starts - stops)  # where switches do not matter
            starts = starts + max(uncounted, 0)
            stops = stops + max(-uncounted, 0)
            on[t, np.argsort(-lasted_h, kind="stable")[:stops]] = False
            on[t, np.lexsort((lasted_h, units.startup_cost(first, -lasted_h), ~may_start))[:starts]] = True
            lasted_h = np.where(on[t], np.maximum(lasted_h, 0) + hours, np.minimum(lasted_h, 0) - hours)
        return on

    def shared_out(self, counts: States, total_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the program's values: each unit's state and output."""
        on = counts.on > 0
        p_mw = total_mw.copy()
        for group in self._groups:
            if len(group) > 1:
                on[:, group] = self._states_in(group, States(*(values[:, group[0]] for values in counts)))
                p_mw[:, group] = (total_mw[:, group[0]] / np.maximum(counts.on[:, group[0]], 1))[:, None]
        return on, np.where(on, p_mw, 0.0)
