"""By how much a power may miss a limit."""

import numpy as np

from netdispatch.model.core import Core

TOLERANCE_MW = 1e-6
NETWORK_TOLERANCE_MW = 1e-3
SHARE_OF_LOAD = 1e-4  # on a small network the tolerance is no more than this, or it would swallow whole units
SEARCH_SHARE = 0.1  # of a tolerance: what a search or a solver's arithmetic may use up


def own_tolerance_mw(core: Core) -> float:
    if core.grid is None:
        return TOLERANCE_MW
    peak_mva = np.abs(core.draw_mva).sum(axis=1).max()
    return float(np.clip(SHARE_OF_LOAD * peak_mva, TOLERANCE_MW, NETWORK_TOLERANCE_MW))
