"""pandapower's JSON files, read as data only.

`pandapower.from_json` imports the modules that a file names and can be pointed at other paths. Here the file
is parsed as plain JSON, and only the tagged objects on a short list are built. `net_objects` decides
whether the net can do without the others.
"""

import copy
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from netdispatch.io.files import MOST_NETWORK_BYTES, Reading, read_text
from netdispatch.io.network_formats import FORMATS_READ
from netdispatch.io.pandapower.net_objects import Unloaded, skip_objects, take_stepping_controllers, unloaded_in
from netdispatch.io.pandapower.stored_profiles import take_const_controllers
from netdispatch.model.errors import bad_input
from netdispatch.network.from_pandapower.calling import blaming

_DTYPES = {"bool", "boolean", "object", "string", "float32", "float64", "Float64", "Int32", "Int64", "UInt32", "UInt64"}
_DTYPES |= {f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)}
_VALUES: dict[tuple[str, str], Any] = {
    **{("numpy", name): int for name in _DTYPES if "int" in name},
    **{("numpy", name): float for name in ("float32", "float64")},
    **{("numpy", name): lambda value: value in (True, "true") for name in ("bool", "bool_")},
    **{("numpy", name): np.array for name in ("array", "ndarray")},
    **{("builtins", kind.__name__): kind for kind in (tuple, set, frozenset, complex)},
}


@cache
def _template() -> Any:
    return pp.create_empty_network()


def empty_net() -> Any:
    return copy.deepcopy(_template())


class _Decoder:
    def __init__(self, file: str) -> None:
        self.file = file
        self.unloaded: list[Unloaded] = []

    def parse(self, text: Any) -> Any:
        if not isinstance(text, str):
            return text
        try:
            return json.loads(text, object_hook=self.build)
        except (json.JSONDecodeError, RecursionError) as error:
            mend = f"Write the net with `pandapower.to_json`; a table must stand in the file itself. {FORMATS_READ}"
            raise bad_input(self.file, "", f"this is not valid JSON ({error})", mend) from error

    def build(self, item: dict[str, Any]) -> Any:
        if "_module" not in item and "_class" not in item:
            return item
        tag = str(item.get("_module")), str(item.get("_class"))
        if tag == ("pandapower.auxiliary", "pandapowerNet"):
            return self.parse(item["_object"])
        if tag in (("pandas.core.frame", "DataFrame"), ("pandas", "DataFrame")):
            return self.frame(item)
        if tag in _VALUES:
            return _VALUES[tag](item["_object"])
        self.unloaded.append(Unloaded(*tag, written=item))
        return self.unloaded[-1]

    def frame(self, item: dict[str, Any]) -> pd.DataFrame:
        unloaded_before = len(self.unloaded)
        table = self.parse(item["_object"])
        holds_objects = len(self.unloaded) > unloaded_before
        if item.get("orient") == "columns":
            return pd.DataFrame(table)
        frame = pd.DataFrame(table["data"], index=table["index"], columns=table["columns"], dtype=object)
        if not len(frame):
            frame.index = frame.index.astype(np.int64)
        dtypes = {column: dtype for column, dtype in item.get("dtype", {}).items() if column in frame}
        for column, dtype in dtypes.items():
            if holds_objects and any(unloaded_in(frame[column])):
                continue
            if dtype in _DTYPES and not (dtype[0] in "ui" and frame[column].isna().any()):
                frame[column] = frame[column].astype(dtype)
        return frame if dtypes else frame.infer_objects()


def read_pandapower_json(path: Path, reading: Reading) -> Any:
    text = read_text(path, MOST_NETWORK_BYTES, reading)
    with blaming(str(path)):
        decoder = _Decoder(str(path))
        content = decoder.parse(text)
        if not (isinstance(content, dict) and isinstance(content.get("bus"), pd.DataFrame)):
            problem = "this JSON file is not a pandapower net"
            if decoder.unloaded:
                problem += f", and holds {decoder.unloaded[-1]}, which is never loaded"
            raise bad_input(path, "", problem, f"Write one with `pandapower.to_json`. {FORMATS_READ}")
        net = empty_net()
        of_controllers = set(unloaded_in(content.get("controller")))
        stepping = take_stepping_controllers(content, _Decoder(str(path)).parse)
        constant = take_const_controllers(content, _Decoder(str(path)).parse)
        taken = of_controllers - set(unloaded_in(content.get("controller")))
        if objects := [item for item in decoder.unloaded if item not in taken]:
            reading.warnings += skip_objects(content, objects, net, str(path))
        current = net.format_version
        net.update({name: value for name, value in content.items() if not name.startswith("_")})
        net["format_version"] = content.get("format_version", content.get("version", current))
        if net.format_version != current:
            pp.convert_format(net)
        if kept := [controllers for controllers in (stepping, constant) if len(controllers)]:
            net["controller"] = pd.concat(kept).sort_index()
    return net
