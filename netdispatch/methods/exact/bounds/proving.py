"""A proof at work beside the local search."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import TypeVar

from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.valve_points.local_search import LocalSearch
from netdispatch.model.budget import Budget

Answer = TypeVar("Answer")
Prove = Callable[[float], None]


def beside_the_search(
    work: Callable[[Budget], Answer], best: Incumbent, search: LocalSearch | None, seconds: float | None = None
) -> Answer:
    """Run a solver in a thread of its own, so that this one can hear Ctrl-C and go on searching."""
    budget = best.budget.part(seconds)
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work, budget)
            while not future.done():
                if search and not budget.spent:
                    search.improve(until=future.done)
                wait([future], 0.05)
        finally:
            budget.cancel()
    return future.result()


def prove_beside_the_search(
    work: Callable[[Budget, Prove], None], best: Incumbent, search: LocalSearch, gap: float, *, may_stall: bool = False
) -> None:
    """The same for work that proves one bound after another. It is stopped once the gap is reached.

    The search finishes each of its rounds, so its course does not depend on how fast the work goes.
    """
    budget = best.budget.part()
    proofs = SimpleQueue[float]()

    def take_proofs() -> None:
        while not proofs.empty():
            best.prove(proofs.get())
        if best.gap <= gap:
            budget.cancel()

    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work, budget, proofs.put)
            while not future.done():
                if not (budget.spent or (may_stall and search.has_stalled)):
                    search.improve(interlude=take_proofs, until=lambda: budget.cancelled)
                wait([future], 0.05)
                take_proofs()
        finally:
            budget.cancel()
    take_proofs()
    future.result()
