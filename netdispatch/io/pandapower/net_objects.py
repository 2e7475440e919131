"""The Python objects in a pandapower file that are not data. None is loaded: each is skipped or refused."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netdispatch.model.errors import Fault, abridge, bad_input, raise_faults
from netdispatch.network.from_pandapower.controllers import (
    SETS_INDEX,
    SETS_TABLE,
    UNMODELLED,
    UNMODELLED_MEND,
    stepped_elements,
)
from netdispatch.network.from_pandapower.net_tables import flags

# pandapower keeps objects in these tables, where users' own subclasses are usual. Its load flow runs none of them.
_OBJECT_TABLES = ("controller", "output_writer", "protection", "characteristic")
# What else `to_json` writes: curves, time series, shapes and graphs.
_FAMILIAR_MODULES = (
    *("pandapower.control", "pandapower.timeseries", "pandapower.protection"),
    *("pandas.core.series", "geopandas", "shapely", "networkx"),
)
_DESCRIPTIVE_COLUMNS = ("geo", "element_index")  # an element's place on the map, and a group's members


@dataclass(frozen=True, eq=False)
class Unloaded:
    """Stands where the file has an object that is not on the list of those to build."""

    module: str
    name: str
    written: dict[str, Any]

    def __str__(self) -> str:
        return f"an object of class {self.name[:60]} from module {self.module[:80]}"

    @property
    def is_familiar(self) -> bool:
        if self.module == "pandas":
            return self.name.endswith(("Index", "Series"))
        return any(self.module == known or self.module.startswith(f"{known}.") for known in _FAMILIAR_MODULES)


def unloaded_in(value: Any) -> Iterator[Unloaded]:
    if isinstance(value, Unloaded):
        yield value
        yield from unloaded_in(value.written)
    elif isinstance(value, pd.DataFrame | pd.Series | np.ndarray):
        yield from unloaded_in(np.asarray(value, dtype=object).tolist())
    elif isinstance(value, dict):
        yield from unloaded_in(list(value.values()))
    elif isinstance(value, list | tuple | set | frozenset):
        for item in value:
            yield from unloaded_in(item)


def stored_attributes(stored: Any, parse: Callable[[Any], Any]) -> dict[str, Any]:
    """Of an object in the file, as data. An Index or a Series among them becomes a list."""
    attributes = parse(stored.written.get("_object")) if isinstance(stored, Unloaded) else None
    if not isinstance(attributes, dict):
        return {}
    for name, value in attributes.items():
        if isinstance(value, Unloaded) and value.name.endswith("Index"):
            attributes[name] = value.written.get("_object")
        elif isinstance(value, Unloaded) and value.name == "Series":
            series = parse(value.written.get("_object"))
            attributes[name] = series.get("data", value) if isinstance(series, dict) else value
    return attributes


def _described(row: pd.Series, parse: Callable[[Any], Any]) -> dict[str, Any] | None:
    """A row of net.controller with, in place of its object, the taps or shunts that it sets. None if it sets none."""
    if isinstance(row.get(SETS_TABLE), str):  # netdispatch saved this net
        return dict(row)
    if not (elements := stepped_elements(stored_attributes(row.get("object", row.get("controller")), parse))):
        return None
    indices = [index for _, index in elements]
    return {"object": None, "in_service": True, SETS_TABLE: elements[0][0], SETS_INDEX: indices}


def take_stepping_controllers(content: dict[str, Any], parse: Callable[[Any], Any]) -> pd.DataFrame:
    """Take the tap and shunt controllers in service out of `content`, as data. A study may decide in their place."""
    controllers = content.get("controller")
    if not isinstance(controllers, pd.DataFrame):
        return pd.DataFrame()
    running = controllers[flags(controllers, "in_service", True)]
    described = {index: found for index, row in running.iterrows() if (found := _described(row, parse))}
    content["controller"] = controllers.drop(index=list(described))
    return pd.DataFrame.from_dict(described, orient="index")


def _objects_in_use(content: dict[str, Any], file: str) -> Iterator[Fault]:
    controllers = content.get("controller")
    if isinstance(controllers, pd.DataFrame) and (active := flags(controllers, "in_service", True)).any():
        problem = UNMODELLED
        if first := next(unloaded_in(controllers[active]), None):
            problem += f" ({first})"
        yield Fault(file, f"controller {abridge(controllers.index[active])}", problem, UNMODELLED_MEND)
    for name in ("trafo", "trafo3w"):
        if isinstance(table := content.get(name), pd.DataFrame) and any(unloaded_in(content.get("characteristic"))):
            dependent = flags(table, "tap_dependent_impedance") & flags(table, "in_service")
            if dependent.any():
                problem = "its tap_dependent_impedance needs a characteristic object, which is never loaded"
                mend = "Give the values in `trafo_characteristic_table` instead."
                yield Fault(file, f"{name} {abridge(table.index[dependent])}", problem, mend)


def skip_objects(content: dict[str, Any], objects: list[Unloaded], empty_net: Any, file: str) -> list[str]:
    """Take the objects that play no part in a load flow out of `content`, and refuse any other. Returns warnings."""
    raise_faults(_objects_in_use(content, file))
    skipped: dict[str, list[Unloaded]] = {}
    for name, value in list(content.items()):
        if not (found := list(unloaded_in(value))):
            continue
        if name in _OBJECT_TABLES or (name not in empty_net and all(item.is_familiar for item in found)):
            skipped[name] = found
            del content[name]
        elif isinstance(value, pd.DataFrame) and isinstance(empty_net.get(name), pd.DataFrame):
            for column in value.columns:
                found = list(unloaded_in(value[column]))
                descriptive = column in _DESCRIPTIVE_COLUMNS or column not in empty_net[name]
                if found and descriptive and all(item.is_familiar for item in found):
                    skipped[f"{name}.{column}"] = found
                    value[column] = [None if any(unloaded_in(cell)) else cell for cell in value[column]]
    harmless = {item for found in skipped.values() for item in found}
    for item in objects:
        if item not in harmless:
            mend = "Remove it from the net, and save the net again."
            raise bad_input(file, "", f"it holds {item}, which is never loaded", mend)
    warnings = []
    for place, found in skipped.items():
        classes = abridge(dict.fromkeys(item.name[:60] for item in found))
        reason = "it is out of service" if place == "controller" else "it plays no part in the dispatch"
        warnings.append(f"{file}: net.{place} ({classes}) was skipped, since {reason}.")
    return warnings
