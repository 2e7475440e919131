"""A study's whole problem, and a dispatch proposed for it."""

import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from netdispatch.model.commitment import Commitment
from netdispatch.model.errors import InputError, bad_input
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import LOWER, UPPER, AssumedLimit, Grid, Loads
from netdispatch.model.security import Security
from netdispatch.model.storage import Stores
from netdispatch.model.units import Units


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Every decision, one row a period. Set-points left out, or NaN, are the network's own."""

    p_mw: np.ndarray  # (periods, units), as are the next two
    vm_pu: np.ndarray | None = None
    q_mvar: np.ndarray | None = None
    bus_voltage_pu: np.ndarray | None = None  # (periods, buses), complex: where the verifier's load flow may start
    others: Mapping[str, np.ndarray] = field(default_factory=dict)  # what else a rule decides, under its name for it


@dataclass(frozen=True, eq=False)
class Series:
    """Data that changes from period to period, one row a period. What is None does not change."""

    p_min_mw: np.ndarray | None = None  # (periods, units), with NaN for a unit whose value does not change
    p_max_mw: np.ndarray | None = None  # a unit's own limits take in all that these two give it
    cost_c1: np.ndarray | None = None  # in place of the unit's own
    load_mva: np.ndarray | None = None  # (periods, buses), complex; the demand is the sum of its active parts

    def part(self, periods: slice) -> "Series":
        return Series(**{name: rows[periods] for name, rows in vars(self).items() if rows is not None})


class Origin(Protocol):
    """What a scenario was loaded from. `load_scenario` supplies it."""

    def vary(self, overrides: dict[str, Any], priced: bool) -> "Scenario": ...

    def save(self, scenario: "Scenario", folder: Path) -> Path: ...


def _not_made_by_hand(problem: str) -> InputError:
    mend = 'Make one with `load_scenario`, as in load_scenario({"units": table, "demand": 300}).'
    return bad_input("Scenario", "", problem, mend)


_Class = TypeVar("_Class", bound=type)


def _explaining_wrong_arguments(cls: _Class) -> _Class:
    """Make a dataclass answer missing or unknown arguments by pointing to `load_scenario`."""
    generated = vars(cls)["__init__"]

    @wraps(generated)
    def __init__(self: object, *args: object, **kwargs: object) -> None:
        try:
            generated(self, *args, **kwargs)
        except TypeError as error:
            raise _not_made_by_hand(f"these are not its arguments ({error})") from None

    cls.__init__ = __init__  # type: ignore[misc]
    return cls


