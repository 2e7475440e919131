"""A run's numbers and its seconds do not depend on where, or after what, it runs."""

import builtins
import random
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from dask.sizeof import sizeof
from distributed import LocalCluster, utils_comm
from distributed.protocol import compression
from numba.core import event

import netdispatch as nd
from netdispatch.model.method_names import HEURISTICS
from netdispatch.running import stopwatch, workers


def draws_globally(problem, rng):
    for _ in range(10):
        shares = np.random.random((3, problem.dimension)) * random.random()
        problem(problem.lower + shares * (problem.upper - problem.lower))
        time.sleep(0.001)  # lets another thread in


def objectives(methods, **where):
    comparison = nd.compare("ed13", methods, 3, 200, **where)
    assert not comparison.failures
    return [run.objective for run in comparison.runs]


def test_threads_that_take_a_clusters_jobs_give_the_same_numbers(monkeypatch):
    def on_threads(work, shared, jobs, scheduler):
        with ThreadPoolExecutor(3) as pool:
            return list(pool.map(partial(workers._attempt_alone, work, shared), range(len(jobs)), jobs))

    methods = [draws_globally, "pymoo:CMAES"]
    here = objectives(methods, jobs=1)
    assert len(set(here)) == 6
    monkeypatch.setattr(workers, "on_cluster", on_threads)
    assert objectives(methods, scheduler="threads") == here


def test_dask_samples_its_messages_and_chooses_its_peers_without_the_global_generator():
    workers._attempt_alone(max, 0, 0, 1)
    before = random.getstate()
    assert sizeof(list(range(1000))) > 1000
    assert compression.byte_sample(memoryview(bytes(100_000)), 10, 5)
    assert utils_comm.random.choice(["a worker", "another"])
    assert random.getstate() == before


@pytest.mark.slow
def test_a_dask_worker_with_several_threads_gives_the_same_numbers():
    methods = [draws_globally, "pymoo:CMAES", "cmaes", *(["mealpy:GWO"] if find_spec("mealpy") else [])]
    own = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=3, **own) as cluster:
        assert objectives(methods, scheduler=cluster.scheduler_address) == objectives(methods, jobs=1)


@pytest.mark.parametrize("method", [draws_globally, "pymoo:CMAES", *HEURISTICS])
def test_the_callers_global_generators_are_left_as_they_were(method):
    def next_draws(between):
        np.random.seed(7)
        random.seed(7)
        between()
        return np.random.random(), random.random()

    assert next_draws(lambda: nd.solve("ed3", method, evaluations=200)) == next_draws(lambda: None)


def test_seconds_leave_out_imports_and_compiling(monkeypatch, tmp_path):
    """The clock is one that only this test moves."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(stopwatch, "clock_of_the_test", clock, raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    Path("slow_import.py").write_text(f"import {stopwatch.__name__} as home\nhome.clock_of_the_test.now += 100\n")
    doubled = numba.njit(lambda number: 2 * number)

    class SlowCompiler(event.Listener):
        def on_start(self, started):
            clock.now += 1000

        def on_end(self, ended):
            pass

    def search(problem, rng):
        import slow_import  # noqa: F401

        clock.now += 1
        problem(problem.sample(rng, doubled(2)))

    plain_import = builtins.__import__
    with event.install_listener("numba:compile", SlowCompiler()):
        comparison = nd.compare("ed3", [search], 2, 50, jobs=1)
    assert clock.now >= 1102
    assert [run.seconds for run in comparison.runs] == [1, 1]
    assert builtins.__import__ is plain_import
