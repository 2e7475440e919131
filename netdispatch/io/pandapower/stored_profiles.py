"""A `ConstControl` in a pandapower file. Its data are put into pandapower's own class; no module is looked up."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from netdispatch.io.pandapower.net_objects import Unloaded, stored_attributes, unloaded_in
from netdispatch.network.from_pandapower.net_tables import flags

# A controller may have further attributes, which are left behind.
_ATTRIBUTES = ("index", "element", "variable", "element_index", "profile_name", "scale_factor", "write_flag")


def _is_a(value: Any, kind: type) -> bool:
    return isinstance(value, Unloaded) and (value.module, value.name) == (kind.__module__, kind.__name__)


def _const_control(stored: Any, parse: Callable[[Any], Any]) -> Any:
    """None unless it is one, with a plain DataFrame or nothing for its data source."""
    from pandapower.control import ConstControl  # slow to import, and most nets have no controller
    from pandapower.timeseries import DFData

    if not _is_a(stored, ConstControl):
        return None
    attributes = stored_attributes(stored, parse)
    source = attributes.get("data_source")
    frame = stored_attributes(source, parse).get("df") if _is_a(source, DFData) else None
    kept = {name: attributes.get(name) for name in _ATTRIBUTES}
    if any(unloaded_in(kept)) or (source is not None and not isinstance(frame, pd.DataFrame)):
        return None
    if frame is not None and any(unloaded_in(frame.select_dtypes(object))):
        return None
    controller = ConstControl.__new__(ConstControl)  # its constructor would add it to a net
    vars(controller).update(kept, data_source=None if frame is None else DFData(frame), values=None, applied=False)
    controller.matching_params = {name: kept[name] for name in ("element", "variable", "element_index")}
    return controller


def take_const_controllers(content: dict[str, Any], parse: Callable[[Any], Any]) -> pd.DataFrame:
    """Take those in service out of `content`, as rows of net.controller."""
    controllers = content.get("controller")
    if not isinstance(controllers, pd.DataFrame) or "object" not in controllers:
        return pd.DataFrame()
    running = controllers[flags(controllers, "in_service", True)]
    built = {index: one for index, stored in running["object"].items() if (one := _const_control(stored, parse))}
    content["controller"] = controllers.drop(index=list(built))
    columns = [column for column in running if column == "object" or not any(unloaded_in(running[column]))]
    return running.loc[list(built), columns].assign(object=list(built.values()))
