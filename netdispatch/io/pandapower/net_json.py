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
from pandapower.network_structure import get_structure_dict
from pandapower.std_types import add_basic_std_types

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
_dtype = cache(pd.api.types.pandas_dtype)


def _column(cells: np.ndarray, dtype: Any) -> Any:
    """Tables are built from typed columns, as pandas' `astype` would take most of the time of reading a net."""
    dtype = _dtype(dtype)
    return cells.astype(dtype) if isinstance(dtype, np.dtype) else pd.array(cells, dtype)


def _empty_table(dtypes: dict[str, Any]) -> pd.DataFrame:
    no_rows = pd.Index([], dtype=np.int64)
    if not dtypes:
        return pd.DataFrame(index=no_rows, columns=[])
    return pd.DataFrame({name: _column(np.empty(0, object), dtype) for name, dtype in dtypes.items()}, index=no_rows)


@cache
def _template() -> Any:
    """What `pandapower.create_empty_network` gives, several times as fast."""
    parts = get_structure_dict() | {"name": "", "f_hz": 50.0, "sn_mva": 1}
    net = pp.pandapowerNet(
        {name: _empty_table(part) if isinstance(part, dict) else part for name, part in parts.items()}
    )
    for element in ("load", "sgen", "storage"):
        net[f"_empty_res_{element}_3ph"] = net[f"_empty_res_{element}"]
    add_basic_std_types(net)
    for mode in ("pf", "se", "sc", "pf_3ph"):
        pp.reset_results(net, mode)
    net["user_pf_options"] = {}
    return net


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
        names = table["columns"]
        dtypes = {name: dtype for name, dtype in item.get("dtype", {}).items() if name in names}
        if not table["data"] and not table["index"]:
            return _empty_table({name: dtypes[name] if dtypes.get(name) in _DTYPES else "object" for name in names})
        frame = pd.DataFrame(table["data"], index=table["index"], columns=names, dtype=object)
        if not dtypes:
            return frame.infer_objects()
        columns = {}
        for at, (name, cells) in enumerate(zip(names, frame.to_numpy().T)):
            dtype = dtypes.get(name, "object")
            stays_as_read = dtype not in _DTYPES or (holds_objects and any(unloaded_in(frame[name])))
            if stays_as_read or (dtype[0] in "ui" and pd.isna(cells).any()):
                dtype = "object"
            columns[at] = _column(cells, dtype)
        return pd.DataFrame(columns, index=frame.index).set_axis(frame.columns, axis="columns")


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
