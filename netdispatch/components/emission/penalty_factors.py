"""The price penalty factor h, which turns emission into money: as it is given, or by one of the literature's rules."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from netdispatch.io.scenario.keys import ScenarioInputs
from netdispatch.model.errors import abridge
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import Units

RULES = ("max-max", "min-max", "min-min", "max-min", "average")
PENALTY_FACTORS = "penalty_factors"  # the scenario's data, where h is more than one number


class Penalty(NamedTuple):
    """One term of the objective."""

    pollutant: str | None  # None is the sum of all
    h: float | np.ndarray  # or one for each unit

    @property
    def term(self) -> str:
        return "emission" if self.pollutant is None else f"emission:{self.pollutant}"


def penalties(scenario: Scenario) -> list[Penalty]:
    if not scenario.units.has_emission or scenario.minimize != "cost":
        return []
    return scenario.data(PENALTY_FACTORS) if np.isnan(scenario.h) else [Penalty(None, scenario.h)]


def _ratios(units: Units, rule: str, pollutant: str | None) -> np.ndarray:
    """For each unit: its fuel cost at one end of its range over its emission at one end."""
    if rule == "average":
        return np.mean([_ratios(units, other, pollutant) for other in RULES if other != rule], axis=0)
    for_cost_mw, for_emission_mw = (units.p_min_mw if end == "min" else units.p_max_mw for end in rule.split("-"))
    with np.errstate(divide="ignore", invalid="ignore"):
        return units.fuel_cost(for_cost_mw) / units.emission(for_emission_mw, pollutant)


def _by_rule(inputs: ScenarioInputs, scenario: Scenario, rule: str, pollutant: str | None) -> Penalty:
    """The units are taken in rising order of their ratios until they cover the peak demand. The last one's counts."""
    units = scenario.units
    reading = inputs.reading
    of_what = "emission" if pollutant is None else pollutant
    for_what = "" if pollutant is None else f" for {pollutant}"
    with np.errstate(invalid="ignore"):
        ratios = _ratios(units, rule, pollutant)
    is_usable = np.isfinite(ratios) & (ratios > 0)
    if not is_usable.any():
        raise inputs.refuse("objective.h", f"no unit has a positive ratio of cost to {of_what}", "Give h as a number.")
    order = np.flatnonzero(is_usable)[np.argsort(ratios[is_usable], kind="stable")]
    peak_mw = scenario.demand_mw.max()
    last = min(int(np.searchsorted(np.cumsum(units.p_max_mw[order]), peak_mw)), len(order) - 1)
    h = float(ratios[order[last]])
    left_out = abridge(np.array(units.names)[~is_usable])
    if not inputs.settings.objective.h_by_unit:
        if left_out:
            where = " at full output" if rule == "max-max" else ""
            reading.warnings.append(
                f"The {rule} rule leaves out {left_out}: cost over {of_what}{where} is not positive."
            )
        reading.assumptions.append(f"h = {h:.6g}{for_what} follows from the {rule} rule at {peak_mw:g} MW.")
        return Penalty(pollutant, h)
    emits = units.emission(np.array([units.p_min_mw, units.p_max_mw]), pollutant).any(axis=0)
    if lacking := abridge(np.array(units.names)[~is_usable & emits]):
        reading.warnings.append(f"{lacking}: the {rule} ratio{for_what} is not positive, so h is the common {h:.6g}.")
    by_unit = np.where(is_usable, ratios, h)
    listed = abridge([f"{name} {own:.6g}" for name, own in zip(np.array(units.names)[emits], by_unit[emits])], 20)
    reading.assumptions.append(f"Each unit has its own h{for_what} by the {rule} rule: {listed}.")
    return Penalty(pollutant, by_unit)


def read_penalties(inputs: ScenarioInputs, scenario: Scenario) -> list[Penalty]:
    h = inputs.settings.objective.h
    pollutants: list[str | None] = [*scenario.units.pollutants]
    if inputs.settings.objective.h_by_unit and not isinstance(h, str):
        mend = f"Set objective.h to one of {', '.join(RULES)}, or remove this key."
        raise inputs.refuse("objective.h_by_unit", "only a rule gives each unit a ratio of its own", mend)
    if isinstance(h, Mapping):
        factors = {name: h.get(name) or 0.0 for name in scenario.units.pollutants}
        listed = ", ".join(f"{own:.6g} for {name}" for name, own in factors.items())
        inputs.reading.assumptions += [f"h is {listed}."] if scenario.w < 1 else []
        return [Penalty(*entry) for entry in factors.items()]
    if isinstance(h, str) and scenario.w < 1:
        return [_by_rule(inputs, scenario, h, pollutant) for pollutant in pollutants or [None]]
    return [Penalty(None, 1.0 if isinstance(h, str) else h)]
