"""pandapower's `ConstControl`, which sets a column of some elements from a `DFData` in each time step."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdispatch.io.profiles.profile import Target
from netdispatch.model.errors import abridge, bad_input, suggest
from netdispatch.network.from_pandapower.controllers import stepped_elements
from netdispatch.network.from_pandapower.net_tables import flags

_POWERS = ("p_mw", "q_mvar", "scaling")
_LIMITS = ("min_p_mw", "max_p_mw")
FOLLOWED_COLUMNS = {
    "load": _POWERS,
    "storage": _POWERS,
    "sgen": (*_POWERS, *_LIMITS),
    "gen": ("p_mw", "scaling", *_LIMITS),
    "ext_grid": _LIMITS,
    "poly_cost": ("cp1_eur_per_mw",),
}


class Controller(NamedTuple):
    at: int  # its index in net.controller
    frame: pd.DataFrame  # one row a time step
    columns: dict[Target, Any]  # the frame's column for each
    factor: dict[Target, float]


def const_controllers(net: Any) -> dict[int, Any]:
    """Those in service, by index. A subclass may do anything, and one that moves a tap is left to the controls."""
    if net.controller.empty:  # pandapower's controllers are slow to import
        return {}
    from pandapower.control import ConstControl

    running = net.controller[flags(net.controller, "in_service", True)]
    return {
        index: one
        for index, one in running.get("object", {}).items()
        if type(one) is ConstControl and not stepped_elements(vars(one))
    }


def _listed(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _for_each(values: Any, count: int, name: str, refuse: Callable[[str, str], Exception]) -> list[Any]:
    listed = _listed(values)
    if len(listed) not in (1, count):
        raise refuse(f"it has {count} element(s), but {len(listed)} values of {name}", "Give one, or one for each.")
    return listed * count if len(listed) == 1 else listed


def read_controller(net: Any, file: str, index: int, controller: Any) -> Controller:
    from pandapower.timeseries import DFData

    def refuse(problem: str, mend: str) -> Exception:
        return bad_input(file, f"controller {index}", problem, mend)

    table = controller.element
    column = controller.variable
    if column not in FOLLOWED_COLUMNS.get(table, ()):
        followed = f" These columns can: {', '.join(FOLLOWED_COLUMNS[table])}." if table in FOLLOWED_COLUMNS else ""
        mend = "Take the controller out of service to keep the present value."
        raise refuse(f"{table}.{column} cannot follow a profile", mend + followed)
    frame = controller.data_source.df if type(controller.data_source) is DFData else None
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise refuse("its data source is not a DFData with a filled DataFrame", "Give it DFData(frame).")
    elements = _listed(controller.element_index)
    if unknown := [at for at in elements if at not in net[table].index]:
        raise refuse(f"the net has no {table} {abridge(unknown)}", "Correct its element_index.")
    names = _for_each(controller.profile_name, len(elements), "profile_name", refuse)
    for name in names:
        if name not in frame.columns:
            raise refuse(f"its data source has no column {name!r}", suggest(str(name), map(repr, frame.columns)))
    factors = np.array(_for_each(controller.scale_factor, len(elements), "scale_factor", refuse), dtype=float)
    targets = [Target(table, int(at), column) for at in elements]
    return Controller(index, frame, dict(zip(targets, names)), dict(zip(targets, factors.tolist())))
