"""The reservoirs as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

RESERVOIRS = "reservoirs"  # the scenario's data
DISCHARGE, SPILL = "discharge", "spill"  # the decisions
VOLUME = "volume"  # the level, and the kind of its limits
HYDRO_OUTPUT = "hydro_output"  # the kind of limit that ties an output to its water
NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Cascade:
    names: tuple[str, ...]
    units: np.ndarray  # the position of each one's unit
    downstream: np.ndarray  # a reservoir's position, or NOWHERE
    columns: Mapping[str, np.ndarray]  # the table's numbers. A `volume_final` that is free is NaN
    delay_periods: np.ndarray  # which need not be whole
    inflow: np.ndarray  # (periods, reservoirs)
    # (2, periods, reservoirs): the least and the most that was released in the last periods before the first.
    released_before: np.ndarray
    # Of a rolling window, (periods, reservoirs): what it has to release in its last periods. NaN is free.
    released_last: np.ndarray | None = None

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    @property
    def longest_delay(self) -> int:
        return self.released_before.shape[1]

    def routes(self) -> list[tuple[int, int, float]]:
        """Each is a reservoir, a whole number of periods, and the share of its release that arrives so much later."""
        found = []
        for upper in np.flatnonzero(self.downstream != NOWHERE).tolist():
            whole, late_share = divmod(float(self.delay_periods[upper]), 1.0)
            found += [(upper, int(whole), 1 - late_share), (upper, int(whole) + 1, late_share)]
        return [route for route in found if route[2] > 0]

    def after(self, released: np.ndarray) -> "Cascade":
        """With these (2, periods, reservoirs) further releases before its first period."""
        history = np.concatenate([self.released_before, released], axis=1)
        return replace(self, released_before=history[:, history.shape[1] - self.longest_delay :])

    def part(self, periods: slice) -> "Cascade":
        """What is on its way from earlier periods may then be anything, so a bound on the part holds for the whole."""
        possible = np.array([self["discharge_min"], self["discharge_max"] + self["spill_max"]])
        earlier = np.repeat(possible[:, None], min(periods.start or 0, self.longest_delay), axis=1)
        return replace(self.after(earlier), inflow=self.inflow[periods], released_last=None)
