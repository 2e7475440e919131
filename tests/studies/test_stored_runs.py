"""A kept run is reused only if it is what running again would give, and the result says how many were."""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.mutation.pm import PM

import netdispatch as nd
from netdispatch.model.method_names import HEURISTICS
from netdispatch.report import study_figures
from netdispatch.running import fingerprint, stored_runs
from netdispatch.running.method_choice import choose_method
from netdispatch.running.result_fields.library_versions import versions

SETTINGS = {"tries": 5}
USES_A_HELPER = "from helper import TRIES\ndef search(problem, rng):\n    problem(problem.sample(rng, TRIES))\n"


def compare(methods, runs=2, **more):
    return nd.compare("ed3", methods, runs, 60, **{"jobs": 1, "keep_in": "kept", **more})


def evaluations(comparison):
    return [run.evaluations for run in comparison.runs]


def reads_a_global(problem, rng, spare=0):
    problem(problem.sample(rng, SETTINGS["tries"]))


def closure(settings):
    return lambda problem, rng: problem.evaluate(problem.sample(rng, settings["tries"]))


class StopsEarly(GA):
    def _advance(self, **_):
        raise nd.Problem.Stop

    def __init__(self):
        super().__init__(pop_size=SETTINGS["tries"], n_offsprings=1, eliminate_duplicates=False)


@pytest.fixture
def modules(monkeypatch, tmp_path):
    """Writes the user's modules, as a new command would find them."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("uses_helper", "helper"):
            sys.modules.pop(name, None)

    def write(tries):
        Path("uses_helper.py").write_text(USES_A_HELPER)
        Path("helper.py").write_text(f"TRIES = {tries}\n")
        forget()

    yield write
    forget()


@pytest.mark.parametrize("method", [reads_a_global, closure(SETTINGS), partial(reads_a_global, spare=1), StopsEarly])
def test_a_users_method_runs_again_unless_asked_to_resume(monkeypatch, method):
    first = compare([method, "de"])
    monkeypatch.setitem(SETTINGS, "tries", 9)
    second = compare([method, "de"])
    resumed = compare([method, "de"], resume=True)
    assert [found.reused_runs for found in (first, second, resumed)] == [0, 2, 4]
    assert evaluations(second)[0] == evaluations(first)[0] + 4
    assert evaluations(resumed) == evaluations(second)


def test_resuming_never_mixes_in_an_earlier_draft(monkeypatch):
    compare([reads_a_global], runs=3)
    monkeypatch.setitem(SETTINGS, "tries", 9)
    compare([reads_a_global], runs=1)
    resumed = compare([reads_a_global], runs=3, resume=True)
    assert (resumed.reused_runs, evaluations(resumed)) == (1, [9, 9, 9])


def test_the_command_runs_an_edited_helper_and_reports_what_it_reused(cli, modules, monkeypatch):
    monkeypatch.setattr(study_figures, "figures", lambda record: [])
    words = ("compare", "ed3", "--methods", "uses_helper:search,de", "--runs", 2, "--evaluations", 60, "--jobs", 1)
    for tries, flags, reused in ((5, [], 0), (9, [], 2), (9, ["--resume"], 4)):
        modules(tries)
        assert f"Reused runs      {reused} of 4" in cli(*words, *flags).out
        assert evaluations(nd.load_result("reports/ed3")) == [tries, tries, 60, 60]
    assert "Reused runs" in Path("reports/ed3/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_worker_processes_do_not_keep_an_earlier_import(modules):
    for tries in (5, 9):
        modules(tries)
        assert evaluations(compare("uses_helper:search", jobs=2)) == [tries, tries]


def test_a_long_horizon_reuses_the_parts_of_a_users_method_only_if_asked(monkeypatch):
    units = {"p_min_mw": [10, 10], "p_max_mw": [90, 60], "cost_c1": [7, 9]}
    scenario = nd.load_scenario({"units": units, "demand": [100, 120], "time": {"window": 1}})
    solve = partial(nd.solve, scenario, reads_a_global, jobs=1, keep_in="kept")
    assert solve().evaluations == 10
    monkeypatch.setitem(SETTINGS, "tries", 9)
    assert solve(resume=True).evaluations == 10
    assert solve().evaluations == 18


def test_a_librarys_optimiser_is_the_users_own_once_it_is_given_an_object():
    scenario = nd.load_scenario("ed3")
    assert not choose_method(scenario, GA, {"pop_size": 10}, HEURISTICS).is_users_own
    assert choose_method(scenario, GA, {"n_offsprings": PM()}, HEURISTICS).is_users_own


@pytest.mark.parametrize("name", ["netdispatch", "numpy", "pymoo"])
def test_another_version_shares_nothing(monkeypatch, name):
    assert [compare("de,pymoo:DE").reused_runs for _ in range(2)] == [0, 4]
    monkeypatch.setitem(versions(), name, "0.0")
    assert compare("de,pymoo:DE").reused_runs == 0


def test_nor_does_other_source_under_the_same_version(monkeypatch):
    compare("de")
    monkeypatch.setattr(fingerprint, "_own_source", lambda: b"another checkout")
    assert compare("de").reused_runs == 0


def test_nor_a_run_from_a_worker_with_another_library(monkeypatch):
    compare("de")
    monkeypatch.setattr(stored_runs, "versions", lambda: versions() | {"numpy": "0.0"})
    assert compare("de").reused_runs == 0


DAMAGES = {
    "cut short": lambda own, other: own[:200],
    "empty": lambda own, other: b"",
    "no text": lambda own, other: bytes(range(256)),
    "no object": lambda own, other: b"[1]",
    "another run": lambda own, other: other,
    "one number": lambda own, other: json.dumps(json.loads(own) | {"objective": 1.0}).encode(),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_run_is_made_again(damage):
    before = compare("de")
    first, second = sorted(Path("kept").iterdir())
    assert nd.load_result(first).objective == before.runs[0].objective
    first.write_bytes(DAMAGES[damage](first.read_bytes(), second.read_bytes()))
    after = compare("de")
    assert after.reused_runs == 1
    assert [run.objective for run in after.runs] == [run.objective for run in before.runs]


def test_fingerprints_tell_close_values_apart():
    long = np.zeros(5000)
    changed = np.where(np.arange(5000) == 2500, 1.0, long)  # where a repr leaves it out
    for first, second in (([111, 1], [11, 11]), ({"a": long}, {"a": changed})):
        assert fingerprint.fingerprint(first) != fingerprint.fingerprint(second)
