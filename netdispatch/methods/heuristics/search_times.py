"""When a search improved, and where it stood at the end of each cycle."""

import math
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
        self._ends: dict[int, tuple[int, float, float]] = {}  # by cycle. Plain tuples are quicker to make
        self._latest = 0, 0, math.nan
        self.improvement_seconds: list[float] = []

    def note(self, cycle: int, evaluations: int, objective: float, has_improved: bool) -> None:
        """After each batch of candidates. The clock is read only for what is kept."""
        self._latest = cycle, evaluations, objective
        if has_improved:
            self.improvement_seconds.append(self._clock())
        if cycle % self._stride == 0:
            self._ends[cycle] = evaluations, self._clock(), objective
            if len(self._ends) > MOST_CYCLE_ENDS:
                self._stride *= 2
                self._ends = {kept: end for kept, end in self._ends.items() if kept % self._stride == 0}

    def cycle_ends(self) -> list[CycleEnd]:
        """To be asked as the search ends, which is also the end of its last cycle."""
        last_cycle, evaluations, objective = self._latest
        ends = self._ends | {last_cycle: (evaluations, self._clock(), objective)}
        return [CycleEnd(cycle, *end) for cycle, end in ends.items()]
