"""The results beside this file were written by an earlier release. They must always open whole: never rewrite them."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

import netdispatch as nd

DISPATCH_FILES = {
    "dispatch": "dispatch.csv",
    "units": "unit_results.csv",
    "periods": "period_results.csv",
    "violations": "violations.csv",
    "binding": "binding.csv",
}
FILES = {
    "solve": DISPATCH_FILES | {"buses": "bus_results.csv", "branches": "branch_results.csv"},
    "check": DISPATCH_FILES,
    "pareto": DISPATCH_FILES | {"front": "front.csv", "front_dispatches": "front_dispatches.csv"},
    "compare": {name: f"{name}.csv" for name in ("summary", "runs", "pairwise")},
    "losses": {name: f"{name}.csv" for name in ("kron_b", "kron_b0", "kron_b00", "kron_errors")},
}
FIGURES = {
    "solve": "network outputs fuel convergence voltages reactive losses",
    "check": "outputs fuel",
    "pareto": "front outputs fuel emission",
    "compare": "bands boxes",
    "losses": "kron_errors",
}
# The columns that those files had then. More may follow them.
HEADERS = {
    "unit_results.csv": "unit,bus,energy_mwh,fuel_cost,p_min_mw,p_max_mw,q_min_mvar,q_max_mvar,q_mvar",
    "period_results.csv": "period,demand_mw,generation_mw,loss_mw,kron_loss_mw,marginal_price",
    "bus_results.csv": "bus,vm_min_pu,vm_max_pu,vm_pu,va_degree,price",
    "branch_results.csv": "branch,rating_mva,limits,max_loading_percent,loading_percent",
    "dispatch.csv": "period,G1,G2,G3,vm_pu:G1,vm_pu:G2,vm_pu:G3",
    "binding.csv": "kind,element,period,value,limit,amount,unit",
}


def lost(stored, loaded, place="result"):
    """The places where a stored value is missing or changed. Newer fields may stand beside the stored ones."""
    if isinstance(stored, dict) and isinstance(loaded, dict):
        for key, value in stored.items():
            yield from lost(value, loaded.get(key, "missing"), f"{place}.{key}")
    elif isinstance(stored, list) and isinstance(loaded, list) and len(stored) == len(loaded):
        for at, pair in enumerate(zip(stored, loaded)):
            yield from lost(*pair, f"{place}[{at}]")
    elif stored != loaded:
        yield place


def assert_same_table(frame, file):
    written = pd.read_csv(file, float_precision="round_trip")
    labels = [name for name in frame.index.names if name in written]
    frame = frame.reset_index(labels)
    assert list(frame) == list(written)
    for title in written:
        filled = [cell for cell in frame[title].dropna() if cell != ""]
        assert filled == written[title].dropna().tolist(), title


@pytest.mark.parametrize("study", FILES)
def test_a_stored_result_of_format_1_opens_whole(study):
    path = Path(__file__).with_name(f"{study}-1.json")
    stored, record = json.loads(path.read_text()), nd.load_result(path)
    assert list(lost(stored, record.to_dict())) == []

    page = nd.write_report(record, "out").read_text(encoding="utf-8")
    assert list(lost(stored, json.loads(Path("out/result.json").read_text()))) == []
    for name, file in FILES[study].items():
        assert_same_table(record.tables[name], f"out/{file}")
    if study == "solve":
        assert [file for file, header in HEADERS.items() if not Path("out", file).read_text().startswith(header)] == []

    assert set(FIGURES[study].split()) <= set(record.figure_names)
    assert page.count("<svg") == len(record.figure_names)
    pdf = io.BytesIO()
    record.plot(record.figure_names[-1]).savefig(pdf, format="pdf")
    assert pdf.getvalue().startswith(b"%PDF")
