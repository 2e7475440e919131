"""When a search improved, and where it stood at the end of each cycle."""

from collections.abc import Callable
from typing import NamedTuple

MOST_CYCLE_ENDS = 1000


class CycleEnd(NamedTuple):
    cycle: int  # 0 is the first population
    evaluations: int
    seconds: float
    objective: float  # the best so far; NaN while nothing is feasible


class SearchTimes:
    """Of a long search it keeps every second cycle, or every fourth and so on, and always the last."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._stride = 1
        self._ends: list[CycleEnd] = []
        self._latest: tuple[int, int, float, float] | None = None
        self.improvement_seconds: list[float] = []

    def note(self, cycle: int, evaluations: int, objective: float, has_improved: bool) -> None:
        """After each batch of candidates."""
        seconds = self._clock()
        if has_improved:
            self.improvement_seconds.append(seconds)
        if self._latest and self._latest[0] != cycle:
            self._keep(CycleEnd(*self._latest))
        self._latest = cycle, evaluations, seconds, objective

    def _keep(self, end: CycleEnd) -> None:
        if end.cycle % self._stride == 0:
            self._ends.append(end)
        if len(self._ends) > MOST_CYCLE_ENDS:
            self._stride *= 2
            self._ends = [kept for kept in self._ends if kept.cycle % self._stride == 0]

    @property
    def cycle_ends(self) -> list[CycleEnd]:
        return [*self._ends, CycleEnd(*self._latest)] if self._latest else []
