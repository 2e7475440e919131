"""A Scenario from its settings, its tables and its network."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from netdispatch.io.files import MOST_CELLS, Reading, locate
from netdispatch.io.scenario.overrides import overridden
from netdispatch.io.scenario.python_values import described
from netdispatch.io.scenario.schema import DATA_KEYS, MOST_KRON_UNITS, validate
from netdispatch.io.scenario.settings import Found
from netdispatch.io.scenario.sources import InMemory, NamedNetwork, NetworkSource, Source, TableFile, TableSource
from netdispatch.io.tables.control_table import controls_from_sheets
from netdispatch.io.tables.demand_table import demand_from_sheets
from netdispatch.io.tables.loss_table import coefficients_from_sheet
from netdispatch.io.tables.unit_checks import lacks_cost, unit_faults, unit_warnings
from netdispatch.io.tables.unit_row import UnitRow
from netdispatch.io.tables.unit_table import units_from_sheets
from netdispatch.model.controls import Control
from netdispatch.model.errors import Fault, InputError, abridge, bad_input, raise_faults
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.missing_limits import with_stand_ins
from netdispatch.model.network import AssumedLimit, Grid
from netdispatch.model.scenario import Scenario, max_max_factor
from netdispatch.model.units import Units

_Outcome = TypeVar("_Outcome")


class _Step(NamedTuple):
    """A piece of reading that is done: all that it depended on, what it gave, and what it had to say."""

    inputs: tuple[Any, ...]
    outcome: Any
    reading: Reading


@dataclass(frozen=True)
class Kept:
    """What a variation can use again."""

    sources: dict[str, Source] = field(default_factory=dict)  # by the key that names each
    steps: dict[str, _Step] = field(default_factory=dict)


class _System(NamedTuple):
    """The units and the network, which are read together."""

    rows: list[dict[str, Any]]
    grid: Grid | None = None
    assumed_limits: tuple[AssumedLimit, ...] = ()


def _waive_costs(rows: list[UnitRow], reading: Reading) -> None:
    """Give the units without a cost one of 0, for a study that needs none."""
    free = [part for row in rows for part in row.fuels or [row] if lacks_cost(part)]
    if free and any(row.has_curve("cost_") for row in rows):
        names = abridge(dict.fromkeys(row.values["name"] for row in free))
        reading.assumptions.append(f"No cost is given for {names}, so the fuel cost is that of the other units.")
    for row in free:
        row.values["cost_c0"] = 0.0


class Builder:
    """Builds one scenario, with what it can use of an `earlier` one."""

    def __init__(self, found: Found, overrides: Mapping[str, Any], earlier: Kept) -> None:
        self.found, self.earlier, self.kept = found, earlier, Kept()
        self.content = overridden(found.content, overrides)
        self.settings = validate(described(self.content), found.file, overrides)
        self.reading = Reading()
        self.reading.add(found.reading)
        self.reading.assumptions += self.settings.notes

    def refuse(self, key: str, problem: str, mend: str) -> InputError:
        return bad_input(self.found.file, key, problem, mend)

    def _open(self, key: str) -> Source | None:
        given, folder = DATA_KEYS[key].value_in(self.content), self.found.folder
        if isinstance(given, InMemory):
            return given
        if not isinstance(given, str):
            return None
        if key in self.earlier.sources:
            return self.earlier.sources[key]
        if DATA_KEYS[key].layout == "network":
            return NamedNetwork.open(given, folder)
        if not os.path.exists(path := locate(folder, given)):
            base = "scenario file" if self.found.reading.paths else "working directory"
            raise self.refuse(key, f"there is no file {path}", f"Correct the path; it is relative to the {base}.")
        return TableFile.open(path)

    def source(self, key: str) -> Source | None:
        """The data that a key names or holds; None if it is absent or gives plain numbers."""
        if key not in self.kept.sources and (source := self._open(key)):
            self.kept.sources[key] = source
        return self.kept.sources.get(key)

    def table(self, key: str) -> TableSource | None:
        source = self.source(key)
        assert isinstance(source, TableSource | None)
        return source

    def step(self, name: str, inputs: tuple[Any, ...], read: Callable[[Reading], _Outcome]) -> _Outcome:
        """The outcome of `read`, which may depend on nothing but `inputs`. It is the earlier one if they are."""
        step = self.earlier.steps.get(name)
        if step is None or step.inputs != inputs:
            reading = Reading()
            step = _Step(inputs, read(reading), reading)
        self.kept.steps[name] = step
        self.reading.add(step.reading)
        return step.outcome

    def system(self, priced: bool) -> _System:
        table, network, settings = self.table("units.file"), self.source("network.source"), self.settings
        assert isinstance(network, NetworkSource | None)
        if not table and not network:
            raise self.refuse("units", "there are no units", "Add [units] with a file, or a [network] that has costs.")
        controls = settings.controls
        if controls.sheet is not None and controls.file is None:
            raise self.refuse("controls.sheet", "there is no workbook to take it from", "Add file, or remove sheet.")
        if not network and (controls.file is not None or controls.taps or controls.shunts):
            raise self.refuse("controls", "taps and shunts need a network", "Add [network], or remove [controls].")

        def read(reading: Reading) -> _System:
            rows, faults = list[UnitRow](), list[Fault]()
            if table and settings.units:
                sheets = table.sheets(settings.units.sheet, reading)
                rows, faults = units_from_sheets(sheets, settings.units.columns, self.found.file, reading)
            if network:
                return self._on_network(network, rows, faults, priced, reading)
            for number, row in enumerate(rows, 1):
                row.values.setdefault("name", f"G{number}")
            if not priced:
                _waive_costs(rows, reading)
            raise_faults([*faults, *unit_faults(rows)])
            return _System([row.for_units() for row in rows])

        sources = (table, network, self.table("controls.file"))
        return self.step("system", (*sources, settings.units, settings.network, controls, priced), read)

    def _controls(self, net: Any, file: str, reading: Reading) -> list[Control]:
        """The scenario's controls, whose knobs are made on the working copy `net`."""
        from netdispatch.grid.calling import blaming
        from netdispatch.io.tables.control_list import ControlList

        section, table = self.settings.controls, self.table("controls.file")
        if not (table or section.taps or section.shunts):
            return []
        rows, faults = controls_from_sheets(table.sheets(section.sheet, reading), reading) if table else ([], [])
        lacking = {}
        with blaming(file):
            found = ControlList(net, file, reading)
            found.add_rows(rows, overrides_own_shunts=section.shunts)
            if section.taps and not found.add_own_taps():
                lacking["controls.taps"] = "the network has no tap changer in service with a tap_min and a tap_max"
            if section.shunts and not found.add_own_shunts():
                lacking["controls.shunts"] = "the network has no shunt in service with a q_mvar and a max_step"
        raise_faults([*faults, *found.faults])
        if not found.controls:
            mend = "Give the ranges in a table under controls.file, or remove this key."
            raise_faults(Fault(self.found.file, key, problem, mend) for key, problem in lacking.items())
        reading.warnings += [f"{key} adds no control: {problem}." for key, problem in lacking.items()]
        return found.controls

    def _on_network(
        self, source: NetworkSource, rows: list[UnitRow], faults: list[Fault], priced: bool, reading: Reading
    ) -> _System:
        from netdispatch.grid.calling import blaming
        from netdispatch.grid.extract import extract
        from netdispatch.grid.working_copy import working_copy
        from netdispatch.io.pandapower.net_units import assume_output_limits, network_units, unlimited_faults

        network = self.settings.network
        assert network is not None
        reading.add(source.reading)
        net = working_copy(source.net, network.source)
        with blaming(network.source):
            for kind, notes in (("assumptions", reading.assumptions), ("warnings", reading.warnings)):
                notes += [str(note) for note in net.get(kind, [])]
            by_element = network_units(net, network.source, rows, faults, reading)
            assumed_limits = assume_output_limits(net, by_element, reading)
        rows = list(by_element.values())
        if not priced:
            _waive_costs(rows, reading)
        raise_faults(faults or list(unlimited_faults(rows)) or unit_faults(rows, on_network=True))
        controls = self._controls(net, network.source, reading)
        optimise = network.voltage_control == "optimize"
        grid = extract(net, network.source, list(by_element), optimise, network.max_loading_percent, controls)
        reading.assumptions += grid.assumptions
        clean = [row.values["name"] for row in rows if not row.has_curve("emis_")]
        if 0 < len(clean) < len(rows):
            reading.assumptions.append(f"No emission data for {abridge(clean)}: none is assumed.")
        return _System([row.for_units() for row in rows], grid, (*assumed_limits, *grid.assumed_limits))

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
        if table := self.table("demand.file"):

            def read(reading: Reading) -> np.ndarray:
                return demand_from_sheets(table.sheets(section.sheet, reading), reading)

            return self.step("demand", (table, section.sheet), read).copy()
        return np.atleast_1d(np.array(section.mw, dtype=float))

    def coefficients(self, key: str, shape: tuple[int, int], units: Units) -> np.ndarray:
        given = getattr(self.settings.losses, key)
        if given is None:
            return np.zeros(shape)
        if table := self.table(f"losses.{key}"):

            def read(reading: Reading) -> np.ndarray:
                sheet, *others = table.sheets(None, reading)
                if others:
                    mend = "Save the coefficients in a file of their own."
                    raise bad_input(given, "", "the workbook has several sheets", mend)
                return coefficients_from_sheet(sheet, shape, units.names, reading).reshape(shape)

            return self.step(f"losses.{key}", (table, units.names), read).copy()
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
        model: str
        if section.model:
            model = section.model
        elif grid:
            model = "kron" if count <= MOST_KRON_UNITS else "ac"
        else:
            model = "given" if given else "none"
        if model in ("kron", "ac") and not grid:
            raise self.refuse("losses.model", f"'{model}' needs a network", "Add [network], or give b.")
        if model == "given" and not given:
            raise self.refuse("losses.b", "the model is 'given' but no coefficients are", "Add b.")
        if model != "given":
            if given:
                warnings.append(f"The loss coefficients are not used, because losses.model is '{model}'.")
            return model, None
        if count**2 > MOST_CELLS:
            raise self.refuse("losses", f"B would be over the limit of {MOST_CELLS:,} numbers", "Use a network.")
        base = section.base_mva or 1.0
        b = self.coefficients("b", (count, count), units) / base
        b0 = self.coefficients("b0", (1, count), units)[0]
        b00 = float(self.coefficients("b00", (1, 1), units)[0, 0]) * base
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

    def check_objective(self) -> None:
        objective, losses, has_network = self.settings.objective, self.settings.losses, bool(self.settings.network)
        if objective.minimize != "cost" and objective.w < 1:
            problem = f"it weighs cost against emission, but objective.minimize is '{objective.minimize}'"
            raise self.refuse("objective.w", problem, "Set it to 1; constraints.emission_cap can limit the emission.")
        if objective.minimize == "voltage_deviation" and not has_network:
            raise self.refuse("objective.minimize", "there are no voltages without a network", "Add [network].")
        has_formula = losses.model != "none" and (losses.b is not None or losses.b0 is not None)
        if objective.minimize == "losses" and not has_network and not has_formula:
            mend = "Add [network], or give the coefficients under [losses] and leave its model out."
            raise self.refuse("objective.minimize", "there are no losses to minimize", mend)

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

    def scenario(self, priced: bool) -> Scenario:
        """With `priced` false, units need no costs. Nor do they where something else is minimized."""
        settings, reading = self.settings, self.reading
        self.check_objective()
        rows, grid, assumed_limits = self.system(priced and settings.objective.minimize == "cost")
        units, demand_mw = Units.from_rows(rows), self.demand_mw(grid)
        if grid:
            units = with_stand_ins(units, grid, demand_mw)
        if len(units) * len(demand_mw) > MOST_CELLS:
            raise self.refuse("demand", f"units × periods is over the limit of {MOST_CELLS:,}", "Split the horizon.")
        loss_model, loss = self.losses(units, grid)
        h = self.emission_price(units, demand_mw)
        for key in DATA_KEYS:  # a file that is named but not used may serve a variation, and is saved with the rest
            with suppress(InputError):
                self.source(key)
        return Scenario(
            name=self.found.name,
            title=settings.title,
            units=units,
            demand_mw=demand_mw,
            grid=grid,
            loss_model=loss_model,
            loss=loss,
            w=settings.objective.w,
            h=h,
            minimize=settings.objective.minimize,
            **settings.constraints.model_dump(),
            method=settings.method.name,
            seed=settings.method.seed,
            options=dict(settings.method.model_extra or {}),
            files=reading.files,
            assumed_limits=assumed_limits,
            paths=tuple(reading.paths),
            assumptions=tuple(reading.assumptions),
            warnings=(*reading.warnings, *unit_warnings(units)),
        )
