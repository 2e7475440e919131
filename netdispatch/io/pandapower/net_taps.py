"""Tap changers without a `tap_changer_type`, as SimBench ships them. pandapower's load flow passes them over."""

from typing import Any

import numpy as np

from netdispatch.model.errors import abridge
from netdispatch.network.from_pandapower.net_tables import lacks_changer_type, numbers


def type_tap_changers(net: Any) -> list[str]:
    """For a study that decides the taps. Returns what was assumed.

    A net in SimBench's form has no types at all. In any other, a missing one may be meant, and the controls ask.
    """
    trafo = net.trafo
    if "autoTap" not in trafo and "profiles" not in net:
        return []
    if not all(lacks_changer_type(net[table]).all() for table in ("trafo", "trafo3w") if len(net[table])):
        return []
    moves_the_ratio = (numbers(trafo, "tap_step_percent", 0.0) != 0) & (numbers(trafo, "tap_step_degree", 0.0) == 0)
    has_range = numbers(trafo, "tap_min") < numbers(trafo, "tap_max")
    has_position = ~np.isnan(numbers(trafo, "tap_pos") + numbers(trafo, "tap_neutral"))
    is_complete = moves_the_ratio & has_range & has_position & trafo["tap_side"].isin(("hv", "lv")).to_numpy()
    if not is_complete.any():
        return []
    trafo["tap_changer_type"] = ["Ratio" if complete else None for complete in is_complete]
    names = abridge(trafo.index[is_complete], 20)
    return [f'trafo {names}: there is no tap_changer_type, so "Ratio" is assumed for controls.taps.']
