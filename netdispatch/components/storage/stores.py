"""The stores' data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

# The names of decisions in `Dispatch.others`.
STORAGE_MW, STORAGE_MVAR = "storage_mw", "storage_mvar"  # (periods, stores), positive into the grid
INITIAL_MWH = "initial_mwh"  # (periods, cyclic stores): the energy before the first period. The first row counts
CYCLIC_ENERGY = "cyclic_energy"  # the kind of limit that a store ends as it began
STORAGE_COST = "storage"  # the term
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
    initial_mwh: np.ndarray  # NaN where it is a decision
    final_mwh: np.ndarray  # at least. NaN where it equals that decision
    charge_efficiency: np.ndarray
    discharge_efficiency: np.ndarray
    q_min_mvar: np.ndarray
    q_max_mvar: np.ndarray
    loss_per_h: np.ndarray  # the share of the stored energy
    cost_per_mwh: np.ndarray  # of discharge
    cyclic: np.ndarray
    bus: np.ndarray | None = None  # on a network: the position among the grid's buses,
    net_index: np.ndarray | None = None  # and the row of the net's `storage`, which stands at no power
    most_final_mwh: np.ndarray | None = None  # of a rolling window, after which a cyclic store has to get back
    # For a heuristic that takes one period at a time: what the energy at its end is worth, and the most of it that the
    # later periods could still use.
    closing_price: np.ndarray | None = None
    useful_mwh: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.names)

    @property
    def cyclic_names(self) -> list[str]:
        return [name for name, is_cyclic in zip(self.names, self.cyclic) if is_cyclic]

    def retain(self, hours: float) -> np.ndarray:
        """The share of the stored energy that is left after so long."""
        return (1 - self.loss_per_h) ** hours

    def stored_mwh(self, storage_mw: np.ndarray, hours: float) -> np.ndarray:
        """The energy after these periods."""
        drawn_mw = np.where(storage_mw > 0, storage_mw / self.discharge_efficiency, storage_mw * self.charge_efficiency)
        share_left = self.retain(hours) ** np.arange(len(storage_mw) + 1)[::-1, None]
        return share_left[0] * self.initial_mwh - hours * np.cumsum(share_left[1:] * drawn_mw, axis=0)[-1]


def first_energies_mwh(result: Any) -> np.ndarray:
    """Of a result's stores. One that was saved without the field has them among its limits."""
    if result.initial_mwh is not None:
        return result.initial_mwh
    return np.array([store["initial_mwh"] for store in result.limits["stores"]], dtype=float)


def set_stores(net: Any, index: np.ndarray, given_mva: np.ndarray) -> None:
    """pandapower counts a store's power as a load's."""
    net.storage.loc[index, "p_mw"], net.storage.loc[index, "q_mvar"] = -given_mva.real, -given_mva.imag
