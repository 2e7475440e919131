"""`energy_max_mwh` is stated in one rule, and every method, bound, diagnosis and report must honour it."""

import numpy as np
import pytest
from scipy.optimize import linprog
from systems import unit

import netdispatch as nd
from netdispatch.model.method_names import HEURISTICS

DEMAND_MW = [120, 200, 260, 180]
UNITS = [
    unit("Hydro", 0, 100, 1, 0, energy_max_mwh=150, emis_c1=0),
    unit("Coal", 20, 150, 10, 0, emis_c1=1),
    unit("Gas", 0, 150, 30, 0, emis_c1=0.4),
]


def by_linprog(energy_mwh):
    costs, bounds = np.tile([1, 10, 30], 4), [(0, 100), (20, 150), (0, 150)] * 4
    hydro, balance = [np.tile([1, 0, 0], 4)], np.kron(np.eye(4), np.ones(3))
    return linprog(costs, hydro, [energy_mwh], balance, DEMAND_MW, bounds).fun + 12 * 10


def test_auto_and_the_value_of_water(study):
    result = nd.solve(study(UNITS, DEMAND_MW))
    assert result.feasible and result.gap < 1e-6
    assert result.objective == pytest.approx(by_linprog(150))
    (water,) = [found for found in result.binding if found.kind == "energy"]
    assert (water.element, water.period) == ("Hydro", None)
    assert water.price == pytest.approx(by_linprog(150) - by_linprog(151))
    page = nd.write_report(result, "out").read_text(encoding="utf-8")
    assert "Energy" in page and "150 MWh" in page


@pytest.mark.parametrize("method", HEURISTICS)
def test_every_heuristic_keeps_it(study, method):
    result = nd.solve(study(UNITS, DEMAND_MW), method, evaluations=6000, local_search=method == "de")
    assert result.feasible and result.p_mw[:, 0].sum() <= 150 + 1e-6
    assert result.lower_bound == pytest.approx(by_linprog(150))


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_every_point_of_a_front_keeps_it(study, method):
    front = nd.pareto(study(UNITS, DEMAND_MW), method, points=3, **({"cycles": 20} if method == "nsga2" else {}))
    assert all(point.feasible and point.p_mw[:, 0].sum() <= 150 + 1e-5 for point in front.front)


def test_check_lambda_and_the_diagnosis_name_it(study):
    (broken,) = nd.check(study(UNITS, [200, 200]), [[100, 100, 0]] * 2).violations
    assert (broken.kind, broken.element, broken.period, broken.value) == ("energy", "Hydro", None, 200)
    with pytest.raises(nd.InputError, match="energy limits"):
        nd.solve(study(UNITS, DEMAND_MW), "lambda")
    short = nd.solve(study(UNITS, [390, 390]))
    assert short.status == "infeasible"
    assert short.diagnosis[0].startswith("Over the horizon: Hydro: energy 180 MWh is 30 MWh past its limit")


def test_twins_with_an_energy_limit_are_not_sorted(study):
    """The optimum has each twin take its turn, which an order between them would forbid."""
    twin = {"zones": "0-60", "energy_max_mwh": 80}
    units = [unit("A", 0, 100, 1, 0, **twin), unit("B", 0, 100, 1, 0, **twin), unit("C", 0, 100, 50, 0)]
    result = nd.solve(study(units, [80, 80]))
    assert (result.objective, result.lower_bound) == pytest.approx((160 + 60, 160 + 60))


def test_on_a_network(study):
    tables = {"network": {"source": "saadat5"}}
    free = nd.solve(study([{"bus": 2}], [130, 160], **tables))
    scenario = study([{"bus": 2, "energy_max_mwh": free.p_mw[:, 0].sum() - 30}], [130, 160], **tables)
    result, searched = nd.solve(scenario), nd.solve(scenario, "hsabc", cycles=40)
    assert result.p_mw[:, 0].sum() == pytest.approx(free.p_mw[:, 0].sum() - 30)
    assert free.objective < result.lower_bound <= result.objective <= searched.objective < 1.002 * result.objective
    assert searched.feasible


def test_a_header_that_may_mean_emission_is_not_taken_for_it(study):
    with pytest.raises(nd.InputError, match="Emax"):
        study([unit("A", 0, 100, 5) | {"Emax (kg)": 40}], 50)


def test_limits_that_the_elastic_solve_only_rests_on_are_not_listed(study):
    units = [unit(name, 0, 200, 5, energy_max_mwh=mwh) for name, mwh in (("A", 150), ("B", 120), ("C", 100))]
    result = nd.solve(study(units, [190, 190], losses={"b": [1e-5, 4e-4, 4e-4]}))
    assert result.status == "infeasible" and min(found.amount for found in result.violations) > 0.01
