"""HiGHS at work beside the local search."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from netdispatch.exact.incumbent import Incumbent
from netdispatch.exact.local_search import LocalSearch
from netdispatch.model.budget import Budget


def proving(
    work: Callable[[Budget, Callable[[float], None]], Any],
    best: Incumbent,
    search: LocalSearch | None,
    seconds: float | None = None,
) -> Any:
    """Run HiGHS in a thread of its own, so that this one can hear Ctrl-C, report its bounds and go on searching."""
    budget, bounds = best.budget.part(seconds), deque([-np.inf], maxlen=1)
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work, budget, bounds.append)
            while not future.done():
                if search and not budget.spent:
                    search.improve(interlude=lambda: best.prove(bounds[0]), until=future.done)
                wait([future], 0.05)
                best.prove(bounds[0])
        finally:
            budget.cancel()
    best.prove(bounds[0])
    return future.result()
