"""All that changes from period to period: the demand and the tables of `[series]`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdispatch.components.contract.spec import specs
from netdispatch.io.files import MOST_CELLS, Reading
from netdispatch.io.scenario.chosen_periods import Horizon, choose_periods
from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.io.scenario.schema import DATA_KEYS, LOAD_SERIES, UNIT_SERIES
from netdispatch.io.scenario.units_and_network import System
from netdispatch.io.tables.demand_table import demand_from_sheets
from netdispatch.io.tables.series_table import Profiles, Subjects, profiles_from_sheets
from netdispatch.io.time.periods import duration
from netdispatch.io.time.table_times import TimeAxis
from netdispatch.model.element_series import ElementSeries
from netdispatch.model.errors import abridge, bad_input
from netdispatch.model.network import Grid
from netdispatch.model.notes import about

_DEMAND = "demand"
_OF_THE_NET = "network.profiles"


class OverTime(NamedTuple):
    """For the periods of the study."""

    horizon: Horizon
    demand_mw: np.ndarray
    load_mva: np.ndarray | None  # (periods, buses), if a table gives the loads by bus
    tables: dict[str, Profiles]  # by the name of the series, or the key of the list
    of_elements: ElementSeries | None = None


def _check_keys(inputs: Inputs, grid: Grid | None, follows_profiles: bool) -> None:
    demand = inputs.settings.demand
    series = inputs.settings.series
    totals = [key for key in ("mw", "file") if getattr(demand, key) is not None]
    by_bus = [name for name in LOAD_SERIES if getattr(series, name) is not None]
    if len(totals) > 1:
        raise inputs.refuse("demand", "both mw and file are given", "Keep one of them.")
    if series.load_mvar is not None and not grid:
        raise inputs.refuse("series.load_mvar", "reactive loads need a network", "Add [network], or remove this key.")
    if totals and by_bus:
        problem = f"it gives the load, and so does demand.{totals[0]}"
        raise inputs.refuse(f"series.{by_bus[0]}", problem, "Keep one of them.")
    if not (totals or by_bus or grid):
        raise inputs.refuse("demand", "there is no demand", "Add [demand] with mw or file.")
    if (totals or (demand.scale != 1 and not (by_bus or follows_profiles))) and grid and grid.load_mw <= 0:
        raise inputs.refuse("demand", "the network has no load to scale", "Give it loads, or remove [demand].")
    for name in series.sheets:
        if f"series.{name}" not in DATA_KEYS or getattr(series, name) is None:
            problem = f"no series {name} is given"
            mend = "Name its workbook under [series], or remove this key."
            raise inputs.refuse(f"series.sheets.{name}", problem, mend)


def _listed(inputs: Inputs, key: str) -> Profiles | None:
    table, name = key.split(".")
    if not isinstance(values := getattr(getattr(inputs.settings, table), name), list):
        return None
    places = [f"value {number}" for number in range(1, len(values) + 1)]
    return Profiles(TimeAxis(key, places), np.array(values, dtype=float)[:, None], [0])


def _demand(inputs: Inputs) -> Profiles | None:
    """None unless the demand is given period by period."""
    section = inputs.settings.demand
    minutes = inputs.settings.time.period_minutes
    if table := inputs.table("demand.file"):

        def read(reading: Reading) -> Profiles:
            demand_mw, axis = demand_from_sheets(table.sheets(section.sheet, reading), reading, minutes)
            return Profiles(axis, demand_mw[:, None], [0])

        return inputs.step("demand", (table, section.sheet, minutes), read)
    return _listed(inputs, "demand.mw")


def _series(inputs: Inputs, name: str, subjects: Subjects, system: System) -> Profiles | None:
    if not (table := inputs.table(f"series.{name}")):
        return None
    sheet = inputs.settings.series.sheets.get(name)
    minutes = inputs.settings.time.period_minutes
    bus_numbers = system.grid.buses.number.tolist() if system.grid else []

    def read(reading: Reading) -> Profiles:
        return profiles_from_sheets(table.sheets(sheet, reading), name, subjects, minutes, reading)

    return inputs.step(f"series.{name}", (table, sheet, minutes, subjects.names, bus_numbers), read)


def _given_over_time(inputs: Inputs, system: System) -> dict[str, Profiles]:
    of_loads = Subjects.buses(system.grid.buses.number.tolist()) if system.grid else Subjects("load")
    subjects = dict.fromkeys(LOAD_SERIES, of_loads) | dict.fromkeys(UNIT_SERIES, Subjects.named("unit", system.names))
    for spec, own in zip(specs(), system.of_components):
        subjects |= {name: Subjects.named(*named) for name, named in spec.series_names(own).items()}
    given = {_DEMAND: _demand(inputs)} | {name: _series(inputs, name, one, system) for name, one in subjects.items()}
    given |= {key: _listed(inputs, key) for spec in specs() for key in spec.list_keys}
    return {name: table for name, table in given.items() if table}


def _bus_loads_mva(grid: Grid, tables: Mapping[str, Profiles], periods: int, reading: Reading) -> np.ndarray:
    own_mva = grid.buses.load_mva
    number = grid.buses.number
    load_mw = np.tile(own_mva.real, (periods, 1))
    load_mvar = np.tile(own_mva.imag, (periods, 1))
    active = tables.get("load_mw")
    reactive = tables.get("load_mvar")
    if active:
        load_mw[:, active.positions] = active.values
        following = np.setdiff1d(active.positions, reactive.positions if reactive else []).astype(int)
        scaled = following[own_mva.real[following] != 0]
        without_load = following[own_mva.real[following] == 0]
        load_mvar[:, scaled] *= load_mw[:, scaled] / own_mva.real[scaled]
        if len(without_load):
            reading.assumptions.append(
                f"Bus {abridge(number[without_load])} has no power factor to keep, since the network gives it no "
                "active load. Its reactive load stays the network's."
            )
        if len(constant := np.setdiff1d(np.flatnonzero(own_mva.real), active.positions)):
            reading.assumptions.append(
                f"series.load_mw has no column for bus {abridge(number[constant])}, which keeps the network's own load."
            )
    if reactive:
        load_mvar[:, reactive.positions] = reactive.values
    return load_mw + 1j * load_mvar


def _summed_mw(loads: Profiles) -> np.ndarray:
    demand_mw = loads.values.sum(axis=1)
    if len(negative := np.flatnonzero(demand_mw < 0)):
        problem = f"the loads add up to {demand_mw[negative[0]]:g} MW"
        raise bad_input(loads.axis.file, loads.axis.places[negative[0]], problem, "Give loads as positive numbers.")
    return demand_mw


def _axis_of_profiles(inputs: Inputs, axis: TimeAxis, others: Mapping[str, TimeAxis]) -> TimeAxis:
    stated = inputs.settings.time.period_minutes
    if stated and axis.minutes and stated != axis.minutes:
        problem = f"the periods of {axis.file} last {duration(axis.minutes)}, not {duration(stated)}"
        raise inputs.refuse("time.period_minutes", problem, "Remove this key, or resample the profiles.")
    if not (stated or axis.minutes or any(other.minutes for other in others.values())):
        note = "The net's profiles do not say how long a period is: an hour is assumed. time.period_minutes sets it."
        inputs.reading.assumptions.append(note)
    return axis


def _beside(given: Profiles, of_net: Profiles, name: str, system: System, reading: Reading) -> Profiles:
    """A table of `[series]`, with the net's own profiles for the units that it leaves out."""
    for unit in sorted(set(given.positions) & set(of_net.positions)):
        text = f"series.{name} takes the place of the net's profile."
        reading.assumptions.append(about(system.names[unit], "units", text))
    kept = [at for at, unit in enumerate(of_net.positions) if unit not in given.positions]
    positions = [*given.positions, *(of_net.positions[at] for at in kept)]
    return replace(given, values=np.hstack([given.values, of_net.values[:, kept]]), positions=positions)


