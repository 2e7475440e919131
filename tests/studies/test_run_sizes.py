"""A count that would exhaust the memory is refused before any work."""

import joblib
import pytest

import netdispatch as nd
from netdispatch.running import workers

HUGE = 10**9


@pytest.mark.parametrize(
    ("words", "place"),
    [
        (f"compare ed3 --methods de --runs {HUGE}", "runs"),
        (f"compare ed3 --methods de --runs {10**30}", "runs"),
        (f"compare ed3 --methods de --jobs {HUGE}", "jobs"),
        (f"compare ed3 --methods de --evaluations {10**15}", "evaluations"),
        ("compare ed3 --methods de,ga --runs 10000 --set time.periods=8760", "--runs"),
        ("compare deed10 --methods de[population=1000000]", "method.population"),
        (f"compare ed3 --methods pymoo:DE[pop_size={HUGE}]", "method.pop_size"),
        (f"compare ed3 --methods pymoo:GA[n_offsprings={HUGE}]", "method.n_offsprings"),
        (f"solve ed3 --jobs {HUGE}", "jobs"),
        (f"solve ed3 --method de --set method.population={HUGE}", "method.population"),
        (f"solve ed3 --method de --set method.local_search={HUGE}", "method.local_search"),
        ("solve ed3 --method ais --set method.population=100000 --set method.clones=1000", "× method.clones"),
        ("solve ed3 --method hsabc --set method.colony_size=100000 --set method.flowers=1000", "× method.flowers"),
        ("solve deed10 --method csa --set method.clones=1000000", "method.clones"),
        ("pareto deed10 --method nsga2 --set method.population=1000000", "method.population"),
        (f"pareto deed10 --points {HUGE}", "points"),
    ],
)
def test_an_oversized_count_is_refused(cli, words, place):
    run = cli(*words.split(), "--no-report")
    assert run.status == 2
    assert f"{place}: " in run.err


def test_large_counts_that_fit_are_not():
    assert nd.solve("ed3", "csa", population=2000, clones=2000, cycles=1).evaluations == 4000
    assert nd.solve("ed3", "de", cycles=10**15, evaluations=100).evaluations == 100


def test_no_more_processes_start_than_the_cores_can_use(monkeypatch):
    asked = []

    def pool(count, **_):
        asked.append(count)
        return lambda calls: iter(())

    monkeypatch.setattr(joblib, "Parallel", pool)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    list(workers.on_cores(max, 0, range(1000), 1000))
    assert asked == [8]
