"""The first value of a cyclic level, where a dispatch leaves it out and a user's own limit depends on it.

The level's check takes a value that suits the level's own limits, and knows of no others.
"""

from dataclasses import replace

import numpy as np

from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Verdict
from netdispatch.problem.records import Decision
from netdispatch.problem.rule_list import state_without_commitment
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import row_mask, touches
from netdispatch.verify.verifier import verify_joined

WITHOUT_A_VALUE = 1e9  # how far a limit counts as broken if it has none
MOST_TRIALS_A_VALUE = 200


def _is_in_further_rows(statement: Statement) -> bool:
    """Whether a level whose first value is chosen appears in any row but its own."""
    levels = [level for level in statement.levels if len(level.chosen)]
    is_level = np.zeros(statement.program.variables, dtype=bool)
    for level in levels:
        is_level[level.variables[:, level.is_chosen]] = True
    own_rows = [rows for level in levels for rows in (level.rows, level.first_rows, level.final_rows)]
    return bool((touches(statement, is_level) & ~row_mask(statement, *own_rows)).any())


def _broken_amount(verdict: Verdict) -> float:
    return sum(min(found.amount, WITHOUT_A_VALUE) for found in verdict.violations if found.outage is None)


def _searched(
    scenario: Scenario, verdict: Verdict, tolerance_mw: float, decision: Decision, bounds: np.ndarray
) -> dict[str, np.ndarray]:
    """The load flows stand, since no power changes."""
    from scipy.optimize import minimize

    given = verdict.dispatch.others[decision.name]
    is_open = np.isnan(given[0])

    def filled(values: np.ndarray) -> dict[str, np.ndarray]:
        whole = given.copy()
        whole[:, is_open] = values
        return {decision.name: whole}

    def judged(values: np.ndarray) -> Verdict:
        dispatch = replace(verdict.dispatch, others={**verdict.dispatch.others, **filled(values)})
        return verify_joined(scenario, dispatch, verdict.network, tolerance_mw=tolerance_mw)

    best = bounds[:, is_open].mean(axis=0)
    trials = {"maxfev": MOST_TRIALS_A_VALUE * int(is_open.sum())}
    # The second gets past a kink along which several values have to move together.
    for method, options in (("Powell", {"xtol": 1e-9}), ("Nelder-Mead", {"xatol": 1e-9})):
        found = minimize(
            lambda values: _broken_amount(judged(values)),
            best,
            method=method,
            bounds=bounds[:, is_open].T,
            options=trials | options,
        )
        best = found.x
        if found.fun == 0:
            break
    broken_before = [found for found in verdict.violations if found.outage is None]
    return filled(best) if len(judged(best).violations) < len(broken_before) else {}


def better_first_values(scenario: Scenario, verdict: Verdict, tolerance_mw: float) -> dict[str, np.ndarray]:
    """For `Dispatch.others`: values for those that were left out, if some are found that break fewer limits."""
    left_open = [name for name, values in verdict.dispatch.others.items() if np.isnan(values).all(axis=0).any()]
    if verdict.keeps_intact_limits or not left_open:
        return {}
    statement = state_without_commitment(scenario)
    if not _is_in_further_rows(statement):
        return {}
    chosen = np.concatenate([level.chosen for level in statement.levels])
    found = dict[str, np.ndarray]()
    for decision in statement.other_decisions:
        if decision.name in left_open and np.isin(decision.variables[0], chosen).all():
            bounds = statement.implied_bounds()[:, decision.variables[0]]
            found |= _searched(scenario, verdict, tolerance_mw, decision, bounds)
    return found
