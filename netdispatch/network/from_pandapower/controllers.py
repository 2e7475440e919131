"""A net's controllers. None is run, but one is left out if the study sets the tap or the shunt that it would."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.model.controls import Control
from netdispatch.model.errors import Fault, abridge, raise_faults
from netdispatch.model.network import Element
from netdispatch.model.notes import Note
from netdispatch.network.from_pandapower.net_controls import TRANSFORMER_TABLES, shunt_positions, tap_changer
from netdispatch.network.from_pandapower.net_tables import flags
from netdispatch.network.from_pandapower.refusals import idle

# A controller from a file is never loaded. These columns of net.controller then say what it sets.
SETS_TABLE = "sets_table"
SETS_INDEX = "sets_index"
UNMODELLED = "netdispatch does not model a controller"
UNMODELLED_MEND = "Take it out of service, or replace it by loads, generators and shunts with its effect."
_POSITION_COLUMNS = {**dict.fromkeys(TRANSFORMER_TABLES, "tap_pos"), "shunt": "step"}


def stepped_elements(attributes: Mapping[str, Any]) -> list[Element]:
    """The transformers or shunts whose position a controller with these attributes sets. Empty for any other."""
    if "shunt_index" in attributes:
        table = "shunt"
        index = attributes["shunt_index"]
    else:  # pandapower 2 has the second name of each
        table = attributes.get("element", attributes.get("trafotable"))
        index = attributes.get("element_index", attributes.get("tid"))
        # A tap controller keeps a position of its own, and one that follows a profile names the column that it writes.
        column = "tap_pos" if "tap_pos" in attributes else attributes.get("variable")
        if not isinstance(table, str) or column is None or _POSITION_COLUMNS.get(table) != column:
            return []
    indices = np.ravel(index)
    return [(table, int(one)) for one in indices] if indices.dtype.kind in "iu" else []


def _elements_of(row: Any) -> list[Element]:
    if isinstance(row.get(SETS_TABLE), str):
        return [(row[SETS_TABLE], int(index)) for index in row[SETS_INDEX]]
    return stepped_elements(getattr(row["object"], "__dict__", {}))


def _is_decided(net: Any, element: Element, controls: Sequence[Control]) -> bool:
    """Whether the study sets its position, or that position cannot matter."""
    table, index = element
    if index not in net[table].index or index in net[table].index[idle(net, table)]:
        return True
    columns = {
        control.net_parameter.column
        for control in controls
        if (control.net_parameter.table, control.net_parameter.index) == element
    }
    shifts_the_angle = "shift_degree" in columns and tap_changer(net, element).type == "Ideal"
    return _POSITION_COLUMNS[table] in columns or shifts_the_angle


def _names(elements: list[Element]) -> str:
    return abridge(f"{table} {index}" for table, index in elements)


def _way_to_decide(net: Any, element: Element) -> str:
    table, index = element
    if table == "shunt":
        has_range = shunt_positions(net, index).last >= 1
        return "Set controls.shunts" if has_range else "Give the shunt a max_step and set controls.shunts"
    has_range = tap_changer(net, element).has_range
    return "Set controls.taps" if has_range else "Give the tap a range, from tap_min to tap_max, and set controls.taps"


def _faults(net: Any, file: str, running: dict[int, list[Element]], controls: Sequence[Control]) -> Iterator[Fault]:
    if others := [index for index, elements in running.items() if not elements]:
        yield Fault(file, f"controller {abridge(others)}", UNMODELLED, UNMODELLED_MEND)
    for index, elements in running.items():
        if left := [element for element in elements if not _is_decided(net, element, controls)]:
            way = _way_to_decide(net, left[0])
            mend = f"{way} to have the study decide the position, or take the controller out of service to keep it."
            yield Fault(file, f"controller {index}", f"{UNMODELLED}, and this one sets {_names(left)}", mend)


def leave_out_controllers(net: Any, file: str, controls: Sequence[Control]) -> list[str]:
    """Take each controller out of service if these controls do its job, and say so. Refuse any other."""
    rows = net.controller[flags(net.controller, "in_service", True)]
    running = {index: _elements_of(row) for index, row in rows.iterrows()}
    raise_faults(_faults(net, file, running, controls))
    net.controller["in_service"] = False
    return [
        Note(
            f"controller {index} is left out, with its own aims: the study decides the position of {_names(elements)}.",
            f"{index} on {_names(elements)}",
            "controllers",
            " are left out, with their own aims: the study decides those positions.",
        )
        for index, elements in running.items()
    ]
