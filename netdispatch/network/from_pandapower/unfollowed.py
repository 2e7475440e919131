"""A note on everything that a pandapower net holds, and that is neither followed nor refused."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netdispatch.model.errors import abridge
from netdispatch.model.notes import Note
from netdispatch.network.from_pandapower import net_schema
from netdispatch.network.from_pandapower.net_tables import UNIT_TABLES, numbers
from netdispatch.network.from_pandapower.refusals import idle

_DECLARED_TABLES = {
    *net_schema.MODELLED_COLUMNS,
    *net_schema.REFUSED_TABLES,
    *net_schema.SERVING_TABLES,
    *net_schema.TABLES_WITHOUT_EFFECT,
}
_PRICED_TABLES = (*UNIT_TABLES, "load", "storage", "dcline", "xward")


def _holds_a_table(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_a_table, value.values()))
    return isinstance(value, pd.DataFrame | pd.Series) and not value.empty


def _unknown_tables(net: Any) -> Iterator[str]:
    for name, value in net.items():
        is_result = str(name).startswith(("_", "res_"))
        if name not in _DECLARED_TABLES and not is_result and _holds_a_table(value):
            text = f"net.{name} is not read, since netdispatch does not know that table."
            yield Note(text, f"net.{name}", "tables", " are not read, since netdispatch does not know them.")


def _declared_columns(net: Any) -> Iterator[str]:
    for unfollowed in net_schema.UNFOLLOWED_COLUMNS:
        for table in unfollowed.tables:
            rows = net[table]
            columns = [column for column in unfollowed.columns if column in rows and rows[column].notna().any()]
            if not columns:
                continue
            is_filled = np.any([~np.isnan(numbers(rows, column)) for column in columns], axis=0)
            if (concerned := is_filled & unfollowed.concerns(net, rows) & ~idle(net, table)).any():
                place = f"{table} {abridge(rows.index[concerned], 20)}"
                yield f"{place}: {', '.join(columns)} is not followed. {unfollowed.reason}."


def _options(net: Any) -> Iterator[str]:
    passed_over = {*net_schema.MODELLED_OPTIONS, *net_schema.REFUSED_OPTIONS, *net_schema.OPTIONS_WITHOUT_EFFECT}
    for name, value in net.user_pf_options.items():
        if name in net_schema.UNFOLLOWED_OPTIONS:
            ours, reason = net_schema.UNFOLLOWED_OPTIONS[name]
            if value != ours:
                yield f"user_pf_options: {name}={value!r} is not followed. {reason}."
        elif name not in passed_over:
            text = f"user_pf_options: {name} is not followed, since netdispatch does not know that option."
            yield Note(text, name, "user_pf_options", " are not followed, since netdispatch does not know them.")


def _costs_of_nothing(net: Any) -> Iterator[str]:
    for table in ("poly_cost", "pwl_cost"):
        for index, kind, element in zip(net[table].index, net[table]["et"], net[table]["element"]):
            if kind not in _PRICED_TABLES or element not in net[kind].index:
                text = f"{table} {index} is not counted, since the net has no {kind} {element} that can be dispatched."
                of_several = " are not counted, since the net has no such elements that can be dispatched."
                yield Note(text, f"{table} {index} on {kind} {element}", "costs", of_several)


def _unknown_columns(net: Any) -> Iterator[str]:
    for table in net_schema.MODELLED_COLUMNS:
        rows = net[table]
        declared = net_schema.declared_columns(table)
        filled = rows[[column for column in rows.columns if column not in declared]].notna()
        if filled.size and (concerned := filled.any(axis=1).to_numpy() & ~idle(net, table)).any():
            columns = abridge(filled.columns[filled[concerned].any()], 20)
            place = f"{table} {abridge(rows.index[concerned])}"
            yield f"{place}: {columns} is not read, since netdispatch does not know that column."


def unfollowed_columns(net: Any) -> list[str]:
    """For the assumptions: most are a user's own remarks, or columns that pandapower's load flow passes over too."""
    return [*_declared_columns(net), *_unknown_columns(net)]


def unfollowed_tables_and_options(net: Any) -> list[str]:
    """For the warnings."""
    return [*_unknown_tables(net), *_options(net), *_costs_of_nothing(net)]
