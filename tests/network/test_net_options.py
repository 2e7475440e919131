"""Limits and options of a pandapower net that its own load flow follows."""

import numpy as np
import pandapower as pp
import pytest
from full_net import full_net, powers

import netdispatch as nd
from netdispatch.io.pandapower.net_json import empty_net


def substation(windings):
    """A cheap grid behind a transformer that is too small for the load, and a dear sgen beside the load."""
    net = empty_net()
    for kv in (110, 20, 10):
        pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.1, in_service=kv != 10 or windings == 3)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, 1.05, **powers(0, 300, 200)), "ext_grid", 20)
    if windings == 2:
        pp.create_transformer_from_parameters(net, 0, 1, 14, 110, 21, 0.3, 12, 20, 0.2, parallel=2, df=0.9)
    else:
        pp.create_transformer3w_from_parameters(net, 0, 1, 2, 110, 21, 10, 60, 25, 20, *[10] * 3, *[0.3] * 3, 20, 0.1)
    pp.create_load(net, 1, 30, 8)
    pp.create_poly_cost(net, pp.create_sgen(net, 1, 0, controllable=True, **powers(0, 30, 0)), "sgen", 60)
    return net


@pytest.mark.parametrize(("windings", "table"), [(2, "res_trafo"), (3, "res_trafo3w")])
def test_a_transformer_is_loaded_by_power_if_the_net_says_so(windings, table):
    net = substation(windings)
    pp.set_user_pf_options(net, trafo_loading="power")
    result = nd.solve(net)
    net.sgen["p_mw"] = result.p_mw[0, 1]
    pp.runpp(net, numba=False)
    assert result.feasible and result.gap < 1e-3
    assert net[table]["loading_percent"][0] == pytest.approx(100, abs=1e-3)


@pytest.mark.parametrize(("p_mw", "scaling"), [(20, 1.0), (20, 0.5), (0, 1.0)])
def test_a_fixed_sgen_keeps_its_limits_as_in_pandapower(p_mw, scaling):
    net = substation(2)
    pp.create_sgen(net, 1, p_mw, scaling=scaling, min_p_mw=2, max_p_mw=5, controllable=False)
    scenario = nd.load_scenario(net)
    pp.runpp(net, numba=False, enforce_p_lims=True)
    assert nd.BatchLoadFlow(scenario).p_mw[0] == pytest.approx(net.res_ext_grid["p_mw"][0], abs=1e-6)
    assert any(note.startswith("sgen 1: p_mw is outside") for note in scenario.assumptions)


@pytest.mark.parametrize(("p_mw", "scaling", "kept_mw"), [(20, 1.0, 12), (20, 0.5, 6), (0, 1.0, 2)])
def test_a_fixed_gen_keeps_its_limits_as_in_pandapower(p_mw, scaling, kept_mw):
    net = substation(2)
    gen = pp.create_gen(net, 1, p_mw, 1.05, scaling=scaling, min_p_mw=2, max_p_mw=12, controllable=False)
    pp.create_poly_cost(net, gen, "gen", 30)
    scenario = nd.load_scenario(net)
    pp.runpp(net, numba=False, enforce_p_lims=True)
    assert scenario.units.p_min_mw[1] == scenario.units.p_max_mw[1] == net.res_gen["p_mw"][0] == kept_mw
    assert any(note.startswith("gen 0: p_mw is outside") for note in scenario.assumptions)
    assert any(note.startswith("gen 0: it keeps its output limits") for note in scenario.assumptions)


def test_a_fixed_output_between_crossed_limits_is_refused():
    net = substation(2)
    pp.create_sgen(net, 1, 3, min_p_mw=4, max_p_mw=2, controllable=False)
    with pytest.raises(nd.InputError, match="sgen 1: min_p_mw is above max_p_mw"):
        nd.load_scenario(net)


def test_a_setting_outside_its_own_range_is_named():
    net = substation(2)
    net.trafo[["tap_pos", "tap_min", "tap_max"]] = 5.0, -4.0, 4.0
    pp.create_shunt(net, 1, -1, step=3, max_step=2)
    pp.create_poly_cost(net, pp.create_gen(net, 1, 5, 1.0, min_vm_pu=1.02, controllable=False), "gen", 30)
    notes = " ".join(nd.load_scenario(net).assumptions)
    assert "trafo 0: tap_min, tap_max is not followed" in notes
    assert "shunt 0: max_step is not followed" in notes
    assert "gen 0: its vm_pu is outside its own voltage limits" in notes


def test_every_equivalent_stands_beside_line_temperatures_and_open_branches_that_are_neglected():
    net = full_net(1)
    net.line[["temperature_degree_celsius", "alpha"]] = 80.0, 0.004
    pp.create_poly_cost(net, pp.create_ext_grid(net, 5, 1.02, **powers(0, 5, 30)), "ext_grid", 25)
    pp.set_user_pf_options(net, consider_line_temperature=True, neglect_open_switch_branches=True)
    result = nd.solve(net)
    solved = result.to_pandapower()
    assert result.feasible and solved.xward["in_service"].all() and solved.user_pf_options == net.user_pf_options
    pp.runpp(solved, numba=False, enforce_q_lims=True)
    assert solved.res_bus["vm_pu"].to_numpy() == pytest.approx(result.vm_pu[0], abs=1e-6)


def test_a_line_without_a_temperature_is_refused_by_name_if_temperatures_count():
    net = full_net()
    net.line["temperature_degree_celsius"] = [80, np.nan, 80, 80, 80]
    notes = nd.load_scenario(net).assumptions
    assert any(note.startswith("line 0, 2, 3, 4: temperature_degree_celsius is not followed") for note in notes)
    pp.set_user_pf_options(net, consider_line_temperature=True)
    with pytest.raises(nd.InputError, match="line 1: user_pf_options sets consider_line_temperature"):
        nd.load_scenario(net)


def test_a_fixed_storage_that_would_overflow_is_named():
    notes = nd.load_scenario(full_net(), {"demand.mw": [70] * 24}).assumptions
    assert any(note.startswith("storage 0: soc_percent, min_e_mwh, max_e_mwh is not followed") for note in notes)


def test_an_xward_is_not_among_the_units_that_may_be_lost():
    net = substation(2)
    pp.create_xward(net, 1, 1, 0, 0, 0, 1, 20, 1.0)
    scenario = nd.load_scenario(net, {"security.outages": "units"})
    assert [outage.name for outage in scenario.security.outages] == ["ext_grid 0", "sgen 0"]


@pytest.mark.parametrize("column", ["max_loading_percent", "max_loading_percent_nminus1"])
def test_text_among_numbers_is_refused_by_its_column_and_row(column):
    net = substation(2)
    net.trafo[column] = "70%"
    with pytest.raises(nd.InputError, match=f"column {column}, index 0: '70%' is not a number"):
        nd.load_scenario(net, {"security.outages": "branches"})


def test_a_wrong_rating_is_told_the_right_ones_as_they_must_be_written():
    with pytest.raises(nd.InputError, match="input should be 'A', 'B' or 'C'"):
        nd.load_scenario(substation(2), {"security.rating": "b"})
