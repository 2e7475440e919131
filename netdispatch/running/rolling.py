"""The windows of a rolling horizon: the problem that each is left, its share of the bound, and going back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.exact.blocks import LevelPrices, priced_block_bound
from netdispatch.formulation.rule_list import state
from netdispatch.model.budget import Budget
from netdispatch.model.commitment import ON, hours_in_state
from netdispatch.model.network import LOWER
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import STORAGE_MW, STORED_ENERGY, Stores
from netdispatch.running.energy_plan import least_mwh, planned_mwh
from netdispatch.running.energy_prices import expected_price, price_of_stored_energy
from netdispatch.running.foresight import Foresight
from netdispatch.running.horizon_plan import Span, fits_one_window
from netdispatch.running.insecure_outages import prove_unsecurable
from netdispatch.running.method_choice import Method
from netdispatch.running.one_run import Run, run_method
from netdispatch.running.parts import Part

StorePrices = tuple[np.ndarray | None, np.ndarray | None]  # of the energy at the start and at the end of a block


def _after_states(scenario: Scenario, window: Scenario, on: np.ndarray) -> Scenario:
    assert window.commitment is not None
    units = replace(window.units, initial_h=hours_in_state(scenario.units, on, scenario.hours)[-1])
    commitment = replace(window.commitment, least_before_mw=scenario.allowed_range_mw[LOWER, len(on) - 1])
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


def _kept_so_far(scenario: Scenario, parts: Sequence[Part]) -> tuple[np.ndarray, np.ndarray]:
    """(periods, units): the outputs and the states."""
    p_mw = np.concatenate([np.zeros((0, len(scenario.units))), *(part.dispatch.p_mw for part in parts)])
    if scenario.commitment and parts:
        return p_mw, np.concatenate([part.dispatch.others[ON] for part in parts])
    return p_mw, np.ones(p_mw.shape, dtype=bool)


def _cannot_be_completed(run: Run) -> bool:
    """It keeps the limits of its own periods, but is proved to run into a later one."""
    return run.verdict.feasible and run.bound == np.inf


class Roller:
    def __init__(self, scenario: Scenario, method: Method, seed: int) -> None:
        self._scenario = scenario
        self._seed = seed
        self._foresight = Foresight(scenario)
        self._least_mwh = least_mwh(scenario)
        self._planned_mwh = planned_mwh(scenario)
        self._wants_bound = method.options.get("bound", True)
        if scenario.grid and "bound" in method.options:  # there the window's own bound would not even guide the search
            method = replace(method, options={**method.options, "bound": False})
        self._method = method

    def _problems(self, span: Span, before: Sequence[Part]) -> Iterator[Scenario]:
        """First with a fair share of each limit over the horizon, and with the stores to end as the horizon must.

        Should that fail, with all that the later periods are not planned to need, and then with all that is left.
        """
        scenario, (start, _, stop) = self._scenario, span
        if stop - start == scenario.periods:
            yield replace(scenario, window=None, keep=None)
            return
        window, units, stores = scenario.part(start, stop), scenario.units, scenario.stores
        p_mw, on = _kept_so_far(scenario, before)
        if before:
            window = replace(window, units=replace(units, p_initial_mw=p_mw[-1]))
            if scenario.commitment:
                window = _after_states(scenario, window, on)
            if stores:
                storage_mw = np.concatenate([part.dispatch.others[STORAGE_MW] for part in before])
                stored_mwh = stores.stored_mwh(storage_mw, scenario.hours)[-1]
                stores = replace(stores, initial_mwh=np.clip(stored_mwh, stores.min_mwh, stores.energy_mwh))
        window = self._foresight.limiting(window, start, p_mw, on)
        if stores and not self._method.is_exact and stop == start + 1 < scenario.periods:
            stores = _with_a_price_on_what_is_left(scenario, stores, stop)
        left_mwh = units.energy_max_mwh - scenario.hours * p_mw.sum(axis=0)
        emitted = scenario.hours * units.emission(p_mw)[on].sum()
        cap = None if scenario.emission_cap is None else scenario.emission_cap - emitted
        demand_mw = np.abs(scenario.demand_mw)
        fair_share = (demand_mw[start:stop].sum() + 1e-9) / (demand_mw[start:].sum() + 1e-9)
        tries = [(self._planned_mwh, fair_share), (self._planned_mwh, 1.0)]
        if (self._planned_mwh[stop:] > self._least_mwh[stop:]).any():
            tries.append((self._least_mwh, 1.0))
        for set_aside_mwh, share in tries:
            spare_mwh = np.maximum(left_mwh - set_aside_mwh[start:].sum(axis=0), 0.0)
            allowed_mwh = set_aside_mwh[start:stop].sum(axis=0) + share * spare_mwh
            allowed_mwh = np.minimum(allowed_mwh, np.maximum(left_mwh, self._least_mwh[start:stop].sum(axis=0)))
            limited = replace(window.units, energy_max_mwh=allowed_mwh)
            yield replace(window, units=limited, stores=stores, emission_cap=None if cap is None else share * cap)
            if stop == scenario.periods or not (stores or cap is not None or np.isfinite(left_mwh).any()):
                return
            stores = stores and _free_to_run_down(scenario, stores, stop)

    def _run(self, span: Span, before: Sequence[Part], budget: Budget) -> tuple[Scenario, Run]:
        seconds_allowed = budget.left
        for window in self._problems(span, before):
            run = run_method(window, self._method, self._seed, budget)
            if (run.verdict.keeps_intact_limits and not _cannot_be_completed(run)) or budget.cancelled:
                break
            if self._scenario.commitment:  # a schedule takes as long to find the second time
                budget = Budget(seconds_allowed, parent=budget.only_its_interrupt())
            budget = budget.afterwards() if budget.spent else budget
        return window, run

    def _block_bound(self, start: int, stop: int, prices: StorePrices, near_mw: np.ndarray, budget: Budget) -> float:
        scenario = self._scenario
        at_start, at_end = ({} if price is None else {STORED_ENERGY: price} for price in prices)
        opening: LevelPrices = at_start if start else None
        closing: LevelPrices = at_end if stop < scenario.periods else None
        return priced_block_bound(state(scenario.part(start, stop)), opening, closing, near_mw, budget.afterwards())

    def _is_infeasible_whatever_came_before(self, span: Span, run: Run, budget: Budget) -> bool:
        start, _, stop = span
        return self._block_bound(start, stop, (None, None), run.verdict.p_mw, budget) == np.inf

    def _as_of_the_whole(self, span: Span, run: Run, prices: StorePrices, budget: Budget) -> Run:
        """A window's own proofs rest on what was kept before it. This run has only those that hold for the horizon."""
        scenario, (start, kept_stop, stop) = self._scenario, span
        if stop - start == scenario.periods:
            return run
        unsecurable = run.unsecurable and prove_unsecurable(scenario.part(start, stop), run.verdict, budget)
        has_failed = not run.verdict.keeps_intact_limits
        bound = -np.inf
        if unsecurable or (has_failed and self._is_infeasible_whatever_came_before(span, run, budget)):
            bound = np.inf
        elif self._wants_bound:
            near_mw = run.verdict.p_mw[: kept_stop - start]
            bound = self._block_bound(start, kept_stop, prices, near_mw, budget)
        return replace(run, bound=bound, unsecurable=unsecurable)

    def solve_window(self, span: Span, before: Sequence[Part], budget: Budget) -> Part:
        scenario, (start, kept_stop, stop) = self._scenario, span
        seconds_allowed = budget.left
        window, own = self._run(span, before, budget)
        opening = np.array(before[-1].facts["closing_price"]) if before and scenario.stores else None
        closing = None
        if scenario.stores and kept_stop < scenario.periods:
            closing = price_of_stored_energy(scenario, kept_stop, own.prices, kept_stop - start)
        run = self._as_of_the_whole(span, own, (opening, closing), budget)
        part = Part.of_run(window, run, kept_stop - start, seconds_allowed)

        has_failed = not run.verdict.feasible or _cannot_be_completed(own)
        if scenario.wraps and before and stop == scenario.periods:
            has_failed |= not self._foresight.closes_the_cycle(*_kept_so_far(scenario, [before[0], part]))
        # A heuristic also fails where there is a way, and a longer window would only be harder for it.
        is_dead_end = has_failed and (self._method.is_exact or own.bound == np.inf or run.verdict.feasible)
        part.facts["has_failed"] = has_failed
        part.facts["blames_earlier_parts"] = bool(before and is_dead_end and run.bound < np.inf)
        part.facts["failed_after_others"] = bool(before) and not run.verdict.keeps_intact_limits
        part.facts["closing_price"] = None if closing is None else closing.tolist()
        part.facts["follows"] = before[-1].identity if before else ""
        return part

    def _going_back(self, span: Span, before: Sequence[Part]) -> Iterator[tuple[Span, Sequence[Part]]]:
        """Ever longer windows with the same end, each with the parts that stay, as long as one can be solved whole."""
        parts_undone = 1
        while True:
            staying = before[: max(len(before) - parts_undone, 0)]
            longer = span._replace(start=sum(part.periods for part in staying))
            if not fits_one_window(self._scenario.part(longer.start, longer.stop), self._method):
                return
            yield longer, staying
            if not staying:
                return
            parts_undone *= 2

    def next_part(self, span: Span, before: Sequence[Part], seconds: float, within: Budget) -> Part:
        """After a dead end it may begin earlier than `span`, and then takes the place of the parts from there on.

        `seconds` are for a window of the usual length, and `within` ends the going back.
        """
        part = self.solve_window(span, before, Budget(seconds, parent=within.only_its_interrupt()))
        if not part.facts["blames_earlier_parts"] or any(earlier.facts["has_failed"] for earlier in before):
            return part
        for longer, staying in self._going_back(span, before):
            if within.spent:
                break
            undone = before[len(staying) :]
            budget = Budget(seconds * (len(undone) + 1), parent=within.only_its_interrupt())
            again = self.solve_window(longer, staying, budget)
            if not again.facts["has_failed"] or again.facts["bound"] == np.inf:
                for effort in ("evaluations", "load_flows"):
                    again.facts[effort] += sum(one.facts.get(effort, 0) for one in (*undone, part))
                again.facts["went_back"] = True
                return again
        return part
