"""Every limit that a network states is kept, and none that it does not state supports a proof unnamed."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from systems import add_gen, awkward_case, awkward_net, chain, runpp, write_case

import netdispatch as nd

METHODS = [("auto", {}), ("de", {"cycles": 150})]


def two_buses():
    net = chain(0, 80)
    add_gen(net, 1, 30, min_q_mvar=-50, max_q_mvar=50)
    return net


def rate_an_impedance(net):
    net.line["in_service"] = False
    pp.create_impedance(net, 0, 1, 0.002, 0.01, sn_mva=40)
    return "impedance 0", lambda solved: np.hypot(*solved.res_impedance.loc[0, ["p_from_mw", "q_from_mvar"]]) / 40


def rate_a_line_switch(net):
    pp.create_switch(net, 1, 0, "l", in_ka=0.2)
    return "switch 0", lambda solved: solved.res_line.i_to_ka[0] / 0.2


def rate_a_bus_coupler(net):
    net.line["to_bus"] = pp.create_bus(net, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_switch(net, 2, 1, "b", in_ka=0.2)
    return "switch 0", lambda solved: solved.res_line.i_to_ka[0] / 0.2


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize("rate", [rate_an_impedance, rate_a_line_switch, rate_a_bus_coupler])
def test_ratings_bind_on_every_kind_of_element(rate, method, options):
    net = two_buses()
    name, share_of_rating = rate(net)
    result = nd.solve(net, method, **options)
    assert result.feasible and result.lower_bound <= result.objective
    assert (0.9999 if method == "auto" else 0.95) < share_of_rating(runpp(result.to_pandapower())) < 1.0001
    assert any(branch.startswith(name) for branch in result.branches)
    assert [found.element.startswith(name) for found in nd.check(net, [[np.nan, 0]]).violations] == [True]


@pytest.mark.parametrize(("bus", "terminal"), [(9, "hv"), (30, "mv")])
def test_a_switch_on_a_three_winding_transformer(bus, terminal):
    net = awkward_net()
    rated_ka = 0.9 * nd.solve(net).to_pandapower().res_trafo3w[f"i_{terminal}_ka"][6]
    pp.create_switch(net, bus, 6, "t3", in_ka=rated_ka)
    result = nd.solve(net)
    assert result.feasible
    assert result.to_pandapower().res_trafo3w[f"i_{terminal}_ka"][6] == pytest.approx(rated_ka, rel=1e-4)


def test_the_rating_that_was_edited_after_reading_counts():
    net = nd.read_network(write_case(awkward_case()))
    at = nd.solve(net).branches.index("line 5 (3-41)")
    net.line.loc[5, "max_i_ka"] = 0.95 * nd.solve(net).to_pandapower().res_line.i_ka[5]
    result = nd.solve(net)
    assert result.to_pandapower().res_line.loading_percent[5] == pytest.approx(100, abs=0.01)
    assert any("line 5" in note and "max_i_ka is used" in note for note in result.assumptions)
    net = nd.read_network("case.m")
    net.line.loc[5, "max_mva"] = 200.0
    assert nd.solve(net).limits["rating_mva"][at] == 200


@pytest.mark.parametrize(
    ("table", "column", "value", "kind"),
    [
        ("bus", "max_vm_pu", 0.99, "voltage"),
        ("gen", "min_vm_pu", 1.01, "voltage"),
        ("line", "max_i_ka", 0.1, "loading"),
        ("ext_grid", "max_q_mvar", -40.0, "q_limit"),
        ("ext_grid", "max_p_mw", 20.0, "p_limit"),
    ],
)
def test_the_verifier_sees_a_limit_that_the_search_has_lost(table, column, value, kind):
    scenario = nd.load_scenario(two_buses())
    assert nd.check(scenario, [[np.nan, 10]]).feasible
    scenario.grid.net[table][column] = value
    assert {found.kind for found in nd.check(scenario, [[np.nan, 10]]).violations} == {kind}


@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize("draw", ["motor", "ward", "scaling", "demand"])
def test_an_unlimited_ext_grid_serves_any_kind_of_load(draw, method, options):
    net = chain(0, 0.01)
    if draw == "motor":
        pp.create_motor(net, 1, 50, 0.9)
    if draw == "ward":
        pp.create_ward(net, 1, 25, 0, 25, 0)
    net.load["scaling"] = 5000.0 if draw == "scaling" else 1.0
    result = nd.solve(nd.load_scenario(net, {"demand.mw": 50} if draw == "demand" else {}), method, **options)
    assert result.feasible
    assert 440 < result.lower_bound <= result.objective < 510


def test_an_unlimited_unit_exports_until_the_network_stops_it():
    net = chain(0, 1)
    add_gen(net, 1, 2, max_p_mw=np.inf)
    result = nd.solve(net)
    assert result.loading_percent[0, 0] == pytest.approx(100, abs=1e-3)
    assert 0 <= result.gap < 0.01
    searched = nd.solve(net, "de", cycles=100)
    assert searched.lower_bound <= result.objective
    assert any("no output limit is stated" in warning for warning in searched.warnings)


@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize("bus_type", [1, 2])
def test_infinite_reactive_limits_are_no_limits(bus_type, method, options):
    def solved(size):
        bus = [
            [1, 3, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.95],
            [2, bus_type, 90, 70, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.95],
        ]
        gen = [[1, 0, 0, 300, -300, 1, 100, 1, 300, 0], [2, 0, 0, size, f"-{size}", 1, 100, 1, 100, 0]]
        case = {"bus": bus, "gen": gen, "branch": [[1, 2, 0.01, 0.3, 0, 0, 0, 0, 0, 0, 1, -360, 360]]}
        return write_case(case | {"gencost": [[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 40, 0]]})

    expected = nd.solve(solved(999)).objective
    result = nd.solve(solved("Inf"), method, **options)
    assert result.feasible and result.objective == pytest.approx(expected, rel=1e-4)
    assert np.isfinite(result.to_pandapower().res_bus.q_mvar).all()


def test_a_stated_vmin_of_zero_is_kept_and_an_assumed_one_is_named():
    net = chain(0, 100, ohm=38)
    net.bus["min_vm_pu"] = 0.0
    result = nd.solve(net)
    assert result.feasible and result.vm_pu.min() < 0.9
    net.bus["min_vm_pu"] = np.nan
    for method, options in METHODS:
        result = nd.solve(net, method, **options)
        assert result.status == "infeasible"
        assert "were assumed" in result.diagnosis[0] and "min_vm_pu" in result.diagnosis[0]


def test_an_assumed_limit_is_named_only_if_the_proof_needs_it():
    net = chain(0, 80, max_p_mw=50)
    net.bus["min_vm_pu"] = np.nan
    assert "assumed" not in " ".join(nd.solve(net).diagnosis)
    add_gen(net, 1, 30, max_p_mw=np.nan, sn_mva=10)
    cause = nd.solve(net).diagnosis[0]
    assert "gen 0 has no max_p_mw: 10 MW is assumed" in cause and "min_vm_pu" not in cause


def opposed_regulators():
    """At first gen 0 absorbs against gen 1, which is past its own limit. Both are switched; gen 0 must come back."""
    net = chain(0, 60, 0)
    net.line.loc[0, "x_ohm_per_km"] = 30.0
    add_gen(net, 1, 50, vm_pu=1.0, min_q_mvar=-10, max_q_mvar=80)
    add_gen(net, 2, 50, vm_pu=1.05, min_q_mvar=-5, max_q_mvar=5)
    return net


def test_a_unit_on_the_wrong_side_of_a_reactive_limit_is_released():
    net = opposed_regulators()
    assert runpp(net, enforce_q_lims=True).res_gen.vm_pu[0] < 0.95
    net.gen.loc[0, "min_q_mvar"] = -1e3
    expected = runpp(net, enforce_q_lims=True).res_bus.vm_pu
    assert expected[1] == pytest.approx(1.0)
    net = opposed_regulators()
    result = nd.check(net, [[np.nan, 0, 0]])
    assert result.feasible
    flow = nd.BatchLoadFlow(net, enforce_q_lims=True)
    batch = flow.solve(flow.p_mw).vm_pu[0]
    flow.start_from(np.zeros(3, dtype=complex))  # so that the pivoting solver has to take over
    again = runpp(result.to_pandapower(), enforce_q_lims=True).res_bus.vm_pu
    for found in (result.vm_pu[0], batch, flow.solve(flow.p_mw).vm_pu[0], again):
        np.testing.assert_allclose(found, expected, atol=1e-7)


def test_a_voltage_cannot_sink_while_its_unit_has_reactive_power_left():
    net = opposed_regulators()
    net.bus.loc[1, ["min_vm_pu", "max_vm_pu"]] = 0.8, 0.98
    net.gen.loc[0, "max_q_mvar"] = np.nan
    assert nd.solve(nd.load_scenario(net, {"network.voltage_control": "fixed"})).status == "infeasible"


def test_two_set_points_on_one_bus():
    net = two_buses()
    add_gen(net, 1, 40, vm_pu=1.03)
    assert nd.solve(net).objective == pytest.approx(nd.solve(two_buses()).objective)
    net.gen.loc[1, "controllable"] = False
    assert nd.solve(net).vm_pu[0, 1] == pytest.approx(1.03)
    net.gen["controllable"] = False
    with pytest.raises(nd.InputError, match=r"bus 1: .* gen 0 at 1 pu, gen 1 at 1.03 pu"):
        nd.solve(net)


def test_faults_in_rows_that_are_out_of_service_do_no_harm():
    net = two_buses()
    pp.create_switch(net, 0, pp.create_line_from_parameters(net, 0, 1, 1, 0, 0, 0, 1, in_service=False), "l")
    off = add_gen(net, 1, 5, in_service=False, vm_pu=np.nan)
    net.gen.loc[off, "bus"] = 99
    net.poly_cost.loc[2, "cq1_eur_per_mvar"] = 3.0
    pp.create_load(net, pp.create_bus(net, 0.0, in_service=False), np.nan, controllable=True)
    result = nd.solve(net)
    assert result.objective == pytest.approx(nd.solve(two_buses()).objective)
    assert any(note.startswith("line 1 is out of service") for note in result.assumptions)


def test_a_start_cannot_make_the_verifier_accept_what_it_would_not():
    result = nd.solve(two_buses())
    forged = replace(result, p_mw=np.array([[np.nan, 1e4]]))
    assert not nd.check(two_buses(), forged).feasible
