"""What a dispatch says of stores and of shed load, as the verifier takes it."""

from dataclasses import dataclass

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.model.errors import abridge, bad_input
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW

BUS_SHED_MW = "bus_shed_mw"


def store_names(scenario: Scenario) -> tuple[str, ...]:
    return scenario.stores.names if scenario.stores else ()


def bus_numbers_of(scenario: Scenario) -> list[int]:
    """The numbers of the buses that a dispatch may name."""
    return scenario.grid.buses.number.tolist() if scenario.grid else []


@dataclass(frozen=True)
class StorageAndShedding:
    """As given, with one row a period and NaN for what is not."""

    scenario: Scenario
    storage_mw: np.ndarray  # a column a store, as is the next
    storage_mvar: np.ndarray
    shed_mw: np.ndarray  # one column: the total
    bus_shed_mw: dict[int, np.ndarray]  # by the bus's position

    @classmethod
    def empty(cls, scenario: Scenario) -> "StorageAndShedding":
        by_store = np.full((scenario.periods, len(store_names(scenario))), np.nan)
        return cls(scenario, by_store, by_store.copy(), np.full((scenario.periods, 1), np.nan), {})

    def column(self, quantity: str, position: int) -> np.ndarray:
        """To be filled in."""
        if quantity == BUS_SHED_MW:
            return self.bus_shed_mw.setdefault(position, np.full(self.scenario.periods, np.nan))
        return {STORAGE_MW: self.storage_mw, STORAGE_MVAR: self.storage_mvar, SHED_MW: self.shed_mw}[quantity][
            :, position
        ]

    def _shed_by_bus(self, file: str, reading: Reading) -> np.ndarray:
        scenario = self.scenario
        shed_mw = np.zeros(scenario.sheddable_mva.shape)
        column_of = {bus: at for at, bus in enumerate(scenario.sheddable_buses.tolist())}
        for bus, given_mw in self.bus_shed_mw.items():
            if bus in column_of:
                shed_mw[:, column_of[bus]] = np.nan_to_num(given_mw)
            elif np.nan_to_num(given_mw).any():
                place = f"{SHED_MW}:{bus_numbers_of(scenario)[bus]}"
                raise bad_input(file, place, "this bus has no load to shed", "Correct the bus, or remove the column.")
        if (np.abs(self.shed_mw[:, 0] - shed_mw.sum(axis=1)) > 0.01).any():
            reading.warnings.append(
                f"{SHED_MW} is not the sum of the load shed at the buses, which is what is checked."
            )
        return shed_mw

    def _shed_in_proportion(self, file: str, reading: Reading) -> np.ndarray:
        total_mw, load_mw = np.nan_to_num(self.shed_mw), self.scenario.sheddable_mva.real
        if total_mw.any() and not load_mw.size:
            raise bad_input(file, SHED_MW, "the network has no load to shed", "Remove it.")
        if total_mw.any() and self.scenario.grid:
            reading.assumptions.append(f"{SHED_MW} names no bus, so it is shared over the loads in proportion.")
        weights = np.where(load_mw.any(axis=1, keepdims=True), load_mw, 1.0)
        return total_mw * weights / weights.sum(axis=1, keepdims=True)

    def decisions(self, file: str, reading: Reading) -> dict[str, np.ndarray]:
        """For `Dispatch.others`. What is not given is 0."""
        scenario, found = self.scenario, {}
        if scenario.stores:
            found = {STORAGE_MW: np.nan_to_num(self.storage_mw), STORAGE_MVAR: np.nan_to_num(self.storage_mvar)}
            if (missing := np.isnan(self.storage_mw)).any():
                names = abridge(np.array(scenario.stores.names)[missing.any(axis=0)])
                when = (
                    ""
                    if missing.any(axis=1).all()
                    else f" in period {abridge(np.flatnonzero(missing.any(axis=1)) + 1)}"
                )
                reading.warnings.append(f"The dispatch gives no power for {names}{when}, so it is taken as 0 MW.")
        if scenario.shedding_cost is not None:
            found[SHED_MW] = (self._shed_by_bus if self.bus_shed_mw else self._shed_in_proportion)(file, reading)
        elif any(np.nan_to_num(shed_mw).any() for shed_mw in (self.shed_mw, *self.bus_shed_mw.values())):
            problem = "the dispatch sheds load, which the scenario does not allow"
            raise bad_input(file, SHED_MW, problem, "Give the scenario a demand.shedding_cost.")
        return found
