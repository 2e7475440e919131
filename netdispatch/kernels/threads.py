"""Sharing compiled work among the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from netdispatch.model.processes import allowed_cores


def usable_cores() -> int:
    """The cores that this process may use. Workers of `compare` set OMP_NUM_THREADS to their share."""
    limits = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")]
    return max(1, min([allowed_cores(), *(int(limit) for limit in limits if limit.isdigit())]))


@cache
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """They are kept, since starting a thread can take a tenth of a job. A forked process needs its own."""
    return ThreadPoolExecutor(count, thread_name_prefix="netdispatch")


def run_together(work: Callable[[], None], threads: int) -> None:
    """Call `work` in this thread and in others at once. It must take parts of one job until none is left.

    This thread works too. If it only waited, the system would often start two of the others on one core.
    """
    pool = _helpers(os.getpid(), threads - 1)
    helpers = [pool.submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        for helper in [helper for helper in helpers if not helper.cancel()]:
            helper.result()
