"""Commitment and security together."""

import signal
from itertools import product

import numpy as np
import pandapower as pp
import pytest
from outages import mesh, two_areas
from systems import add_gen

import netdispatch as nd
from netdispatch.methods.exact.commitment import with_network

EASED = {"outages": "branches", "loading_percent": 110, "voltage_margin_pu": 0.02}


def committed(net, security, **tables):
    return {"network": net, "units": {"commit": True}, "security": security, **tables}


def light_mesh(seed):
    net = mesh(np.random.default_rng(seed))
    net.gen["min_p_mw"], net.poly_cost["cp0_eur"] = 15.0, [300, 300, 300, 0]
    net.load[["p_mw", "q_mvar"]] *= 0.6
    return net


def cost_with_only(net, running):
    net.gen["in_service"] = running
    net.gen["slack"] = net.gen.index == (0 if running[0] else net.gen["max_p_mw"][list(running)].idxmax())
    result = nd.solve({"network": net, "security": EASED}, bound=False)
    return result.objective if result.feasible else np.inf


@pytest.mark.slow
def test_against_every_set_of_units():
    result = nd.solve(committed(light_mesh(4), EASED))
    least = min(cost_with_only(light_mesh(4), on) for on in product([True, False], repeat=3) if any(on))
    assert result.feasible and result.lower_bound <= least == pytest.approx(result.objective, rel=1e-5)


def test_more_units_are_tried_before_an_outage_is_given_up(monkeypatch):
    monkeypatch.setattr(with_network, "SHARE_BEFORE_GIVING_UP", 0.0)
    assert nd.solve(committed(light_mesh(4), EASED), bound=False).feasible


def test_an_outage_is_given_up_rather_than_an_intact_limit():
    net = two_areas(near_mw=20)
    net.gen["min_p_mw"], net.poly_cost["cp0_eur"] = 5.0, 100.0
    result = nd.solve(committed(net, {}))
    assert result.status == "infeasible" and all(found.outage for found in result.violations)
    assert result.diagnosis[-1].endswith('except = ["line 0", "line 1"]')
    assert result.objective == pytest.approx(nd.solve({"network": net, "units": {"commit": True}}).objective)


def test_the_loss_of_an_islands_only_unit_costs_the_others_nothing():
    net = two_areas(max_i_ka=1.0)
    island = pp.create_bus(net, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_load(net, island, 12, 2)
    add_gen(net, island, 50, slack=True, name="Alone", min_q_mvar=-20, max_q_mvar=20)
    net.gen["min_p_mw"], net.poly_cost["cp0_eur"] = 5.0, 100.0
    result, accepted = (nd.solve(committed(net, {"outages": "units", "except": names})) for names in ([], ["Alone"]))
    assert accepted.feasible and result.objective == pytest.approx(accepted.objective, rel=1e-5)
    assert result.diagnosis[-1].endswith('except = ["Alone"]')


def test_after_an_interrupt_the_diagnosis_is_of_the_dispatch_that_is_shown():
    stages = []

    def interrupt_once(news):
        if "dispatching" in news.stage and not stages:
            signal.raise_signal(signal.SIGINT)
        if stages or "dispatching" in news.stage:
            stages.append(news.stage)

    result = nd.solve(committed(light_mesh(4), EASED), progress=interrupt_once)
    assert result.stopped_by == "interrupt" and "looking for the limits in conflict" not in stages
    assert result.diagnosis[-1] == "The search was stopped early."
    assert any(str(found) in result.diagnosis[0] for found in result.violations)
