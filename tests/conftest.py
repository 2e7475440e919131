import csv
import gc
import json
import logging
import sys
from collections import Counter
from dataclasses import dataclass

import pytest

import netdispatch as nd
from netdispatch.cli import main
from netdispatch.io.scenario.settings import toml_value
from netdispatch.running import withdrawal

logging.getLogger("pandapower").setLevel(logging.ERROR)
gc.set_threshold(50_000, 20, 20)  # with so many libraries loaded, a full collection is slow


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::netdispatch.model.errors.InternalErrorWarning")
    config.addinivalue_line("filterwarnings", "ignore::netdispatch.model.errors.TooFewRunsWarning")
    config.addinivalue_line("markers", "withdraws_a_bound: without this mark, a test that does so fails")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test marked `quick_one_in(n)`, every nth case from the `first` is quick and the others are slow."""
    cases_seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("quick_one_in"):
            if cases_seen[item.function] % mark.args[0] != mark.kwargs.get("first", 0):
                item.add_marker(pytest.mark.slow)
            cases_seen[item.function] += 1


@pytest.fixture(autouse=True)
def _no_bound_is_withdrawn(request, monkeypatch):
    """For either reason, and even where a library or a study catches the warning."""
    withdraw, withdrawn = withdrawal.withdraw, []

    def noting(*arguments):
        withdrawn.append(arguments)
        return withdraw(*arguments)

    monkeypatch.setattr(withdrawal, "withdraw", noting)
    yield
    assert bool(withdrawn) == bool(request.node.get_closest_marker("withdraws_a_bound")), withdrawn


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command, in this process. Any error but an exit fails the test, as a traceback would."""

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["netdispatch", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def study(tmp_path):
    """Writes scenario.toml and units.csv from rows and tables, and loads them."""

    def make(units, demand=None, **tables):
        with open(tmp_path / "units.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({key: None for row in units for key in row}))
            writer.writeheader()
            writer.writerows(units)
        tables = {"units": {"file": "units.csv"}, **({} if demand is None else {"demand": {"mw": demand}}), **tables}
        text = "".join(f"{name} = {toml_value(keys)}\n" for name, keys in tables.items())
        (tmp_path / "scenario.toml").write_text(text, encoding="utf-8")
        return nd.load_scenario(tmp_path / "scenario.toml")

    return make
