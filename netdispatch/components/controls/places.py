"""Finding the transformer or the bus that a row of the control table is `at`."""

import re
from typing import Any

from netdispatch.model.errors import abridge
from netdispatch.model.network import Element
from netdispatch.network.from_pandapower import net_tables
from netdispatch.network.from_pandapower.net_controls import TRANSFORMER_TABLES, UnfitError

_LABEL = re.compile(r"(trafo3w|trafo|transformer|line|impedance|bus|)[\s_#]*(\d{1,15})\s*(\([\d\s-]*\))?")
_BUS_PAIR = re.compile(r"\(?(\d{1,15})\s*(?:-|to)\s*(\d{1,15})\)?")


def transformer_name(net: Any, transformer: Element) -> str:
    return net_tables.circuit_names(net, transformer[0], [transformer[1]])[0]


def _transformer_mend(net: Any, at: str) -> str:
    """Point to the transformer between two buses, else to the one with the nearest number, else to them all."""
    transformers = [(table, int(index)) for table in TRANSFORMER_TABLES for index in net[table].index]
    if not transformers:
        return "The network has no transformer; remove this row."
    names = [name for table in TRANSFORMER_TABLES for name in net_tables.circuit_names(net, table, net[table].index)]
    listed = f"The transformers are {abridge(names, 12)}."
    if pair := _BUS_PAIR.fullmatch(at):
        ends = (f"({pair[1]}-{pair[2]})", f"({pair[2]}-{pair[1]})")
        between = [name for name in names if name.endswith(ends)]
        return f"Name it by its own number. Did you mean '{between[0]}'?" if between else listed
    if number := re.search(r"\d{1,15}\b", at):
        distances = [abs(index - int(number[0])) for _, index in transformers]
        return f"Did you mean '{names[distances.index(min(distances))]}'? {listed}"
    return listed


def find_transformer(net: Any, at: str) -> Element:
    """`7`, `trafo 7`, `trafo 7 (4-12)` or `trafo3w 2`. A bare number is a two-winding one's if there is such."""
    label = _LABEL.fullmatch(at.lower())
    word, index = (label[1], int(label[2])) if label else ("none", -1)
    tables = (*TRANSFORMER_TABLES, "line", "impedance") if word in ("", "transformer") else (word,)
    table = next((table for table in tables if table in net_tables.BUS_COLUMNS and index in net[table].index), None)
    if label is None or table is None:
        raise UnfitError(f"'{at[:40]}' is no transformer of the network", _transformer_mend(net, at))
    name = net_tables.circuit_names(net, table, [index])[0]
    if table not in TRANSFORMER_TABLES:
        mend = _transformer_mend(net, at)
        if "max_mva" in net[table]:
            mend += " In a MATPOWER case, a ratio of 1 in place of 0 makes a branch a transformer."
            mend += " It does so in a line table too, if the lines have 0."
        raise UnfitError(f"{name} is not a transformer, so it has no tap or shift", mend)
    if label[3] and not name.endswith(label[3].replace(" ", "")):
        raise UnfitError(f"'{at[:40]}' names other buses than {name} has", "Correct the number or the buses.")
    return table, index


def find_bus(net: Any, at: str) -> int:
    """The index of the bus that is called `10` or `bus 10`."""
    index_of = dict(zip(net_tables.bus_numbers(net, net.bus.index).tolist(), net.bus.index.tolist()))
    label = _LABEL.fullmatch(at.lower())
    if label is None or label[1] not in ("", "bus") or label[3]:
        raise UnfitError(f"'{at[:40]}' is not a bus number", "A shunt is at a bus; give that bus's number.")
    number = int(label[2])
    if number not in index_of:
        nearest = min(index_of, key=lambda known: abs(known - number))
        mend = f"Did you mean bus {nearest}? The buses are numbered from {min(index_of)} to {max(index_of)}."
        raise UnfitError(f"bus {number} is not in the network", mend)
    return index_of[number]