@_explaining_wrong_arguments
@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """What to dispatch, against what demand, under which limits. Make one, or vary one, with `load_scenario`.

    Attributes:
        name: The bundled name, or that of the file. Reports go to a folder of this name.
        units: The units' `names`, and their data as arrays with one entry a unit, such as `p_min_mw` and `p_max_mw`.
        demand_mw: One value a period.
        periods: How many there are.
        w: The weight of the fuel cost in the objective w·fuel + (1 − w)·h·emission.
        h: The price of emission, as a number even if the max-max rule chose it.
        assumptions: What had to be assumed because the input does not state it.
        warnings: Doubts about the input.

    Example:
        >>> scenario = nd.load_scenario("ed3")
        >>> scenario.units.names, scenario.periods
        (('G1', 'G2', 'G3'), 1)
    """

    name: str
    units: Units
    demand_mw: np.ndarray
    title: str = ""
    grid: Grid | None = None
    loss_model: str = "none"
    loss: LossFormula | None = None  # given coefficients; on a network they only guide a heuristic
    w: float = 1.0
    h: float = 1.0
    cyclic_ramps: bool = False
    reserve_mw: float = 0.0
    emission_cap: float | None = None
    method: str = "auto"
    seed: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""  # how the command line names it; empty for one made in memory
    overrides: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)  # each file read, and its SHA-256
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()  # where the files were read, so that no report replaces one
    assumed_limits: tuple[AssumedLimit, ...] = ()
    minimize: str = "cost"  # or `losses`, or `voltage_deviation`
    series: Series = field(default_factory=Series)
    period_minutes: float = 60.0
    times: tuple[str, ...] | None = None  # each period's start, such as `2020-07-06 13:15`, if the tables say
    share_of_whole: float = 1.0  # of a part: its periods over those of the whole horizon
    first_period: int = 0  # of a part: how many periods of the whole come before it
    window: int | None = None  # how many periods are solved at a time,
    keep: int | None = None  # and how many of those are kept
    stores: Stores | None = None
    shedding_cost: float | None = None  # for each MWh. None: no load may be shed
    reserve_percent: float = 0.0
    commitment: Commitment | None = None  # None: every unit is always on
    security: Security | None = None
    # Of a window, (2, units): the last period's outputs from which the units' ramps can follow what comes after it.
    ends_within_mw: np.ndarray | None = None

    def __post_init__(self) -> None:
        kinds: dict[str, Any] = {"name": str, "units": Units, "demand_mw": np.ndarray, "grid": Grid | None}
        for name, kind in kinds.items():
            if not isinstance(value := getattr(self, name), kind):
                raise _not_made_by_hand(f"its {name} cannot be a value of type {type(value).__name__}")

    def keep_origin(self, origin: Origin) -> None:
        """The origin is no field, so that `dataclasses.replace` drops it: it would no longer describe the scenario."""
        object.__setattr__(self, "_origin", origin)
        object.__setattr__(self, "_as_loaded", self._fingerprint())

    def _fingerprint(self) -> int:
        """Of the arrays that a script might edit in place."""
        holders: list[Any] = [self, self.units, self.loss, self.series, self.stores, self.commitment] + (
            [self.grid.machines, self.grid.buses] if self.grid else []
        )
        values = [getattr(holder, item.name) for holder in holders if holder is not None for item in fields(holder)]
        values += self.units.startup_steps
        return zlib.crc32(b"".join(value.tobytes() for value in values if isinstance(value, np.ndarray)))

    @property
    def origin(self) -> Origin:
        if "_origin" not in vars(self) or vars(self)["_as_loaded"] != self._fingerprint():
            problem = "only a scenario as `load_scenario` returned it can be varied or saved, and this one was changed"
            mend = 'In place of changing it, write load_scenario(scenario, {"objective.w": 0.2}).'
            raise bad_input(self.name, "", problem, mend)
        return vars(self)["_origin"]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a folder that `netdispatch solve FOLDER` solves to the same result.

        It gets `scenario.toml`, with the overrides written in, and the tables and the network as they were when
        the scenario was loaded. Tables in memory become CSV files, and a net becomes a pandapower JSON file.

        Args:
            folder: It is made if need be. No file in it is ever overwritten.

        Returns:
            The path of `scenario.toml`.

        Raises:
            InputError: The folder already holds one of the files or cannot be written, or files cannot express
                the scenario. Nothing is then written.

        Example:
            >>> nd.load_scenario("ed6", {"demand.mw": 1100}).save("lighter-load").name
            'scenario.toml'
        """
        if not isinstance(folder, str | os.PathLike):
            raise bad_input("", "folder", f"{folder!r} is not a path", "Name a new or empty folder.")
        return self.origin.save(self, Path(folder))

    def __repr__(self) -> str:
        network = f"{len(self.grid.buses.index)} buses" if self.grid else "no network"
        return f"<Scenario {self.name}: {len(self.units)} units, {self.periods} period(s), {network}>"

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
    def required_reserve_mw(self) -> np.ndarray:
        return np.maximum(self.reserve_mw, self.reserve_percent / 100 * self.demand_mw)

    @property
    def price_change(self) -> np.ndarray | None:
        """(periods, units): what the series of prices adds to each unit's own cost of a MWh."""
        return None if self.series.cost_c1 is None else np.nan_to_num(self.series.cost_c1 - self.units.cost[:, 1])

    @property
    def bus_load_mva(self) -> np.ndarray:
        """(periods, buses), on a network."""
        assert self.grid is not None
        if self.series.load_mva is not None:
            return self.series.load_mva
        return np.outer(self.grid.load_scale(self.demand_mw), self.grid.buses.load_mva)

    @cached_property
    def sheddable_buses(self) -> np.ndarray:
        """On a network: the positions of the buses that ever have a load."""
        assert self.grid is not None
        return np.flatnonzero((self.bus_load_mva.real > 0).any(axis=0))

    @property
    def sheddable_names(self) -> list[str]:
        return [f"bus {number}" for number in self.grid.buses.number[self.sheddable_buses]] if self.grid else ["system"]

    @cached_property
    def sheddable_mva(self) -> np.ndarray:
        """(periods, those buses), or one column without a network. A load is shed at its own power factor."""
        load_mva = self.bus_load_mva[:, self.sheddable_buses] if self.grid else self.demand_mw[:, None] + 0j
        return np.where(load_mva.real > 0, load_mva, 0.0)

    @property
    def emission_weight(self) -> float:
        return (1 - self.w) * self.h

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
        units, series = self.units, self.series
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

    def at_commitment(self, on: np.ndarray) -> "Scenario":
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

    def _reach_under_commitment_mw(self) -> np.ndarray:
        """Of a unit that runs. It may be off in between, so the initial output tells only on the first period."""
        units, on, reach_mw = self.units, self.running, self.allowed_range_mw.copy()
        was_off = units.first_state_h < 0
        ramped_mw = units.onto_edges(units.p_initial_mw + self.ramps_mw * [[-1], [1]])
        reach_mw[LOWER, 0] = np.fmax(reach_mw[LOWER, 0], np.where(was_off, np.nan, ramped_mw[LOWER]))
        reach_mw[UPPER, 0] = np.fmin(reach_mw[UPPER, 0], np.where(was_off, np.nan, ramped_mw[UPPER]))
        starts, stops = ~np.roll(on, 1, axis=0), ~np.roll(on, -1, axis=0)
        starts[0], stops[-1] = (starts[0] & self.wraps) | was_off, stops[-1] & self.wraps
        most_mw = np.where([stops, starts], self.switching_limits_mw, np.inf).min(axis=0)
        reach_mw[UPPER] = np.minimum(reach_mw[UPPER], most_mw)
        return reach_mw

    @cached_property
    def reach_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """The ramp-limited range: the least and the greatest output in each period, given the initial output.

        Where the initial output cannot ramp into the unit's range at all, this is the nearest limit.
        """
        units, allowed, steps = self.units, self.allowed_range_mw, np.arange(1, self.periods + 1)[:, None]
        if self.commitment:
            low, high = np.clip(self._reach_under_commitment_mw(), *allowed)
            low = np.minimum(low, high)
        else:
            low = np.fmax(allowed[LOWER], units.onto_edges(units.p_initial_mw - steps * self.ramps_mw[LOWER]))
            high = np.fmin(allowed[UPPER], units.onto_edges(units.p_initial_mw + steps * self.ramps_mw[UPPER]))
            low = np.minimum(low, allowed[UPPER])
            high = np.maximum(high, allowed[LOWER])
        if self.ends_within_mw is not None:
            low[-1], high[-1] = np.clip(units.onto_edges(self.ends_within_mw), low[-1], high[-1])
        return low, high

    def part(self, start: int, stop: int) -> "Scenario":
        """These periods alone, with no ramp into them from the others, and a free first state."""
        unknown = np.full(len(self.units), np.nan)
        units = self.units if start == 0 else replace(self.units, p_initial_mw=unknown, initial_h=unknown)
        periods = slice(start, stop)
        return replace(
            self,
            units=units,
            demand_mw=self.demand_mw[periods],
            series=self.series.part(periods),
            times=self.times and self.times[periods],
            share_of_whole=self.share_of_whole * (stop - start) / self.periods,
            first_period=self.first_period + start,
            cyclic_ramps=False,
            window=None,
            keep=None,
        )


def max_max_factor(units: Units, demand_mw: float) -> tuple[float | None, list[str]]:
    """The price penalty factor h by the max-max rule, and the units left out because their ratio is not positive.

    Units are taken in rising order of fuel cost over emission at full output until they cover the demand.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = units.fuel_cost(units.p_max_mw) / units.emission(units.p_max_mw)
    usable = np.isfinite(ratio) & (ratio > 0)
    left_out = [name for name, kept in zip(units.names, usable) if not kept]
    if not usable.any():
        return None, left_out
    order = np.flatnonzero(usable)[np.argsort(ratio[usable], kind="stable")]
    last = min(int(np.searchsorted(np.cumsum(units.p_max_mw[order]), demand_mw)), len(order) - 1)
    return float(ratio[order[last]]), left_out
