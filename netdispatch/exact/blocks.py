"""A bound for a long horizon: cut it into blocks of hours, price the ramps between them, and add up their bounds.

One MILP over a whole day proves little in a minute, because its branching multiplies across the hours. The hours
alone solve quickly. Neighbours are then joined, first where the incumbent stands furthest above their bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from netdispatch.exact.bounds import quick_bound
from netdispatch.exact.ramp_prices import RampPrices
from netdispatch.exact.relaxation import Relaxation
from netdispatch.formulation.rule_list import Shortcut, active_rules
from netdispatch.formulation.rules.balance import BALANCE
from netdispatch.formulation.rules.costs import COSTS
from netdispatch.formulation.rules.emission_cap import EMISSION_CAP
from netdispatch.formulation.rules.energy import ENERGY
from netdispatch.formulation.rules.outputs import OUTPUTS, ZONES
from netdispatch.formulation.rules.ramps import RAMPS
from netdispatch.formulation.rules.reserve import RESERVE
from netdispatch.formulation.rules.stores import STORED_ENERGY
from netdispatch.formulation.rules.switching import COMMITMENT
from netdispatch.model.budget import Budget
from netdispatch.model.scenario import Scenario

# These rules tie the hours together only by the ramps and the cap, which are priced.
BLOCKS = Shortcut(valid_under=(OUTPUTS, ZONES, RAMPS, RESERVE, EMISSION_CAP, COSTS, BALANCE))
# What `priced_block_bound` can do about a rule that ties the periods together: price it, or forget it.
PRICED_OR_FORGOTTEN = (STORED_ENERGY, RAMPS, ENERGY, EMISSION_CAP, COMMITMENT)
MOST_OUTPUTS_IN_A_BLOCK = 12_000

StorePrices = tuple[np.ndarray | None, np.ndarray | None]  # of the energy at the start and at the end of a block


@dataclass(frozen=True)
class _Block:
    start: int
    stop: int
    bound: float


def _bound(
    scenario: Scenario, ramps: RampPrices, start: int, stop: int, p_mw: np.ndarray, enough: float, budget: Budget
) -> float:
    """The block's bound, refined until the relaxation is worth no more than `enough` extra."""
    relaxation = Relaxation(scenario.part(start, stop), output_prices=ramps.of_outputs(start, stop))
    relaxation.refine_at(p_mw[start:stop])
    bound = relaxation.solve(enough, None, Budget(1.0)).bound
    while np.isfinite(bound) and not budget.spent:
        outcome = relaxation.solve(enough, enough / max(abs(bound), 1e-9), budget)
        gain, bound = outcome.bound - bound, max(bound, outcome.bound)
        if not outcome.refined or gain < enough:
            break
    return bound - ramps.rebate[start]


def block_bounds(
    scenario: Scenario,
    p_mw: np.ndarray,
    emission_price: float,
    ramps: RampPrices,
    gap: float,
    budget: Budget,
    prove: Callable[[float], None],
) -> None:
    """Prove ever better bounds, given feasible outputs and their present gap, until a block would be half the horizon.

    An emission cap ties the hours together, so it is charged at `emission_price` instead. Any such price is valid.
    """
    price = max(emission_price, 0.0) if scenario.emission_cap is not None else 0.0
    w, rebate = scenario.w / 2, price * (scenario.emission_cap or 0.0)  # halved, to leave room for an emission weight
    halved = replace(scenario, w=w, h=(scenario.emission_weight + price) / 2 / (1 - w), emission_cap=None)
    hourly = (w * scenario.units.fuel_cost(p_mw) + halved.emission_weight * scenario.units.emission(p_mw)).sum(axis=1)
    hourly, ramps = hourly * scenario.hours, ramps.halved()

    def at_incumbent(start: int, stop: int) -> float:
        return hourly[start:stop].sum() + (ramps.of_outputs(start, stop) * p_mw[start:stop]).sum() - ramps.rebate[start]

    enough, periods, blocks = gap / 50 * float(np.abs(hourly).mean()), scenario.periods, list[_Block]()
    for t in range(periods):
        if budget.spent:
            return
        share = budget.part(0.7 * budget.left / (periods - t))
        blocks.append(_Block(t, t + 1, _bound(halved, ramps, t, t + 1, p_mw, enough, share)))
    while np.isfinite(total := 2 * sum(block.bound for block in blocks) - rebate):
        prove(total)
        pairs = [_Block(a.start, b.stop, a.bound + b.bound) for a, b in pairwise(blocks)]
        promise = [(at_incumbent(p.start, p.stop) - p.bound) / (p.stop - p.start) ** 3 for p in pairs]
        at = int(np.argmax(promise))
        start, stop = pairs[at].start, pairs[at].stop
        if budget.spent or stop - start > periods // 2:
            return
        joined = _bound(halved, ramps, start, stop, p_mw, enough * (stop - start), budget.part(budget.left / 4 + 0.5))
        blocks[at : at + 2] = [_Block(start, stop, max(joined, pairs[at].bound))]


def priced_block_bound(
    scenario: Scenario,
    start: int,
    stop: int,
    store_prices: StorePrices,
    near_mw: np.ndarray,
    budget: Budget,
) -> float:
    """These periods' term of a bound on the whole horizon.

    The block buys its stores' energy at the first prices and sells what is left at the second. So long as each block
    sells at the prices at which the next buys, those sums cancel, and the terms add up to a bound.
    """
    if any(rule.couples_periods(scenario) for rule in active_rules(scenario, but=PRICED_OR_FORGOTTEN)):
        return -np.inf
    block, (opening, closing) = scenario.part(start, stop), store_prices
    stores = block.stores and replace(block.stores, opening_price=opening, closing_price=closing)
    units = replace(block.units, energy_max_mwh=np.full(len(block.units), np.inf))
    if start:  # it cannot tell for how long a unit has been off, so each start costs the least that one can
        units = replace(units, startup_steps=tuple(steps[:1] for steps in units.startup_steps))
    block = replace(block, units=units, stores=stores, emission_cap=None)
    return quick_bound(block, budget, near_mw, MOST_OUTPUTS_IN_A_BLOCK)
