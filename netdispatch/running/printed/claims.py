"""The costs, emissions and losses that are printed beside a dispatch, against the true ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netdispatch.model.printed import Claim, Departure, PrintedFigure
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Verdict
from netdispatch.verify.check import all_supplied
from netdispatch.verify.unit_columns import hourly_fuel_cost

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

    def along(curve: Callable[[np.ndarray], np.ndarray]) -> _Amount:
        moved = np.maximum(*(np.abs(curve(p_mw + side * leeway.p_mw) - curve(p_mw)) for side in (-1, 1)))
        return hours * of_units(np.where(on, curve(p_mw), 0.0), np.where(on, moved, 0.0))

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
        amounts["emission"] = along(scenario.units.emission)
    if has_costs:
        starts = of_units(nothing if verdict.start_costs is None else np.nan_to_num(verdict.start_costs))
        costs = [(term.by_period, term.weight) for term in verdict.terms if term.by_period is not None]
        others = of_system(sum((own for own, _ in costs), np.zeros(scenario.periods)))
        weighted_others = of_system(sum((weight * own for own, weight in costs), np.zeros(scenario.periods)))
        fuel = along(lambda outputs_mw: hourly_fuel_cost(scenario, outputs_mw))
        amounts |= {"fuel_cost": fuel, "startup_cost": starts, "cost": fuel + starts + others}
        amounts["objective"] = amounts["cost"]
        if "emission" in amounts and (scenario.w < 1 or scenario.h != 1):
            amounts["emission_cost"] = scenario.h * amounts["emission"]
            amounts["weighted_emission_cost"] = scenario.emission_weight * amounts["emission"]
            amounts["blended_cost"] = amounts["cost"] + amounts["emission_cost"]
            amounts["objective"] = scenario.w * (fuel + starts) + amounts["weighted_emission_cost"] + weighted_others
            amounts["weighted_cost"] = amounts["objective"]
    if scenario.minimize != "cost":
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
