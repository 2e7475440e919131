"""What one more MW would cost at an optimum, and what one more unit of each binding limit would save and move."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.forms.smooth import SmoothModel
from netdispatch.methods.exact.smooth.price_parts import PriceSplitter, parts_at_units
from netdispatch.methods.exact.smooth.solver import Solution, nearest_segments
from netdispatch.model.network import LOWER
from netdispatch.model.verdict import CONGESTION_CAUSES, Prices, Violation
from netdispatch.problem.records import AskedPrice
from netdispatch.solvers.optimum_steps import optimum_steps, size_of
from netdispatch.solvers.program import NO_ROW
from netdispatch.solvers.sensitivity import Move, Sensitivity

LEAST_PRICE = 1e-7  # in the program's units, in which power costs about 10. A limit that costs less moves nothing
MOST_UNITS_MOVED = 20
LEAST_MOVE_SHARE = 1e-3  # of the largest
LEAST_MOVE_MW = 1e-6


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
    x = solution.point.x
    stated = defaultdict(list)
    wanted = {(found.kind, found.element, found.outage) for found in binding}
    for one in solution.model.limits:
        per_unit = np.broadcast_to(one.per_unit, one.at.shape)
        sides = np.broadcast_to(one.sides, (2, *one.at.shape))
        for column, element in enumerate(one.elements):
            if (one.kind, element, one.outage) in wanted:
                stated[one.kind, element, one.outage].append((one, column, per_unit, sides))
    for found in binding:
        moves = []
        for one, column, per_unit, sides in stated[found.kind, found.element, found.outage]:
            t = min(found.period or 1, len(one.at)) - 1
            side = 1 - found._side if one.is_negated else found._side
            if one.at[t, column] == NO_ROW or not sides[side, t, column]:
                continue
            rise = per_unit[t, column]
            upper_slope = None
            if one.times_square_of is not None:
                variable = int(one.times_square_of[t, column])
                upper_slope = (variable, 2 * rise * x[variable])
                rise = rise * x[variable] ** 2
            lower, upper = (-rise, 0.0) if side == LOWER else (0.0, rise)
            if found._is_equality and not one.on_variables:
                lower, upper = -rise, rise
            moves.append(Move(one.on_variables, int(one.at[t, column]), lower, upper, upper_slope))
        yield moves


def _loosening_alone(solution: Solution, binding: Sequence[Violation]) -> list[list[Move]]:
    """Where limits of two kinds are one bound, loosening either alone does not move it."""
    loosening = list(_loosening(solution, binding))
    kinds = defaultdict(set)
    for found, moves in zip(binding, loosening):
        for move in moves:
            kinds[move.of_variable, move.at, found._side].add(found.kind)
    return [
        [move for move in moves if len(kinds[move.of_variable, move.at, found._side]) == 1]
        for found, moves in zip(binding, loosening)
    ]


def _largest_moves(names: Sequence[str], moves_mw: np.ndarray) -> dict[str, float]:
    sizes_mw = np.abs(moves_mw)
    largest = np.argsort(-sizes_mw, kind="stable")[:MOST_UNITS_MOVED]
    largest = largest[sizes_mw[largest] > max(LEAST_MOVE_SHARE * sizes_mw.max(), LEAST_MOVE_MW)]
    return {names[unit]: mw for unit, mw in zip(largest.tolist(), moves_mw[largest].tolist())}


def _unit_moves(
    model: SmoothModel,
    sensitivity: Sensitivity,
    binding: Sequence[Violation],
    loosening: Sequence[list[Move]],
    savings: np.ndarray,
) -> list[dict[str, float] | None]:
    """For each limit: the moves in its period, or their mean if it holds over the horizon. None where unknown."""
    sizes = np.array([size_of(moves) for moves in loosening])
    is_free = savings <= LEAST_PRICE * sizes
    moves_mw: list[dict[str, float] | None] = [{} if free else None for free in is_free]
    priced = np.flatnonzero(np.isfinite(savings) & ~is_free).tolist()
    priced.sort(key=lambda at: (binding[at].kind in ("p_limit", "ramp"), -savings[at] / sizes[at]))
    for place, step in optimum_steps(sensitivity, [loosening[at] for at in priced], model.p.ravel()):
        step = step.reshape(model.p.shape)
        period = binding[priced[place]].period
        own_mw = model.base_mw * (step.mean(axis=0) if period is None else step[period - 1])
        moves_mw[priced[place]] = _largest_moves(model.core.units.names, own_mw)
    return moves_mw


def _at_nodes(model: SmoothModel, sensitivity: Sensitivity) -> tuple[np.ndarray, np.ndarray]:
    """The prices by (periods, nodes) and their parts by (periods, parts, nodes), in the program's units."""
    rows = model.statement.balance_rows
    prices = -sensitivity.multipliers[rows]
    parts = np.full((len(rows), 2 + len(CONGESTION_CAUSES), rows.shape[1]), np.nan)
    splitter = PriceSplitter(model, sensitivity.slopes)
    for t, of_period in enumerate(rows):
        if split := splitter.of_period(t):
            parts[t] = split.parts(sensitivity.multipliers)
        for node in np.flatnonzero(sensitivity.is_ambiguous(of_period)):
            prices[t, node], multipliers = sensitivity.rate_and_multipliers([Move(False, of_period[node], 1.0, 1.0)])
            parts[t, :, node] = split.parts(multipliers)[:, node] if split and np.isfinite(prices[t, node]) else np.nan
    return prices, parts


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
    per_mwh = 1 / (model.cost_scale * model.base_mw * model.core.hours)
    of_balance = per_mwh * np.array([_demand_rate(solution, sensitivity, *one) for one in zip(*_one_more_mw(model))])
    # What the demand costs wherever it is: in the objective's constant, and in formulas.
    anywhere = np.full(len(of_balance), model.statement.objective.per_mw_of_demand / model.core.hours)
    if (further := model.statement.further_demand) is not None:
        anywhere += per_mwh * np.array([sensitivity.rate([Move(True, at, 1.0, 1.0)]) for at in further[:, 0].tolist()])
    system = of_balance + anywhere
    node = None
    parts = None
    if model.ac:
        node, parts = _at_nodes(model, sensitivity)
        node = per_mwh * node + anywhere[:, None]
        parts *= per_mwh
        parts[:, 0] += anywhere[:, None]
    elif model.core.loss:
        parts = parts_at_units(model.core.loss, solution.dispatch.p_mw, system, of_balance)
    loosening = _loosening_alone(solution, binding)
    savings = np.maximum(-np.array([sensitivity.rate(moves) for moves in loosening]), 0.0)
    asked = {name: _asked(solution, sensitivity, one) for name, one in model.statement.asked_prices.items()}
    is_complete = not sensitivity.ran_out_of_time
    moves_mw = _unit_moves(model, sensitivity, binding, loosening, savings)
    return Prices(
        system, node, savings / model.cost_scale, _level_values(solution), asked, is_complete, parts, moves_mw
    )
