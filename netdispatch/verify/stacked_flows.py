"""The load flows of many periods in one `runpp`: a copy of the net for each, side by side as islands of one net.

On a small net nearly all of a `runpp` is spent on reading and writing tables, which takes no longer for many copies.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd
from pandapower.results import get_relevant_elements

from netdispatch.network.from_pandapower.net_tables import BUS_COLUMNS
from netdispatch.verify.circuit_flows import SWITCHED
from netdispatch.verify.pandapower_flow import Start, converges

_STACKED_TABLES = ["bus", *(table for table in BUS_COLUMNS if table != "dcline")]  # generators stand for those
_STEADY_TABLES = ("bus", "line", "impedance", "switch")  # no decision and no series changes them
_SWITCHED = SWITCHED | {"b": "bus"}


def can_be_stacked(net: Any) -> bool:
    return not any(len(net[table]) for table in get_relevant_elements() if table not in (*_STACKED_TABLES, "dcline"))


class StackedNets:
    """Copies of one net, as it stood at different times."""

    def __init__(self, net: Any) -> None:
        self._net = net
        self._copies: dict[str, list[Any]] = {table: [] for table in _STACKED_TABLES if table not in _STEADY_TABLES}
        self._starts: list[Start] = []
        self._solved: Any = None
        self._tables: list[str] = []  # that have rows

    def add(self, start: Start) -> None:
        """The net as it stands now. Each option of its start is a list by bus, or a word that all share."""
        for table, copies in self._copies.items():
            if len(rows := self._net[table]):
                copies.append(rows.copy())
        self._starts.append(start)

    @property
    def has_grown(self) -> bool:
        """Whether the net has rows that an earlier copy lacks. The copies cannot then be solved together."""
        return any(
            sum(map(len, copies)) != len(self._starts) * len(self._net[table]) for table, copies in self._copies.items()
        )

    def _renumbered(self, table: str, index: np.ndarray, copy_number: np.ndarray) -> np.ndarray:
        """In the stack, a row's index is its position."""
        own = self._net[table].index
        return own.get_indexer(index) + len(own) * copy_number

    def _stacked(self, table: str) -> Any:
        rows = self._net[table]
        copy_number, position = np.divmod(np.arange(len(self._starts) * len(rows)), len(rows))
        whole = rows.take(position) if table in _STEADY_TABLES else pd.concat(self._copies[table])
        whole.index = pd.RangeIndex(len(whole))
        for column in BUS_COLUMNS.get(table, ()):
            whole[column] = self._renumbered("bus", whole[column].to_numpy(), copy_number)
        if table == "switch":
            element = whole["element"].to_numpy(dtype=np.int64, copy=True)
            for kind, switched in _SWITCHED.items():
                at = (whole["et"] == kind).to_numpy()
                element[at] = self._renumbered(switched, element[at], copy_number[at])
            whole["element"] = element
        return whole

    def converge(self, options: dict[str, Any]) -> bool:
        """Whether all do."""
        self._solved = copy.copy(self._net)
        self._solved.dcline = self._net.dcline[:0]
        self._tables = [table for table in _STACKED_TABLES if len(self._net[table])]
        for table in self._tables:
            self._solved[table] = self._stacked(table)
        start = {
            name: first if isinstance(first, str) else [value for one in self._starts for value in one[name]]
            for name, first in self._starts[0].items()
        }
        return converges(self._solved, start | options)

    def put_results(self, copy_number: int) -> None:
        """Give the net the result tables of one copy."""
        for table in self._tables:
            index = self._net[table].index
            results = self._solved[f"res_{table}"][copy_number * len(index) : (copy_number + 1) * len(index)]
            results.index = index
            self._net[f"res_{table}"] = results
