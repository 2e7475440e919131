"""What one more MW would cost at an optimum, and what one more unit of each binding limit would save."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.forms.smooth import SmoothModel
from netdispatch.methods.exact.smooth.solver import Solution, nearest_segments
from netdispatch.model.network import LOWER
from netdispatch.model.verdict import Prices, Violation
from netdispatch.problem.records import AskedPrice
from netdispatch.solvers.program import NO_ROW
from netdispatch.solvers.sensitivity import Move, Sensitivity


def _one_more_mw(model: SmoothModel) -> tuple[np.ndarray, np.ndarray]:
    """(periods, rows): the rows that one more MW of demand raises, and each one's share. Loads keep their mix."""
    grid = model.core.grid
    if grid is None:
        return model.statement.balance_rows, np.ones(model.statement.balance_rows.shape)
    loads = model.core.loads
    load_mva = loads.patterns_mva[loads.pattern]
    load_mva[load_mva.real.sum(axis=1) == 0] = np.arange(grid.nodes) == grid.slack_node
    shares = np.hstack([load_mva.real, load_mva.imag]) / load_mva.real.sum(axis=1, keepdims=True)
    rows = np.hstack([model.statement.balance_rows, model.node_balance.q_rows])
    if model.ac and model.ac.zip_loads:  # their nominal draw rises too
        node = grid.zip_loads.node
        rows = np.hstack([rows, *model.ac.zip_loads.nominal.rows])
        shares = np.hstack([shares, shares[:, node], shares[:, grid.nodes + node]])
    return rows, shares


def _demand_rate(solution: Solution, sensitivity: Sensitivity, rows: np.ndarray, shares: np.ndarray) -> float:
    ambiguous = sensitivity.is_ambiguous(rows) & (shares != 0)
    moves = [Move(False, row, share, share) for row, share in zip(rows[ambiguous].tolist(), shares[ambiguous].tolist())]
    return sensitivity.rate(moves) - solution.point.row_duals[rows[~ambiguous]] @ shares[~ambiguous]


def _loosening(solution: Solution, binding: Sequence[Violation]) -> Iterator[list[Move]]:
    """For each binding limit, how the program's bounds move when it is one unit looser."""
    stated = defaultdict(list)
    wanted = {(found.kind, found.element, found.outage) for found in binding}
    for one in solution.model.limits:
        per_unit = np.broadcast_to(
            one.per_unit(solution.point.x) if callable(one.per_unit) else one.per_unit, one.at.shape
        )
        sides = np.broadcast_to(one.sides, (2, *one.at.shape))
        for column, element in enumerate(one.elements):
            if (one.kind, element, one.outage) in wanted:
                stated[one.kind, element, one.outage].append(
                    (one, one.at[:, column], per_unit[:, column], sides[..., column])
                )
    for found in binding:
        moves = []
        for one, at, per_unit, sides in stated[found.kind, found.element, found.outage]:
            t = min(found.period or 1, len(at)) - 1
            side = 1 - found._side if one.is_negated else found._side
            if at[t] != NO_ROW and sides[side, t]:
                rises = (-per_unit[t], 0.0) if side == LOWER else (0.0, per_unit[t])
                if found._is_equality and not one.on_variables:
                    rises = (-per_unit[t], per_unit[t])
                moves.append(Move(one.on_variables, int(at[t]), *rises))
        yield moves


def _limit_savings(solution: Solution, sensitivity: Sensitivity, binding: Sequence[Violation]) -> np.ndarray:
    loosening = list(_loosening(solution, binding))
    kinds = defaultdict(set)  # where limits of two kinds are one bound, loosening either alone does not move it
    for found, moves in zip(binding, loosening):
        for move in moves:
            kinds[move.of_variable, move.at, found._side].add(found.kind)
    rates = [
        sensitivity.rate([move for move in moves if len(kinds[move.of_variable, move.at, found._side]) == 1])
        for found, moves in zip(binding, loosening)
    ]
    return np.maximum(-np.array(rates), 0.0) / solution.model.cost_scale


def _level_values(solution: Solution) -> dict[str, np.ndarray]:
    """The multipliers of the rows that carry each level into the next period."""
    prices = [(level, solution.row_prices(level.rows)) for level in solution.model.statement.levels]
    return {level.name: np.vstack([level.retain * own[1:], own[-1:]]) for level, own in prices}


def _asked(solution: Solution, sensitivity: Sensitivity, asked: AskedPrice) -> np.ndarray:
    model = solution.model
    prices = np.empty(asked.rows.shape[:-1])
    for at in np.ndindex(prices.shape):
        rows = np.append(asked.rows[at], model.statement.balance_rows[at[0]] if asked.with_demand else NO_ROW)
        rows = rows[rows != NO_ROW]
        prices[at] = _demand_rate(solution, sensitivity, rows, model.base_mw / model.row_scale[rows])
    return asked.factor * prices / (model.cost_scale * model.base_mw)


def marginal_prices(solution: Solution, binding: Sequence[Violation]) -> Prices:
    model = solution.model
    point = solution.point
    bounds = point.bounds.copy()  # an output on a zone's edge cannot cross it, even if it was solved as if it could
    bounds[:, model.p] = np.clip(bounds[:, model.p], *nearest_segments(model, solution.dispatch.p_mw) / model.base_mw)
    sensitivity = Sensitivity(model.program, replace(point, bounds=bounds))
    per_mw = 1 / (model.cost_scale * model.base_mw)
    system = per_mw * np.array([_demand_rate(solution, sensitivity, *period) for period in zip(*_one_more_mw(model))])
    node = solution.node_price if model.ac else None
    if node is not None:
        for t, at in np.argwhere(sensitivity.is_ambiguous(model.statement.balance_rows)):
            node[t, at] = per_mw * sensitivity.rate([Move(False, model.statement.balance_rows[t, at], 1.0, 1.0)])
    if (further := model.statement.further_demand) is not None:  # what a formula does with the demand
        by_formulas = per_mw * np.array([sensitivity.rate([Move(True, at, 1.0, 1.0)]) for at in further[:, 0].tolist()])
        system += by_formulas
        node = None if node is None else node + by_formulas[:, None]
    limits = _limit_savings(solution, sensitivity, binding)
    hours = model.core.hours
    offset = model.statement.objective.per_mw_of_demand / hours
    return Prices(
        system / hours + offset,
        None if node is None else node / hours + offset,
        limits,
        _level_values(solution),
        {name: _asked(solution, sensitivity, asked) for name, asked in model.statement.asked_prices.items()},
        complete=not sensitivity.ran_out_of_time,
    )
