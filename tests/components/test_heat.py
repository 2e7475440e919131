"""Combined heat and power: the regions, the prices, and what is refused."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from systems import ROOT

import netdispatch as nd
from netdispatch.components.heat.regions import convex_pieces
from netdispatch.verify.checks.heat import _depth_mw

UNITS = pd.read_csv(ROOT / "scenarios/chp4/units.csv")


def with_cell(row, column, value):
    units = UNITS.astype(object)
    units.loc[row, column] = value
    return {"units.file": units}


def tangled_polygon(rng):
    """Random corners, put in an order in which no swap shortens the way round, and so no edges cross."""
    corners = rng.uniform(0, 100, (int(rng.integers(4, 20)), 2))
    while True:
        for i, j in combinations(range(len(corners)), 2):
            a, b, c, d = corners[[i - 1, i, j, (j + 1) % len(corners)]]
            if (
                j - i < len(corners) - 1
                and np.hypot(*(a - c)) + np.hypot(*(b - d)) < np.hypot(*(a - b)) + np.hypot(*(c - d)) - 1e-9
            ):
                corners[i : j + 1] = corners[i : j + 1][::-1]
                break
        else:
            return corners


@pytest.mark.parametrize("seed", range(6))
def test_the_pieces_and_the_verifier_both_give_the_polygon(seed):
    rng = np.random.default_rng(seed)
    corners = tangled_polygon(rng)
    points = rng.uniform(0, 100, (4000, 2))
    is_inside = Path(corners).contains_points(points)
    hull, choices = convex_pieces(corners)

    def is_within(sides):
        return (points @ sides[:, :2].T + sides[:, 2] >= 0).all(axis=1)

    assert ((is_within(hull) & np.any([is_within(sides) for sides in choices or [hull]], axis=0)) == is_inside).all()
    assert ((_depth_mw(corners, *points.T) > 0) == is_inside).all()


def test_a_point_in_a_dent_is_broken():
    printed = {"G1": 41.5, "CHP2": 115, "CHP3": 43.5, "B4": 0, "heat_mw:CHP2": 40, "heat_mw:CHP3": 15, "heat_mw:B4": 60}
    (broken,) = nd.check("chp4", printed).violations
    assert (broken.kind, broken.element) == ("region", "CHP3") and broken.value == pytest.approx(-0.5)


def test_the_price_of_heat_is_the_slope():
    costs = [nd.solve(nd.load_scenario("chp5", {"demand.heat_mw": heat_mw})) for heat_mw in (150, 150.01)]
    assert costs[0].heat_price[0] == pytest.approx((costs[1].objective - costs[0].objective) / 0.01, rel=1e-3)
    assert costs[0].fuel_cost == pytest.approx(costs[0].objective) == costs[0].unit_fuel_cost.sum()


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_region_of_two_corners_is_a_line(method):
    result = nd.solve(nd.load_scenario("chp4", with_cell(2, "region", "20:30 60:110")), method)
    assert result.feasible and result.heat_mw[0, 2] == pytest.approx(2 * result.p_mw[0, 2] - 10, abs=1e-5)


def test_a_formula_sees_the_heat_and_its_cost():
    keys = {"constraints.own.Heat": "heat('CHP3') <= 60", "constraints.own.Fuel": "fuel_cost() <= 1e5"}
    result = nd.solve(nd.load_scenario("chp4", keys))
    assert result.heat_mw[0, 2] == pytest.approx(60) and result.formula_values["Fuel"] == pytest.approx(
        result.fuel_cost
    )


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        (with_cell(1, "region", "0:0 100:100 100:0 0:100"), "crosses itself: the edge 0:0 to 100:100 meets"),
        (with_cell(1, "region", "0:0 10:10 20:20"), "no area"),
        (with_cell(1, "region", "80:10"), "2 to 40 different corners"),
        (with_cell(1, "region", "80 90 100"), "not a list of corners"),
        (with_cell(1, "p_max_mw", 50), "leave nothing of the region"),
        (with_cell(0, "cost_h1", 3), "data on heat, but no limit"),
        ({"demand.heat_mw": None}, "none is asked for"),
        ({"demand.heat_mw": [100, 110], "demand.mw": [200] * 3}, "gives 2 period"),
        ({"units.file": UNITS.iloc[:1, :6]}, "no unit gives heat"),
    ],
)
def test_what_is_refused(keys, says):
    with pytest.raises(nd.InputError, match=says):
        nd.load_scenario("chp4", keys)
