"""mealpy's and pymoo's optimisers, named directly."""

import sys

import numpy as np
import pytest
from systems import unit

import netdispatch as nd
from netdispatch.methods.heuristics import library_names

ED6_OPTIMUM = 15449.8995
NAMES = ["mealpy:GWO", "mealpy:L_SHADE", "mealpy:OriginalABC", "pymoo:DE", "pymoo:GA", "pymoo:PSO", "pymoo:SRES"]


def installed(name):
    pytest.importorskip(name.split(":")[0])
    return name


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("name", NAMES)
def test_each_spends_its_evaluations_and_repeats_by_seed(name):
    first, again, other = (nd.solve("ed6", installed(name), seed, evaluations=700) for seed in (5, 5, 6))
    assert (first.status, first.method, first.evaluations) == ("feasible", name, 700)
    assert ED6_OPTIMUM - 1e-3 < first.objective < 1.001 * ED6_OPTIMUM
    assert np.array_equal(first.p_mw, again.p_mw)
    assert not np.array_equal(first.p_mw, other.p_mw)


@pytest.mark.parametrize("name", ["mealpy:GWO", "pymoo:GA"])
def test_options_reach_the_class_and_a_fixed_unit_does_no_harm(study, name):
    scenario = study([unit("A", 10, 100, 2), unit("B", 10, 100, 3), unit("Fixed", 20, 20, 5)], [150])
    result = nd.solve(scenario, installed(name), pop_size=12, cycles=3)
    assert result.feasible
    assert 24 <= result.evaluations <= 48


def test_a_class_or_its_whole_path_is_as_good_as_its_name():
    from pymoo.algorithms.soo.nonconvex.de import DE

    spellings = (DE, "pymoo.algorithms.soo.nonconvex.de:DE", "PyMoo:d-e")
    assert len({nd.solve("ed6", method, evaluations=300).objective for method in spellings}) == 1


def test_they_join_a_comparison_and_trace_a_front(cli):
    small = ("--runs", "2", "--evaluations", "300", "--jobs", "1", "--no-report")
    run = cli("compare", "ed6", "--methods", "pymoo:DE[pop_size=20],lshade,cmaes", *small)
    assert run.status == 0
    assert "pymoo:DE" in run.out
    front = nd.pareto("ieee30-eed", method="pymoo:NSGA2", evaluations=1500)
    assert len(front.front) > 5


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("pymoo:GAA", {}, "pymoo has no optimiser 'GAA'.*GA"),
        ("pymoo:NSGA2", {}, "traces a front.*pareto"),
        ("pymoo:DE", {"pop_sise": 5}, "pop_size"),
        ("pymoo:DE", {"variant": "nonsense"}, "the optimiser failed"),
    ],
)
def test_a_wrong_name_or_option_is_explained(method, options, words):
    with pytest.raises(nd.InputError, match=words):
        nd.solve("ed6", method, evaluations=300, **options)


def test_a_missing_library_says_how_to_install_it(monkeypatch):
    library_names._classes.cache_clear()
    monkeypatch.setitem(sys.modules, "mealpy.optimizer", None)
    with pytest.raises(nd.InputError, match=r"needs mealpy.*pip install"):
        nd.solve("ed6", "mealpy:GWO")


def test_a_subclass_runs_as_its_base_does_and_an_instance_is_explained():
    base = pytest.importorskip("mealpy").GWO.OriginalGWO

    class Mine(base):
        def __init__(self, spare=1, **others):
            super().__init__(**others)

    mine, theirs = nd.solve("ed6", Mine, cycles=5, spare=2), nd.solve("ed6", base, cycles=5)
    assert mine.method.endswith(":Mine") and mine.objective == theirs.objective
    assert 1 < max(mine.convergence["cycle"]) <= 5
    assert "mealpy" in mine.versions
    with pytest.raises(nd.InputError, match="Pass its class"):
        nd.solve("ed6", base())


def test_the_main_options_of_pymoos_de_have_effect():
    options = ({}, {"F": 0.9}, {"CR": 0.9})
    assert len({nd.solve("ed13", "pymoo:DE", evaluations=500, **own).objective for own in options}) == 3


def test_a_front_follows_the_scenarios_method_and_does_not_depend_on_earlier_runs():
    scenario = nd.load_scenario("ieee30-eed", {"method.name": "pymoo:SPEA2", "method.pop_size": 30})
    first, again = (nd.pareto(scenario, evaluations=300, points=3) for _ in range(2))
    assert first.method == "pymoo:SPEA2"
    assert [point.fuel_cost for point in first.front] == [point.fuel_cost for point in again.front]
