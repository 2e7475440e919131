"""From a solve with a store, shedding or a long horizon to its result, its front and its command."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from systems import unit

import netdispatch as nd
from netdispatch.components.storage.stores import Stores
from netdispatch.horizon import solving as horizon
from netdispatch.report import write


def battery(**more):
    sizes = {"charge_mw": 20, "discharge_mw": 20, "energy_mwh": 30, "min_mwh": 0, "initial_mwh": 0, "final_mwh": 0}
    sizes |= {"charge_efficiency": 0.9, "discharge_efficiency": 1, "q_min_mvar": -5, "q_max_mvar": 5}
    sizes |= {"loss_per_h": 0, "cost_per_mwh": 0}
    return Stores(
        ("B",),
        cyclic=np.array([False]),
        **{name: np.array([size], dtype=float) for name, size in sizes.items()},
        **more,
    )


def test_a_result_accounts_for_storage_and_shedding():
    """The unit gives 100 MW. For half an hour the store takes 20 MW, and gives 18 back; 12 MW are then shed."""
    scenario = nd.load_scenario({"units": {"p_min_mw": [0], "p_max_mw": [100], "cost_c1": [10]}, "demand": [50, 130]})
    result = nd.solve(replace(scenario, stores=battery(), shedding_cost=500.0, period_minutes=30.0))
    assert result.storage_mw[:, 0] == pytest.approx([-20, 18], abs=1e-4)
    assert result.stored_mwh[:, 0] == pytest.approx([9, 0], abs=1e-4)
    assert result.shed_mw == pytest.approx([0, 12], abs=1e-4)
    assert (result.unit_fuel_cost[0], result.shedding_cost) == pytest.approx((850, 3000), abs=0.01)
    assert result.cost == pytest.approx(result.objective)
    assert result.marginal_price == pytest.approx([10, 500], abs=0.01)


def test_only_the_buses_that_shed_get_a_column():
    scenario = replace(nd.load_scenario("saadat5", {"demand.mw": [150, 240]}), shedding_cost=500.0)
    result = nd.solve(scenario, bound=False)
    assert result.load_mw.sum(axis=1) == pytest.approx([150, 240])
    assert result.bus_shed_mw.sum(axis=1) == pytest.approx(result.shed_mw)
    shed = result.tables["dispatch"].filter(like="shed_mw:")
    assert shed.sum(axis=1).tolist() == pytest.approx(result.shed_mw)
    assert "shed_mw:1" not in shed
    assert result.shed_mw[1] > 5


def test_a_front_counts_the_cost_of_shedding_and_sheds_only_what_it_must(study):
    units = [unit("A", 0, 100, 5, emis_c1=900), unit("B", 0, 100, 9, emis_c1=400)]
    found = nd.pareto(replace(study(units, [80, 210]), shedding_cost=50.0), points=3)
    front = found.tables["front"]
    assert front["shedding_cost"].tolist() == pytest.approx([500] * 3, abs=0.01)
    assert front["cost"][0] == pytest.approx(found.front[0].objective)
    assert found.plot("front").axes[0].lines[0].get_xdata().tolist() == front["cost"].tolist()


def test_an_interrupted_solve_says_that_it_resumes_and_does(study, cli, monkeypatch):
    study([unit("A", 0, 100, 5), unit("B", 0, 100, 6)], np.linspace(50, 150, 800).tolist())
    solve_part, solved = horizon._solve_part, []

    def interrupted_in_the_second(*arguments):
        solved.append(arguments)
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve_part(*arguments)

    monkeypatch.setattr(horizon, "_solve_part", interrupted_in_the_second)
    monkeypatch.setattr(write, "write_files", lambda record, folder, drawing: folder)
    command = ("solve", "scenario.toml", "--jobs", 1, "--out", "out", "--json")
    run = cli(*command)
    assert (run.status, len(list(Path("out/parts").iterdir()))) == (130, 1)
    assert "The finished parts are kept; the same command resumes." in run.err
    assert (cli(*command).json["status"], len(solved)) == ("feasible", 3)
