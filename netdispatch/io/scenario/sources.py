"""The tables and the network that a scenario names, each kept as it was when the scenario was loaded."""

import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from netdispatch.io import files
from netdispatch.io.files import Reading
from netdispatch.io.matpower.pandapower_copies import differences_from_original
from netdispatch.io.networks import PYPOWER_CASE, is_pypower_case, net_from_pypower, open_network
from netdispatch.io.scenario.keys import DataKey
from netdispatch.io.sheets.cells import Sheet
from netdispatch.io.sheets.table_file import sheets_from_bytes
from netdispatch.io.sheets.table_writers import sheet_as_csv
from netdispatch.model.errors import bad_input


class SavedFile(NamedTuple):
    name: str
    data: bytes


@dataclass(frozen=True, eq=False)
class TableFile:
    path: Path
    data: bytes
    reading: Reading

    @classmethod
    def open(cls, path: Path) -> "TableFile":
        reading = Reading()
        return cls(path, files.read_bytes(path, files.MOST_TABLE_BYTES, reading), reading)

    def sheets(self, sheet: str | None, reading: Reading) -> list[Sheet]:
        reading.add(self.reading)
        return sheets_from_bytes(self.data, self.path, sheet, reading)

    def saved(self) -> SavedFile:
        return SavedFile(self.path.name, self.data)


@dataclass(frozen=True, eq=False)
class TableInMemory:
    sheet: Sheet
    file_name: str  # to save it under

    @classmethod
    def of(cls, given: object, declared: DataKey) -> "TableInMemory":
        from netdispatch.io.layout import frame_layouts

        if declared.layout == "records":
            sheet = frame_layouts.sheet_of_records(given, declared.label)
        elif declared.layout == "periods":
            sheet = frame_layouts.sheet_of_periods(given, declared.label, declared.values_heading)
        else:
            sheet = frame_layouts.sheet_of_matrix(given, declared.label)
        return cls(sheet, declared.file_name)

    @property
    def label(self) -> str:
        return self.sheet.file

    def sheets(self, sheet: str | None, reading: Reading) -> list[Sheet]:
        if sheet is not None:
            raise bad_input(self.label, "", f"it is no workbook, so it has no sheet '{sheet}'", "Remove `sheet`.")
        return [self.sheet]

    def saved(self) -> SavedFile:
        return SavedFile(self.file_name, sheet_as_csv(self.sheet))


@dataclass(frozen=True, eq=False)
class NamedNetwork:
    """A network from a file, or one that pandapower ships."""

    net: Any  # as `open_network` gives it
    reading: Reading

    @classmethod
    def open(cls, source: str, folder: Path) -> "NamedNetwork":
        reading = Reading()
        return cls(open_network(source, folder, reading), reading)

    def saved(self) -> SavedFile | None:
        """None for one of pandapower's, whose name is enough."""
        return next((SavedFile(*file) for file in self.reading.contents.items()), None)


@dataclass(frozen=True, eq=False)
class NetInMemory:
    net: Any
    label: str
    file_name: str
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def of(cls, given: Any, declared: DataKey) -> "NetInMemory":
        from netdispatch.network.from_pandapower.calling import blaming, is_net

        if is_pypower_case(given):
            return cls(net_from_pypower(given), PYPOWER_CASE, declared.file_name)
        if not is_net(given):
            mend = "Give a pandapower net, a PYPOWER dict, a path, a bundled name or pandapower:NAME."
            raise bad_input("", declared.key, f"a value of type {type(given).__name__} is not a network", mend)
        label = str(given.get("name") or declared.label)
        with blaming(label):
            net = copy.deepcopy(given)
            if "points" in net.get("pwl_cost", ()):  # pandapower's copy shares these lists with the original
                net.pwl_cost["points"] = net.pwl_cost["points"].map(copy.deepcopy)
        return cls(net, label, declared.file_name, Reading(warnings=differences_from_original(net)))

    def saved(self) -> SavedFile:
        from netdispatch.io.pandapower.net_writer import net_as_json

        return SavedFile(self.file_name, net_as_json(self.net, self.label))


InMemory = TableInMemory | NetInMemory
TableSource = TableFile | TableInMemory
NetworkSource = NamedNetwork | NetInMemory
Source = TableSource | NetworkSource