def _by_profiles(inputs: Inputs, system: System, horizon: Horizon, tables: dict[str, Profiles]) -> OverTime:
    reading = inputs.reading
    periods = horizon.parts[_OF_THE_NET]
    followed = system.followed
    names = system.names
    load_mva, of_elements = followed.loads(system.grid, names, periods, inputs.settings.demand.scale, reading)
    for name, of_net in followed.of_units(system.grid, names, periods, reading).items():
        tables[name] = _beside(tables[name], of_net, name, system, reading) if name in tables else of_net
    minimize = inputs.settings.objective.minimize
    if minimize != "cost" and any(role.is_curtailable for role in followed.roles.values()):
        reading.warnings.append(
            f'With objective.minimize = "{minimize}", renewables are curtailed wherever that serves the objective. '
            'To take all that they give, set network.profiles = "fixed". '
            "To curtail only at a limit, minimize the cost, with a price for the slack."
        )
    return OverTime(horizon, load_mva.real.sum(axis=1), load_mva, tables, of_elements)


def read_over_time(inputs: Inputs, system: System) -> OverTime:
    grid = system.grid
    constant_mw = inputs.settings.demand.mw
    _check_keys(inputs, grid, bool(system.followed))
    given = _given_over_time(inputs, system)
    axes = {name: table.axis for name, table in given.items()}
    if system.followed:
        axes = {_OF_THE_NET: _axis_of_profiles(inputs, system.followed.profiles.axis, axes)} | axes
    horizon = choose_periods(inputs, axes)
    tables = {name: table.part(horizon.parts[name]) for name, table in given.items()}
    has_bus_loads = bool(tables.keys() & set(LOAD_SERIES) or system.followed)
    sizes = {
        "units": len(system.names),
        "buses": len(grid.buses.number) if grid and has_bus_loads else 0,
    }
    for what, count in sizes.items():
        if count * horizon.periods > MOST_CELLS:
            problem = f"{what} × periods is over the limit of {MOST_CELLS:,}"
            raise inputs.refuse("demand", problem, "Choose a part of the horizon by time.start and time.periods.")
    if system.followed:
        return _by_profiles(inputs, system, horizon, tables)
    load_mva = None
    if grid and has_bus_loads:
        load_mva = _bus_loads_mva(grid, tables, horizon.periods, inputs.reading)
        demand_mw = load_mva.real.sum(axis=1)
    elif loads := tables.get(_DEMAND) or tables.get("load_mw"):
        demand_mw = _summed_mw(loads)
    else:
        demand_mw = np.full(horizon.periods, grid.load_mw if grid and constant_mw is None else constant_mw, dtype=float)
    scale = inputs.settings.demand.scale
    tables |= {name: replace(tables[name], values=scale * tables[name].values) for name in tables.keys() & LOAD_SERIES}
    return OverTime(horizon, scale * demand_mw, None if load_mva is None else scale * load_mva, tables)
