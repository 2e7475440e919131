"""The flows at each branch and bus: against pandapower and PYPOWER run apart, and against their own balance."""

import copy
import json
import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from full_net import full_net
from pypower.api import case30, ppoption, runpf
from systems import add_gen, awkward_case, awkward_net, chain, for_pypower, runpp, write_case

import netdispatch as nd
from netdispatch.running.result_fields import flow_fields

CASES = max(int(os.environ.get("PROPERTY_CASES", 100)) // 25, 1)
AGREED_MW, CLOSED_MW = 1e-3, 1e-5
ENDS = {"line": ("from", "to"), "trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
OUR_ENDS = ("from", "to", "third")


def all_branches(result):
    tables = result.tables
    return pd.concat([tables["branches"], tables["other_branches"]] if result.other_branches else [tables["branches"]])


def element_of(name):
    table, index = re.match(r"(\w+) (\d+)", name).groups()
    return table, int(index)


def assert_closes(result):
    """From the tables of buses and branches alone, in every period."""
    buses, branches, balance = result.tables["buses"], all_branches(result), result.tables["balance"]
    for period in balance.index:
        suffix = f" {period}" if len(balance) > 1 else ""
        for unit in ("mw", "mvar"):
            total = {
                name: np.sum(buses.get(f"{name}_{unit}{suffix}", 0.0))
                for name in ("generation", "shed", "load", "shunt_draw")
            }
            loss = branches[f"loss_{unit}{suffix}"].sum(skipna=False)
            taken = total["load"] - total["shed"] + total["shunt_draw"] + loss
            assert total["generation"] == pytest.approx(taken, abs=CLOSED_MW)
            assert balance.at[period, f"generation_{unit}"] == pytest.approx(total["generation"])
            assert balance.at[period, f"branch_loss_{unit}"] == pytest.approx(loss)
            assert abs(balance.at[period, f"mismatch_{unit}"]) < CLOSED_MW
            if unit == "mw":
                assert result.loss_mw[period - 1] == pytest.approx(loss + total["shunt_draw"], abs=CLOSED_MW)


def assert_each_bus_balances(result, net):
    """Buses that an ideal switch fuses balance together."""
    ideal = net.switch[(net.switch.et == "b") & net.switch.closed & ~(net.switch.z_ohm > 0) & net.switch.in_ka.isna()]
    fused = dict(zip(ideal.element, ideal.bus))
    left_mva = defaultdict(complex)
    for bus, row in result.tables["buses"].iterrows():
        left_mva[fused.get(bus, bus)] += complex(
            row.generation_mw - row.load_mw - row.shunt_draw_mw,
            row.generation_mvar - row.load_mvar - row.shunt_draw_mvar,
        )
    for name, row in all_branches(result).iterrows():
        is_on_a_branch = name.startswith("switch") and pd.isna(row.to_bus)
        for end in OUR_ENDS:
            if not is_on_a_branch and pd.notna(bus := row.get(f"{end}_bus")):
                left_mva[fused.get(bus, bus)] -= complex(row[f"p_{end}_mw"], row[f"q_{end}_mvar"])
    assert np.abs(list(left_mva.values())).max() < CLOSED_MW


def run_by_pandapower(net, result):
    """The user's own net, with its own DC lines, loads and extended wards, at the result's outputs and voltages."""
    net = copy.deepcopy(net)
    vm_pu = dict(zip(result.buses, result.vm_pu[0]))
    outputs = {name: complex(p, q) for name, p, q in zip(result.units, result.p_mw[0], result.q_mvar[0])}
    for (table, index), mva in zip(result.limits["unit_element"], outputs.values()):
        if index in net[table].index and table == "sgen":
            net.sgen.loc[index, ["p_mw", "q_mvar", "scaling"]] = mva.real, mva.imag, 1.0
        elif index in net[table].index and table == "gen":
            net.gen.loc[index, ["p_mw", "scaling"]] = mva.real, 1.0
    for table, bus, column in (
        ("gen", "bus", "vm_pu"),
        ("ext_grid", "bus", "vm_pu"),
        ("dcline", "from_bus", "vm_from_pu"),
        ("dcline", "to_bus", "vm_to_pu"),
    ):
        net[table][column] = net[table][bus].map(vm_pu)
    for index in net.load.index.intersection([element_of(name)[1] for name in outputs if name.startswith("load")]):
        net.load.loc[index, ["p_mw", "q_mvar"]] = -outputs[f"load {index}"].real, -outputs[f"load {index}"].imag
    for index in net.dcline.index:
        net.dcline.loc[index, "p_mw"] = max(-outputs[f"dcline {index} from"].real, 1e-9)
    for at, store in enumerate(result.limits.get("stores", [])):
        net.storage.loc[store["net_index"], ["p_mw", "q_mvar"]] = -result.storage_mw[0, at], -result.storage_mvar[0, at]
    return runpp(net)


def lossy_full_net():
    net = full_net(1)
    net.dcline[["loss_percent", "loss_mw"]] = 2.0, 0.1
    net.dcline["min_p_mw"] = 2.0
    return net


@pytest.mark.parametrize("make", [lossy_full_net, awkward_net])
def test_flows_agree_with_pandapower(make):
    net = make()
    result = nd.solve(net, "auto", bound=False)
    theirs, branches = run_by_pandapower(net, result), all_branches(result)
    compared = set()
    for name, row in branches.iterrows():
        table, index = element_of(name)
        if table == "switch" and net.switch.et[index] != "b":
            assert row.p_from_mw == -row.p_to_mw == branches.p_from_mw["line 0 (0-1)"] != 0
            continue
        compared.add((table, index))
        expected = theirs[f"res_{table}"].loc[index].fillna(0.0)
        ends = ENDS.get(table, ("from", "to"))
        for quantity, unit in (("p", "mw"), ("q", "mvar")):
            flows = [expected[f"{quantity}_{end}_{unit}"] for end in ends]
            ours = [row[f"{quantity}_{end}_{unit}"] for end in OUR_ENDS[: len(ends)]]
            assert ours == pytest.approx(flows, abs=AGREED_MW), name
            assert row[f"loss_{unit}"] == pytest.approx(expected.get(f"{quantity}l_{unit}", sum(flows)), abs=AGREED_MW)
    tables = ("line", "trafo", "trafo3w", "impedance", "dcline")
    assert compared >= {(table, index) for table in tables for index in net[table].index}
    assert result.p_to_mw[0].tolist() == branches.p_to_mw[result.branches].tolist()

    buses = result.tables["buses"]
    for bus, shunt in zip(net.shunt.bus, theirs.res_shunt.itertuples()):
        drawn = buses.loc[bus, ["shunt_draw_mw", "shunt_draw_mvar"]].tolist()
        assert drawn == pytest.approx([shunt.p_mw, shunt.q_mvar], abs=AGREED_MW)
    loads_mw = theirs.res_load.p_mw.sum() + theirs.res_motor.p_mw.sum() + net.ward.ps_mw.sum() + net.xward.ps_mw.sum()
    assert buses.load_mw.sum() == pytest.approx(loads_mw, abs=AGREED_MW)
    assert_closes(result)
    assert_each_bus_balances(result, net)


def pypowers_30_buses():
    case = {name: case30()[name].tolist() for name in ("bus", "gen", "branch", "gencost")}
    return case | {"gen": [row[:10] for row in case["gen"]]}


@pytest.mark.parametrize("make", [awkward_case, pypowers_30_buses])
def test_flows_agree_with_pypower(make):
    case = for_pypower(make())
    result = nd.solve(write_case(make()), "auto", bound=False)
    vm_pu, running = dict(zip(result.buses, result.vm_pu[0])), case["gen"][:, 7] > 0
    set_points = [vm_pu[bus] for bus in result.limits["unit_bus"]]
    case["gen"][np.ix_(running, [1, 2, 5])] = np.column_stack([result.p_mw[0], result.q_mvar[0], set_points])
    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged

    branches = all_branches(result)
    branches = branches.iloc[np.argsort([element_of(name)[1] for name in branches.index])]
    assert branches[["from_bus", "to_bus"]].to_numpy().tolist() == case["branch"][:, :2].tolist()
    flows = solved["branch"][:, 13:17]
    ours = branches[["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]]
    np.testing.assert_allclose(ours, flows, atol=AGREED_MW, rtol=0)
    np.testing.assert_allclose(branches[["loss_mw", "loss_mvar"]], flows[:, :2] + flows[:, 2:], atol=AGREED_MW, rtol=0)

    bus, buses = solved["bus"][solved["bus"][:, 1] != 4], result.tables["buses"]
    generation = [solved["gen"][running & (solved["gen"][:, 0] == number), 1:3].sum(axis=0) for number in bus[:, 0]]
    shunts = bus[:, 4:6] * [1, -1] * bus[:, 7:8] ** 2
    for name, expected in (("generation", generation), ("load", bus[:, 2:4]), ("shunt_draw", shunts)):
        np.testing.assert_allclose(buses[[f"{name}_mw", f"{name}_mvar"]], expected, atol=AGREED_MW, rtol=0)
    assert_closes(result)


def disturbed(seed):
    """The net with every kind of element, with some of them switched, turned round or cut off."""
    rng, net = np.random.default_rng(seed), full_net(seed)
    dead_end = pp.create_bus(net, 110, in_service=bool(rng.integers(2)))
    pp.create_line_from_parameters(net, 1, dead_end, 20, 0.1, 0.4, 9, np.nan)
    spare = pp.create_transformer(net, 2, 3, "25 MVA 110/20 kV", in_service=bool(rng.integers(2)))
    pp.create_switch(net, rng.choice([2, 3]), spare, "t", closed=False)
    if rng.random() < 0.5:
        pp.create_switch(net, 1, 4, "l", closed=False)
    if rng.random() < 0.5:
        net.switch.loc[0, "in_ka"] = 2.0
    if rng.random() < 0.5:
        pp.create_switch(net, 5, 0, "t3", in_ka=2.0)
    net.dcline[["p_mw", "loss_percent", "loss_mw"]] = rng.choice([-4.0, 4.0]), rng.uniform(0, 3), rng.uniform(0, 0.2)
    for table in ("dcline", "impedance", "xward", "ward", "motor", "shunt"):
        net[table]["in_service"] = rng.random() < 0.75
    net.user_pf_options = {"trafo3w_losses": rng.choice(["hv", "mv", "star"]), "trafo_model": rng.choice(["t", "pi"])}
    return net


@pytest.mark.parametrize("seed", range(CASES))
def test_the_totals_close_at_any_dispatch_of_any_net(seed):
    net = disturbed(seed)
    scenario = nd.load_scenario(net)
    units = scenario.units
    p_mw = np.random.default_rng(seed).uniform(units.p_min_mw, units.p_max_mw)
    result = nd.check(scenario, [p_mw])
    assert_closes(result)
    assert_each_bus_balances(result, net)
    listed = [element_of(name) for name in all_branches(result).index]
    for table in ("line", "trafo", "trafo3w", "impedance", "dcline"):
        assert sorted(index for kind, index in listed if kind == table) == net[table].index.tolist()


@pytest.mark.parametrize("open_end", ["trafo", "line", "bus"])
def test_an_open_end_behind_a_vector_group_draws_only_what_it_loses(open_end):
    """Started from the wrong angle, a load flow can settle with no voltage at that end, as if it were shorted."""
    net = chain(0, 40, 60)
    add_gen(net, 2, 60, p_mw=10, min_q_mvar=-1, max_q_mvar=1)
    near, far = pp.create_bus(net, 20), pp.create_bus(net, 20, in_service=open_end != "bus")
    trafo = pp.create_transformer(net, 1, near, "25 MVA 110/20 kV")
    line = pp.create_line(net, near, far, 5, "NA2XS2Y 1x185 RM/25 12/20 kV")
    if open_end != "bus":
        pp.create_switch(net, *((near, trafo, "t") if open_end == "trafo" else (far, line, "l")), closed=False)
    result = nd.solve(net, "auto", bound=False)
    assert result.feasible
    expected_mw = run_by_pandapower(net, result).res_trafo.p_hv_mw[trafo]
    assert result.tables["branches"].p_from_mw["trafo 0 (1-3)"] == pytest.approx(expected_mw, abs=1e-6)
    assert expected_mw < 0.02


def short_day(**more):
    """The second period needs the dear unit, the store and shedding."""
    net = chain(0, 40, 60, max_p_mw=70, min_p_mw=0)
    add_gen(net, 2, 60, min_p_mw=10, max_p_mw=30)
    pp.create_shunt(net, 1, -5, 0.2)
    pp.create_ward(net, 1, 2, 1, 0.5, 0.2)
    store = {"name": ["B"], "bus": [1], "charge_mw": [5], "discharge_mw": [5], "energy_mwh": [10], "initial_mwh": [5]}
    store |= {"charge_efficiency": [0.9], "discharge_efficiency": [0.9]}
    demand = {"mw": [40, 120, 50], "shedding_cost": 900}
    return {"network": {"source": net}, "demand": demand, "storage": {"file": pd.DataFrame(store)}, **more}


@pytest.mark.parametrize("more", [{}, {"time": {"window": 2}}, {"units": {"commit": True}}], ids=str)
def test_the_totals_close_with_stores_shedding_windows_and_commitment(more):
    result = nd.solve(short_day(**more), "auto", bound=False)
    assert result.shed_mw[1] > 5 and result.storage_mw[1, 0] > 1
    assert_closes(result)
    balance = result.tables["balance"]
    np.testing.assert_allclose(balance.load_mw, result.demand_mw + 2)
    np.testing.assert_allclose(balance.generation_mw, result.p_mw.sum(axis=1) + result.storage_mw[:, 0])
    np.testing.assert_allclose(balance.shed_mvar, result.shed_mw / 5, atol=1e-9)


def test_an_output_stated_for_a_unit_that_is_off_is_neither_generation_nor_loss():
    scenario = nd.load_scenario(short_day(units={"commit": True}), {"demand.mw": 40})
    result = nd.check(scenario, {"gen 0": 20, "on:gen 0": 0, "ext_grid 0": 43})
    assert not result.feasible and result.bus_generation_mw[0, 2] == 0
    assert_closes(result)


def test_a_shunt_that_is_a_control_draws_what_its_setting_says():
    result = nd.solve("ieee30-controls", "auto", bound=False)
    assert_closes(result)
    buses, setting = result.tables["buses"], result.tables["controls"]["value"]
    assert buses.shunt_draw_mvar[29] == pytest.approx(-setting["shunt 29"] * buses.vm_pu[29] ** 2)
    assert buses.shunt_draw_mvar[29] < -1


def test_a_period_without_a_load_flow_has_no_flows():
    result = nd.check(nd.load_scenario("saadat5", {"demand.mw": [150, 150]}), [[np.nan, 40, 30], [np.nan, 9000, 30]])
    for values in (result.p_from_mw, result.q_to_mvar, result.bus_served_mw, *result.power_balance.values()):
        assert np.isfinite(values[0]).all() and np.isnan(values[1]).all()


def test_a_long_horizon_keeps_a_summary(monkeypatch):
    scenario = nd.load_scenario(write_case(awkward_case()), {"demand.mw": [150, 230, 200]})
    whole = nd.solve(scenario, "auto", bound=False)
    monkeypatch.setattr(flow_fields, "MOST_PERIODS_WITH_FLOWS", 2)
    page = nd.write_report(nd.solve(scenario, "auto", bound=False), "out").read_text(encoding="utf-8")
    stored, result = json.loads(Path("out/result.json").read_text()), nd.load_result("out")
    assert stored["p_from_mw"] is stored["bus_served_mw"] is stored["other_flows"] is None
    assert result.flow_summary["period"] == 2
    assert_closes(whole)
    pd.testing.assert_frame_equal(result.tables["balance"], whole.tables["balance"])
    branches = pd.read_csv("out/branch_results.csv")
    np.testing.assert_allclose(branches["q_to_mvar lowest"], whole.q_to_mvar.min(axis=0))
    np.testing.assert_allclose(branches["loss_mw mean"], (whole.p_from_mw + whole.p_to_mw).mean(axis=0))
    np.testing.assert_allclose(result.tables["buses"]["load_mw highest"], whole.bus_served_mw[1])
    assert "Load flow in the branches in hour 2" in page and f">{whole.p_from_mw[1, 0]:.3f}<" in page
