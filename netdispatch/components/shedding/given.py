"""What a dispatch says of shed load: `shed_mw:BUS` for each bus, or the total under a label such as `Load shed`."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from netdispatch.components.contract.given import Decision, Given, GivenValues, columns_of_field
from netdispatch.io.files import Reading
from netdispatch.io.sheets.cells import key
from netdispatch.io.tables.bus_labels import BusLabels
from netdispatch.model.errors import bad_input
from netdispatch.model.scenario import Scenario

SHED_MW = "shed_mw"  # the decision's name: (periods, the buses that ever have a load), or one column without a network
BUS_SHED_MW = "bus_shed_mw"
TOTAL: Decision = SHED_MW, 0
_ALL_SHED = re.compile(r"((load)?shed(ding)?|shedload|unserved(load)?)(mw)?")


class GivenShedding(Given):
    def __init__(self, scenario: Scenario, *_: Any) -> None:
        super().__init__(scenario, [SHED_MW])
        self._bus_numbers = scenario.grid.buses.number.tolist() if scenario.grid else []
        self._buses = BusLabels(self._bus_numbers)

    def headings(self) -> Iterator[tuple[str, Decision]]:
        for at, number in enumerate(self._bus_numbers):
            yield f"{SHED_MW}:{number}", (BUS_SHED_MW, at)
        yield SHED_MW, TOTAL

    def find(self, label: str, quantity: str, name: str) -> Decision | None:
        if quantity == SHED_MW:
            return None if (bus := self._buses.find(name)) is None else (BUS_SHED_MW, bus)
        return TOTAL if _ALL_SHED.fullmatch(key(label)) else None

    def unknown(self, name: str) -> tuple[str, str]:
        mend = self._buses.mend(name) if self._buses else f"Without a network, head it {SHED_MW}."
        return f"'{name[:40]}' is not a bus of the scenario", mend

    def take_from_result(self, result: Any, values: GivenValues, file: str) -> None:
        if result.shed_mw is not None:
            values[TOTAL] = columns_of_field(result, SHED_MW, 1, file)[0]
        if not (self.scenario.grid and result.buses and result.bus_shed_mw is not None):
            return
        position = {number: at for at, number in enumerate(self._bus_numbers)}
        for number, shed_mw in zip(result.buses, columns_of_field(result, BUS_SHED_MW, len(result.buses), file)):
            if number in position:
                values[BUS_SHED_MW, position[number]] = shed_mw
            elif shed_mw.any():
                problem = f"load is shed at bus {number}, which the scenario does not have"
                raise bad_input(file, BUS_SHED_MW, problem, "Check it on the network that it was solved for.")

    def _shed_by_bus(
        self, by_bus: dict[int, np.ndarray], total_mw: np.ndarray, file: str, reading: Reading
    ) -> np.ndarray:
        scenario = self.scenario
        shed_mw = np.zeros(scenario.positive_load_mva.shape)
        column_of = {bus: at for at, bus in enumerate(scenario.load_buses.tolist())}
        for bus, given_mw in by_bus.items():
            if bus in column_of:
                shed_mw[:, column_of[bus]] = np.nan_to_num(given_mw)
            elif np.nan_to_num(given_mw).any():
                place = f"{SHED_MW}:{self._bus_numbers[bus]}"
                raise bad_input(file, place, "this bus has no load to shed", "Correct the bus, or remove the column.")
        if (np.abs(total_mw - shed_mw.sum(axis=1)) > 0.01).any():
            reading.warnings.append(
                f"{SHED_MW} is not the sum of the load shed at the buses, which is what is checked."
            )
        return shed_mw

    def _shed_in_proportion(self, total_mw: np.ndarray, file: str, reading: Reading) -> np.ndarray:
        load_mw = self.scenario.positive_load_mva.real
        if total_mw.any() and not load_mw.size:
            raise bad_input(file, SHED_MW, "the network has no load to shed", "Remove it.")
        if total_mw.any() and self.scenario.grid:
            reading.assumptions.append(f"{SHED_MW} names no bus, so it is shared over the loads in proportion.")
        weights = np.where(load_mw.any(axis=1, keepdims=True), load_mw, 1.0)
        return total_mw * weights / weights.sum(axis=1, keepdims=True)

    def decisions(self, values: GivenValues, file: str, reading: Reading) -> dict[str, np.ndarray]:
        by_bus = {bus: given_mw for (quantity, bus), given_mw in values.items() if quantity == BUS_SHED_MW}
        if self.scenario.shedding_cost is None:
            if any(np.nan_to_num(shed_mw).any() for shed_mw in (values[TOTAL], *by_bus.values())):
                problem = "the dispatch sheds load, which the scenario does not allow"
                raise bad_input(file, SHED_MW, problem, "Give the scenario a demand.shedding_cost.")
            return {}
        if by_bus:
            return {SHED_MW: self._shed_by_bus(by_bus, values[TOTAL], file, reading)}
        return {SHED_MW: self._shed_in_proportion(np.nan_to_num(values[TOTAL])[:, None], file, reading)}
