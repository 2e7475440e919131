"""Headers of two rows, and a power of ten in a header."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import netdispatch as nd

LETTERS = {"a": "cost_c2", "b": "cost_c1", "c": "cost_c0", "α": "emis_c2", "β": "emis_c1", "γ": "emis_c0"}
PRINTED = """\
Bus,Gen,a ×10⁻³ ($/MW²h),b ($/MWh),c,α,β,γ,Real (MW),,Reactive (MVar),
,,,,,,,,Min,Max,Min,Max
1,G1,3.75,2,5,0.018,-1.8,24,50,200,0,45
2,G2,17.5,1.75,9,0.033,-2.5,27,20,80,-5,50
"""


def load(table, columns=LETTERS, **tables):
    if isinstance(table, str):
        Path("units.csv").write_text(table, encoding="utf-8")
        table = "units.csv"
    return nd.load_scenario({"units": {"file": table, "columns": columns}, "demand": 100, **tables})


def workbook_with_merged_cells():
    book = openpyxl.Workbook()
    book.active.append(["TABLE I. Fuel cost and emission coefficients"])
    for number, line in enumerate(PRINTED.splitlines()):
        cells = line.split(",")
        book.active.append([cell or None if number < 2 or "G" in cell else float(cell) for cell in cells])
    for cells in ("I2:J2", "K2:L2", "A2:A3", "C2:C3"):
        book.active.merge_cells(cells)
    book.save("units.xlsx")
    return Path("units.xlsx")


FORMS = {
    "csv": lambda: PRINTED,
    "tabs, from LaTeX": lambda: PRINTED.replace(",", "\t").replace("a ×10⁻³ ($", r"a, $\times 10^{-3}$ (\$"),
    "decimal commas": lambda: PRINTED.replace(",", ";").replace(".", ","),
    "over two pages": lambda: "\n".join(PRINTED.splitlines()[at] for at in (0, 1, 2, 0, 1, 3)),
    "workbook": workbook_with_merged_cells,
    "frame": lambda: pd.read_csv(io.StringIO(PRINTED)),
    "frame of two levels": lambda: pd.read_csv(io.StringIO(PRINTED), header=[0, 1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_papers_table_is_read_as_printed(form, tmp_path):
    scenario = load(FORMS[form]())
    for found in (scenario, nd.load_scenario(scenario.save(tmp_path / "saved"))):
        units = found.units
        assert units.cost.tolist() == [[5, 2, 0.00375], [9, 1.75, 0.0175]]
        assert (units.p_min_mw.tolist(), units.p_max_mw.tolist(), units.names) == ([50, 20], [200, 80], ("G1", "G2"))
        assert not found.warnings
        assert any("multiplied by 0.001" in note for note in found.assumptions)
    assert form == "frame of two levels" or any("read as one header" in note for note in scenario.assumptions)


def test_an_upper_heading_tells_cost_from_emission():
    table = "Unit,Generation limits (MW),,Cost coefficients,,Emission coefficients,\n"
    table += ",Min,Max,{0},{1},{0},{1}\nA,0,200,5,6,7,8"
    mapped = {"Cost a": "cost_c0", "Cost b": "cost_c1", "Emission a": "emis_c0", "Emission b": "emis_c1"}
    for units in (load(table.format("c0", "c1"), {}).units, load(table.format("a", "b"), mapped).units):
        assert (units.cost[0, :2].tolist(), units.emis[0, :2].tolist(), units.p_max_mw[0]) == ([5, 6], [7, 8], 200)


def test_letters_under_an_upper_heading_are_still_asked_about():
    with pytest.raises(nd.InputError, match="ambiguous"):
        load("Unit,Pmin,Pmax,Cost,,\n,,,a,b,c\nA,0,200,5,6,7", {})


def test_a_max_of_something_else_is_not_the_greatest_output():
    with pytest.raises(nd.InputError, match=r"'Store \(MW\): Max' is unknown"):
        load("Unit,c1,Store (MW),Real (MW)\n,,Max,Min\nA,5,200,0")


@pytest.mark.parametrize(
    "power", ["E-3", "e-03", "1e-3", "x10^-3", "×10⁻³", "10-3", "x 0.001", "* 10**(-3)", "10⁻³ $/MWh"]
)
def test_a_power_of_ten_multiplies_its_column_and_is_refused_in_a_title(power):
    for text in (f"name,pmin,pmax,c1 ({power})\nA,0,200,5", f"name,pmin,pmax,c1\n,MW,MW,({power})\nA,0,200,5"):
        assert load(text).units.cost[0, 1] == 0.005
    for text in (f"Data ({power})\nname,pmin,pmax,c1\nA,0,200,5", f"name,pmin,pmax,c1\nA,0,200,5\nNote: in {power}"):
        with pytest.raises(nd.InputError, match="another scale"):
            load(text)


@pytest.mark.parametrize("heading", ["c1 ×10³", "c1 (10^3)", "c1 *1000"])
def test_a_positive_power_may_mean_the_opposite_so_it_is_warned_about(heading):
    scenario = load(f"pmin,pmax,{heading}\n0,200,5")
    assert scenario.units.cost[0, 1] == 5000 and "turn the exponent's sign" in scenario.warnings[0]


@pytest.mark.parametrize(
    "heading", ["10³ c1", "c1/10⁻³", "c1 ×10⁻³ (k$)", "c1 ×10⁻³ ×10⁻²", "c1 ×10^-99", "cost_points ×10⁻³"]
)
def test_any_other_factor_is_refused(heading):
    with pytest.raises(nd.InputError):
        load(f"pmin,pmax,{heading}\n0,200,5")


def test_a_power_in_an_upper_heading_covers_one_curve():
    header = "Real (MW),,c1,Emission ×10⁻²,,\nMin,Max,,c0,c1,{}\n0,200,5,3,4,1"
    assert np.array_equal(load(header.format("c2")).units.emis[0, :3], [0.03, 0.04, 0.01])
    with pytest.raises(nd.InputError, match="not clear which columns"):
        load(header.format("Ramp up"))


def test_the_storage_table_has_the_same_reader():
    Path("stores.csv").write_text(
        "Name,Charge,,Discharge,,Energy ×10⁻¹ (MWh),Initial\n,MW,Efficiency,MW,Efficiency,,MWh\nB,5,0.9,6,0.8,200,10",
        encoding="utf-8",
    )
    stores = load(PRINTED, storage={"file": "stores.csv"}).stores
    assert (stores.energy_mwh[0], stores.discharge_mw[0], stores.charge_efficiency[0]) == (20, 6, 0.9)
