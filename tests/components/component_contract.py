"""What every component must go through. A step takes the keys of a small study in which the component matters."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandapower as pp
import pytest

import netdispatch as nd

UNITS = {
    "name": ["Coal", "Gas", "Oil"],
    "bus": [1, 2, 3],
    "p_min_mw": [10, 10, 10],
    "p_max_mw": [85, 80, 70],
    "cost_c0": [200, 180, 140],
    "cost_c1": [4.0, 7.0, 12.0],
    "cost_c2": [0.008, 0.02, 0.03],
    "emis_c1": [1.0, 0.4, 0.6],
    "emis_c2": [0.002, 0.001, 0.001],
    "ramp_up_mw": [60, 60, 60],
    "ramp_down_mw": [60, 60, 60],
}
STUDY = {"units": UNITS, "demand": [90, 110, 190, 150]}
NETWORK = {"network.source": "saadat5"}  # its buses are 1 to 5, and all but the first have a load


def load(keys, **more):
    """A series is a function of the demand, since the steps have different periods."""
    keys = keys | more
    demand_mw = np.array(keys.get("demand.mw", STUDY["demand"]))
    keys = {key: value(demand_mw) if callable(value) else value for key, value in keys.items()}
    if keys.get("series.load_mw") is not None:
        keys.pop("demand.mw", None)
        return nd.load_scenario({"units": UNITS}, keys)
    return nd.load_scenario(STUDY, keys)


def has_no_meaning_on_a_network(keys):
    return "ties.file" in keys


def solved(scenario):
    result = nd.solve(scenario, jobs=1)
    assert result.feasible and result.lower_bound <= result.objective, result.diagnosis
    assert sum(result.objective_terms.values()) == pytest.approx(result.objective)
    return result


def searched(scenario, optimum, evaluations=6000):
    """No feasible dispatch that a search finds may be under a bound."""
    result = nd.solve(scenario, "hsabc", evaluations=evaluations, seed=1, jobs=1)
    assert result.feasible, result.violations
    assert optimum.lower_bound <= result.objective * (1 + 1e-6) and result.lower_bound <= optimum.objective * (1 + 1e-6)
    return result


def auto(keys):
    result = solved(load(keys))
    without = solved(load({key: keys[key] for key in keys.keys() & NETWORK.keys()}))
    assert result.gap < 2e-3 and result.objective != pytest.approx(without.objective, rel=1e-5)


def heuristic(keys):
    optimum = solved(load(keys))
    assert searched(load(keys), optimum).objective < 1.01 * optimum.objective


def heuristic_over_a_day(keys):
    """With each of the four periods cut into six, so that the energies stay as they were."""
    units = keys.get("units.file", UNITS)
    day = load(
        keys
        | {
            "demand.mw": np.repeat(STUDY["demand"], 6).tolist(),
            "time.period_minutes": 10,
            "units.file": units | {ramp: [360] * len(units["name"]) for ramp in ("ramp_up_mw", "ramp_down_mw")},
        }
    )
    optimum = solved(day)
    assert searched(day, optimum, evaluations=20_000).objective < 1.03 * optimum.objective


def rolling(keys):
    whole = solved(load(keys))
    scenario = load(keys | {"time.window": 2, "time.keep": 1})
    for rolled in (solved(scenario), searched(scenario, whole)):
        assert rolled.window == 2 and rolled.lower_bound <= whole.objective * (1 + 1e-6)
        assert whole.lower_bound <= rolled.objective * (1 + 1e-6)
        assert nd.check(load(keys), rolled).feasible


def commitment(keys):
    committed = solved(load(keys | {"units.commit": True}))
    assert not committed.on.all() and committed.objective < solved(load(keys)).objective


def network(keys):
    if has_no_meaning_on_a_network(keys):
        with pytest.raises(nd.InputError, match="without a network"):
            load(keys | NETWORK | {"series.load_mw": None, "demand.mw": STUDY["demand"]})
        return
    scenario = load(keys | NETWORK)
    result = solved(scenario)
    searched(scenario, result)
    for period, p_mw in enumerate(result.p_mw, 1):
        net = result.to_pandapower(period)
        pp.runpp(net, numba=False)
        assert net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum() == pytest.approx(p_mw.sum(), abs=2e-3)


def check(keys):
    scenario = load(keys)
    result = solved(scenario)
    with patch("netdispatch.report.study_figures.figures", return_value=[]):  # the step `report` draws them
        nd.write_report(result, "checked")
    for given in (result, "checked/dispatch.csv", "checked/result.json"):
        checked = nd.check(scenario, given)
        assert checked.feasible and checked.objective == pytest.approx(result.objective, rel=1e-6), given


def pareto(keys):
    scenario = load(keys)
    front = nd.pareto(scenario, points=3).front
    assert all(point.feasible for point in front) and (np.diff([point.emission for point in front]) < 0).all()
    assert front[0].cost == pytest.approx(solved(scenario).cost, rel=1e-4)


def save(keys):
    scenario = load(keys)
    assert solved(nd.load_scenario(scenario.save("saved"))).objective == pytest.approx(solved(scenario).objective)


def report(keys):
    result = solved(load(keys if has_no_meaning_on_a_network(keys) else keys | NETWORK))
    page = nd.write_report(result, "report")
    loaded = nd.load_result("report")
    assert loaded.to_dict() == result.to_dict() and list(loaded.tables) == list(result.tables)
    assert all(loaded.tables[name].equals(table) for name, table in result.tables.items())
    assert page.read_text(encoding="utf-8").count("<svg") >= len(list(Path("report/figures").iterdir())) > 0
    assert not result.buses or result.tables["balance"][["mismatch_mw", "mismatch_mvar"]].abs().max(axis=None) < 1e-3


STEPS = [auto, heuristic, heuristic_over_a_day, rolling, commitment, network, check, pareto, save, report]
