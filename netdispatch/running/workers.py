"""Running many independent jobs: here, over the cores with joblib, or on a Dask cluster."""

import ctypes
import os
import pickle
import random
import signal
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext
from functools import cache, lru_cache
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any

from netdispatch.model.errors import bad_input, worded

Work = Callable[[Any, Any], Any]  # what all jobs share, and one job
Outcomes = Iterator[tuple[int, Any, str | None]]  # the job's position, and its result or its error

WORTH_WORKERS_SECONDS = 8.0  # starting them takes a few
CONNECT_SECONDS = 10
SECONDS_BETWEEN_LOOKS_AT_THE_PARENT = 0.2
_PR_SET_PDEATHSIG = 1  # from Linux's prctl.h
MOST_WORKERS_A_CORE = 4  # each takes some hundred MB, and more of them finish no sooner

_DASK_PACKAGES = ("dask", "distributed", "tornado")
_ONE_JOB_AT_A_TIME = threading.Lock()


@lru_cache(maxsize=1)
def _unpacked(content: bytes) -> Any:
    return pickle.loads(content)


class Parcel:
    """Something large that many jobs hold and none changes. It is pickled once, and unpickled once in each worker."""

    def __init__(self, value: Any) -> None:
        from joblib.externals.loky.backend.reduction import dumps

        self._content = bytes(dumps(value))

    def opened(self) -> Any:
        return _unpacked(self._content)


def attempt(work: Work, shared: Any, position: int, job: Any) -> tuple[int, Any, str | None]:
    try:
        return position, work(shared, job), None
    except (Exception, SystemExit) as error:  # one run's failure must not cost the others
        return position, None, f"{type(error).__name__}: {error}"


@cache
def _second_random_module() -> ModuleType:
    """Python's `random` once more, with a global generator of its own."""
    spec = random.__spec__
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _keep_dask_off_the_global_generator() -> None:
    """Dask's threads draw random numbers, to sample a message or to choose a peer, while a run has seeded them."""
    for module_name, module in sys.modules.copy().items():
        if module_name.partition(".")[0] not in _DASK_PACKAGES:
            continue
        for name, value in getattr(module, "__dict__", {}).copy().items():
            if value is random:
                setattr(module, name, _second_random_module())
            elif name in random.__all__ and value is getattr(random, name):
                setattr(module, name, getattr(_second_random_module(), name))


def _attempt_alone(work: Work, shared: Any, position: int, job: Any) -> tuple[int, Any, str | None]:
    """A Dask worker's threads take turns.

    They share the global random generators, the limit on BLAS threads and the interpreter, so two runs at once would
    change each other's numbers and seconds.
    """
    with _ONE_JOB_AT_A_TIME:
        _keep_dask_off_the_global_generator()
        return attempt(work, shared, position, job)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:  # an orphan is given another parent
        time.sleep(SECONDS_BETWEEN_LOOKS_AT_THE_PARENT)
    os._exit(1)


def _start_worker(parent: int, started_by_main_thread: bool, pool_name: str) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed.

    joblib keeps its processes for the next call as long as these arguments, `pool_name` among them, stay the same.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux" and started_by_main_thread:
        # This also ends a worker inside a library call that lets no other thread run. Linux sends the signal when
        # the thread that started the worker ends, so it suits only a thread that lasts as long as its process.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


@contextmanager
def _shielding_new_processes() -> Iterator[None]:
    """Processes started here inherit a blocked Ctrl-C, which would otherwise hit them while they import."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as joblib_tracker

    for tracker in (resource_tracker, joblib_tracker):  # starting one lifts the block, so they start first
        tracker.ensure_running()
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def on_cores(work: Work, shared: Any, jobs: Sequence[Any], workers: int | None, fresh: bool = False) -> Outcomes:
    """`fresh` starts new processes. Those of an earlier call hold a user's modules as they first imported them."""
    from joblib import Parallel, cpu_count, delayed

    pool_name = uuid.uuid4().hex if fresh else ""
    workers = min(workers or cpu_count(), MOST_WORKERS_A_CORE * cpu_count(), len(jobs))

    def spread(positions: list[int], count: int) -> Outcomes:
        # Each worker's libraries, and our own load flow, are held to its share of the cores.
        settings = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}
        parent = os.getpid(), threading.current_thread() is threading.main_thread()
        pool = Parallel(count, initializer=_start_worker, initargs=(*parent, pool_name), **settings)
        with _shielding_new_processes() if count > 1 else nullcontext():  # a single worker is this process
            return pool(delayed(attempt)(work, shared, at, jobs[at]) for at in positions)

    waiting = list(range(len(jobs)))
    outcomes: Any = None
    try:
        outcomes = spread(waiting.copy(), max(1, workers))
        for outcome in outcomes:
            waiting.remove(outcome[0])
            yield outcome
    except GeneratorExit:  # the caller wants no more
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib's advice to ask for less
            outcomes.close()
        raise
    except BrokenProcessPool:  # a worker died; find out on which jobs by running the rest one at a time
        for at in waiting:
            try:
                yield from spread([at], 2)
            except BrokenProcessPool:
                yield at, None, "The worker process died."


def on_cluster(work: Work, shared: Any, jobs: Sequence[Any], scheduler: str) -> Outcomes:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        mend = 'In the checkout, run pip install ".[dask]".'
        raise bad_input(worded(python="scheduler", command="--scheduler"), "", "Dask is not installed", mend) from error
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Start it with `dask scheduler` and give the address that it prints."
        raise bad_input(
            worded(python="scheduler", command="--scheduler"), scheduler, "no Dask scheduler answers there", mend
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError as error:
            raise bad_input(
                worded(python="scheduler", command="--scheduler"),
                scheduler,
                "it has no workers",
                "Start some with `dask worker ADDRESS`.",
            ) from error
        (sent,) = client.scatter([shared], hash=False, broadcast=True)
        futures = {client.submit(_attempt_alone, work, sent, at, job, pure=False): at for at, job in enumerate(jobs)}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # the worker died, or could not load the job
                yield futures[future], None, f"{type(error).__name__}: {error}"
