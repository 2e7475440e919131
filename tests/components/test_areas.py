"""Areas: their prices, and what is refused."""

import numpy as np
import pytest

import netdispatch as nd

UNITS = {
    "area": ["N", "S", "S"],
    "p_min_mw": [0] * 3,
    "p_max_mw": [300] * 3,
    "cost_c1": [10, 30, 31],
    "cost_c2": [0.01] * 3,
}
LOAD_MW = {"N": [100], "S": [200], "Town": [20]}
TIES = {"from": ["N", "Town"], "to": ["S", "S"], "limit_mw": [80, None]}
STUDY = {"units": UNITS, "series": {"load_mw": LOAD_MW}, "ties": TIES, "time": {"period_minutes": 30}}


def test_each_area_has_the_price_of_its_marginal_unit():
    result = nd.solve(STUDY)
    prices = [10 + 0.02 * 180, 30 + 0.02 * 95, 30 + 0.02 * 95]
    assert result.tie_mw[0] == pytest.approx([80, -20]) and result.area_price[0] == pytest.approx(prices)
    assert result.marginal_price[0] == pytest.approx(np.average(prices, weights=[100, 200, 20]))
    (tie,) = [found for found in result.binding if found.kind == "tie"]
    assert tie.element == "N-S" and tie.price == pytest.approx((prices[1] - prices[0]) / 2)


def test_the_scale_multiplies_each_areas_load():
    result = nd.solve(nd.load_scenario(STUDY, {"demand.scale": 1.5, "constraints.own.Cap": "p(area='N') <= 200"}))
    assert result.tables["areas"].loc[1, ["load_mw", "export_mw"]].to_numpy().T.round().tolist() == [
        [150, 300, 30],
        [50, -20, -30],
    ]


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"ties.file": TIES | {"to": ["SS", "S"]}}, "'SS' is not an area"),
        ({"ties.file": TIES | {"to": ["N", "S"]}}, "joins N to itself"),
        ({"ties.file": TIES | {"limit_mw": [-1, 5]}}, "negative limit_mw"),
        ({"units.file": UNITS | {"area": ["N", "S", None]}}, "G3 has no area"),
        ({"series.load_mw": LOAD_MW | {"East": [5]}}, "no unit and no tie is in the area 'East'"),
        ({"units.file": UNITS | {"area": ["N", "S", "Sth"]}}, "no load and no tie"),
        ({"series.load_mw": None, "demand.mw": 300}, "not given by area"),
        ({"losses.b": [1e-4] * 3}, "belongs to no area"),
        ({"demand.shedding_cost": 500}, "belongs to no area"),
    ],
)
def test_what_is_refused(keys, says):
    with pytest.raises(nd.InputError, match=says):
        nd.load_scenario(STUDY, keys)
