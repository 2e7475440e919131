"""The stores' data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

# The names of decisions in `Dispatch.others`.
STORAGE_MW, STORAGE_MVAR = "storage_mw", "storage_mvar"  # (periods, stores), positive into the grid
STORED_ENERGY = "stored_energy"  # the name of the stores' level in a statement
STORAGE_COLOUR = "#4B3F8F"  # in every figure


@dataclass(frozen=True, eq=False)
class Stores:
    """One entry a store. Power is measured at the grid."""

    names: tuple[str, ...]
    charge_mw: np.ndarray
    discharge_mw: np.ndarray
    energy_mwh: np.ndarray
    min_mwh: np.ndarray
    initial_mwh: np.ndarray
    final_mwh: np.ndarray  # at least
    charge_efficiency: np.ndarray
    discharge_efficiency: np.ndarray
    q_min_mvar: np.ndarray
    q_max_mvar: np.ndarray
    bus: np.ndarray | None = None  # on a network: the position among the grid's buses,
    net_index: np.ndarray | None = None  # and the row of the net's `storage`, which stands at no power
    # For a heuristic that takes one period at a time: what the energy at its end is worth, and the most of it that the
    # later periods could still use.
    closing_price: np.ndarray | None = None
    useful_mwh: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.names)

    def stored_mwh(self, storage_mw: np.ndarray, hours: float) -> np.ndarray:
        """The energy at each period's end."""
        drawn_mw = np.where(storage_mw > 0, storage_mw / self.discharge_efficiency, storage_mw * self.charge_efficiency)
        return self.initial_mwh - hours * np.cumsum(drawn_mw, axis=0)


def set_stores(net: Any, index: np.ndarray, given_mva: np.ndarray) -> None:
    """pandapower counts a store's power as a load's."""
    net.storage.loc[index, "p_mw"], net.storage.loc[index, "q_mvar"] = -given_mva.real, -given_mva.imag
