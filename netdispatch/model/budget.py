"""How long a search may go on, and who hears how it is going."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    stage: str
    objective: float | None = None
    lower_bound: float | None = None
    is_warning: bool = False  # the stage is one, which should be seen before the work goes on


Listener = Callable[[Progress], None]

LEAST_SECONDS_AFTERWARDS = 2.0
MOST_SECONDS_AFTERWARDS = 20.0
# By how much a run may pass its limit. A very short one has no room of its own for a bound or a diagnosis.
GRACE_SECONDS = 0.5
VERY_SHORT_SECONDS = 5.0

_compiling_seconds = 0.0


def stop_the_clock_for(seconds: float) -> None:
    """Time spent compiling does not count against any limit, or a first run would be cut short before it began."""
    global _compiling_seconds
    _compiling_seconds += seconds


def _working_time() -> float:
    return time.perf_counter() - _compiling_seconds


class _RunEnd:
    """When a run must be over, with every step that follows its search."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._grace_seconds = LEAST_SECONDS_AFTERWARDS if self.left < VERY_SHORT_SECONDS else GRACE_SECONDS
        self._grace_ends: float | None = None

    @property
    def left(self) -> float:
        return max(self._deadline - _working_time(), 0.0)

    def left_with_grace(self) -> float:
        """The steps that an answer cannot do without share one short time, which may pass the end."""
        if self.left >= self._grace_seconds:
            return self.left
        if self._grace_ends is None:
            self._grace_ends = _working_time() + self._grace_seconds
        return max(self._grace_ends - _working_time(), 0.0)


class Budget:
    """A deadline that Ctrl-C brings forward to now.

    It is a search's, and further steps may follow it. One that `covers_the_run`, as the user's does, holds for all.
    """

    def __init__(
        self,
        seconds: float | None = None,
        listener: Listener | None = None,
        parent: "Budget | None" = None,
        covers_the_run: bool = False,
    ) -> None:
        self.listener = listener
        self._seconds = math.inf if seconds is None else seconds
        self._start = time.perf_counter()
        self._deadline = _working_time() + self._seconds
        self._parent = parent
        self._cancelled = False
        self._run_end: _RunEnd = parent._run_end if parent else _RunEnd(math.inf)
        if covers_the_run:
            self._run_end = _RunEnd(self._deadline)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def cancelled(self) -> bool:
        return self._cancelled or (self._parent is not None and self._parent.cancelled)

    @property
    def left(self) -> float:
        own = 0.0 if self._cancelled else max(self._deadline - _working_time(), 0.0)
        return min(own, self._parent.left) if self._parent else own

    @property
    def spent(self) -> bool:
        if self._deadline == math.inf and self._parent is None:
            return self._cancelled
        return self.left <= 0

    def cancel(self) -> None:
        self._cancelled = True

    def end(self) -> None:
        """Give up what is left, since it is too little for the next step."""
        self._deadline = _working_time()

    def part(self, seconds: float | None = None, label: str = "") -> "Budget":
        """A budget within this one, which can be cancelled alone. With a label, its news is told under that."""

        def relay(news: Progress) -> None:
            self.tell(f"{label}: {news.stage}", news.objective, news.lower_bound)

        return Budget(seconds, relay if label else self.listener, self)

    def only_its_interrupt(self) -> "Budget":
        """A budget that ends when this one is cancelled, but has no deadline and tells nobody."""
        return _UntilCancelled(parent=self)

    @property
    def left_of_the_run(self) -> float:
        """For the search and all that follows it. Infinite unless a limit covers the run."""
        return 0.0 if self.cancelled else self._run_end.left

    def for_the_search(self, seconds_after: float) -> "Budget":
        """This budget as a run's. If a limit covers the run, the search ends so much sooner."""
        if self._run_end.left == math.inf:
            return self
        search = self.part(max(self.left - seconds_after, 0.0))
        search._run_end = _RunEnd(_working_time() + min(self.left, self._run_end.left))
        return search

    def afterwards(self) -> "Budget":
        """Time for a step that follows the search, which may have used all of this: a bound, or a diagnosis."""
        usual_seconds = min(max(self._seconds / 2, LEAST_SECONDS_AFTERWARDS), MOST_SECONDS_AFTERWARDS)
        return Budget(0.0 if self.cancelled else min(usual_seconds, self._run_end.left_with_grace()))

    def tell(self, stage: str, objective: float | None = None, lower_bound: float | None = None) -> None:
        if self.listener:
            self.listener(Progress(stage, objective, lower_bound))

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Make the first Ctrl-C end the search with what it has. A second one interrupts as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(*_: object) -> None:
            if self._cancelled:
                raise KeyboardInterrupt
            self.cancel()

        earlier = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler if earlier is None else earlier)


class _UntilCancelled(Budget):
    @property
    def left(self) -> float:
        return 0.0 if self.cancelled else math.inf
