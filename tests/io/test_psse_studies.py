"""Studies on a PSS/E network: the unit table, controls, ratings, and the dispatch by bus and identifier."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from raw_files import COSTS, drawn_mva, system, winding, write_raw

import netdispatch as nd


def study(data=None, costs=COSTS, version=33, **sections):
    Path("costs.csv").write_text(costs)
    settings = {"network": {"source": write_raw(data, version)}, "units": {"file": "costs.csv"}}
    return nd.load_scenario(settings | sections)


def prices(scenario):
    return dict(zip(scenario.units.names, scenario.units.cost[:, 1]))


@pytest.mark.parametrize(
    "costs",
    [
        COSTS,
        "Bus Number;Bus Name;Id;c1\n20;A;'01';30\n10;B;'1 ';20\n20;A;g1;25\n",
        "I,Machine ID,c1\n20,G1,25\n20,01,30\n10,01,20\n",
        "bus,gen id,c1\n20,,25\n20,01,30\n10,1.0,20\n",
    ],
)
def test_costs_go_by_bus_and_identifier(costs):
    assert prices(study(costs=costs)) == {"bus 10 id 1": 20, "bus 20 id G1": 25, "bus 20 id 01": 30}


def test_limits_are_the_files_unless_the_table_has_them():
    scenario = study(costs="name,bus,id,c1,PT\nPeak,20,01,30,\nBase,10,1,20,200\nOff,20,1,5,\nMid,20,G1,25,\n")
    assert scenario.units.names == ("Peak", "Base", "Mid")
    assert scenario.units.p_max_mw.tolist() == [60, 200, 100]
    assert scenario.units.p_min_mw.tolist() == [5, 0, 10]
    assert "Machine 20 '1' is out of service, so its row is not used." in scenario.assumptions


def test_rows_of_one_machine_are_its_fuels():
    costs = "bus,id,fuel,PB,PT,c1\n10,1,,,,20\n20,G1,gas,10,40,5\n20,01,,,,30\n20,g1,oil,40,80,50\n"
    units = study(costs=costs).units
    assert units.names == ("bus 10 id 1", "bus 20 id G1", "bus 20 id 01")
    assert units.p_max_mw.tolist() == [250, 80, 60]
    assert [units.fuel_cost(np.array([0, p_mw, 0]))[1] for p_mw in (20, 60)] == [100, 3000]


def test_an_island_is_refused_in_the_files_terms():
    data = system()
    buses, _, *rest = data["transformers"][1]
    data["transformers"][1] = (buses, 3, *rest)
    with pytest.raises(nd.InputError, match=r"the load at bus 50: .*island.*IDE 4"):
        study(data)


def test_voltage_limits_of_zero_are_not_stated():
    path = Path(write_raw())
    path.write_text(path.read_text().replace("1.06,0.94,1.1,0.9", "0,0,0,0"))
    scenario = nd.load_scenario({"network": str(path), "objective": {"minimize": "losses"}})
    assert scenario.grid.buses.vm_max_pu[:5].tolist() == [1.1] * 5
    assert any("both voltage limits are 0" in note for note in scenario.assumptions)


def test_rows_without_an_identifier_go_in_order_with_a_warning():
    scenario = study(costs="bus,c1\n10,20\n20,25\n20,30\n")
    assert prices(scenario) == {"bus 10 id 1": 20, "bus 20 id G1": 25, "bus 20 id 01": 30}
    assert "Bus 20 has several machines" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        (COSTS + "20,G2,1,0\n", "row 6.*bus 20 has no machine with the id 'G2'.*'G1', '01', '1'"),
        (COSTS + "30,1,1,0\n", "bus 30 has no machine.*at bus 10, 20"),
        (COSTS + "20,g1,1,0\n", "row 6.*also in row 4"),
        ("bus,id,c1\n10,1,20\n", "holds no costs.*bus 20 id G1, bus 20 id 01.*bus, id, cost_c0"),
    ],
)
def test_a_table_that_does_not_fit_is_told_why(costs, words):
    with pytest.raises(nd.InputError, match=f"(?s){words}"):
        study(costs=costs)


def test_the_command_takes_the_file_and_asks_for_costs(cli):
    run = cli("solve", write_raw(name="NET.RAW"))
    assert run.status == 2
    assert "holds no costs" in run.err


def test_taps_and_blocks_are_controls_in_the_files_ranges():
    data = system()
    data["switched"].append((50, 2, 1.5, [(1, 6.0)]))
    grid = study(data, controls={"taps": True, "shunts": True}).grid
    found = [(one.low, one.high, one.step, own) for one, own in zip(grid.controls, grid.control_arrays.own)]
    tap = np.array([0.9, 1.1, 0.0125, 1.0125]) / 0.98
    shunts = [(-8, 0, 8, 0), (0, 10, 5, 10), (0, 12, 4, 4), (0, 6, 0, 1.5)]
    assert np.array(found) == pytest.approx(np.array([tap, (-10, 10, 1, -1), *shunts]))


def test_each_rating_holds_after_an_outage_and_a_star_point_has_no_band():
    network = {"source": "net.raw", "vm_limits_pu": [0.97, 1.04]}
    scenario = study(version=35, network=network, security={"outages": "branches", "rating": "C"})
    assert scenario.grid.circuits.rating_mva.tolist() == [150, 120, 120, 90, 100, 80, 30]
    assert scenario.security.eased(scenario.grid).circuits.rating_mva.tolist() == [190, 160, 180, 110, 120, 95, 40]
    assert scenario.grid.buses.vm_min_pu.tolist() == [0.97] * 5 + [0]


def balance_errors_mva(data, result):
    voltage_pu = dict(zip(result.buses, result.vm_pu[0] * np.exp(1j * np.radians(result.va_degree[0]))))
    given = result.tables["machines"].groupby("bus")[["p_mw", "q_mvar"]].sum() @ np.array([1, 1j])
    return [abs(mva - given.get(bus, 0)) for bus, mva in drawn_mva(data, voltage_pu).items()]


def test_the_dispatch_comes_back_by_bus_and_identifier():
    scenario = study()
    result = nd.solve(scenario)
    assert result.status == "feasible"
    assert max(balance_errors_mva(system(), result)) < 1e-4
    table = result.tables["machines"]
    assert table.index.tolist() == [(20, "01"), (10, "1"), (20, "G1")]
    assert table["p_mw"].tolist() == result.p_mw[0].tolist()
    table.iloc[::-1].to_csv("by_machine.csv")
    for given in ("by_machine.csv", table):
        checked = nd.check(scenario, given)
        assert checked.status == "feasible"
        assert checked.fuel_cost == pytest.approx(result.fuel_cost, rel=1e-8)
    for rows, words in [
        ("20,G7,5", "no machine has this bus and id"),
        ("20,G1,50\n20,1,5", "out of service, but has an output"),
        ("20,G1,50\n20,1,0", "no output for bus 20 id 01"),
        ("20,G1,50\n20,01,5\n20,g1,4", "also in row 2"),
        ("20,G1,50\n20,01,x", "not a number"),
    ]:
        Path("bad.csv").write_text(f"Bus Number,Id,PGen (MW)\n{rows}\n")
        with pytest.raises(nd.InputError, match=words):
            nd.check(scenario, "bad.csv")


@pytest.mark.slow
def test_the_written_table_of_a_committed_day_is_checked():
    costs = "bus,id,c0,c1\n10,1,0,20\n20,G1,50,25\n20,01,500,30\n"
    scenario = study(costs=costs, units={"file": "costs.csv", "commit": True}, demand={"mw": [120, 280, 150]})
    result = nd.solve(scenario)
    assert not result.on.all()
    nd.write_report(result, "report")
    checked = nd.check(scenario, "report/machine_dispatch.csv")
    assert checked.status == "feasible"
    assert checked.fuel_cost == pytest.approx(result.fuel_cost, rel=1e-8)
    assert nd.load_result("report").tables["machines"].equals(result.tables["machines"])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "de"])
def test_controls_and_outages_are_verified_with_the_branches_own_shunts(method):
    scenario = study(controls={"taps": True, "shunts": True}, security={"outages": "line 2", "rating": "C"})
    result = nd.solve(scenario, method)
    assert result.status == "feasible"
    assert [outage["status"] for outage in result.outages] == ["secure"]


@pytest.mark.slow
def test_a_lines_own_shunts_count_in_its_flow_and_go_out_with_it():
    dispatch = {"bus 20 id G1": 40, "bus 20 id 01": 30}
    result = nd.check(study(security={"outages": "line 2"}), dispatch)
    near_pu, far_pu = (result.vm_pu[0] * np.exp(1j * np.radians(result.va_degree[0])))[[0, 2]]
    _, _, z, b, _, shunt, _ = system()["lines"][1]
    flow_mva = 100 * near_pu * np.conj((near_pu - far_pu) / z + (0.5j * b + shunt) * near_pu)
    assert complex(result.p_from_mw[0, 1], result.q_from_mvar[0, 1]) == pytest.approx(flow_mva, abs=1e-5)
    data = system()
    del data["lines"][1]
    without = nd.check(study(data), dispatch)
    assert result.outages[0]["vm_min_pu"] == pytest.approx(without.vm_pu.min(), abs=1e-7)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("in_memory", [False, True])
def test_a_saved_scenario_is_the_same(in_memory):
    scenario = study(controls={"taps": True, "shunts": True})
    if in_memory:
        units = pd.read_csv("costs.csv", dtype={"id": str})
        scenario = nd.load_scenario(scenario, {"network.source": nd.read_network("net.raw"), "units.file": units})
    again = nd.load_scenario(scenario.save("saved"))
    assert prices(again) == prices(scenario) == {"bus 10 id 1": 20, "bus 20 id G1": 25, "bus 20 id 01": 30}
    assert again.grid.controls == scenario.grid.controls
    assert np.array_equal(again.grid.branches.y_pu, scenario.grid.branches.y_pu)


def as_matpower(data):
    """Of a system without three windings, voltage-dependent loads or shunts at its branches' ends."""
    bus = {n: [n, data["types"].get(n, 1), 0, 0, 0, 0, 1, 1, 0, kv, 1, 1.06, 0.94] for n, kv in data["kv"].items()}
    for number, _, status, p, q, *_ in data["loads"]:
        bus[number][2:4] = np.add(bus[number][2:4], [status * p, status * q])
    for number, g, b in [*data["shunts"], *((one[0], 0, one[2]) for one in data["switched"])]:
        bus[number][4:6] = g, b
    gen = [[n, p, 0, 80, -60, 1.03, 100, on, most, least] for n, _, on, p, most, least in data["machines"]]
    branch = [[i, j, z.real, z.imag, b, *ratings, 0, 0, 1] for i, j, z, b, ratings, *_ in data["lines"]]
    for buses, _, (z,), _, (own, _) in data["transformers"]:
        branch.append([*buses, z.real, z.imag, 0, *own["ratings"], own["ratio"], own["shift"], 1])
    gencost = [[2, 0, 0, 3, c2, c1, 0] for c1, c2 in ((20, 0.01), (25, 0.05), (5, 0), (30, 0.02))]
    return {"baseMVA": 100, "bus": list(bus.values()), "gen": gen, "branch": branch, "gencost": gencost}


