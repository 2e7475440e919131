"""`losses`: where the formula is derived, its error, and handing it to a scenario. pandapower is the reference."""

import copy
import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from systems import add_gen, chain, runpp, unit, write_case

import netdispatch as nd


def four_buses(listed_mw=70.0):
    """170 MW of load. G1 is the slack, from 10 to 200 MW; G2 runs from 10 to 120 MW."""
    loads = [(3, 0, 0), (2, 30, 10), (1, 90, 35), (1, 50, 15)]
    lines = [(1, 2, 0.02, 0.06, 0.04), (1, 3, 0.03, 0.12, 0.04), (2, 4, 0.04, 0.14, 0.02), (3, 4, 0.02, 0.08, 0.02)]
    case = {
        "bus": [[at, *load, 0, 0, 1, 1, 0, 132, 1, 1.05, 0.95] for at, load in enumerate(loads, 1)],
        "gen": [[1, 100, 0, 100, -100, 1.03, 100, 1, 200, 10], [2, listed_mw, 0, 40, -20, 1.02, 100, 1, 120, 10]],
        "branch": [[*line, 0, 0, 0, 0, 0, 1, -360, 360] for line in lines],
        "gencost": [[2, 0, 0, 3, 0.02, 10, 50], [2, 0, 0, 3, 0.03, 11, 40]],
    }
    return write_case(case)


def solved(net, gen_mw, load_factor=1.0):
    net = copy.deepcopy(net)
    net.gen["p_mw"] = gen_mw
    net.load["scaling"] = load_factor
    return runpp(net)


def outputs_mw(net):
    return np.array([*net.res_ext_grid.p_mw, *net.res_gen.p_mw])


def kron_mw(found, p_mw):
    return p_mw @ found.b @ p_mw + found.b0 @ p_mw + found.b00


def textbook_coefficients(net):
    """H. Saadat, Power System Analysis, section 7.7, by the bus impedance matrix. The slack is the first bus."""
    ybus, base = net._ppc["internal"]["Ybus"].toarray(), net.sn_mva
    voltage = net.res_bus.vm_pu.to_numpy() * np.exp(1j * np.radians(net.res_bus.va_degree.to_numpy()))
    zbus, at = np.linalg.inv(ybus), net.bus.index.get_indexer([*net.ext_grid.bus, *net.gen.bus])
    loaded = net.bus.index.get_indexer(net.load.bus)
    share = np.zeros(len(voltage), dtype=complex)
    share[loaded] = np.conj((net.res_load.p_mw + 1j * net.res_load.q_mvar).to_numpy() / voltage[loaded])
    share /= share.sum()
    connection = np.eye(len(voltage))[:, [*at, 0]] * ([1] * len(at) + [0]) - np.outer(share, zbus[0, [*at, 0]]) / (
        zbus[0] @ share
    )
    q_per_p = np.array([*net.res_ext_grid.q_mvar, *net.res_gen.q_mvar]) / outputs_mw(net)
    psi = np.diag([*((1 - 1j * q_per_p) / np.conj(voltage[at])), -voltage[0] / zbus[0, 0]])
    h = (psi @ connection.T @ zbus.real @ connection.conj() @ psi.conj()).real
    return h[:-1, :-1] / base, 2 * h[-1, :-1], h[-1, -1] * base


@pytest.mark.parametrize("demand_mw", [100, 170, 230])
def test_the_formula_is_the_textbooks_at_the_studys_demand(demand_mw):
    found = nd.losses(nd.load_scenario(four_buses(), {"demand.mw": demand_mw}))
    net = solved(nd.read_network("case.m"), 70 * demand_mw / 170, demand_mw / 170)
    assert found.p_mw == pytest.approx(outputs_mw(net), abs=1e-5)
    assert (found.loss_mw, found.kron_loss_mw) == pytest.approx([net.res_line.pl_mw.sum()] * 2, abs=1e-5)
    for ours, theirs in zip((found.b, found.b0, found.b00), textbook_coefficients(net)):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)
    assert (found.demand_mw, found.warnings) == (demand_mw, [])


