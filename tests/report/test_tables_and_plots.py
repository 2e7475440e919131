"""`result.tables` and `result.plot`, on the stored results wherever no study is needed."""

import io
import pydoc
import re
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from systems import ROOT, unit

import netdispatch as nd
from netdispatch.model.verdict import Violation
from netdispatch.results.stored import STUDIES

STORED = ROOT / "tests/stored"


def stored(study):
    return nd.load_result(STORED / f"{study}-1.json")


def test_tables_are_labelled_and_hold_the_results_numbers():
    result = stored("solve")
    tables = result.tables
    assert tables["buses"].loc[5, "vm_pu"] == result.vm_pu[0, 4]
    assert tables["units"].loc["G2", "fuel_cost"] == result.unit_fuel_cost[1]
    assert tables["dispatch"].loc[1, "G3"] == result.p_mw[0, 2]
    assert tables["periods"].loc[1, "marginal_price"] == result.marginal_price[0]
    assert tables["branches"].loc["line 1 (1-2)"].isna()["rating_mva"]

    front, losses, comparison = stored("pareto"), stored("losses"), stored("compare")
    assert front.tables["front"].query("compromise").index.tolist() == [front.compromise]
    assert front.tables["front_dispatches"].loc[(2, 1)].tolist() == front.front[2].p_mw[0].tolist()
    assert front.tables["units"].equals(front.front[front.compromise].tables["units"])
    assert losses.tables["kron_b"].loc["G1", "G2"] == losses.b[0, 1]
    assert (
        comparison.tables["summary"].loc["ga", "best"]
        == comparison.tables["runs"].query("method == 'ga'").objective.min()
    )


def test_missing_and_absent_numbers_keep_a_numeric_type():
    result = stored("solve")
    assert result.tables["branches"]["rating_mva"].dtype == result.tables["binding"]["price"].dtype == float
    assert (len(result.tables["violations"]), result.tables["violations"]["amount"].dtype) == (0, float)
    assert list(stored("compare").tables["failures"]) == ["method", "seed", "error"]
    findings = [Violation("emission_cap", "system", None, 9.0, 8.0), Violation("ramp", "G1", 1, 9.0, 8.0)]
    periods = replace(result, violations=findings).tables["violations"]["period"]
    assert (periods.dtype, periods.isna().tolist()) == ("Int64", [True, False])


def test_tables_are_read_only():
    result = stored("solve")
    with pytest.raises(TypeError):
        result.tables["units"] = pd.DataFrame()
    dispatch = result.tables["dispatch"]
    dispatch.iloc[0, 0] = -1.0
    assert result.tables["dispatch"].iloc[0, 0] == result.p_mw[0, 0] > 0


def test_a_missing_table_is_answered_with_the_names():
    tables = stored("check").tables
    with pytest.raises(KeyError, match=r"no table 'unit'\. Its tables are: dispatch, units, periods"):
        tables["unit"]
    with pytest.raises(KeyError, match="because it has no network"):
        tables["buses"]
    assert "buses" not in tables


def test_awkward_names_stay_names(study):
    names = ["period", "=1+1", "$\\bad$", "7"]
    result = nd.check(study([unit(name, 0, 100, 5) for name in names], [40, 80]), [[10] * 4, [20] * 4])
    dispatch = result.tables["dispatch"]
    assert (list(dispatch), dispatch.index.tolist(), dispatch["period"].tolist()) == (names, [1, 2], [10, 20])
    figure = result.plot("outputs")
    figure.savefig(io.BytesIO(), format="png")  # as mathematics, the third name would fail here
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == names


def test_a_plot_is_a_figure_of_the_results_own_numbers():
    result = stored("solve")
    figure = result.plot("voltages")
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines[0].get_ydata().tolist() == result.vm_pu[0].tolist()
    assert figure.get_label() == "The voltage profile."
    assert figure._repr_png_().startswith(b"\x89PNG")  # what a notebook asks for
    assert result.plot("voltages") is not figure


@pytest.mark.parametrize(
    ("study", "name", "message"),
    [
        ("solve", "voltage", "there is no figure 'voltage'. This result has: network, outputs, fuel"),
        ("solve", "stack", "needs more than one period"),
        ("solve", "loadings", "needs a branch with a rating"),
        ("check", "voltages", "needs a network. This result has: outputs, fuel."),
        ("pareto", "network", "needs a network. This result has: front, outputs"),
        ("losses", ["kron_errors"], "This result has: kron_errors."),
    ],
)
def test_a_missing_figure_is_explained(study, name, message):
    with pytest.raises(nd.InputError) as error:
        stored(study).plot(name)
    assert message in str(error.value)


def test_figures_that_need_a_solution():
    result, comparison = stored("solve"), stored("compare")
    with pytest.raises(nd.InputError, match="needs a load flow that converges"):
        replace(result, vm_pu=result.vm_pu * np.nan).plot("network")
    with pytest.raises(nd.InputError, match=r"needs a feasible run\. This result has no figures"):
        replace(comparison, runs=[replace(run, status="violated") for run in comparison.runs]).plot("boxes")


def test_plotting_keeps_the_users_settings():
    with matplotlib.rc_context({"font.size": 31.0, "text.usetex": True}):
        before = matplotlib.rcParams.copy()
        figure = stored("pareto").plot("front")
        figure.savefig(io.BytesIO(), format="png")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert {label.get_fontsize() for label in figure.axes[0].get_yticklabels()} == {9.5}


def test_libraries_load_only_when_asked_for():
    code = f"""
import sys, netdispatch as nd
result = nd.load_result({str(STORED / "compare-1.json")!r})
assert "runs" in result.tables and not {{"pandas", "matplotlib"}} & set(sys.modules)
result.plot("boxes").savefig("boxes.png")
assert not {{"pandas", "matplotlib.pyplot"}} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("study", ["solve", "pareto", "compare", "losses"])
def test_help_explains_every_field(study):
    record = stored(study)
    text = pydoc.plain(pydoc.render_doc(type(record)))
    assert [item.name for item in fields(record) if item.metadata and f"    {item.name}: " not in text] == []


def test_write_report_wants_a_result_first():
    with pytest.raises(nd.InputError, match="of type str, and not a result"):
        nd.write_report("ed6", "out")


def test_the_manual_names_every_table_and_figure_and_its_examples_run():
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    names = {name for record_type in STUDIES.values() for name in record_type._figure_kinds()}
    for kind in (kind for record_type in STUDIES.values() for kind in record_type._table_kinds()):
        names |= {kind.name, f"{kind.file_name}.csv"}
    assert {name for name in names if f"`{name}`" not in page} == set()
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), {})
    assert Path("voltages.pdf").read_bytes().startswith(b"%PDF")
