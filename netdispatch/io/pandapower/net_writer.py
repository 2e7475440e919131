"""A net as a pandapower JSON file that reads back to the very same numbers."""

import json
import math
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from netdispatch.network.from_pandapower.calling import blaming


def _exact(value: Any, written: Any) -> Any:
    """A cell as pandapower wrote it, with its numbers taken from the net again."""
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else float(value)
    if isinstance(value, list | tuple | np.ndarray) and isinstance(written, list):
        return [_exact(*pair) for pair in zip(value, written)]
    return written


def net_as_json(net: Any, name: str) -> bytes:
    """`pandapower.to_json` keeps 15 decimals and drops infinity, and either can change a result."""
    with blaming(name):
        content = json.loads(pp.to_json(net))
    for key, item in content["_object"].items():
        if isinstance(net.get(key), pd.DataFrame) and item.get("orient") == "split":
            table = json.loads(item["_object"])
            table["data"] = _exact(list(net[key].itertuples(index=False, name=None)), table["data"])
            item["_object"] = json.dumps(table)
    return json.dumps(content, indent=2).encode()
