"""A Scenario from its settings, in one pass: the system, the periods, the components, and then the core's settings."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netdispatch.components.contract.spec import Known, specs
from netdispatch.io.scenario.commitment_settings import read_commitment, warn_of_unused_columns
from netdispatch.io.scenario.demand_and_series import OverTime, read_over_time
from netdispatch.io.scenario.loss_settings import read_losses
from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.io.scenario.schema import DATA_KEYS, UNIT_SERIES
from netdispatch.io.scenario.security_settings import read_security
from netdispatch.io.scenario.units_and_network import System, read_system
from netdispatch.io.scenario.varying_units import by_unit, with_series_taken_in
from netdispatch.io.units.checks import unit_warnings
from netdispatch.model.core import Series
from netdispatch.model.element_series import ELEMENT_SERIES
from netdispatch.model.errors import InputError
from netdispatch.model.missing_limits import with_surrogate_limits
from netdispatch.model.network import AssumedLimit
from netdispatch.model.notes import gathered
from netdispatch.model.scenario import Scenario, as_members
from netdispatch.model.units import Units


def _check_objective(inputs: Inputs) -> None:
    objective = inputs.settings.objective
    losses = inputs.settings.losses
    has_network = bool(inputs.settings.network)
    if objective.minimize != "cost" and objective.w < 1:
        problem = f"it weighs cost against emission, but objective.minimize is '{objective.minimize}'"
        raise inputs.refuse("objective.w", problem, "Set it to 1; constraints.emission_cap can limit the emission.")
    if objective.minimize == "voltage_deviation" and not has_network:
        raise inputs.refuse("objective.minimize", "there are no voltages without a network", "Add [network].")
    has_formula = losses.model != "none" and any(given is not None for given in (losses.file, losses.b, losses.b0))
    if objective.minimize == "losses" and not has_network and not has_formula:
        mend = "Add [network], or give the coefficients under [losses] and leave its model out."
        raise inputs.refuse("objective.minimize", "there are no losses to minimize", mend)


def _check_window(inputs: Inputs) -> None:
    window = inputs.settings.time.window
    keep = inputs.settings.time.keep
    if keep is not None and window is None:
        raise inputs.refuse(
            "time.keep", "there is no window to keep periods of", "Add time.window, or remove this key."
        )
    if keep is not None and window is not None and keep > window:
        problem = f"{keep} periods cannot be kept of a window of {window}"
        raise inputs.refuse("time.keep", problem, "Keep fewer, or widen time.window.")


def _assumed_limits(system: System, units: Units) -> tuple[AssumedLimit, ...]:
    """Those that restrict something."""
    of_outputs = [
        AssumedLimit("p_limit", side, np.array([unit]), note)
        for (unit, side), note in system.missing_limits.items()
        if not units.unlimited[side, unit]
    ]
    return (*of_outputs, *(system.grid.assumed_limits if system.grid else ()))


class _OfComponents(NamedTuple):
    data: dict[str, Any]  # by name
    most_draw_mw: float
    units_that_cannot_idle: list[int]


def _read_components(inputs: Inputs, system: System, over_time: OverTime) -> _OfComponents:
    data: dict[str, Any] = {}
    most_draw_mw = 0.0
    cannot_idle: list[int] = []
    for spec, own in zip(specs(), system.of_components):
        hours = over_time.horizon.minutes / 60
        own_data = spec.read(inputs, Known(system.rows, system.grid, over_time.demand_mw, hours, own, over_time.tables))
        data |= own_data
        most_draw_mw += spec.most_draw_mw(own_data)
        cannot_idle += spec.units_that_cannot_idle(own_data)
    return _OfComponents(data, most_draw_mw, cannot_idle)


def build_scenario(inputs: Inputs, priced: bool, source: str, overrides: dict[str, Any]) -> Scenario:
    """With `priced` false, units need no costs. Nor do they where something else is minimized."""
    settings = inputs.settings
    reading = inputs.reading
    _check_objective(inputs)
    _check_window(inputs)
    system = read_system(inputs, priced and settings.objective.minimize == "cost")
    over_time = read_over_time(inputs, system)
    horizon, demand_mw, load_mva, tables, of_elements = over_time
    unit_tables = {name: tables[name] for name in UNIT_SERIES if name in tables}
    stated_rows = system.rows
    system = with_series_taken_in(system, unit_tables, settings.commits, reading)
    reading.assumptions += system.missing_limits.values()
    units = Units.from_rows([row.for_units() for row in system.rows])
    grid = system.grid
    data, other_draw_mw, cannot_idle = _read_components(inputs, system, over_time)
    if of_elements and (of_elements.loads or of_elements.units):
        data[ELEMENT_SERIES] = of_elements
    if grid:
        units = with_surrogate_limits(units, grid, demand_mw, load_mva, other_draw_mw)
    commitment = (
        read_commitment(stated_rows, units, grid, unit_tables, cannot_idle, reading) if settings.commits else None
    )
    if commitment is None:
        warn_of_unused_columns(stated_rows, reading)
    loss_model, loss = read_losses(inputs, units, grid)
    security = read_security(inputs, units, grid)
    for key in DATA_KEYS:  # a file that is named but not used may serve a variation, and is saved with the rest
        with suppress(InputError):
            inputs.source(key)
    scenario = Scenario(
        name=inputs.found.name,
        title=settings.title,
        units=units,
        demand_mw=demand_mw,
        grid=grid,
        loss_model=loss_model,
        loss=loss,
        w=settings.objective.w,
        minimize=settings.objective.minimize,
        cyclic_ramps=settings.constraints.cyclic_ramps,
        source=source,
        overrides=overrides,
        method=settings.method.name,
        seed=settings.method.seed,
        options=dict(settings.method.model_extra or {}),
        files=reading.files,
        assumed_limits=_assumed_limits(system, units),
        series=Series(load_mva=load_mva, **{name: by_unit(table, len(units)) for name, table in unit_tables.items()}),
        period_minutes=horizon.minutes,
        times=horizon.times,
        utc_offset_minutes=horizon.utc_offset_minutes,
        window=settings.time.window,
        keep=settings.time.keep,
        commitment=commitment,
        security=security,
        paths=tuple(reading.paths),
        labels=settings.labels.model_dump(exclude_none=True),
        **as_members(data, {}),
    )
    for spec in specs():
        if last := spec.read_last(inputs, scenario):
            scenario = scenario.with_data(last)
        spec.refuse_misfits(inputs, scenario)
    warnings = gathered([*reading.warnings, *unit_warnings(units, settings.commits)])
    return replace(scenario, assumptions=tuple(gathered(reading.assumptions)), warnings=tuple(warnings))
