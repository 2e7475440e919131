"""One window of a rolling horizon: the problem that the kept periods leave it, and its share of the bound."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.exact.blocks import priced_block_bound
from netdispatch.model.budget import Budget
from netdispatch.model.commitment import ON, hours_in_state
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import STORAGE_MW, Stores
from netdispatch.model.units import ROUNDING_MW
from netdispatch.running.energy_prices import expected_price, price_of_stored_energy
from netdispatch.running.method_choice import Method
from netdispatch.running.one_run import run_method
from netdispatch.running.parts import Part


def _closing_the_cycle(scenario: Scenario, window: Scenario, first_mw: np.ndarray) -> Scenario:
    """The last period must be within a ramp of the first, or off if the first could be started to."""
    (down_mw, up_mw), limits_mw = scenario.ramps_mw, window.limits_mw.copy()
    limits_mw[:, -1] = np.clip([first_mw - up_mw, first_mw + down_mw], *limits_mw[:, -1])
    ends_on = first_mw > scenario.switching_limits_mw[UPPER, 0] + ROUNDING_MW
    series = replace(window.series, p_min_mw=limits_mw[LOWER], p_max_mw=limits_mw[UPPER])
    return replace(window, series=series, commitment=window.commitment and replace(window.commitment, ends_on=ends_on))


def _after_states(scenario: Scenario, window: Scenario, on: np.ndarray) -> Scenario:
    assert window.commitment is not None
    units = replace(window.units, initial_h=hours_in_state(scenario.units, on, scenario.hours)[-1])
    commitment = replace(window.commitment, least_initial_mw=scenario.allowed_range_mw[LOWER, len(on) - 1])
    return replace(window, units=units, commitment=commitment)


def _free_to_run_down(scenario: Scenario, stores: Stores, stop: int) -> Stores:
    """As far as charging from `stop` onwards could make up."""
    assert scenario.stores is not None
    rechargeable_mwh = (scenario.periods - stop) * scenario.hours * stores.charge_mw * stores.charge_efficiency
    return replace(stores, final_mwh=np.maximum(stores.min_mwh, scenario.stores.final_mwh - rechargeable_mwh))


def _with_a_price_on_what_is_left(scenario: Scenario, stores: Stores, stop: int) -> Stores:
    """A single period would otherwise have no reason to charge."""
    drawable_mwh = (scenario.periods - stop) * scenario.hours * stores.discharge_mw / stores.discharge_efficiency
    free = _free_to_run_down(scenario, stores, stop)
    return replace(free, closing_price=expected_price(scenario, stop), useful_mwh=stores.final_mwh + drawable_mwh)


def _window_problems(
    scenario: Scenario, start: int, stop: int, before: Sequence[Part], method: Method
) -> Iterator[Scenario]:
    """First with a fair share of each limit over the horizon, and with the stores to end as the horizon must.

    Then, should that fail, with all that is left of them.
    """
    window, units, stores = scenario.part(start, stop), scenario.units, scenario.stores
    p_mw = np.concatenate([np.zeros((0, len(units))), *(part.arrays["p_mw"] for part in before)])
    on = np.ones(p_mw.shape, dtype=bool)
    if before:
        window = replace(window, units=replace(units, p_initial_mw=p_mw[-1]))
        if scenario.commitment:
            on = np.concatenate([part.other(ON) for part in before])
            window = _after_states(scenario, window, on)
        if scenario.wraps and stop == scenario.periods:
            window = _closing_the_cycle(scenario, window, p_mw[0])
        if stores:
            stored_mwh = stores.stored_mwh(np.concatenate([part.other(STORAGE_MW) for part in before]), scenario.hours)
            stores = replace(stores, initial_mwh=np.clip(stored_mwh[-1], stores.min_mwh, stores.energy_mwh))
    if stores and not method.is_exact and stop == start + 1 < scenario.periods:
        stores = _with_a_price_on_what_is_left(scenario, stores, stop)
    least_mwh = scenario.hours * np.where(scenario.switchable, 0.0, scenario.allowed_range_mw[LOWER])
    energy_mwh = units.energy_max_mwh - scenario.hours * p_mw.sum(axis=0) - least_mwh[start:].sum(axis=0)  # to spare
    emitted = scenario.hours * units.emission(p_mw)[on].sum()
    cap = None if scenario.emission_cap is None else scenario.emission_cap - emitted
    fair_share = (np.abs(scenario.demand_mw[start:stop]).sum() + 1e-9) / (
        np.abs(scenario.demand_mw[start:]).sum() + 1e-9
    )
    for share in (fair_share, 1.0):
        allowed_mwh = least_mwh[start:stop].sum(axis=0) + share * np.maximum(energy_mwh, 0.0)
        limited = replace(window.units, energy_max_mwh=allowed_mwh)
        yield replace(window, units=limited, stores=stores, emission_cap=None if cap is None else share * cap)
        if stop == scenario.periods or not (stores or cap is not None or np.isfinite(energy_mwh).any()):
            return
        stores = stores and _free_to_run_down(scenario, stores, stop)


def solve_window(
    scenario: Scenario, span: tuple[int, int, int], before: Sequence[Part], method: Method, seed: int, budget: Budget
) -> Part:
    (start, kept_stop, stop), seconds_allowed = span, budget.left
    wants_bound = method.options.get("bound", True)
    if scenario.grid and "bound" in method.options:  # there the window's own bound would not even guide the search
        method = replace(method, options={**method.options, "bound": False})
    for window in _window_problems(scenario, start, stop, before, method):
        run = run_method(window, method, seed, budget)
        if run.verdict.keeps_intact_limits or budget.cancelled:
            break
        if scenario.commitment:  # a schedule takes as long to find the second time
            budget = Budget(seconds_allowed, parent=budget.only_its_interrupt())
        budget = budget.afterwards() if budget.spent else budget
    # The window's own bound, and its proof of infeasibility, rest on what was kept before it.
    has_successor = scenario.stores and kept_stop < scenario.periods
    closing = price_of_stored_energy(scenario, kept_stop, run.prices, kept_stop - start) if has_successor else None
    opening = np.array(before[-1].facts["closing_price"]) if before and scenario.stores else None
    bound, near_mw = -np.inf, run.verdict.p_mw[: kept_stop - start]
    if wants_bound:
        bound = priced_block_bound(scenario, start, kept_stop, (opening, closing), near_mw, budget.afterwards())
    bound = np.inf if run.unsecurable else bound
    part = Part.of_run(window, replace(run, bound=bound), kept_stop - start, seconds_allowed)
    part.facts["closing_price"] = None if closing is None else closing.tolist()
    part.facts["failed_after_others"] = bool(before) and not run.verdict.keeps_intact_limits
    return part
