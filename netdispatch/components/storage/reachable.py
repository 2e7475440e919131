"""The energies that a store can reach by charging or discharging at its limit, against its standing loss."""

from collections.abc import Iterator

import numpy as np

from netdispatch.components.storage.stores import Stores
from netdispatch.model.decay import decay


def sustainable_mwh(stores: Stores, hours: float) -> np.ndarray:
    """The energy at which the loss takes all that charging gives. A cyclic store never holds more."""
    lost_share = 1 - stores.retain(hours)
    charged_mwh = hours * stores.charge_mw * stores.charge_efficiency
    return np.divide(charged_mwh, lost_share, out=np.full(len(stores), np.inf), where=lost_share > 0)


def most_first_mwh(stores: Stores, hours: float) -> np.ndarray:
    """Of a cyclic store."""
    return np.clip(sustainable_mwh(stores, hours), stores.min_mwh, stores.energy_mwh)


def range_to_reach_mwh(stores: Stores, hours: float, periods: int, final_mwh: np.ndarray) -> np.ndarray:
    """(2, stores): the least and the most energy from which a store can be at `final_mwh` after so many periods."""
    share_left, periods_counted = decay(stores.retain(hours), periods)
    rechargeable_mwh = periods_counted * hours * stores.charge_mw * stores.charge_efficiency
    drawable_mwh = periods_counted * hours * stores.discharge_mw / stores.discharge_efficiency
    return np.array([final_mwh - rechargeable_mwh, final_mwh + drawable_mwh]) / share_left


def out_of_reach(stores: Stores, hours: float, periods: int, tolerance_mwh: float) -> Iterator[str]:
    """A sentence for each store whose standing loss keeps it from an energy that it must have."""
    share_left, periods_counted = decay(stores.retain(hours), periods)
    charged_mwh = periods_counted * hours * stores.charge_mw * stores.charge_efficiency
    most_mwh = np.where(stores.cyclic, sustainable_mwh(stores, hours), share_left * stores.initial_mwh + charged_mwh)
    needed_mwh = np.fmax(stores.min_mwh, stores.final_mwh)
    is_short = (stores.loss_per_h > 0) & (most_mwh < needed_mwh - tolerance_mwh / stores.discharge_efficiency)
    for at in np.flatnonzero(is_short):
        column = "final_mwh" if needed_mwh[at] > stores.min_mwh[at] else "min_mwh"
        outcome = "can sustain" if stores.cyclic[at] else "ends with"
        yield (
            f"{stores.names[at]} loses {100 * stores.loss_per_h[at]:g}% of its energy an hour. "
            f"Charging at its limit of {stores.charge_mw[at]:,.6g} MW all the time, it {outcome} at most "
            f"{most_mwh[at]:,.6g} MWh, but its {column} is {needed_mwh[at]:,.6g}. "
            f"Lower {column} or loss_per_h, or raise charge_mw."
        )
