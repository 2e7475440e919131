"""Uncertain output, against scipy's own distributions and quadrature."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from systems import ROOT

import netdispatch as nd

RATING_MW = 80


def random_row(rng):
    costs = dict(zip(("shortfall_cost", "surplus_cost"), rng.uniform([20, 0], [60, 8])))
    if rng.random() < 0.5:
        speeds = {"cut_in": rng.choice([0, 3.0]), "rated": rng.uniform(10, 16), "cut_out": rng.choice([None, 20.0])}
        return dict(model="weibull", shape=np.exp(rng.uniform(-0.6, 2)), scale=rng.uniform(6, 14), **speeds, **costs)
    irradiances = {"scale": rng.uniform(100, 600), "cut_in": rng.choice([0, 120.0]), "rated": 800}
    return dict(model="lognormal", shape=rng.uniform(0.05, 1.5), **irradiances, **costs)


def expected_cost(row, scheduled_mw):
    """Over the quantiles of the weather."""
    is_wind = row["model"] == "weibull"
    weather = (stats.weibull_min if is_wind else stats.lognorm)(row["shape"], scale=row["scale"])
    cut_in, rated, cut_out = row["cut_in"], row["rated"], row.get("cut_out") or np.inf

    def cost(x):
        of_wind = np.clip((x - cut_in) / (rated - cut_in), 0, 1) * (x <= cut_out)
        lacking_mw = scheduled_mw - RATING_MW * (
            of_wind if is_wind else x / rated * np.minimum(x / (cut_in + 1e-30), 1)
        )
        return np.maximum(row["shortfall_cost"] * lacking_mw, -row["surplus_cost"] * lacking_mw) * weather.pdf(x)

    share = scheduled_mw / RATING_MW
    kinks = [cut_in, rated, cut_out, cut_in + share * (rated - cut_in), share * rated, np.sqrt(share * rated * cut_in)]
    edges = np.unique(
        np.clip(
            [*kinks, *weather.isf(np.geomspace(1e-16, 1, 40)), *weather.ppf(np.geomspace(1e-12, 0.5, 30))],
            0,
            weather.isf(1e-16),
        )
    )
    return sum(integrate.fixed_quad(cost, *ends, n=30)[0] for ends in itertools.pairwise(edges))


@pytest.mark.quick_one_in(20)
@pytest.mark.parametrize("seed", range(60))
def test_auto_finds_the_least_expected_cost(seed):
    row = random_row(np.random.default_rng(seed))
    units = {"p_min_mw": [0, 0], "p_max_mw": [200, RATING_MW], "cost_c1": [20, 2], "cost_c2": [0.02, 0]}
    result = nd.solve({"units": units, "demand": 150, "uncertainty": pd.DataFrame([{"name": "G2"} | row])})

    def total(p_mw):
        return 20 * (150 - p_mw) + 0.02 * (150 - p_mw) ** 2 + 2 * p_mw + expected_cost(row, p_mw)

    least = min(
        optimize.minimize_scalar(total, bounds=(0, RATING_MW), options={"xatol": 1e-3}).fun, total(0), total(RATING_MW)
    )
    assert result.term_values["uncertainty"] == pytest.approx(expected_cost(row, result.p_mw[0, 1]), rel=1e-7)
    assert result.objective == pytest.approx(least, rel=1e-6) and result.lower_bound <= least * (1 + 1e-8)
    assert result.gap < 1e-5 and result.cost == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("column", "value", "says"),
    [
        ("model", "weibul", "Did you mean 'weibull'"),
        ("name", "W9", "no unit 'W9'"),
        ("rated", 2, "cut_in < rated"),
        ("shape", 0, "Give 0.5 to 20"),
        ("surplus_cost", -1, "negative surplus_cost"),
        ("shortfall_cost", None, "has no shortfall_cost"),
    ],
)
def test_what_is_refused(column, value, says):
    table = pd.read_csv(ROOT / "scenarios/ieee30-wind/uncertainty.csv").astype(object)
    table.loc[0, column] = value
    with pytest.raises(nd.InputError, match=says):
        nd.load_scenario({"units": ROOT / "scenarios/ieee30-wind/units.csv", "demand": 280, "uncertainty": table})
