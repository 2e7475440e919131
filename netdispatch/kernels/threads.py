"""Sharing compiled work among the cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor


def usable_cores() -> int:
    """The cores that this process may use. Workers of `compare` set OMP_NUM_THREADS to their share."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")]
    return max(1, min([cores, *(int(limit) for limit in limits if limit.isdigit())]))


def share_out(work: Callable[[slice], None], parts: Iterable[slice], threads: int) -> None:
    """This thread works too. If it only waited, the system would often start two of the others on one core."""
    waiting = deque(parts)

    def take_parts() -> None:
        while True:
            try:
                part = waiting.popleft()
            except IndexError:
                return
            work(part)

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(take_parts) for _ in range(threads - 1)]
        try:
            take_parts()
        finally:
            waiting.clear()
    for helper in helpers:
        helper.result()
