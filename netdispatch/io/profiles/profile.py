"""One column of one element of a net, over time."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from netdispatch.io.time.table_times import TimeAxis
from netdispatch.model.errors import bad_input
from netdispatch.model.network import Element


class Target(NamedTuple):
    """The cell of the net that a profile sets."""

    table: str
    at: int  # the element's index
    column: str

    @property
    def element(self) -> Element:
        return self.table, self.at


class Profile(NamedTuple):
    """Its value is `factor` times `shape`. Many elements share one shape, so a year of them takes little memory."""

    shape: np.ndarray
    factor: float
    place: str  # for messages
    group: Literal["load", "renewables", "powerplants", "storage", "controller"]


@dataclass(frozen=True, eq=False)
class NetProfiles:
    file: str
    axis: TimeAxis
    by_target: dict[Target, Profile]

    def values(self, target: Target, periods: slice) -> np.ndarray:
        profile = self.by_target[target]
        values = profile.factor * profile.shape[periods]
        if len(missing := np.flatnonzero(~np.isfinite(values))):
            place = f"{profile.place}, {self.axis.places[periods][missing[0]]}"
            problem = f"the {target.column} of {target.table} {target.at} is not a number"
            raise bad_input(self.file, place, problem, "Give it a value, or choose other periods by time.start.")
        return values
