"""Reservoirs: the water's worth, rolling windows under delays, and what is refused."""

import pandas as pd
import pytest
from systems import ROOT

import netdispatch as nd

RESERVOIRS = pd.read_csv(ROOT / "scenarios/hydro4/reservoirs.csv")


def with_cell(row, column, value):
    table = RESERVOIRS.astype(object)
    table.loc[row, column] = value
    return {"reservoirs.file": table}


def test_the_water_value_is_what_more_inflow_saves():
    inflow = pd.read_csv(ROOT / "scenarios/hydro4/inflow.csv").astype({"H1": float})
    inflow.loc[5, "H1"] += 0.01
    before, after = nd.solve("hydro4"), nd.solve(nd.load_scenario("hydro4", {"series.inflow": inflow}))
    assert before.water_value[5, 0] == pytest.approx((before.objective - after.objective) / 0.01, rel=2e-3)


def test_rolling_windows_leave_the_water_that_later_ones_need():
    rolled = nd.solve(nd.load_scenario("hydro4", {"time.window": 10, "time.keep": 7}), gap=1e-3)
    assert rolled.feasible and rolled.volume[-1] == pytest.approx(RESERVOIRS["volume_final"].to_numpy())
    assert rolled.lower_bound <= 925_866.41 <= rolled.objective < 1.02 * 925_866.41


@pytest.mark.slow
def test_an_output_that_its_water_does_not_give_is_broken():
    printed = nd.solve("hydro4").tables["dispatch"].round(4)
    assert nd.check("hydro4", printed).feasible
    printed.loc[3, ["H1", "T"]] += [1, -1]
    (broken,) = nd.check("hydro4", printed).violations
    assert (broken.kind, broken.element, broken.period) == ("hydro_output", "H1", 3)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        (with_cell(3, "downstream", "H1"), "a loop: H1 to H3 to H4 to H1"),
        (with_cell(0, "downstream", "H33"), "'H33' is not a reservoir. Did you mean 'H3'"),
        (with_cell(1, "name", "H22"), "no unit 'H22'"),
        (with_cell(0, "volume_final", 500), "outside its range"),
        (with_cell(3, "delay_h", 2), "flows nowhere"),
        (with_cell(0, "volume_max", 1e9), "larger unit"),
        ({"reservoirs.file": None}, "there are no reservoirs"),
        ({"series.inflow": {"H9": [1] * 24}}, "'H9' is not a reservoir"),
    ],
)
def test_what_is_refused(keys, says):
    with pytest.raises(nd.InputError, match=says):
        nd.load_scenario("hydro4", keys)
