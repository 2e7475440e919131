"""One window of a rolling horizon: the problem that the kept periods leave it, and its share of the bound."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.exact.blocks import priced_block_bound
from netdispatch.model.budget import Budget
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import STORAGE_MW
from netdispatch.running.method_choice import Method
from netdispatch.running.one_run import Run, run_method
from netdispatch.running.parts import Part


def _closing_the_cycle(scenario: Scenario, window: Scenario, first_mw: np.ndarray) -> Scenario:
    """The last period must be within a ramp of the first."""
    (down_mw, up_mw), limits_mw = scenario.ramps_mw, window.limits_mw.copy()
    limits_mw[:, -1] = np.clip([first_mw - up_mw, first_mw + down_mw], *limits_mw[:, -1])
    return replace(window, series=replace(window.series, p_min_mw=limits_mw[LOWER], p_max_mw=limits_mw[UPPER]))


def _window_problems(scenario: Scenario, start: int, stop: int, before: Sequence[Part]) -> Iterator[Scenario]:
    """First with a fair share of each limit over the horizon, and with the stores to end as the horizon must.

    Then, should that fail, with all that is left of them.
    """
    window, units, stores = scenario.part(start, stop), scenario.units, scenario.stores
    p_mw = np.concatenate([np.zeros((0, len(units))), *(part.arrays["p_mw"] for part in before)])
    if before:
        window = replace(window, units=replace(units, p_initial_mw=p_mw[-1]))
        if scenario.wraps and stop == scenario.periods:
            window = _closing_the_cycle(scenario, window, p_mw[0])
        if stores:
            stored_mwh = stores.stored_mwh(np.concatenate([part.other(STORAGE_MW) for part in before]), scenario.hours)
            stores = replace(stores, initial_mwh=np.clip(stored_mwh[-1], stores.min_mwh, stores.energy_mwh))
    least_mwh = scenario.hours * scenario.allowed_range_mw[LOWER]
    energy_mwh = units.energy_max_mwh - scenario.hours * p_mw.sum(axis=0) - least_mwh[start:].sum(axis=0)  # to spare
    cap = None if scenario.emission_cap is None else scenario.emission_cap - scenario.hours * units.emission(p_mw).sum()
    fair_share = (np.abs(scenario.demand_mw[start:stop]).sum() + 1e-9) / (
        np.abs(scenario.demand_mw[start:]).sum() + 1e-9
    )
    for share in (fair_share, 1.0):
        allowed_mwh = least_mwh[start:stop].sum(axis=0) + share * np.maximum(energy_mwh, 0.0)
        limited = replace(window.units, energy_max_mwh=allowed_mwh)
        yield replace(window, units=limited, stores=stores, emission_cap=None if cap is None else share * cap)
        if stop == scenario.periods or not (stores or cap is not None or np.isfinite(energy_mwh).any()):
            return
        if stores:
            rechargeable_mwh = (scenario.periods - stop) * scenario.hours * stores.charge_mw * stores.charge_efficiency
            stores = replace(stores, final_mwh=np.maximum(stores.min_mwh, stores.final_mwh - rechargeable_mwh))


def _value_of_stored_energy(scenario: Scenario, run: Run, kept: int) -> np.ndarray | None:
    """At the end of the kept periods. Any value gives a valid bound; the true one gives the tightest."""
    if not scenario.stores:
        return None
    if run.prices and run.prices.stored is not None:
        return np.nan_to_num(run.prices.stored[kept - 1])
    total_mwh = scenario.hours * np.abs(run.verdict.p_mw).sum()
    return np.full(len(scenario.stores), np.nan_to_num(run.verdict.objective / max(total_mwh, 1e-9)))


def solve_window(
    scenario: Scenario, span: tuple[int, int, int], before: Sequence[Part], method: Method, seed: int, budget: Budget
) -> Part:
    (start, kept_stop, stop), seconds_allowed = span, budget.left
    wants_bound = method.options.get("bound", True)
    if scenario.grid and "bound" in method.options:  # there the window's own bound would not even guide the search
        method = replace(method, options={**method.options, "bound": False})
    for window in _window_problems(scenario, start, stop, before):
        run = run_method(window, method, seed, budget)
        if run.verdict.feasible or budget.cancelled:
            break
        budget = budget.afterwards() if budget.spent else budget
    # The window's own bound, and its proof of infeasibility, rest on what was kept before it.
    closing = _value_of_stored_energy(scenario, run, kept_stop - start) if kept_stop < scenario.periods else None
    opening = np.array(before[-1].facts["closing_price"]) if before and scenario.stores else None
    bound, near_mw = -np.inf, run.verdict.p_mw[: kept_stop - start]
    if wants_bound:
        bound = priced_block_bound(scenario, start, kept_stop, (opening, closing), near_mw, budget.afterwards())
    diagnosis = run.diagnosis
    if diagnosis and before and bound < np.inf:
        diagnosis = [*diagnosis, "That is after the periods that earlier windows fixed; a longer time.window may help."]
    part = Part.of_run(window, replace(run, bound=bound, diagnosis=diagnosis), kept_stop - start, seconds_allowed)
    part.facts["closing_price"] = None if closing is None else closing.tolist()
    return part