def test_the_period_is_the_peak_unless_one_is_chosen(cli):
    day = [four_buses(), "--set", "demand.mw=[100, 200, 150]", "--no-report"]
    assert "scaled with the load, in period 2 of 3" in " ".join(cli("losses", *day).out.split())
    first = cli("losses", *day, "--period", 1, "--json").json
    assert (first["period"], first["demand_mw"], round(first["loss_mw"], 3)) == (1, 100, 1.351)
    assert "--period 1" in first["command"]
    for wrong in (0, 4):
        run = cli("losses", *day, "--period", wrong)
        assert run.status == 2 and "period" in run.err


def test_the_error_covers_the_whole_range_of_a_unit_listed_at_nothing():
    found, net = nd.losses(four_buses(listed_mw=0)), nd.read_network("case.m")
    flows = [solved(net, p_mw) for p_mw in np.linspace(10, 120, 6)]
    worst_mw = max(abs(kron_mw(found, outputs_mw(flow)) - flow.res_line.pl_mw.sum()) for flow in flows)
    assert found.max_error_mw == pytest.approx(worst_mw, abs=1e-5) == pytest.approx(0.249, abs=5e-4)
    assert "G2 (0 MW)" in found.warnings[0]


def test_the_error_leaves_out_dispatches_that_the_slack_cannot_balance():
    net = nd.read_network(four_buses(listed_mw=0))
    net.ext_grid["min_p_mw"] = 120.0
    found = nd.losses(net)
    flow = solved(net, 54.0)
    for _ in range(4):  # to the output of G2 at which the slack is at its least
        flow = solved(net, flow.res_gen.p_mw.sum() + flow.res_ext_grid.p_mw.sum() - 120)
    worst_mw = abs(kron_mw(found, outputs_mw(flow)) - flow.res_line.pl_mw.sum())
    assert found.max_error_mw == pytest.approx(worst_mw, abs=1e-4)
    too_much = nd.losses(nd.load_scenario("case.m", {"demand.mw": 330}))
    assert too_much.max_error_mw is None and "could not be measured" in too_much.warnings[-1]
    assert nd.write_report(too_much, "out").exists()


def test_a_point_is_found_where_the_listed_outputs_have_no_load_flow():
    net = chain(20, 300, ohm=60.0, min_p_mw=0, max_p_mw=400)
    add_gen(net, 1, 20, max_p_mw=400)
    with pytest.raises(pp.LoadflowNotConverged):
        runpp(copy.deepcopy(net))
    found = nd.losses(net)
    assert found.operating_point in found.assumptions[-1] and "no load flow" in found.assumptions[-1]
    assert found.p_mw.sum() == pytest.approx(320 + found.loss_mw) and found.p_mw.min() >= 0
    assert found.kron_loss_mw == pytest.approx(found.loss_mw) and 0 < found.errors[4]["converged"] < 400

    net.line["max_i_ka"], net.gen["max_p_mw"] = 0.001, 260.0  # now no dispatch keeps the network's limits
    shared = nd.losses(net)
    assert "not the network's limits" in shared.operating_point
    assert shared.p_mw.sum() == pytest.approx(320 + shared.loss_mw) and 0 < shared.p_mw[1] <= 260
    with pytest.raises(nd.InputError, match=r"the dispatch.*no load flow"):
        nd.losses(net, [320, 0])
    with pytest.raises(nd.InputError, match="no dispatch was found"):
        nd.losses(chain(20, 300, ohm=60.0))


