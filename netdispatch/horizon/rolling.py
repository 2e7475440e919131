"""The windows of a rolling horizon: the problem that each is left, its share of the bound, and going back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from netdispatch.components.contract.kept import Kept
from netdispatch.components.contract.model import Window, models
from netdispatch.horizon.block_bound import exact_block_bound
from netdispatch.horizon.foresight import Foresight
from netdispatch.horizon.level_prices import level_prices
from netdispatch.horizon.parts import Part
from netdispatch.horizon.plan import Span, fits_one_window
from netdispatch.methods.exact.bounds.blocks import LevelPrices, as_block, priced_block_bound
from netdispatch.model.budget import Budget
from netdispatch.model.commitment import ON, hours_in_state
from netdispatch.model.dispatch import Dispatch, joined
from netdispatch.model.network import LOWER
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import Units
from netdispatch.problem.rule_list import state
from netdispatch.running.diagnosis.insecure_outages import prove_unsecurable
from netdispatch.running.method_choice import Method
from netdispatch.running.one_run import Run, run_method
from netdispatch.solvers.program import Neighbour

WINDOWS_BETWEEN_TRIES = 8  # at a bound from the multipliers, after it has failed


class EndPrices(NamedTuple):
    """Of the levels, by name."""

    opening: Mapping[str, np.ndarray]  # at a block's start,
    closing: Mapping[str, np.ndarray]  # at its end,
    cycle: Mapping[str, np.ndarray]  # and where the horizon's end meets its start


def _prices_kept_in(part: Part, fact: str) -> dict[str, np.ndarray]:
    return {name: np.array(price) for name, price in part.facts.get(fact, {}).items()}


def _after_states(scenario: Scenario, window: Scenario, start: int, kept: Kept) -> Scenario:
    def after(units: Units, one: Kept) -> Units:
        return replace(units, initial_h=hours_in_state(units, one.dispatch.others[ON], scenario.hours)[-1])

    assert window.commitment is not None
    units = replace(window.units, initial_h=kept.carried(ON, scenario.units, after).initial_h)
    commitment = replace(window.commitment, least_before_mw=scenario.allowed_range_mw[LOWER, start - 1])
    return replace(window, units=units, commitment=commitment)


def _outputs_and_states(scenario: Scenario, kept: Dispatch | None) -> tuple[np.ndarray, np.ndarray]:
    """(periods, units)"""
    p_mw = kept.p_mw if kept else np.zeros((0, len(scenario.units)))
    return p_mw, kept.others[ON] if kept and scenario.commitment else np.ones(p_mw.shape, dtype=bool)


def _cannot_be_completed(run: Run) -> bool:
    """It keeps the limits of its own periods, but is proved to run into a later one."""
    return run.verdict.feasible and run.bound == np.inf


class Roller:
    def __init__(self, scenario: Scenario, method: Method, seed: int) -> None:
        self._scenario = scenario
        self._seed = seed
        self._foresight = Foresight(scenario)
        self._notes: dict[str, Any] = {}
        self._kept: dict[Part, Kept] = {}  # each with the parts before it
        self._later_demand_mw = np.cumsum(np.abs(scenario.demand_mw)[::-1])[::-1]  # from each period to the end
        self._wants_bound = method.options.get("bound", True)
        if scenario.grid and "bound" in method.options:  # there the window's own bound would not even guide the search
            method = replace(method, options={**method.options, "bound": False})
        self._method = method

    def _kept_in(self, before: Sequence[Part]) -> Kept | None:
        new = list(takewhile(lambda part: part not in self._kept, reversed(before)))
        kept = self._kept[before[-len(new) - 1]] if len(new) < len(before) else None
        for part in reversed(new):
            kept = self._kept[part] = Kept(part.dispatch, part.handed_on, kept)
        return kept

    def _problems(self, span: Span, before: Sequence[Part]) -> Iterator[Scenario]:
        """With each component's most careful data first. Should that fail, with its next choice, if it has one."""
        scenario = self._scenario
        start, _, stop = span
        if stop - start == scenario.periods:
            yield replace(scenario, window=None, keep=None)
            return
        own = scenario.part(start, stop)
        kept = self._kept_in(before)
        if kept:
            own = replace(own, units=replace(scenario.units, p_initial_mw=kept.dispatch.p_mw[-1]))
            if scenario.commitment:
                own = _after_states(scenario, own, start, kept)
        own = self._foresight.limiting(own, start, *_outputs_and_states(scenario, kept.first if kept else None))
        window = Window(
            scenario=own,
            start=start,
            stop=stop,
            kept=kept,
            is_last=stop == scenario.periods,
            fair_share=(np.abs(own.demand_mw).sum() + 1e-9) / (self._later_demand_mw[start] + 1e-9),
            is_shortsighted=not self._method.is_exact and stop == start + 1 < scenario.periods,
            notes=self._notes,
        )
        of_each = [choices for model in models() if (choices := model.window_data(scenario, window))]
        for attempt in range(1 if window.is_last else max(map(len, of_each), default=1)):
            chosen = [choices[min(attempt, len(choices) - 1)] for choices in of_each]
            yield own.with_data({name: data for choice in chosen for name, data in choice.items()})

    def _run(self, span: Span, before: Sequence[Part], budget: Budget) -> tuple[Scenario, Run]:
        seconds_allowed = budget.left
        neighbour = before[-1].optimum if before else None
        for window in self._problems(span, before):
            run = run_method(window, self._method, self._seed, budget, neighbour)
            if (run.verdict.keeps_intact_limits and not _cannot_be_completed(run)) or budget.cancelled:
                break
            if self._scenario.commitment:  # a schedule takes as long to find the second time
                budget = Budget(seconds_allowed, parent=budget.only_its_interrupt())
            budget = budget.afterwards() if budget.spent else budget
        return window, run

    def _ends(self, start: int, stop: int, prices: EndPrices) -> tuple[LevelPrices, LevelPrices]:
        """The prices at a block's start and end. None where the horizon's is."""
        return prices.opening if start else None, prices.closing if stop < self._scenario.periods else None

    def _block_bound(self, start: int, stop: int, prices: EndPrices, near_mw: np.ndarray, budget: Budget) -> float:
        block = state(self._scenario.part(start, stop))
        return priced_block_bound(block, *self._ends(start, stop, prices), near_mw, budget.afterwards(), prices.cycle)

    def _exact_block_bound(
        self, span: Span, before: Sequence[Part], own: Run, prices: EndPrices, budget: Budget
    ) -> tuple[float, Neighbour | None]:
        start, kept_stop, stop = span
        neighbour = before[-1].block_optimum if before else None
        is_promising = own.optimum and (neighbour or len(before) % WINDOWS_BETWEEN_TRIES == 0)
        if not (self._wants_bound and is_promising) or stop - start == self._scenario.periods:
            return -np.inf, None
        kept = state(self._scenario.part(start, kept_stop))
        block = as_block(kept, *self._ends(start, kept_stop, prices), prices.cycle)
        return exact_block_bound(block, neighbour, budget.afterwards())

    def _is_infeasible_whatever_came_before(self, span: Span, run: Run, budget: Budget) -> bool:
        start, _, stop = span
        return self._block_bound(start, stop, EndPrices({}, {}, {}), run.verdict.p_mw, budget) == np.inf

    def _as_of_the_whole(self, span: Span, run: Run, prices: EndPrices, bound: float, budget: Budget) -> Run:
        """A window's own proofs rest on what was kept before it. This run has only those that hold for the horizon.

        `bound` is that of its kept periods, or −∞ if that is still to be found.
        """
        scenario = self._scenario
        (start, kept_stop, stop) = span
        if stop - start == scenario.periods:
            return run
        unsecurable = run.unsecurable and prove_unsecurable(scenario.part(start, stop), run.verdict, budget)
        has_failed = not run.verdict.keeps_intact_limits
        if unsecurable or (has_failed and self._is_infeasible_whatever_came_before(span, run, budget)):
            bound = np.inf
        elif self._wants_bound and bound == -np.inf:
            near_mw = run.verdict.p_mw[: kept_stop - start]
            bound = self._block_bound(start, kept_stop, prices, near_mw, budget)
        return replace(run, bound=bound, unsecurable=unsecurable)

    def solve_window(self, span: Span, before: Sequence[Part], budget: Budget) -> Part:
        scenario = self._scenario
        (start, kept_stop, stop) = span
        seconds_allowed = budget.left
        window, own = self._run(span, before, budget)
        opening = _prices_kept_in(before[-1], "closing_price") if before else {}
        closing = (
            level_prices(scenario, kept_stop, own.prices, kept_stop - start) if kept_stop < scenario.periods else {}
        )
        # The first window is a cycle of its own, so a level is worth at its end what it is at the horizon's start.
        cycle = _prices_kept_in(before[0], "cycle_price") if before else level_prices(scenario, 0, own.prices, stop)
        prices = EndPrices(opening, closing, cycle)
        bound, block_optimum = self._exact_block_bound(span, before, own, prices, budget)
        run = self._as_of_the_whole(span, own, prices, bound, budget)
        part = replace(Part.of_run(window, run, kept_stop - start, seconds_allowed), block_optimum=block_optimum)

        has_failed = not run.verdict.feasible or _cannot_be_completed(own)
        if scenario.wraps and before and stop == scenario.periods:
            has_failed |= not self._foresight.closes_the_cycle(
                *_outputs_and_states(scenario, joined([before[0].dispatch, part.dispatch]))
            )
        # A heuristic also fails where there is a way, and a longer window would only be harder for it.
        is_dead_end = has_failed and (self._method.is_exact or own.bound == np.inf or run.verdict.feasible)
        part.facts["has_failed"] = has_failed
        part.facts["blames_earlier_parts"] = bool(before and is_dead_end and run.bound < np.inf)
        part.facts["failed_after_others"] = bool(before) and not run.verdict.keeps_intact_limits
        part.facts["closing_price"] = {name: price.tolist() for name, price in closing.items()}
        part.facts["cycle_price"] = {name: price.tolist() for name, price in cycle.items()}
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
