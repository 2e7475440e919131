"""Small commitments against enumeration: feasible, optimal, and no bound above the optimum."""

import copy
import itertools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from small_commitments import by_enumeration, price, random_study
from systems import runpp
from test_promises import seeds

import netdispatch as nd
from netdispatch.io.pandapower.net_json import empty_net


@pytest.mark.quick_one_in(2)
@seeds(17)
def test_against_every_schedule_in_whole_mw(seed):
    study = random_study(seed)
    result, optimum = nd.solve(study.scenario()), by_enumeration(study)
    if not result.feasible:
        assert optimum == np.inf and result.status == "infeasible" and result.diagnosis
        return
    most = optimum * (1 + 2e-6) + 1e-5
    assert result.objective == pytest.approx(price(study, result.p_mw)) and result.objective <= most
    assert result.gap < 1e-5 and all(bound <= most for bound in result.convergence["lower_bound"] if bound)
    if len(study.demand) > 2:
        rolled = nd.solve(study.scenario(window=2, keep=1))
        assert (rolled.lower_bound or 0) <= most
        assert rolled.feasible and rolled.objective == pytest.approx(price(study, rolled.p_mw))


@seeds(14)
def test_the_verifier_agrees_with_the_rules_on_any_schedule(seed):
    study, rng = random_study(seed), np.random.default_rng(seed)
    for _ in range(5):
        outputs = [
            rng.integers(u["low"], u["high"] + 1, 1) * (rng.random(len(study.demand)) < 0.8) for u in study.units
        ]
        p_mw = np.column_stack(outputs)
        study.demand = p_mw.sum(axis=1).tolist()
        if all(study.demand):
            result, cost = nd.check(study.scenario(), p_mw), price(study, p_mw)
            assert (result.objective if result.feasible else np.inf) == pytest.approx(cost)


def ring(rng):
    """Four buses with weak lines, so that voltages and flows decide which of the four units run."""
    net = empty_net()
    pp.create_buses(net, 4, 110, min_vm_pu=0.96, max_vm_pu=1.04)
    for bus in range(4):
        ohm, high = rng.uniform(10, 45), rng.uniform(50, 130)
        rating = {"max_i_ka": rng.uniform(0.25, 0.6), "max_loading_percent": 100}
        pp.create_line_from_parameters(net, bus, (bus + 1) % 4, 1, ohm / 4, ohm, 0, **rating)
        pp.create_load(net, bus, rng.uniform(10, 50), rng.uniform(2, 25))
        limits = {"min_p_mw": high / 4, "max_p_mw": high, "min_q_mvar": -high / 4, "max_q_mvar": high / 2}
        pp.create_gen(net, bus, high / 2, slack=bus == 0, controllable=True, vm_pu=1.02, name=f"G{bus}", **limits)
        pp.create_poly_cost(net, bus, "gen", rng.uniform(10, 30), rng.uniform(100, 700), cp2_eur_per_mw2=0.02)
    return net


def with_only(net, on):
    net = copy.deepcopy(net)
    net.gen["in_service"] = on
    net.gen["slack"] = net.gen.index == (0 if on[0] else net.gen["max_p_mw"][list(on)].idxmax())
    return net


@seeds(1)
def test_on_a_network_against_every_set_of_units(seed):
    net, control = ring(np.random.default_rng(seed)), "fixed" if seed % 4 == 3 else "optimize"
    optimum = np.inf
    for on in itertools.product([False, True], repeat=4):
        if net.gen["min_p_mw"] @ pd.Series(on) < net.load["p_mw"].sum() < net.gen["max_p_mw"] @ pd.Series(on):
            alone = nd.solve({"network": {"source": with_only(net, on), "voltage_control": control}})
            optimum = min(optimum, alone.objective if alone.feasible else np.inf)
    result = nd.solve({"network": {"source": net, "voltage_control": control}, "units": {"commit": True}})
    assert (result.objective if result.feasible else np.inf) <= optimum * (1 + 1e-5)
    assert (result.lower_bound or 0) <= optimum
    if result.feasible:
        again = with_only(net, result.on[0].tolist())
        again.gen["p_mw"], again.gen["vm_pu"] = result.p_mw[0], result.vm_pu[0]
        runpp(again)
        assert again.res_gen["p_mw"].to_numpy() == pytest.approx(result.p_mw[0], abs=1e-3)
        assert again.res_gen["q_mvar"].to_numpy() == pytest.approx(result.q_mvar[0], abs=1e-3)
