"""HiGHS at work beside the local search."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import TypeVar

from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.valve_points.local_search import LocalSearch
from netdispatch.model.budget import Budget

Answer = TypeVar("Answer")


def beside_the_search(
    work: Callable[[Budget], Answer],
    best: Incumbent,
    search: LocalSearch | None,
    seconds: float | None = None,
    proofs: SimpleQueue[float] | None = None,
) -> Answer:
    """Run HiGHS in a thread of its own, so that this one can hear Ctrl-C and go on searching.

    Work that completes several proofs puts each bound into `proofs`. All of them count, whenever they arrive.
    """
    budget = best.budget.part(seconds)

    def take_proofs() -> None:
        while proofs is not None and not proofs.empty():
            best.prove(proofs.get())

    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work, budget)
            while not future.done():
                if search and not budget.spent:
                    search.improve(interlude=take_proofs, until=future.done)
                wait([future], 0.05)
                take_proofs()
        finally:
            budget.cancel()
    take_proofs()
    return future.result()