def test_at_a_result_its_file_or_its_table(cli):
    scenario = nd.load_scenario(four_buses(), {"demand.mw": [120, 200]})
    result = nd.solve(scenario, jobs=1)
    Path("result.json").write_text(result.to_json())
    result.tables["dispatch"].to_csv("dispatch.csv")
    for dispatch in (result, "result.json", result.tables["dispatch"]):
        found = nd.losses(scenario, dispatch, period=1)
        assert found.p_mw == pytest.approx(result.p_mw[0], abs=1e-5) and found.warnings == []
        assert kron_mw(found, result.p_mw[0]) == pytest.approx(result.loss_mw[0], abs=1e-5)
    peak = cli("losses", "case.m", "dispatch.csv", "--set", "demand.mw=[120, 200]", "--json", "--no-report").json
    assert peak["loss_mw"] == pytest.approx(result.loss_mw[1], abs=1e-5) and "dispatch.csv" in peak["command"]
    assert "does not meet this study's demand" in nd.losses("case.m", [50, 50]).warnings[0]


def test_at_a_dispatch_with_taps_or_a_store_or_the_slack_off():
    net = chain(10, 40, 30, min_p_mw=20, max_p_mw=100)
    add_gen(net, 1, 5, min_p_mw=5)
    add_gen(net, 2, 6, min_p_mw=5)
    store = {"name": "B", "bus": 2, "charge_mw": 10, "discharge_mw": 10, "energy_mwh": 20, "initial_mwh": 20}
    store |= {"final_mwh": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
    stored = nd.load_scenario({"network": net, "storage": [store], "units": {"commit": True}})
    first, second, third = stored.units.names
    tapped = nd.load_scenario("ieee30-controls")
    cases = [
        (stored, nd.check(stored, {first: 0, second: 40, third: 30, "storage_mw:B": 10})),
        (tapped, nd.solve(tapped, "de", cycles=2)),
    ]
    for scenario, result in cases:
        found = nd.losses(scenario, result)
        assert found.p_mw == pytest.approx(result.p_mw[0], abs=1e-4)
        assert (found.loss_mw, found.kron_loss_mw) == pytest.approx([result.loss_mw[0]] * 2, abs=1e-4)
        assert found.errors[4]["converged"] == 400


def test_a_scenario_takes_the_coefficients_as_they_come(cli):
    found = nd.losses(nd.load_scenario(four_buses(), {"demand.mw": 200}))
    nd.write_report(found, "kron")
    study = {"units": [unit("G2", 10, 120, 11), unit("G1", 10, 200, 10)], "demand": found.net_demand_mw}
    tables = {name: f"kron/kron_{name}.csv" for name in ("b", "b0", "b00")}
    for at, given in enumerate((found, nd.load_result("kron"), {"file": "kron/result.json"}, tables)):
        scenario = nd.load_scenario({**study, "losses": given})
        result = nd.check(scenario.save(f"saved-{at}"), dict(zip(found.units, found.p_mw)))
        assert result.feasible and result.loss_mw[0] == pytest.approx(found.kron_loss_mw, abs=1e-7)
    per_unit = nd.load_scenario({**study, "losses": {"b": [0.01, 0.02], "base_mva": 100}})
    assert nd.load_scenario(per_unit, {"losses": found}).loss.b[0, 0] == found.b[1, 1]
    formula = nd.kron_coefficients(nd.read_network("case.m"))
    assert nd.load_scenario("case.m", {"losses": formula}).loss.b.tolist() == formula.b.tolist()

    content = found.to_dict()
    wrong = {
        "not a result": "1, 2\n3, 4",
        "result of `solve`": json.dumps(content | {"study": "solve"}),
        "differ in G2, G3": json.dumps(content | {"units": ["G1", "G3"]}),
        "coefficients of 2 units": json.dumps(content | {"b0": [0.1, None]}),
    }
    for message, text in wrong.items():
        Path("wrong.json").write_text(text)
        with pytest.raises(nd.InputError, match=message):
            nd.load_scenario({**study, "losses": {"file": "wrong.json"}})
    with pytest.raises(nd.InputError, match="already gives the whole formula"):
        nd.load_scenario(per_unit, {"losses.file": "kron/result.json"})
