"""Piecewise-linear curves, types and several fuels in the unit table."""

import numpy as np
import pytest

import netdispatch as nd

GAS = {"name": "Dual", "fuel": "gas", "p_min_mw": 50, "p_max_mw": 120, "cost_c1": 21}
OIL = {"name": "Dual", "fuel": "oil", "p_min_mw": 120, "p_max_mw": 200, "cost_c1": 24}
PLAIN = {"name": "A", "p_min_mw": 8, "p_max_mw": 12}


def load(*rows, **tables):
    return nd.load_scenario({"units": list(rows), "demand": 100, **tables})


@pytest.mark.parametrize(
    "written",
    ["8:85.5 12:147", "8: 85,5; 12: 147", "8:85.5,12:147", "[(8, 85.5), (12, 147)]", [(8, 85.5), (12, 147)]],
)
def test_points_are_read_as_people_write_them_and_saved(written):
    scenario = load(PLAIN | {"cost_points": written, "emis_points": written, "type": "Oil CT"})
    units = nd.load_scenario(scenario.save("saved")).units
    assert units.cost_points[0].tolist() == units.emis_points[0].tolist() == [[8, 85.5], [12, 147]]
    assert (units.types, units.has_emission, scenario.warnings) == (("Oil CT",), True, ())


@pytest.mark.parametrize(
    ("written", "message"),
    [("8:85", "two points"), ("12:9 8:5", "do not rise"), ("8:x 12:9", "'x' is not a number"), (7, "list of points")],
)
def test_bad_points_are_refused(written, message):
    with pytest.raises(nd.InputError, match=f"column cost_points: .*{message}"):
        load(PLAIN | {"cost_points": written})


def test_points_that_stop_short_are_warned_about():
    assert "cover only 8 to 10 MW" in load(PLAIN | {"cost_points": "8:1 10:2"}).warnings[0]


def test_fuels_are_sorted_and_a_gap_is_a_zone():
    units = load(OIL | {"p_min_mw": 130, "ramp_up_mw": 40}, PLAIN | {"cost_c1": 1}, GAS).units
    assert (units.names, units.fuels[0].names, units.fuels[1]) == (("Dual", "A"), ("gas", "oil"), None)
    assert (units.segments[0], units.ramp_up_mw[0]) == ([(50, 120), (130, 200)], 40)
    assert units.fuel_cost(np.array([[100.0, 8], [150, 8]]))[:, 0].tolist() == [2100, 3600]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p_min_mw": 110}, "two fuels of Dual overlap"),
        ({"ramp_up_mw": 9}, "another ramp_up_mw in row 0"),
        ({"fuel": None}, "names no fuel"),
        ({"name": None}, "names no unit"),
        ({"cost_c1": None}, "Dual has no cost"),
        ({"p_max_mw": None}, "has no p_max_mw"),
    ],
)
def test_fuels_that_do_not_fit_are_refused(change, message):
    with pytest.raises(nd.InputError, match=f"row 1, .*{message}"):
        load(GAS | {"ramp_up_mw": 5}, OIL | change)


def test_a_name_that_is_typed_in_two_ways_is_warned_about():
    assert "'dual' and 'Dual' were read as two units" in load(GAS, OIL | {"name": "dual"}).warnings[0]


def test_a_fuel_that_equals_a_sum_is_no_total():
    ranges = [(0, 10, 1), (10, 20, 2)]
    rows = [GAS | {"name": "Total Leuna", "p_min_mw": low, "p_max_mw": high, "cost_c1": c1} for low, high, c1 in ranges]
    scenario = load(*rows, PLAIN | {"p_min_mw": 10, "p_max_mw": 10, "cost_c1": 1})
    assert (len(scenario.units.fuels[0]), scenario.warnings) == (2, ())


def test_fuels_replace_a_networks_cost():
    units = load(GAS | {"bus": 2}, OIL, network="saadat5").units
    assert (len(units), units.fuel_cost(np.full(3, 150.0))[0]) == (3, 3600)


def test_the_bundled_system_has_its_fuels_with_and_without_valve_points():
    rippled, smooth = (nd.load_scenario(name) for name in ("multifuel10", "multifuel10-smooth"))
    assert ([len(fuels) for fuels in rippled.units.fuels], rippled.warnings) == ([2] + [3] * 9, ())
    assert rippled.units.fuels[0].valve_origin_mw.tolist() == [100, 196]
    assert rippled.units.fuels[0].valve_e.all() and not smooth.units.fuels[0].valve_e.any()
