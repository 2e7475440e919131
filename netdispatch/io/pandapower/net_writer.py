"""A net as a pandapower JSON file that reads back to the very same numbers."""

import json
import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.timeseries import DFData

from netdispatch.network.from_pandapower.calling import blaming


def _exact(value: Any, written: Any) -> Any:
    """A cell as pandapower wrote it, with its numbers taken from the net again."""
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else float(value)
    if isinstance(value, datetime | pd.Period) and value is not pd.NaT:  # pandapower would drop its zone
        return (value.start_time if isinstance(value, pd.Period) else value).isoformat()
    if isinstance(value, timedelta):  # pandapower would write a bare number
        return str(pd.Timedelta(value))
    if type(getattr(value, "data_source", None)) is DFData and isinstance(written, dict):
        _restore_data_source(value, written)
    if isinstance(value, list | tuple | np.ndarray) and isinstance(written, list):
        return [_exact(*pair) for pair in zip(value, written)]
    return written


def _restore_frame(frame: Any, item: Any) -> None:
    if isinstance(frame, pd.DataFrame) and isinstance(item, dict) and item.get("orient") == "split":
        table = json.loads(item["_object"])
        table["data"] = _exact(list(frame.itertuples(index=False, name=None)), table["data"])
        table["index"] = _exact(list(frame.index), table["index"])
        item["_object"] = json.dumps(table)


def _restore_data_source(controller: Any, item: dict[str, Any]) -> None:
    attributes = json.loads(item["_object"])
    source = json.loads(attributes["data_source"]["_object"])
    _restore_frame(controller.data_source.df, source["df"])
    attributes["data_source"]["_object"] = json.dumps(source)
    item["_object"] = json.dumps(attributes)


def net_as_json(net: Any, name: str) -> bytes:
    """`pandapower.to_json` keeps 15 decimals and drops infinity, and either can change a result."""
    with blaming(name):
        content = json.loads(pp.to_json(net))
    for key, item in content["_object"].items():
        _restore_frame(net.get(key), item)
    if isinstance(profiles := net.get("profiles"), dict):
        for name, table in profiles.items():
            _restore_frame(table, content["_object"]["profiles"].get(name))
    return json.dumps(content, indent=2).encode()
