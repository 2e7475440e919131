"""All the profiles of a net, on one axis of time. As in a pandapower time series, a row's index is its time step."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from netdispatch.io.files import Reading
from netdispatch.io.profiles import simbench
from netdispatch.io.profiles.const_control import Controller, read_controller
from netdispatch.io.profiles.profile import NetProfiles, Profile, Target
from netdispatch.io.time.stamped_rows import Starts, axis_of_rows, starts_of
from netdispatch.model.errors import bad_input
from netdispatch.model.notes import about
from netdispatch.network.from_pandapower.net_tables import numbers

AXIS_NAME = "the net's profiles"


def _place(group: str) -> str:
    return f"net.profiles['{group}']"


def _common_steps(frames: Mapping[str, pd.DataFrame], file: str, reading: Reading) -> pd.Index:
    """The time steps of the shortest frame, which all the others must have."""
    shortest = min(frames, key=lambda place: len(frames[place]))
    steps = frames[shortest].index
    for place, frame in frames.items():
        for labels, what in ((frame.index, "time step"), (frame.columns, "column")):
            if labels.has_duplicates:
                problem = f"the {what} {labels[labels.duplicated()][0]} comes twice"
                raise bad_input(file, place, problem, "Give each its own label.")
        if len(lacking := steps[~steps.isin(frame.index)]):
            problem = f"it lacks the time step {lacking[0]}, which {shortest} has"
            raise bad_input(file, place, problem, "Give all the profiles the same index.")
        if len(frame) > len(steps):
            text = f"only the {len(steps):,} time steps that {shortest} has too are read."
            reading.warnings.append(about(place, "profiles", text))
    return steps


def _starts(steps: pd.Index, tables: Mapping[str, pd.DataFrame], file: str) -> Starts | None:
    """By the column `time` of the tables that have these steps, or else by the steps themselves."""
    timed = {
        place: table[simbench.TIME].loc[steps]
        for place, table in tables.items()
        if simbench.TIME in table and table.index.is_unique and steps.isin(table.index).all()
    }
    if not timed:
        return starts_of(steps, f"{file}, the index of the profiles")
    first, labels = next(iter(timed.items()))
    starts = starts_of(labels, f"{file}, {first}")
    for place, others in timed.items():
        if not others.equals(labels) and starts_of(others, f"{file}, {place}") != starts:
            raise bad_input(file, place, f"its times are not those of {first}", "Give all the tables the same times.")
    return starts


def _refuse_rivals(controllers: list[Controller], file: str) -> None:
    setter: dict[Target, int] = {}
    for controller in controllers:
        for target in controller.columns:
            if (other := setter.setdefault(target, controller.at)) != controller.at:
                problem = f"it sets the {target.column} of {target.table} {target.at}, as controller {other} does"
                raise bad_input(file, f"controller {controller.at}", problem, "Take one of them out of service.")


def read_profiles(
    net: Any, file: str, names: Mapping[Target, str], controllers: Mapping[int, Any], reading: Reading
) -> NetProfiles:
    """A controller's profile takes the place of one that the element names."""
    read = [read_controller(net, file, index, controller) for index, controller in controllers.items()]
    _refuse_rivals(read, file)
    controlled = {target for controller in read for target in controller.columns}
    tables = simbench.tables_of(net)
    named = {
        target: simbench.find_profile(tables, file, target, name)
        for target, name in names.items()
        if target not in controlled
    }
    frames = {f"controller {controller.at}": controller.frame for controller in read}
    frames |= {_place(group): tables[group] for group, _ in named.values()}
    steps = _common_steps(frames, file, reading)

    @cache
    def shape(place: str, column: Any) -> np.ndarray:
        cells = frames[place][column]
        cells = cells if cells.index.equals(steps) else cells.loc[steps]
        return pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)

    @cache
    def present(table: str, column: str) -> dict[int, float]:
        return dict(zip(net[table].index, numbers(net[table], column)))

    by_target = {}
    for target, (group, column) in named.items():
        factor = present(target.table, target.column)[target.at]
        by_target[target] = Profile(shape(_place(group), column), factor, f"{_place(group)}, column {column}", group)
    for controller in read:
        place = f"controller {controller.at}"
        for target, column in controller.columns.items():
            factor = controller.factor[target]
            by_target[target] = Profile(shape(place, column), factor, f"{place}, column {column}", "controller")

    known_groups = {group for groups in simbench.GROUPS.values() for group in groups}
    for group in [group for group in tables if group not in known_groups]:
        reading.warnings.append(about(_place(group), "tables", "not read, since no kind of element has it."))
    in_use = {_place(group): table for group, table in tables.items() if _place(group) in frames or not named}
    axis = axis_of_rows(AXIS_NAME, len(steps), _starts(steps, in_use, file))
    return NetProfiles(file, axis, by_target)
