"""Many periods in one load flow give what each gives alone."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from full_net import full_net
from systems import awkward_net

import netdispatch as nd
from netdispatch.methods.exact.smooth.solver import SmoothSolver
from netdispatch.model.budget import Budget
from netdispatch.problem.rule_list import state
from netdispatch.verify import on_network
from netdispatch.verify.verifier import verify

SOURCES = {"gaps and switches": awkward_net, "every element": lambda: full_net(1), "taps": lambda: "ieee30-controls"}


def optimum_of_four_periods(source):
    scenario = nd.load_scenario(source)
    scenario = nd.load_scenario(scenario, {"demand.mw": scenario.demand_mw[0] * np.array([1.0, 0.8, 0.9, 0.7])})
    return scenario, SmoothSolver(state(scenario)).solve(Budget()).dispatch


def load_flows_if_it_agrees(scenario, dispatch, monkeypatch):
    calls = []
    runpp = pp.runpp
    monkeypatch.setattr(pp, "runpp", lambda *arguments, **options: calls.append(1) or runpp(*arguments, **options))
    together = verify(scenario, dispatch)
    load_flows = len(calls)
    monkeypatch.setattr(on_network, "LEAST_PERIODS_STACKED", 99)
    alone = verify(scenario, dispatch)
    np.testing.assert_allclose(together.p_mw, alone.p_mw, atol=1e-5)
    for name, values in vars(alone.network).items():
        np.testing.assert_allclose(getattr(together.network, name), values, atol=1e-4, err_msg=name)
    assert [(one.kind, one.period) for one in together.violations] == [
        (one.kind, one.period) for one in alone.violations
    ]
    return load_flows, together


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("name", SOURCES)
def test_one_load_flow_serves_all_periods(name, monkeypatch):
    load_flows, verdict = load_flows_if_it_agrees(*optimum_of_four_periods(SOURCES[name]()), monkeypatch)
    assert verdict.feasible and load_flows == 1


def test_a_period_in_which_a_regulator_gives_way_is_run_alone(monkeypatch):
    scenario, dispatch = optimum_of_four_periods(awkward_net())
    vm_pu = dispatch.vm_pu.copy()
    vm_pu[2, 1] = 1.2
    voltage_pu = dispatch.bus_voltage_pu.copy()
    at_its_bus = scenario.grid.buses.node == scenario.grid.generators.node[1]
    voltage_pu[2, at_its_bus] *= 1.2 / np.abs(voltage_pu[2, at_its_bus])
    _, verdict = load_flows_if_it_agrees(
        scenario, replace(dispatch, vm_pu=vm_pu, bus_voltage_pu=voltage_pu), monkeypatch
    )
    assert verdict.network.q_mvar[2, 1] == pytest.approx(40)


@pytest.mark.slow
def test_a_period_that_diverges_does_not_fail_the_others(monkeypatch):
    scenario, dispatch = optimum_of_four_periods(awkward_net())
    p_mw = dispatch.p_mw.copy()
    p_mw[1, 2] = 1e5
    _, verdict = load_flows_if_it_agrees(scenario, replace(dispatch, p_mw=p_mw), monkeypatch)
    assert {one.period for one in verdict.violations} == {2}


@pytest.mark.slow
def test_a_bus_may_get_its_first_load_in_a_later_period(monkeypatch):
    scenario, dispatch = optimum_of_four_periods(awkward_net())
    load_mva = scenario.bus_load_mva.copy()
    load_mva[2, scenario.grid.buses.index.tolist().index(9)] = 1.0
    scenario = replace(
        scenario, series=replace(scenario.series, load_mva=load_mva), demand_mw=load_mva.real.sum(axis=1)
    )
    _, verdict = load_flows_if_it_agrees(scenario, dispatch, monkeypatch)
    assert (verdict.violations[0].kind, verdict.violations[0].period) == ("balance", 3)
