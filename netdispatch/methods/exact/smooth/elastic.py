"""The elastic solve behind a diagnosis: break the limits as little as possible, and see which ones pull."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from netdispatch.methods.exact.smooth.solver import SmoothSolver, Solution
from netdispatch.model.budget import Budget
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import abridge
from netdispatch.model.network import LOWER
from netdispatch.problem.statement import Statement
from netdispatch.solvers.program import NO_ROW, OBJECTIVE, Program

PULLS = 0.02  # a limit is part of the conflict if easing it would save this share of the violation
TRACE_SHARE = 1e-3  # of the largest violation
UNSERVED_PRICE = 100.0  # load goes unserved last, so that a limit is named wherever one is to blame


@dataclass(frozen=True)
class ElasticSolution:
    """The dispatch that breaks the least, and the limits that keep it from breaking less.

    Both mappings are by period, counted from 1, with None for the horizon as a whole.
    """

    solved: bool
    dispatch: Dispatch
    conflicts: dict[int | None, list[str]]
    unserved: dict[int | None, list[str]]  # power that cannot be delivered whatever is broken
    held_up: np.ndarray  # for each unit: its least output is among the limits in conflict


def add_slack_variables(program: Program, rows: np.ndarray, price: float) -> np.ndarray:
    """(2, *rows.shape) variables: what is added to each row, and what is taken from it."""
    slack = program.variable(0.0, np.where(rows == NO_ROW, 0.0, np.inf), shape=(2, *rows.shape))
    program.add(OBJECTIVE, slack, price)
    program.add(rows, slack[0])
    program.add(rows, slack[1], -1.0)
    return slack


def _conflicts(solution: Solution) -> dict[int | None, list[str]]:
    pulling: dict[tuple[int | None, str], dict[str, None]] = defaultdict(dict)
    for one in solution.model.limits:
        if one.phrases is None:
            continue
        duals = (solution.point.variable_duals if one.on_variables else solution.point.row_duals)[one.at]
        pulls = (np.array([-duals, duals]) > PULLS * (one.violation_price or 1.0)) & one.sides
        if one.kind in ("p_limit", "q_limit") and one.elements is solution.model.core.units.names:
            pulls &= solution.model.core.running
        for side, t, column in np.argwhere(pulls).tolist():
            pulling[None if one.over_horizon else t + 1, one.phrases[side]][one.elements[column]] = None
    conflicts = defaultdict(list)
    for (period, phrase), elements in pulling.items():
        separator = "', '" if "'{}'" in phrase else ", "  # each name has its own quotes
        conflicts[period].append(phrase.format(abridge(elements).replace(", ", separator)))
    return conflicts


def _without_traces(solver: SmoothSolver, solution: Solution, slacks: np.ndarray, budget: Budget) -> Solution:
    """An interior point also breaks, by a trace, limits that it only rests on. Those are no part of the cause."""
    violations = solution.point.x[slacks]
    is_trace = violations < TRACE_SHARE * violations.max(initial=0.0)
    if not solution.solved or not (violations[is_trace] > 1e-9).any():
        return solution
    cleaner = solver.solve_with_zeros(budget, slacks[is_trace], solution)
    return cleaner if cleaner.solved else solution


def solve_elastic(statement: Statement, budget: Budget) -> ElasticSolution:
    core = statement.core
    solver = SmoothSolver(statement, elastic=True)
    model = solver.model
    breakable = [one for one in model.limits if one.violation_price is not None]
    slacks = [
        add_slack_variables(model.program, np.unique(one.at), one.violation_price or 0.0).ravel() for one in breakable
    ]
    lacks = {"MW": add_slack_variables(model.program, statement.balance_rows, UNSERVED_PRICE)}
    if core.grid:
        lacks["Mvar"] = add_slack_variables(model.program, model.node_balance.q_rows, UNSERVED_PRICE)
    solution = solver.solve(budget)
    conflicts = _conflicts(solution)
    least_mw = core.allowed_range_mw[LOWER]
    held_up = (solution.point.variable_duals[model.p] < -PULLS) & (least_mw > 0)
    held_up &= core.ramp_limited_mw[LOWER] == least_mw
    solution = _without_traces(solver, solution, np.concatenate([np.zeros(0, dtype=int), *slacks]), budget)
    unserved: dict[int | None, list[str]] = defaultdict(list)
    if grid := core.grid:
        for unit, (added, taken) in lacks.items():
            short = (solution.point.x[added] - solution.point.x[taken]) * model.base_mw
            for t in np.flatnonzero(np.abs(short).max(axis=1) > 1e-3).tolist():
                bus = grid.buses.number[np.abs(short[t, grid.buses.node]).argmax()]
                total = float(short[t].sum())
                fate = "delivered" if total > 0 else "absorbed"
                unserved[t + 1].append(f"{abs(total):,.5g} {unit} cannot be {fate}, most of all at bus {bus}")
    return ElasticSolution(solution.solved, solution.dispatch, conflicts, unserved, held_up.any(axis=0))
