"""The costs, emissions and losses that are printed beside a dispatch, against the true ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.printed import Claim, Departure, PrintedFigure
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Verdict
from netdispatch.verify.check import all_supplied, unit_costs

ARITHMETIC = 1e-9  # the share of a figure by which two programs' sums may differ
_ALSO_MEANT = {"generation": "supply", "loss": "branch_loss"}
_POWER_TOTALS = {
    "generation": "the outputs that were checked add up to that",
    "demand": "the scenario's demand was used",
}


@dataclass(frozen=True, eq=False)
class Leeway:
    """How far the rounding of the decisions can move what the figures follow from."""

    p_mw: np.ndarray  # (periods, units)
    loss_mw: np.ndarray  # for each period
    vm_pu: np.ndarray | None = None  # (periods, buses)
    others: Mapping[str, np.ndarray] = field(default_factory=dict)  # of the components' decisions, by name


@dataclass(frozen=True, eq=False)
class _Amount:
    """A quantity in each period, and how far rounding can move it. The last column is what belongs to no unit."""

    true: np.ndarray
    leeway: np.ndarray

    def __add__(self, other: "_Amount") -> "_Amount":
        return _Amount(self.true + other.true, self.leeway + other.leeway)

    def __rmul__(self, factor: float) -> "_Amount":
        return _Amount(factor * self.true, abs(factor) * self.leeway)

    def at(self, figure: PrintedFigure) -> tuple[float, float]:
        where = tuple(slice(None) if at is None else at for at in (figure.period, figure.unit))
        return float(self.true[where].sum()), float(self.leeway[where].sum())


def leeway_without_network(scenario: Scenario, p_mw: np.ndarray, rounding_mw: np.ndarray) -> Leeway:
    if scenario.loss is None:
        return Leeway(rounding_mw, np.zeros(scenario.periods))
    b, b0, _ = scenario.loss
    return Leeway(rounding_mw, (np.abs(p_mw @ (b + b.T) + b0) * rounding_mw).sum(axis=1))


def _nudged(verdict: Verdict, leeway: Leeway) -> Iterator[list[Dispatch]]:
    """For each kind of decision: the dispatch with that at either end of its rounding."""
    dispatch = verdict.dispatch
    yield [replace(dispatch, p_mw=dispatch.p_mw + side * leeway.p_mw) for side in (-1, 1)]
    for name, rounding in leeway.others.items():
        ends = (dispatch.others[name] + side * rounding for side in (-1, 1))
        yield [replace(dispatch, others={**dispatch.others, name: values}) for values in ends]


def _amounts(scenario: Scenario, verdict: Verdict, leeway: Leeway, has_costs: bool) -> dict[str, _Amount]:
    """Every quantity that this scenario gives a meaning."""
    hours = scenario.hours
    p_mw = verdict.p_mw
    nothing = np.zeros(scenario.shape)
    on = scenario.running if verdict.on is None else verdict.on

    def of_units(true: np.ndarray, moved: np.ndarray = nothing) -> _Amount:
        return _Amount(np.pad(true, ((0, 0), (0, 1))), np.pad(moved, ((0, 0), (0, 1))))

    def of_system(true: np.ndarray, moved: np.ndarray | float = 0.0) -> _Amount:
        return _Amount(np.column_stack([nothing, true]), np.column_stack([nothing, moved + 0 * true]))

    def along(curve: Callable[[Dispatch], np.ndarray]) -> _Amount:
        true = curve(verdict.dispatch)
        moved = sum(np.maximum(*(np.abs(curve(one) - true) for one in pair)) for pair in _nudged(verdict, leeway))
        return hours * of_units(np.where(on, true, 0.0), np.where(on, moved, 0.0))

    def of_term(name: str) -> _Amount:
        return along(lambda dispatch: unit_costs(scenario, dispatch)[name])

    amounts = {
        "loss": hours * of_system(verdict.loss_mw, leeway.loss_mw),
        "generation": hours * of_units(p_mw, leeway.p_mw),
        "demand": hours * of_system(scenario.demand_mw),
    }
    if verdict.network:  # MATPOWER, for one, prints the losses without what the shunts draw
        shunts_mw = verdict.network.shunt_draw_mva.real.sum(axis=1)
        amounts["branch_loss"] = hours * of_system(verdict.loss_mw - shunts_mw, leeway.loss_mw)
    if generated := [one.mva.real for one in all_supplied(scenario, verdict.dispatch) if one.is_generation]:
        amounts["supply"] = amounts["generation"] + hours * of_system(np.hstack(generated).sum(axis=1))
    if scenario.grid and verdict.network and leeway.vm_pu is not None and scenario.minimize == "voltage_deviation":
        is_load = ~np.isin(scenario.grid.buses.node, scenario.grid.regulators.node)
        deviation_pu = np.abs(verdict.network.vm_pu[:, is_load] - 1).sum(axis=1)
        amounts["voltage_deviation"] = of_system(deviation_pu, leeway.vm_pu[:, is_load].sum(axis=1))
    if scenario.units.has_emission:
        amounts["emission"] = along(lambda dispatch: scenario.units.emission(dispatch.p_mw))
    by_period = {term.name: term for term in verdict.terms if term.by_period is not None}
    if has_costs:
        by_unit = unit_costs(scenario, verdict.dispatch)
        starts = of_units(nothing if verdict.start_costs is None else np.nan_to_num(verdict.start_costs))
        fuel = of_term("fuel")
        cost = fuel + starts
        weighted = scenario.w * cost
        for name, term in by_period.items() if scenario.minimize == "cost" else ():
            assert term.by_period is not None
            own = of_system(term.by_period, of_term(name).leeway.sum(axis=1) if name in by_unit else 0.0)
            cost += own
            weighted += term.weight * own
        amounts |= {"fuel_cost": fuel, "startup_cost": starts, "cost": cost, "objective": cost}
        if "emission_cost" in by_unit:
            amounts["emission_cost"] = of_term("emission_cost")
            amounts["weighted_emission_cost"] = (1 - scenario.w) * amounts["emission_cost"]
            amounts["blended_cost"] = cost + amounts["emission_cost"]
            amounts["objective"] = amounts["weighted_cost"] = weighted + amounts["weighted_emission_cost"]
    own_term = by_period.get(scenario.minimize) if scenario.minimize != "cost" else None
    if own_term and own_term.by_period is not None:
        amounts["objective"] = of_system(own_term.by_period)
    elif scenario.minimize != "cost":
        amounts["objective"] = amounts["loss" if scenario.minimize == "losses" else scenario.minimize]
    return amounts


def _claim(scenario: Scenario, figure: PrintedFigure, amounts: dict[str, _Amount]) -> Claim:
    """Of the quantities that the label may mean, the one that it agrees with or else lies nearest to."""
    meanings = [*figure.meanings, *(_ALSO_MEANT[name] for name in figure.meanings if name in _ALSO_MEANT)]
    period = None if figure.period is None else figure.period + 1
    unit = None if figure.unit is None else scenario.units.names[figure.unit]
    unchecked = Claim(figure.label, meanings[0] if meanings else "emission", period, unit, figure.value)
    claims = []
    for quantity in [name for name in meanings if name in amounts]:
        true, leeway = amounts[quantity].at(figure)
        if not np.isfinite(true) or (unit is not None and quantity in ("loss", "branch_loss", "demand")):
            continue
        for share in dict.fromkeys((1.0, 1 / scenario.hours)):  # a figure may be a period's, or its rate for an hour
            allowed = figure.rounding + share * (leeway + ARITHMETIC * abs(true))
            claims.append(replace(unchecked, quantity=quantity, true=share * true, rounding=allowed))
    return min(claims, key=lambda one: 0.0 if one.within_rounding else abs(one.difference or 0.0), default=unchecked)


def _adds_an_unknown_cost(total: PrintedFigure, fuel: PrintedFigure | None, amounts: dict[str, _Amount]) -> bool:
    """Whether a total is printed beside a smaller fuel cost, where the scenario knows no other cost."""
    if fuel is None or "blended_cost" not in total.meanings or "blended_cost" in amounts or "cost" not in amounts:
        return False
    knows_only_fuel = np.array_equal(amounts["cost"].true, amounts["fuel_cost"].true)
    return knows_only_fuel and total.value > fuel.value + total.rounding + fuel.rounding


def judge_figures(
    scenario: Scenario, verdict: Verdict, figures: Sequence[PrintedFigure], leeway: Leeway, has_costs: bool
) -> tuple[list[Claim], list[Departure]]:
    """A total of the generation or the demand is no claim. If it differs, the state is not the one printed."""
    claims = list[Claim]()
    departures = list[Departure]()
    with np.errstate(invalid="ignore", over="ignore"):
        amounts = _amounts(scenario, verdict, leeway, has_costs) if figures else {}
    fuel_costs = {(one.period, one.unit): one for one in figures if one.meanings[:1] == ("fuel_cost",)}
    for figure in figures:
        is_unknown = _adds_an_unknown_cost(figure, fuel_costs.get((figure.period, figure.unit)), amounts)
        claim = _claim(scenario, figure, {} if is_unknown else amounts)
        kind = figure.meanings[0] if figure.meanings else ""
        if kind in _POWER_TOTALS:
            if claim.true is not None and not claim.within_rounding:
                unit = "MW" if claim.period or scenario.periods == 1 else "MWh"
                departures.append(
                    Departure(kind, figure.label, claim.period, claim.printed, claim.true, unit, _POWER_TOTALS[kind])
                )
        else:
            claims.append(claim)
    return claims, departures
