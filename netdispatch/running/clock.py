"""What surrounds every study: its budget, Ctrl-C, the notice of compilation and one BLAS thread."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from netdispatch.kernels.loading import once_numba_loads
from netdispatch.model.budget import Budget, Listener
from netdispatch.model.options import Positive, require

COMPILING = "compiling the numerical kernels; this takes a while, but only on the first run"


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """The matrices are small: more threads only spin, and would make the rounding depend on the machine."""
    return _thread_pools().limit(limits=1, user_api="blas")


@contextmanager
def running(
    time_limit: float | None, progress: Listener | None, search_seconds: float | None = None, hears_ctrl_c: bool = True
) -> Iterator[Budget]:
    """The user's `time_limit` covers the whole run. Without one, the search has `search_seconds`."""
    if time_limit is None:
        budget = Budget(search_seconds, progress)
    else:
        budget = Budget(require(time_limit, Positive, "time limit"), progress, covers_the_run=True)
    with ExitStack() as stack:
        if hears_ctrl_c:  # and ends its search with what it has
            stack.enter_context(budget.catching_interrupt())
        stack.enter_context(one_blas_thread())

        def watch_compilation() -> None:
            from netdispatch.kernels.jit import watching_compilation

            stack.enter_context(watching_compilation(lambda: budget.tell(COMPILING)))

        stack.enter_context(once_numba_loads(watch_compilation))
        yield budget


def how_it_ended(budget: Budget) -> tuple[str, list[str]]:
    """The result's `stopped_by`, and a warning if the run was cut short."""
    if budget.cancelled:
        return "interrupt", ["The search was interrupted; this is the best that it had found."]
    if budget.spent:
        return "time", ["The time limit ended the search; a longer one may narrow the gap."]
    return "method", []
