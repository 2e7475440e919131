"""How far the units may move after an outage, and moves that fit within that."""

import numpy as np

from netdispatch.model.core import Core
from netdispatch.model.network import LOWER, UPPER
from netdispatch.network.outages.changes import shares_of


def move_limits_mw(core: Core, p_mw: np.ndarray, limits_mw: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """(2, cases, units): by the ramps, and by the units' own limits. Staying put is always allowed.

    `p_mw` has the intact outputs, with a row for each case. A lost unit falls to nothing, and a DC line stays.
    """
    assert core.security is not None
    ramps_mw = core.security.ramps_mw(core.units)
    ramps_mw[:, ~core.generates] = 0.0
    least_mw = np.clip(limits_mw[LOWER] - p_mw, ramps_mw[LOWER], 0.0)
    most_mw = np.clip(limits_mw[UPPER] - p_mw, 0.0, ramps_mw[UPPER])
    is_lost = np.arange(p_mw.shape[1]) == lost[:, None]
    return np.where(is_lost, -p_mw, [least_mw, most_mw])


def fitted_mw(core: Core, wanted_mw: np.ndarray, limits_mw: np.ndarray) -> np.ndarray:
    """The wanted moves within their limits. What that takes from an island's sum is shared by the room that is left.

    So from no moves at all, the others make up for a lost unit as far as they can.
    """
    assert core.grid is not None
    moves_mw = np.clip(wanted_mw, *limits_mw)
    island = core.grid.island[core.grid.generators.node]
    for own in np.unique(island)[:, None] == island:
        short_mw = (wanted_mw - moves_mw)[:, own].sum(axis=1, keepdims=True)
        room_mw = np.where(short_mw > 0, limits_mw[UPPER] - moves_mw, moves_mw - limits_mw[LOWER])
        moves_mw[:, own] += short_mw * shares_of(room_mw[:, own])
    return np.clip(moves_mw, *limits_mw)
