"""The values of a dispatch as they are read, cell by cell, with the digits of each."""

import numpy as np

from netdispatch.components.contract.given import GivenValues, decisions_of
from netdispatch.io.dispatches.digits import rounding_of_one_kind, significant_digits
from netdispatch.io.dispatches.figure_labels import is_blank
from netdispatch.io.dispatches.labels import CONTROL, Decision, DispatchLabels, bus_numbers_of
from netdispatch.io.dispatches.states import with_states
from netdispatch.io.layout.series import Spot
from netdispatch.io.sheets.table import Table
from netdispatch.io.units.switching_cells import read_flag
from netdispatch.model.commitment import ON
from netdispatch.model.controls import CONTROLS
from netdispatch.model.printed import BUS_VM_PU, PrintedDispatch, PrintedFigure
from netdispatch.model.scenario import Scenario

UNIT_QUANTITIES = ("p_mw", "vm_pu", "q_mvar", ON)


class DecisionCells:
    def __init__(self, table: Table, scenario: Scenario, labels: DispatchLabels) -> None:
        self._table = table
        self._scenario = scenario
        self._labels = labels
        widths = dict.fromkeys(UNIT_QUANTITIES, len(scenario.units))
        widths |= {CONTROL: len(labels.controls), BUS_VM_PU: len(bus_numbers_of(scenario))}
        self._values = {quantity: np.full((scenario.periods, width), np.nan) for quantity, width in widths.items()}
        self._digits = {quantity: np.zeros(values.shape, dtype=np.int8) for quantity, values in self._values.items()}
        self._of_components = GivenValues(scenario.periods)
        self._digits_of_components = GivenValues(scenario.periods)

    def is_optional(self, decision: Decision) -> bool:
        return decision[0] != "p_mw" or decision[1] not in self._labels.units_with_an_output

    def put(self, decision: Decision, period: int, spot: Spot, factor: float = 1.0) -> None:
        quantity, at = decision
        if self.is_optional(decision) and (spot.cell == "" if quantity == ON else is_blank(spot.cell)):
            return
        value = read_flag(self._table, *spot) if quantity == ON else factor * self._table.number(*spot)
        if quantity in self._values:
            self._values[quantity][period, at] = value
            self._digits[quantity][period, at] = min(significant_digits(spot.text), 17)
        else:
            self._of_components[decision][period] = value
            self._digits_of_components[decision][period] = min(significant_digits(spot.text), 17)

    def _rounding(self) -> dict[str, np.ndarray]:
        values = self._values
        digits = self._digits
        rounding = {name: rounding_of_one_kind(values[name], digits[name]) for name in ("p_mw", "vm_pu", "q_mvar")}
        rounding[BUS_VM_PU] = rounding_of_one_kind(values[BUS_VM_PU], digits[BUS_VM_PU])
        rounding[CONTROLS] = np.zeros(values[CONTROL].shape)
        if grid := self._scenario.grid:
            controls = grid.control_arrays
            for alike in (controls.taps, controls.shifts, controls.positions, controls.shunts):
                rounding[CONTROLS][:, alike] = rounding_of_one_kind(
                    values[CONTROL][:, alike], digits[CONTROL][:, alike]
                )
        for given in self._labels.given:
            for quantity in given.quantities if (count := len(given.labels.names)) else ():
                own_digits = np.nan_to_num(self._digits_of_components.table(quantity, count)).astype(np.int8)
                rounding[quantity] = rounding_of_one_kind(self._of_components.table(quantity, count), own_digits)
        return rounding

    def dispatch(self, figures: list[PrintedFigure]) -> PrintedDispatch:
        file = self._table.sheet.file
        values = self._values
        others = decisions_of(self._labels.given, self._of_components, file, self._table.reading)
        if self._labels.controls:
            others[CONTROLS] = values[CONTROL]
        printed = PrintedDispatch(
            values["p_mw"],
            values["vm_pu"],
            values["q_mvar"],
            others=others,
            rounding=self._rounding(),
            bus_vm_pu=values[BUS_VM_PU],
            figures=figures,
        )
        return with_states(printed, values[ON], self._scenario, file)
