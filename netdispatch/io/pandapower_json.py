"""pandapower's JSON files, read as data only.

`pandapower.from_json` imports the modules that a file names and can be pointed at other paths. Here the file
is parsed as plain JSON, and only the tagged objects on a short list are built.
"""

import copy
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from netdispatch.grid.extract import blaming
from netdispatch.io.files import MOST_NETWORK_BYTES, Reading, read_text
from netdispatch.model.errors import bad_input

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

    def parse(self, text: Any) -> Any:
        if not isinstance(text, str):
            return text
        try:
            return json.loads(text, object_hook=self.build)
        except (json.JSONDecodeError, RecursionError) as error:
            mend = "Write the net with `pandapower.to_json`; a table must stand in the file itself."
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
        problem = f"it holds an object of class {tag[1][:60]} from module {tag[0][:80]}, which is never loaded"
        raise bad_input(self.file, "", problem, "Remove controllers and other objects from the net, and save it again.")

    def frame(self, item: dict[str, Any]) -> pd.DataFrame:
        table = self.parse(item["_object"])
        if item.get("orient") == "columns":
            return pd.DataFrame(table)
        frame = pd.DataFrame(table["data"], index=table["index"], columns=table["columns"], dtype=object)
        if not len(frame):
            frame.index = frame.index.astype(np.int64)
        dtypes = {column: dtype for column, dtype in item.get("dtype", {}).items() if column in frame}
        for column, dtype in dtypes.items():
            if dtype in _DTYPES and not (dtype[0] in "ui" and frame[column].isna().any()):
                frame[column] = frame[column].astype(dtype)
        return frame if dtypes else frame.infer_objects()


def read_pandapower_json(path: Path, reading: Reading) -> Any:
    text = read_text(path, MOST_NETWORK_BYTES, reading)
    with blaming(str(path)):
        content = _Decoder(str(path)).parse(text)
        if not (isinstance(content, dict) and isinstance(content.get("bus"), pd.DataFrame)):
            raise bad_input(path, "", "this JSON file is not a pandapower net", "Write one with `pandapower.to_json`.")
        net = empty_net()
        current = net.format_version
        net.update({name: value for name, value in content.items() if not name.startswith("_")})
        net["format_version"] = content.get("format_version", content.get("version", current))
        if net.format_version != current:
            pp.convert_format(net)
    return net
