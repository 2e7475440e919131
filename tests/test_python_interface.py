"""What a script meets: the public names' types and docstrings, and the tutorial."""

import doctest
import pydoc
import tempfile
import typing
from dataclasses import replace

import matplotlib
import nbformat
import pandas as pd
import pytest
from systems import ROOT

import netdispatch as nd

WITH_EXAMPLES = [
    "solve",
    "load_scenario",
    "Scenario",
    "read_network",
    "check",
    "pareto",
    "compare",
    "losses",
    "InputError",
]


@pytest.mark.parametrize("name", nd.__all__)
def test_help_and_type_hints_work(name):
    item = getattr(nd, name)
    assert item.__doc__.splitlines()[0] in pydoc.plain(pydoc.render_doc(item))
    hints = typing.get_type_hints(item)
    if name in WITH_EXAMPLES:
        assert typing.Any not in hints.values()


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_in_a_docstring_hold(name):
    runner = doctest.DocTestRunner()
    for examples in doctest.DocTestFinder().find(getattr(nd, name), globs={"nd": nd}):
        runner.run(examples)
    assert runner.tries > runner.failures == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: nd.Scenario(),
        lambda: nd.Scenario("ed6"),
        lambda: nd.Scenario(units=pd.DataFrame(), demand=300),
        lambda: nd.Scenario("mine", pd.DataFrame(), [300]),
    ],
)
def test_a_scenario_made_by_hand_points_to_load_scenario(call):
    with pytest.raises(nd.InputError, match="Make one with `load_scenario`"):
        call()


def test_a_replaced_scenario_is_solved_but_never_varied_as_if_it_were_the_original():
    scenario = nd.load_scenario("ed3")
    lighter = replace(scenario, demand_mw=scenario.demand_mw - 10)
    assert nd.solve(lighter).fuel_cost < nd.solve(scenario).fuel_cost
    with pytest.raises(nd.InputError, match="this one was changed"):
        nd.load_scenario(lighter, {"title": "Lighter"})


def test_the_tutorial_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", as_version=4)
    nbformat.validate(notebook)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    matplotlib.use("agg")
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert (cell.outputs, cell.execution_count) == ([], None)
            exec(cell.source.replace("%matplotlib inline", ""), names)
    best, bees, sweep = names["best"], names["bees"], names["sweep"]
    assert best.feasible and bees.feasible
    assert bees.objective == pytest.approx(best.objective, rel=0.01)
    assert sweep["fuel_cost"].is_monotonic_increasing and sweep["emission"].is_monotonic_decreasing
    assert names["saved"].is_file()
