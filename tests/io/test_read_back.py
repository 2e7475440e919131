"""Whatever we write, we read back, under the most awkward names. PROPERTY_CASES scales the number of cases."""

import csv
import os
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netdispatch as nd
from netdispatch.io.files import Reading
from netdispatch.io.sheets.table_writers import Table, as_csv, as_workbook
from netdispatch.results.record import tables_of
from netdispatch.studies import check

CASES = int(os.environ.get("PROPERTY_CASES", 100))
NAMES = [
    *("7", "007", "1", "2", "0", "1.0", "1e3", "1000", "-5", "+1", "1,5", "1.250", "1 2 3 4 5", "2024", "50%"),
    *("Coal", "coal", "COAL", "G1", "g 1", "P1", "Unit 1", "Gas 2", "A", "A.1", "e", "T", "t", "h"),
    *("period", "Period", "hour", "time", "date", "unit", "name", "bus", "Notes", "Loss", "cost", "load", "MW"),
    *("nan", "NaN", "None", "inf", "true", "n/a", "-", "08:00", "2024-03-05", "Monday", "Unnamed: 0"),
    *("=1+1", "'=1+1", "@A1", "-x", "'quoted'", 'say "hi"', '"', "it's", "sep=;", "*star"),
    *("a:b", "on:Coal", "vm_pu:G1", "p_mw:A", "shed_mw", "storage_mw:A", "control:tap 1", "tap 1"),
    *("a,b", "a;b;c;d;e;f", "1;2;3;4;5;6", "a|b", "a\tb", "two\nlines", "x = [1 2]", "[1]", "a  b", "ends;"),
    *("Wind (2 GW)", "Sun (kW)", "Süd", "Ｇ１", "风电", "محطة", "☀", "Total Leuna", "Soma", "#1 Boiler"),
]
# A unit table takes these for a summary or a comment, or trims them, but a network's file may hold them.
NETWORK_NAMES = ["Total", "Average", "max", "# 3", "% x", "!", " padded ", "Coal ", "bell\a", "Source: x", "a\r\nb"]
BATTERY = {"charge_mw": 5, "discharge_mw": 5, "energy_mwh": 20, "initial_mwh": 10}
BATTERY |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.95}


def random_study(rng, on_network):
    """The tables of a scenario, and its units' names."""
    periods = rng.choice([1, 2, 3])
    count = 3 if on_network else rng.randint(1, 5)
    chosen = rng.sample(NAMES, count + rng.randint(0, 2))
    names, stores = chosen[:count], [name for name in chosen[count:] if name != "Soma"]
    index = pd.RangeIndex(1, periods + 1)
    if rng.random() < 0.5:
        zone = rng.choice([None, "Europe/Berlin"])
        index = pd.date_range("2024-10-27 01:00", periods=periods, freq=rng.choice(["h", "15min"]), tz=zone)
    units = {"name": names, "p_min_mw": [1.125] * count, "p_max_mw": [rng.choice([150, 200]) for _ in names]}
    units["cost_c1"] = [rng.choice([1, 2, 7, 12.345]) for _ in names]
    varying = rng.sample(names, rng.randint(1, count))
    study = {
        "units": {"file": pd.DataFrame(units), "commit": rng.random() < 0.5},
        "demand": {"file": pd.Series([rng.choice([100, 107, 140]) for _ in index], index)},
        "series": {"p_max_mw": pd.DataFrame({name: 149.5 - at for at, name in enumerate(varying)}, index)},
    }
    if rng.random() < 0.3:
        study["demand"]["shedding_cost"] = 5
    if stores:
        study["storage"] = [{"name": name, **BATTERY} | ({"bus": 4} if on_network else {}) for name in stores]
    if on_network:
        study["units"]["file"]["bus"] = [1, 2, 3]
        study["network"] = "saadat5"
        study["controls"] = [{"kind": "shunt", "at": 5, "min": 0, "max": 10}]
    elif count > 1 and rng.random() < 0.3:
        study["losses"] = {"b": pd.DataFrame(np.diag(1e-5 * np.arange(1, count + 1)), names, names)}
    return study, tuple(names)


def require_read_back(scenario, result):
    """Each file and frame gives the decisions that the result itself does."""
    tables = list(tables_of(result).for_files())
    Path("dispatch.csv").write_bytes(as_csv(tables[0]))
    Path("tables.xlsx").write_bytes(as_workbook([Table("verdict", ["item"], []), *tables[:3]]))
    expected = check._read(scenario, result, Reading())
    frame = result.tables["dispatch"]
    for written in ("dispatch.csv", "tables.xlsx", frame, frame.reset_index(allow_duplicates=True)):
        reading = Reading()
        found = check._read(scenario, written, reading)
        assert reading.warnings == []
        np.testing.assert_allclose(found.p_mw, result.p_mw, rtol=1e-14)
        if scenario.grid:
            np.testing.assert_allclose(found.vm_pu, expected.vm_pu, rtol=1e-14)
        assert found.others.keys() == expected.others.keys()
        for quantity, values in expected.others.items():
            np.testing.assert_allclose(found.others[quantity], values, rtol=1e-14, err_msg=quantity)


def require_no_formulas(folder):
    for file in folder.glob("*.csv"):
        cells = [cell for row in csv.reader(file.read_text("utf-8-sig").splitlines()) for cell in row]
        assert [cell for cell in cells if cell.startswith(("=", "@"))] == []


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("seed", range(CASES // 5))
def test_a_saved_scenario_and_its_dispatch_read_back(seed):
    rng = random.Random(seed)
    on_network = seed % 20 == 19
    study, names = random_study(rng, on_network)
    scenario = nd.load_scenario(study)
    saved = nd.load_scenario(scenario.save("saved"))
    require_no_formulas(Path("saved"))
    available = study["series"]["p_max_mw"]
    for one in (scenario, saved):
        assert one.units.names == names
        assert one.units.p_min_mw.tolist() == [1.125] * len(names)
        assert (one.stores.names if one.stores else ()) == tuple(row["name"] for row in study.get("storage", []))
        assert one.series.p_max_mw[:, [names.index(name) for name in available]].tolist() == available.values.tolist()
        if "losses" in study:
            assert one.loss.b.tolist() == study["losses"]["b"].values.tolist()
    result = nd.solve(scenario)
    require_read_back(saved, result)

    renamed = tuple(rng.sample([*NETWORK_NAMES, "Coal", "7"], len(names)))
    result.units = list(renamed)
    require_read_back(replace(saved, units=replace(saved.units, names=renamed)), result)


def test_the_command_checks_what_it_solved(cli):
    Path("units.csv").write_text("name,p_min_mw,p_max_mw,cost_c1\nCoal,10,60,1\n7,10,70,2\nGas,10,80,3\n")
    Path("s.toml").write_text('[units]\nfile = "units.csv"\n[demand]\nmw = [120, 150]\n')
    Path("dispatch.csv").write_bytes(as_csv(next(tables_of(nd.solve("s.toml")).for_files())))
    Path("typed.csv").write_text("Hour,Coal,7.0,Gas\n1,60,50,10\n2,60,70,20\n")
    Path("bare.csv").write_text("Coal,7,Gas\n60,50,10\n60,70,20\n")
    for file in ("dispatch.csv", "typed.csv", "bare.csv"):
        run = cli("check", "s.toml", file, "--no-report", "--json")
        assert (run.status, run.json["objective"]) == (0, pytest.approx(450))
