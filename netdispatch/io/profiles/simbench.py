"""SimBench's profiles: an element's column `profile` names a column of factors in a table of `net.profiles`."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from netdispatch.io.profiles.profile import Target
from netdispatch.model.errors import bad_input, suggest
from netdispatch.network.from_pandapower.net_tables import running

TIME = "time"
_OF_GENERATORS = ("renewables", "powerplants")
GROUPS = {  # the tables of net.profiles in which each kind of element finds its profile
    "load": ("load",),
    "sgen": _OF_GENERATORS,
    "gen": _OF_GENERATORS[::-1],
    "ext_grid": _OF_GENERATORS,
    "storage": ("storage",),
}
_LOAD_SUFFIXES = {"p_mw": "_pload", "q_mvar": "_qload"}


class Named(NamedTuple):
    """Where a profile stands."""

    group: Any  # a key of net.profiles
    column: str


def tables_of(net: Any) -> dict[str, pd.DataFrame]:
    profiles = net.get("profiles")
    if not isinstance(profiles, Mapping):
        return {}
    return {name: table for name, table in profiles.items() if isinstance(table, pd.DataFrame) and not table.empty}


def named_profiles(net: Any) -> dict[Target, str]:
    """The name that each element in service gives, for each column that it scales. Empty without the tables."""
    names = {}
    for table in GROUPS if tables_of(net) else ():
        rows = running(net, table)
        for index, name in rows["profile"].dropna().items() if "profile" in rows else ():
            for column in _LOAD_SUFFIXES if table == "load" else ("p_mw",):
                if name != "":
                    names[Target(table, int(index), column)] = name
    return names


def _candidates(target: Target, name: str) -> Iterator[Named]:
    for group in GROUPS[target.table]:
        if target.table == "load":
            yield Named(group, f"{name}{_LOAD_SUFFIXES[target.column]}")
        yield Named(group, name)


def find_profile(tables: Mapping[str, pd.DataFrame], file: str, target: Target, name: str) -> Named:
    candidates = list(_candidates(target, name))
    for named in candidates:
        if named.group in tables and named.column in tables[named.group]:
            return named
    groups = GROUPS[target.table]
    wanted = str(candidates[0].column)
    known = [str(column) for group in groups if group in tables for column in tables[group] if column != TIME]
    where = " or ".join(f"net.profiles['{group}']" for group in groups)
    mend = suggest(wanted, known) if known else "Add that table, or empty the element's column `profile`."
    raise bad_input(file, f"{target.table} {target.at}", f"its profile '{wanted[:40]}' is not in {where}", mend)