def test_a_matpower_case_of_the_same_network_has_the_same_load_flow_and_optimum():
    data = system()
    data["lines"] = [(*line[:4], (55 if line[0] == 10 else 0, 0, 0), 0j, 0j) for line in data["lines"]]
    data["transformers"] = [
        ((30, 40), 1, [0.004 + 0.12j], 0j, [winding(1.0125, 2.0, (90, 100, 110)), winding()]),
        ((50, 40), 1, [0.01 + 0.3j], 0j, [winding(0.98), winding()]),
    ]
    nets = [nd.read_network(write_raw(data)), nd.read_network(as_matpower(data))]
    for net in nets:
        pp.runpp(net, numba=False)
    assert nets[0].res_bus.to_numpy() == pytest.approx(nets[1].res_bus.to_numpy(), abs=1e-7)
    result = nd.solve(study(data))
    assert "loading" in [limit.kind for limit in result.binding]
    assert result.objective == pytest.approx(nd.solve(as_matpower(data)).objective, rel=1e-7)


@pytest.mark.slow
def test_a_phase_shifter_moves_without_changing_its_magnetising_admittance():
    data = system()
    shifter = data["transformers"][0][4][0]
    shifter |= {"shift": -4.0, "cod": 3, "low": -10, "high": 10, "positions": 21}
    data["transformers"][1][4][1]["cod"] = 0
    result = nd.solve(study(data, controls={"taps": True}))
    assert result.status == "feasible"
    assert result.control_values[0, 0] > 0
    shifter["shift"] = result.control_values[0, 0]
    assert max(balance_errors_mva(data, result)) < 1e-4
