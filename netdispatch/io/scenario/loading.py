"""A Scenario from its file, its tables and its network."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from netdispatch.io.files import MOST_CELLS, Reading, locate
from netdispatch.io.networks import open_network
from netdispatch.io.scenario.schema import MOST_KRON_UNITS, ScenarioFile, validate
from netdispatch.io.scenario.settings import Found, find_scenario, overridden
from netdispatch.io.tables.number_tables import read_demand, read_matrix
from netdispatch.io.tables.unit_checks import unit_faults, unit_warnings
from netdispatch.io.tables.unit_table import UnitRow, read_unit_table
from netdispatch.model.errors import Fault, InputError, abridge, bad_input, raise_faults
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.missing_limits import with_stand_ins
from netdispatch.model.network import AssumedLimit, Grid
from netdispatch.model.scenario import Scenario, max_max_factor
from netdispatch.model.units import Units


class _Loader:
    def __init__(self, found: Found, settings: ScenarioFile, reading: Reading) -> None:
        self.file, self.folder, self.settings, self.reading = found.file, found.folder, settings, reading
        self.assumed_limits: list[AssumedLimit] = []

    def refuse(self, key: str, problem: str, mend: str) -> InputError:
        return bad_input(self.file, key, problem, mend)

    def path(self, key: str, written: str) -> Path:
        if not os.path.exists(path := locate(self.folder, written)):
            raise self.refuse(key, f"there is no file {path}", "Correct the path; it is relative to the scenario file.")
        return path

    def units_and_grid(self, net: Any, priced: bool) -> tuple[Units, Grid | None]:
        section, network, reading = self.settings.units, self.settings.network, self.reading
        rows, faults = list[UnitRow](), list[Fault]()
        if section:
            path = self.path("units.file", section.file)
            rows, faults = read_unit_table(path, section.sheet, section.columns, self.file, reading)
        elif not network:
            raise self.refuse("units", "there are no units", "Add [units] with a file, or a [network] that has costs.")
        if not network:
            for number, row in enumerate(rows, 1):
                row.values.setdefault("name", f"G{number}")
            raise_faults([*faults, *unit_faults(rows)])
            return Units.from_rows([row.values for row in rows]), None

        from netdispatch.grid.calling import blaming
        from netdispatch.grid.extract import extract
        from netdispatch.grid.working_copy import working_copy
        from netdispatch.io.pandapower.net_units import assume_output_limits, network_units, unlimited_faults

        net = working_copy(open_network(network.source, self.folder, reading) if net is None else net, network.source)
        with blaming(network.source):
            for kind, notes in (("assumptions", reading.assumptions), ("warnings", reading.warnings)):
                notes += [str(note) for note in net.get(kind, [])]
            by_element = network_units(net, network.source, rows, faults, reading)
            self.assumed_limits += assume_output_limits(net, by_element, reading)
        rows = list(by_element.values())
        for row in [] if priced else rows:
            row.values.setdefault("cost_c0", 0.0)
        raise_faults(faults or list(unlimited_faults(rows)) or unit_faults(rows))
        optimise = network.voltage_control == "optimize"
        grid = extract(net, network.source, list(by_element), optimise, network.max_loading_percent)
        reading.assumptions += grid.assumptions
        self.assumed_limits += grid.assumed_limits
        clean = [row.values["name"] for row in rows if not any(column.startswith("emis_") for column in row.values)]
        if 0 < len(clean) < len(rows):
            reading.assumptions.append(f"No emission data for {abridge(clean)}: none is assumed.")
        return Units.from_rows([row.values for row in rows]), grid

    def demand_mw(self, grid: Grid | None) -> np.ndarray:
        section = self.settings.demand
        if section is None or (section.mw is None and section.file is None):
            if grid is None:
                raise self.refuse("demand", "there is no demand", "Add [demand] with mw or file.")
            return np.array([grid.load_mw])
        if section.mw is not None and section.file is not None:
            raise self.refuse("demand", "both mw and file are given", "Keep one of them.")
        if grid and grid.load_mw <= 0:
            raise self.refuse("demand", "the network has no load to scale", "Give it loads, or remove [demand].")
        if section.file is not None:
            return read_demand(self.path("demand.file", section.file), section.sheet, self.reading)
        return np.atleast_1d(np.array(section.mw, dtype=float))

    def coefficients(self, key: str, shape: tuple[int, int], units: Units) -> np.ndarray:
        given = getattr(self.settings.losses, key)
        if given is None:
            return np.zeros(shape)
        if isinstance(given, str):
            return read_matrix(self.path(f"losses.{key}", given), shape, units.names, self.reading).reshape(shape)
        if key == "b" and len(given) == shape[0] and not any(isinstance(item, list) for item in given):
            return np.diag(np.array(given, dtype=float))
        rows = [np.atleast_1d(row) for row in given] if key == "b" else [np.atleast_1d(given)]
        if [len(row) for row in rows] != [shape[1]] * shape[0]:
            mend = f"Give {shape[0]} row(s) of {shape[1]} numbers, in the order of the units."
            raise self.refuse(f"losses.{key}", "its size does not match the units", mend)
        return np.array(rows, dtype=float)

    def losses(self, units: Units, grid: Grid | None) -> tuple[str, LossFormula | None]:
        section, count, warnings = self.settings.losses, len(units), self.reading.warnings
        given = any(value is not None for value in (section.b, section.b0, section.b00))
        model = section.model or (
            ("kron" if count <= MOST_KRON_UNITS else "ac") if grid else "given" if given else "none"
        )
        if model in ("kron", "ac") and not grid:
            raise self.refuse("losses.model", f"'{model}' needs a network", "Add [network], or give b.")
        if model == "given" and not given:
            raise self.refuse("losses.b", "the model is 'given' but no coefficients are", "Add b.")
        if model != "given":
            warnings += [f"The loss coefficients are not used, because losses.model is '{model}'."] * given
            return model, None
        if count**2 > MOST_CELLS:
            raise self.refuse("losses", f"B would be over the limit of {MOST_CELLS:,} numbers", "Use a network.")
        base = section.base_mva or 1.0
        b = self.coefficients("b", (count, count), units) / base
        b0, b00 = (
            self.coefficients("b0", (1, count), units)[0],
            float(self.coefficients("b00", (1, 1), units)[0, 0]) * base,
        )
        if np.abs(b - b.T).max() > 1e-6 * np.abs(b).max():
            row, column = np.unravel_index(np.abs(b - b.T).argmax(), b.shape)
            warnings.append(
                f"B is not symmetric, most of all at row {row + 1}, column {column + 1}; look for a typing error. "
                "The losses are those of the matrix as given."
            )
        loss = LossFormula((b + b.T) / 2, b0, b00)
        middle = (units.p_min_mw + units.p_max_mw) / 2
        if (lost := float(loss.loss_mw(middle))) > 0.3 * middle.sum() > 0:
            warnings.append(
                f"B looks per-unit: it loses {lost:,.0f} of {middle.sum():,.0f} MW at mid-range. "
                "If it is, set losses.base_mva."
            )
        return model, loss

    def emission_price(self, units: Units, demand_mw: np.ndarray) -> float:
        objective = self.settings.objective
        uses = {
            "objective.w": objective.w < 1,
            "constraints.emission_cap": self.settings.constraints.emission_cap is not None,
        }
        for key, used in uses.items():
            if used and not units.has_emission:
                mend = "Add emis_c0, emis_c1 and emis_c2 to the unit table, or remove this key."
                raise self.refuse(key, "the units have no emission data", mend)
        if objective.h != "max-max" or objective.w == 1:
            return 1.0 if objective.h == "max-max" else objective.h
        h, left_out = max_max_factor(units, demand_mw.max())
        if h is None:
            raise self.refuse("objective.h", "no unit has a positive ratio of cost to emission", "Give h as a number.")
        if left_out:
            self.reading.warnings.append(
                f"The max-max rule leaves out {abridge(left_out)}: cost over emission at full output is not positive."
            )
        self.reading.assumptions.append(f"h = {h:.6g} follows from the max-max rule at {demand_mw.max():g} MW.")
        return h


def _plain(value: Any) -> Any:
    """An override as TOML would hold it."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def read_scenario(source: Any, overrides: Mapping[str, Any] | None, priced: bool) -> Scenario:
    """With `priced` false, units need no costs."""
    if isinstance(source, Scenario):
        if overrides:
            raise bad_input("", "overrides", "a Scenario is already loaded", "Pass them to `load_scenario` instead.")
        return source
    overrides, reading, net = {key: _plain(value) for key, value in (overrides or {}).items()}, Reading(), None
    if isinstance(source, str | os.PathLike):
        found = find_scenario(os.fspath(source), reading)
    elif type(source).__name__ == "pandapowerNet":
        net, name = source, str(source.get("name") or "network")
        found = Found(name, name, Path(), {"network": {"source": name}})
    else:
        mend = "Give a bundled name, a path, a Scenario or a pandapower net."
        raise bad_input("", "", f"a {type(source).__name__} is not a scenario", mend)
    settings = validate(overridden(found.content, overrides), found.file, overrides)
    reading.assumptions += settings.notes
    loader = _Loader(found, settings, reading)
    if ":" in settings.method.name and "method.name" not in overrides:
        problem = "a scenario file cannot name code to run"
        raise loader.refuse("method.name", problem, f"Remove it and pass --method {settings.method.name}.")
    units, grid = loader.units_and_grid(net, priced)
    demand_mw = loader.demand_mw(grid)
    units = with_stand_ins(units, grid, demand_mw) if grid else units
    if len(units) * len(demand_mw) > MOST_CELLS:
        raise loader.refuse("demand", f"units × periods is over the limit of {MOST_CELLS:,}", "Split the horizon.")
    loss_model, loss = loader.losses(units, grid)
    h = loader.emission_price(units, demand_mw)
    return Scenario(
        name=found.name,
        title=settings.title,
        units=units,
        demand_mw=demand_mw,
        grid=grid,
        loss_model=loss_model,
        loss=loss,
        w=settings.objective.w,
        h=h,
        **settings.constraints.model_dump(),
        method=settings.method.name,
        seed=settings.method.seed,
        options=dict(settings.method.model_extra or {}),
        source="" if net is not None else os.fspath(source),
        overrides=overrides,
        files=reading.files,
        assumed_limits=tuple(loader.assumed_limits),
        paths=tuple(reading.paths),
        assumptions=tuple(reading.assumptions),
        warnings=(*reading.warnings, *unit_warnings(units)),
    )


def load_scenario(source: Any, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a bundled name, a TOML file, a network file with costs, or a pandapower net, which is never changed.

    `overrides` does what `--set` does: `{"demand.mw": 2520}`.
    """
    return read_scenario(source, overrides, priced=True)
