"""The expected shortfall and surplus of each uncertain unit, by quadrature over its weather."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netdispatch.components.uncertainty.spec import UNCERTAINTY, Uncertain, uncertain_of
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import TermValue
from netdispatch.verify.check import Check, Checked
from netdispatch.verify.unit_columns import limits_mw

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(64)
# The weather is followed along z: (v / c)ᵏ = exp(z) for the wind, and G = scale·exp(σ·z) for the sun.
_WIND_CUTS = (-36.0, -12.0, -3.0, 4.0)
_SUN_CUTS = (-9.0, 0.0, 6.0, 13.0)


def _available(unit: Uncertain, weather: np.ndarray) -> np.ndarray:
    """As a share of the rating."""
    if unit.model == "weibull":
        return np.clip((weather - unit.cut_in) / (unit.rated - unit.cut_in), 0, 1) * (weather <= unit.cut_out)
    return weather / unit.rated * (np.minimum(weather / unit.cut_in, 1) if unit.cut_in else 1)


def _outcomes(unit: Uncertain, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(periods, outcomes): the available shares and their chances. No piece of the range has a kink inside."""
    if is_wind := unit.model == "weibull":
        meeting = [unit.cut_in + share * (unit.rated - unit.cut_in)]
    else:
        meeting = [share * unit.rated, np.sqrt(share * unit.rated * unit.cut_in)]
    kinks = np.column_stack(np.broadcast_arrays(unit.cut_in, unit.rated, unit.cut_out, *meeting))
    stretch = 1 / unit.shape if is_wind else unit.shape
    cuts = _WIND_CUTS if is_wind else _SUN_CUTS
    with np.errstate(divide="ignore"):
        edges = np.clip(np.log(kinks / unit.scale) / stretch, cuts[0], cuts[-1])
    edges = np.sort(np.hstack([edges, np.tile(cuts, (len(share), 1))]), axis=1)
    half_width = np.diff(edges)[..., None] / 2
    z = edges[:, :-1, None] + half_width * (_POINTS + 1)
    density = np.exp(z - np.exp(z)) if is_wind else np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    available = _available(unit, unit.scale * np.exp(stretch * z))
    return available.reshape(len(share), -1), (density * half_width * _WEIGHTS).reshape(len(share), -1)


def _expected_mw(scenario: Scenario, dispatch: Dispatch) -> np.ndarray:
    """(2, periods, uncertain units): the shortfall and the surplus."""
    found = []
    for unit in uncertain_of(scenario):
        rating_mw = limits_mw(scenario)[1, :, unit.unit]
        scheduled_mw = dispatch.p_mw[:, unit.unit]
        share = np.maximum(scheduled_mw, 0.0) / np.where(rating_mw > 0, rating_mw, np.inf)
        available, chances = _outcomes(unit, share)
        lacking_mw = scheduled_mw[:, None] - rating_mw[:, None] * available
        found.append([(np.maximum(sign * lacking_mw, 0.0) * chances).sum(axis=1) for sign in (1, -1)])
    return np.stack(found, axis=-1)


class UncertaintyCheck(Check):
    def unit_costs(self, scenario: Scenario, dispatch: Dispatch) -> Mapping[str, np.ndarray]:
        if not (units := uncertain_of(scenario)):
            return {}
        costs = np.zeros(scenario.shape)
        for unit, (shortfall_mw, surplus_mw) in zip(units, np.moveaxis(_expected_mw(scenario, dispatch), -1, 0)):
            costs[:, unit.unit] = unit.shortfall_cost * shortfall_mw + unit.surplus_cost * surplus_mw
        return {UNCERTAINTY: costs}

    def costs(self, checked: Checked) -> Iterator[TermValue]:
        scenario = checked.scenario
        for name, hourly in self.unit_costs(scenario, checked.dispatch).items():
            yield TermValue.of_periods(name, scenario.hours * hourly.sum(axis=1), scenario.w)

    def derived(self, checked: Checked) -> Mapping[str, Any]:
        if not uncertain_of(checked.scenario):
            return {}
        return dict(
            zip(("expected_shortfall_mw", "expected_surplus_mw"), _expected_mw(checked.scenario, checked.dispatch))
        )


CHECK = UncertaintyCheck()
