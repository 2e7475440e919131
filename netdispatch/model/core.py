"""The core of a problem: the units, the demand, the network, commitment and security, over some periods."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from netdispatch.model.commitment import Commitment
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import LOWER, UPPER, Grid, Loads
from netdispatch.model.security import Security
from netdispatch.model.units import Units


@dataclass(frozen=True, eq=False)
class Series:
    """Data that changes from period to period, one row a period. What is None does not change."""

    p_min_mw: np.ndarray | None = None  # (periods, units), with NaN for a unit whose value does not change
    p_max_mw: np.ndarray | None = None  # a unit's own limits take in all that these two give it
    cost_c1: np.ndarray | None = None  # in place of the unit's own
    load_mva: np.ndarray | None = None  # (periods, buses), complex; the demand is the sum of its active parts

    def part(self, periods: slice) -> "Series":
        return Series(**{name: rows[periods] for name, rows in vars(self).items() if rows is not None})


@dataclass(frozen=True, eq=False, repr=False)
class Core:
    """A method knows these by name. All else reaches it only as a statement's decisions, rows and terms."""

    name: str
    units: Units
    demand_mw: np.ndarray
    title: str = ""
    grid: Grid | None = None
    loss_model: str = "none"
    loss: LossFormula | None = None  # given coefficients; on a network they only guide a heuristic
    _: KW_ONLY
    source: str = ""  # how the command line names it; empty for one made in memory
    cyclic_ramps: bool = False
    series: Series = field(default_factory=Series)
    period_minutes: float = 60.0
    share_of_whole: float = 1.0  # of a part: its periods over those of the whole horizon
    first_period: int = 0  # of a part: how many periods of the whole come before it
    commitment: Commitment | None = None  # None: every unit is always on
    security: Security | None = None
    # Of a window, (2, units): the last period's outputs from which the units' ramps can follow what comes after it.
    ends_within_mw: np.ndarray | None = None

    @property
    def periods(self) -> int:
        return len(self.demand_mw)

    @property
    def shape(self) -> tuple[int, int]:
        return self.periods, len(self.units)

    @property
    def hours(self) -> float:
        """The length of a period. Costs, emission and ramps are stated for an hour, and scale with it."""
        return self.period_minutes / 60

    def period_name(self, at: int) -> str:
        """For a message, by the period's position."""
        return f"{'Hour' if self.period_minutes == 60 else 'Period'} {self.first_period + at + 1}"

    @property
    def ramps_mw(self) -> np.ndarray:
        """(2, units): the greatest fall and the greatest rise from one period to the next."""
        return self.hours * np.array([self.units.ramp_down_mw, self.units.ramp_up_mw])

    @property
    def bus_load_mva(self) -> np.ndarray:
        """(periods, buses), on a network."""
        assert self.grid is not None
        if self.series.load_mva is not None:
            return self.series.load_mva
        return np.outer(self.grid.load_scale(self.demand_mw), self.grid.buses.load_mva)

    @property
    def wraps(self) -> bool:
        return self.cyclic_ramps and self.periods > 1

    @property
    def net_demand_mw(self) -> np.ndarray:
        """What the units must supply before losses."""
        return self.demand_mw + (self.grid.fixed_draw_mva.real.sum() if self.grid else 0.0)

    @cached_property
    def loads(self) -> Loads:
        """The network's loads in each period."""
        assert self.grid is not None
        if self.series.load_mva is None:
            return self.grid.scaled_loads(self.demand_mw)
        return self.grid.loads_by_bus(self.series.load_mva)

    @property
    def draw_mva(self) -> np.ndarray:
        """(periods, nodes): the power that everything but the units takes from each node."""
        assert self.grid is not None
        return self.loads.mva + self.grid.fixed_draw_mva

    @property
    def generates(self) -> np.ndarray:
        """For each unit. A DC line's terminal only passes power on."""
        return ~np.isin(np.arange(len(self.units)), self.grid.links.terminals if self.grid else [])

    @cached_property
    def limits_mw(self) -> np.ndarray:
        """(2, periods, units): each unit's lower and upper limit in each period; 0 once it is chosen to be off."""
        units = self.units
        series = self.series
        limits = np.repeat(np.array([units.p_min_mw, units.p_max_mw])[:, None], self.periods, axis=1)
        for limit, given in zip(limits, (series.p_min_mw, series.p_max_mw)):
            if given is not None:
                np.copyto(limit, given, where=~np.isnan(given))
        return np.where(self.running, limits, 0.0)

    @cached_property
    def allowed_range_mw(self) -> np.ndarray:
        """Those limits, less any end of the unit's whole range that a zone covers.

        A unit starts to its least output, so with commitment that is outside the zones in every period.
        """
        least = [segments[0][0] for segments in self.units.segments]
        most = [segments[-1][1] for segments in self.units.segments]
        allowed_mw = np.clip(self.limits_mw, least, most)
        if self.commitment:
            for least_mw, segments in zip(allowed_mw[LOWER].T, self.units.segments):
                for (_, zone_start_mw), (zone_end_mw, _) in pairwise(segments):
                    least_mw[(zone_start_mw < least_mw) & (least_mw < zone_end_mw)] = zone_end_mw
        return np.where(self.running, allowed_mw, 0.0)

    @property
    def is_free_to_commit(self) -> bool:
        """Whether it has yet to be chosen which units run."""
        return self.commitment is not None and self.commitment.on is None

    @property
    def switchable(self) -> np.ndarray:
        """For each unit: whether it can be off."""
        return self.commitment.switchable if self.commitment else np.zeros(len(self.units), dtype=bool)

    @property
    def running(self) -> np.ndarray:
        """(periods, units): false where a unit has been chosen to be off."""
        on = self.commitment.on if self.commitment else None
        return np.ones(self.shape, dtype=bool) if on is None else on

    def at_commitment(self, on: np.ndarray) -> Self:
        assert self.commitment is not None
        return replace(self, commitment=replace(self.commitment, on=on))

    @property
    def switching_limits_mw(self) -> np.ndarray:
        """(2, periods, units): the greatest output from which a unit may stop, and to which it may start."""
        return np.maximum(self.allowed_range_mw[LOWER], self.ramps_mw[:, None])

    @property
    def least_initial_mw(self) -> np.ndarray:
        """Each unit's least output in the period before the first."""
        known_mw = self.commitment.least_before_mw if self.commitment else None
        return self.allowed_range_mw[LOWER, 0] if known_mw is None else known_mw

    @property
    def ramp_holds(self) -> np.ndarray:
        """(periods, units): whether a unit runs both in this period and in the one before, which wraps round."""
        return self.running & np.roll(self.running, 1, axis=0)

    def _ramp_limited_under_commitment_mw(self) -> np.ndarray:
        """Of a unit that runs. It may be off in between, so the initial output tells only on the first period."""
        units = self.units
        on = self.running
        ramp_limited_mw = self.allowed_range_mw.copy()
        was_off = units.first_state_h < 0
        ramped_mw = units.onto_edges(units.p_initial_mw + self.ramps_mw * [[-1], [1]])
        ramp_limited_mw[LOWER, 0] = np.fmax(ramp_limited_mw[LOWER, 0], np.where(was_off, np.nan, ramped_mw[LOWER]))
        ramp_limited_mw[UPPER, 0] = np.fmin(ramp_limited_mw[UPPER, 0], np.where(was_off, np.nan, ramped_mw[UPPER]))
        starts = ~np.roll(on, 1, axis=0)
        stops = ~np.roll(on, -1, axis=0)
        starts[0], stops[-1] = (starts[0] & self.wraps) | was_off, stops[-1] & self.wraps
        most_mw = np.where([stops, starts], self.switching_limits_mw, np.inf).min(axis=0)
        ramp_limited_mw[UPPER] = np.minimum(ramp_limited_mw[UPPER], most_mw)
        return ramp_limited_mw

    @cached_property
    def ramp_limited_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """The ramp-limited range: the least and the greatest output in each period, given the initial output.

        Where the initial output cannot ramp into the unit's range at all, this is the nearest limit.
        """
        units = self.units
        allowed = self.allowed_range_mw
        steps = np.arange(1, self.periods + 1)[:, None]
        if self.commitment:
            low, high = np.clip(self._ramp_limited_under_commitment_mw(), *allowed)
            low = np.minimum(low, high)
        else:
            low = np.fmax(allowed[LOWER], units.onto_edges(units.p_initial_mw - steps * self.ramps_mw[LOWER]))
            high = np.fmin(allowed[UPPER], units.onto_edges(units.p_initial_mw + steps * self.ramps_mw[UPPER]))
            low = np.minimum(low, allowed[UPPER])
            high = np.maximum(high, allowed[LOWER])
        if self.ends_within_mw is not None:
            low[-1], high[-1] = np.clip(units.onto_edges(self.ends_within_mw), low[-1], high[-1])
        return low, high
