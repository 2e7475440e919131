"""A bound for a long horizon: cut it into blocks of hours, price what ties them together, and add up their bounds.

One MILP over a whole day proves little in a minute, because its branching multiplies across the hours. The hours
alone solve quickly. Neighbours are then joined, first where the incumbent stands furthest above their bounds.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from netdispatch.methods.exact.bounds.coupling_prices import CouplingPrices, can_be_priced
from netdispatch.methods.exact.bounds.lower_bound import quick_bound
from netdispatch.methods.exact.bounds.relaxation import Relaxation
from netdispatch.model.budget import Budget
from netdispatch.problem.expression import Expression
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import couples_periods, is_over_horizon

MOST_OUTPUTS_IN_A_BLOCK = 12_000

# Of each level, by its name, where a block meets another. One that is not named is free. None: the horizon ends there.
LevelPrices = Mapping[str, np.ndarray] | None


@dataclass(frozen=True)
class _Block:
    start: int
    stop: int
    bound: float


def _cut_loose(block: Statement, opening: LevelPrices, closing: LevelPrices, cycle: LevelPrices) -> None:
    is_dropped = is_over_horizon(block)
    block.program.drop(np.flatnonzero(is_dropped))
    block.rows_of_totals = [one for one in block.rows_of_totals if not is_dropped[one.row]]
    for level in block.levels:
        values = Expression.of_variables(level.variables)
        if opening is not None:
            block.program.drop(level.first_rows)
            block.program.rebound(level.variables[0], level.low, level.high)
            block.term(f"opening {level.name}", opening.get(level.name, 0.0) * values[0], 1.0)
        if closing is not None:
            block.program.drop(level.final_rows)
            block.term(f"closing {level.name}", closing.get(level.name, 0.0) * values[-1], -1.0)
        if cycle and level.name in cycle and len(level.chosen):
            worth = cycle[level.name][level.is_chosen] * Expression.of_variables(level.chosen)
            is_bought = opening is None
            is_sold = closing is None
            block.term(f"cycle {level.name}", worth, float(is_bought) - float(is_sold))


def as_block(part: Statement, opening: LevelPrices, closing: LevelPrices, cycle: LevelPrices = None) -> Statement:
    """Some periods of a horizon, relaxed so that they allow all that the whole does, whatever the others do.

    Every limit over the horizon is dropped. The block buys its levels at the first prices and sells what is left at the
    second. So long as each block sells at the prices at which the next buys, those sums cancel. Each block chooses a
    cyclic level's first value for itself: the horizon's first block buys it at the third prices, and the last sells it.
    """
    units = part.core.units
    if opening is not None and part.states:  # it cannot tell for how long a unit has been off
        cheapest_starts = tuple(steps[:1] for steps in units.startup_steps)
        part = part.with_core(replace(part.core, units=replace(units, startup_steps=cheapest_starts)))
    return part.amended(partial(_cut_loose, opening=opening, closing=closing, cycle=cycle))


def priced_block_bound(
    part: Statement,
    opening: LevelPrices,
    closing: LevelPrices,
    near_mw: np.ndarray,
    budget: Budget,
    cycle: LevelPrices = None,
) -> float:
    """These periods' term of a bound on the whole horizon."""
    return quick_bound(as_block(part, opening, closing, cycle), budget, near_mw, MOST_OUTPUTS_IN_A_BLOCK)


def charged_block(statement: Statement, prices: CouplingPrices, start: int, stop: int) -> Statement:
    opening: LevelPrices = {} if start else None
    closing: LevelPrices = {} if stop < statement.core.periods else None
    return as_block(statement.part(start, stop), opening, closing).amended(prices.charge(start, stop).add_to)


def blocks_can_be_tight(statement: Statement) -> bool:
    """A row that cannot be priced is dropped, which keeps the bound true but as a rule makes it useless."""
    return not (couples_periods(statement) & ~can_be_priced(statement)).any()


def _bound(block: Statement, p_mw: np.ndarray, enough: float, budget: Budget) -> float:
    """The block's bound, refined until the relaxation is worth no more than `enough` extra."""
    relaxation = Relaxation(block)
    relaxation.refine_at(p_mw)
    bound = relaxation.solve(enough, None, Budget(1.0)).bound
    while np.isfinite(bound) and not budget.spent:
        outcome = relaxation.solve(enough, enough / max(abs(bound), 1e-9), budget)
        gain = outcome.bound - bound
        bound = max(bound, outcome.bound)
        if not outcome.refined or gain < enough:
            break
    return bound


def block_bounds(
    statement: Statement,
    p_mw: np.ndarray,
    prices: CouplingPrices,
    gap: float,
    budget: Budget,
    prove: Callable[[float], None],
) -> None:
    """Prove ever better bounds, given feasible outputs and their present gap, until a block is half the horizon."""
    objective = statement.objective
    periods = statement.core.periods
    hourly = (objective.curves.values(p_mw) + objective.rest[statement.outputs] * p_mw).sum(axis=1)
    enough = gap / 50 * float(np.abs(hourly).mean())
    for name, price in prices.charge(0, periods).of_totals.items():
        hourly += price * statement.curves(name).values(p_mw).sum(axis=1)

    def at_incumbent(start: int, stop: int) -> float:
        charge = prices.charge(start, stop)
        return hourly[start:stop].sum() + (charge.of_outputs * p_mw[start:stop]).sum() - charge.rebate

    def bound(start: int, stop: int, seconds: float) -> float:
        block = charged_block(statement, prices, start, stop)
        return _bound(block, p_mw[start:stop], enough * (stop - start), budget.part(seconds))

    blocks = list[_Block]()
    for t in range(periods):
        if budget.spent:
            return
        blocks.append(_Block(t, t + 1, bound(t, t + 1, 0.7 * budget.left / (periods - t))))
    while np.isfinite(total := sum(block.bound for block in blocks)):
        prove(total)
        pairs = [_Block(a.start, b.stop, a.bound + b.bound) for a, b in pairwise(blocks)]
        promise = [(at_incumbent(p.start, p.stop) - p.bound) / (p.stop - p.start) ** 3 for p in pairs]
        at = int(np.argmax(promise))
        start = pairs[at].start
        stop = pairs[at].stop
        if budget.spent or stop - start > periods // 2:
            return
        joined = bound(start, stop, budget.left / 4 + 0.5)
        blocks[at : at + 2] = [_Block(start, stop, max(joined, pairs[at].bound))]
