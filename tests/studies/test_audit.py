"""A whole table of results, with a verdict for each method."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from printed_cases import case, load_flow, table
from systems import unit

import netdispatch as nd
from netdispatch.studies import audit as audit_module

UNITS = [unit("G1", 0, 100, 10, 0, cost_c0=0), unit("G2", 0, 100, 20, 0, cost_c0=0)]
# The optimum for 150 MW costs 2,000.
RESULTS = {
    "Honest [10]": {"P1": 100, "P2": 50, "Fuel cost ($/h)": 2000, "CPU time (s)": 1.5},
    "Min cost": {"P1": 90, "P2": 60, "Fuel cost ($/h)": 1990, "CPU time (s)": "NA"},
    "Partial": {"P1": 100, "P2": "-", "Fuel cost ($/h)": 1900, "CPU time (s)": 2},
    "SA 45%": {"P1": 110, "P2": 40, "Fuel cost ($/h)": "-", "CPU time (s)": 3},
}


@pytest.mark.parametrize("form", ["dict", "frame", "csv", "xlsx"])
@pytest.mark.parametrize("a_row_a_method", [False, True])
def test_a_verdict_for_each_method(study, monkeypatch, form, a_row_a_method):
    bounds, bound_for = [], audit_module.bound_for
    monkeypatch.setattr(audit_module, "bound_for", lambda *given: bounds.append(bound_for(*given)) or bounds[-1])
    frame = pd.DataFrame({"Max": {"P1": 100, "P2": 100}, "Initial": {"P1": 75, "P2": 75}, **RESULTS})
    frame = frame.T if a_row_a_method else frame
    frame.to_csv("table.csv")
    frame.to_excel("table.xlsx")
    audited = nd.audit(study(UNITS, 150), {"dict": frame.to_dict(), "frame": frame}.get(form, f"table.{form}"))
    summary = audited.tables["summary"]
    assert summary["verdict"].to_dict() == dict(zip(RESULTS, ["feasible", "feasible", "unreadable", "violated"]))
    assert summary["printed_cost"].fillna(0).tolist() == [2000, 1990, 0, 0]
    assert summary["true_cost"].fillna(0).tolist() == [2000, 2100, 0, 1900]
    assert summary["false_claims"].fillna(0).tolist() == [0, 1, 0, 0]
    assert summary["gap"].iloc[:2].tolist() == pytest.approx([0, 100 / 2100], abs=1e-5)
    assert summary["worst_violation"]["SA 45%"] == "G1: output 110 MW is 10 MW past its limit of 100"
    assert "'-' is not a number" in summary["problem"]["Partial"]
    assert (audited.status, len(bounds), audited.results[2]) == ("violated", 1, None)
    assert audited.result_of("Min cost").p_mw.tolist() == [[90, 60]]


def test_the_command_on_a_network_with_names_that_stay_text(cli):
    case()
    true = load_flow(60, [1.04, 1.03])
    text = (
        "Variable,Cost,,Loss / ,=1+1,<b>DE</b>,=1+1 / PG5,60,60,60 / VG1,1.04,1.04,1.04 / VG5,1.03,1.2,1.03"
        f" / Fuel cost,{true['cost']:.2f},{true['cost']:.2f},{true['cost'] - 9:.2f}"
    )
    run = cli("audit", "case.m", table(text), "--out", "out")
    assert run.status == 3
    assert "2 of 3 methods are feasible" in run.out
    audited = nd.load_result("out")
    assert audited.to_json() == Path("out/result.json").read_text(encoding="utf-8")
    assert list(audited.tables["summary"].index) == ["Cost: =1+1", "Cost: <b>DE</b>", "Loss: =1+1"]
    assert audited.tables["summary"]["true_cost"].iloc[0] == pytest.approx(true["cost"])
    assert audited.tables["violations"][["method", "kind"]].to_numpy().tolist() == [["Cost: <b>DE</b>", "set_point"]]
    assert audited.tables["claims"]["within_rounding"].tolist()[::2] == [True, False]
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert ("<b>DE" in page, "&lt;b&gt;DE" in page, "<svg" in page) == (False, True, True)


def test_exit_statuses_and_formulas_in_names(study, cli):
    study(UNITS, 150)
    assert cli("audit", "scenario.toml", table("Method,P1,P2 / =A1,100,50 / =A1,90,60"), "--out", "out").status == 0
    assert "\n'=A1 (row 2),feasible" in Path("out/summary.csv").read_text(encoding="utf-8")
    assert openpyxl.load_workbook("out/tables.xlsx")["summary"]["A2"].data_type == "s"
    run = cli("audit", "scenario.toml", table("Method,P1,P2 / DE,100,50 / GA,90,"), "--no-report", "--json")
    assert (run.status, run.json["status"]) == (3, "incomplete")
    run = cli("audit", "scenario.toml", table("Method,P1,P7 / DE,100,50 / GA,90,60"), "--no-report")
    assert (run.status, run.err.count("'P7' is not a unit")) == (2, 1)
    run = cli("check", "scenario.toml", table("Method,P1,P2 / DE,100,50 / GA,90,60"), "--no-report")
    assert (run.status, "netdispatch audit" in run.err) == (2, True)


def test_several_periods_by_a_column_of_names_or_by_worksheets(study):
    scenario = study(UNITS, [150, 120])
    text = "Method,Hour,P1,P2 / DE,1,100,50 / ,2,100,20 / Total cost,3400 / GA,1,90,60 / ,2,90,20 / Total cost,3300"
    summary = nd.audit(scenario, table(text)).tables["summary"]
    expected = {"DE": ["feasible", 3400, 3400], "GA": ["violated", 3300, 3400]}
    assert summary[["verdict", "printed_cost", "true_cost"]].T.to_dict("list") == expected
    assert summary["worst_violation"]["GA"].endswith("in period 2")
    with pd.ExcelWriter("book.xlsx") as book:
        for name, second_mw in (("DE", 30), ("GA", 20)):
            pd.DataFrame({"Hour": [1, 2], "P1": [90, 90], "P2": [60, second_mw]}).to_excel(
                book, sheet_name=name, index=False
            )
    assert nd.audit(scenario, "book.xlsx").tables["summary"]["verdict"].to_dict() == {
        "DE": "feasible",
        "GA": "violated",
    }
