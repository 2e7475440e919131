"""What its profile means to a unit: the output that it must give, or the most that it can."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.profiles.followers import POWERS
from netdispatch.io.profiles.profile import NetProfiles, Target
from netdispatch.io.units.checks import lacks_cost
from netdispatch.io.units.row import UnitRow
from netdispatch.model.network import Element
from netdispatch.model.notes import about
from netdispatch.network.from_pandapower.equivalents import originals
from netdispatch.network.from_pandapower.net_tables import FOLLOWS_PROFILE, flags


class Role(NamedTuple):
    """Of a unit whose output has a profile."""

    element: Element  # as the user knows it
    is_curtailable: bool
    least_mw: float  # the limits that its row states
    most_mw: float


def known_as(net: Any, elements: list[Element]) -> list[Element]:
    standing = originals(net)
    return [(standing[one].table, standing[one].at) if one in standing else one for one in elements]


def _marked(net: Any, table: str, column: str, default: bool = False) -> set[Element]:
    return {(table, index) for index in net[table].index[flags(net[table], column, default)]}


def unit_roles(
    net: Any, profiles: NetProfiles, rows: Mapping[Element, UnitRow], may_curtail: bool, reading: Reading
) -> dict[int, Role]:
    """By the unit's position. A row gets no assumed limit where a profile will give it one."""
    controllable = _marked(net, "gen", "controllable", True) | _marked(net, "sgen", "controllable")
    controllable -= _marked(net, "sgen", FOLLOWS_PROFILE)
    roles = {}
    for unit, (element, row) in enumerate(zip(known_as(net, list(rows)), rows.values())):
        own = {column: profiles.by_target.get(Target(*element, column)) for column in POWERS}
        if not any(own.values()):
            continue
        name = row.values["name"]
        group = own["p_mw"].group if own["p_mw"] else "controller"
        is_priced = element in controllable and row.has_curve("cost_")
        varies_only_reactive = not (own["p_mw"] or own["scaling"])
        if varies_only_reactive and element in controllable:
            continue
        if group == "powerplants" and is_priced and may_curtail:
            text = "the power plant's profile is not followed, since it has a cost and is dispatched."
            reading.warnings.append(about(name, "units", text))
            continue
        if element[0] == "sgen":
            is_renewable = group != "powerplants" and not varies_only_reactive
        else:
            is_renewable = group == "renewables" and element in controllable
        is_curtailable = may_curtail and (is_renewable or is_priced)
        least_mw = row.values.setdefault("p_min_mw", 0.0)
        most_mw = row.values.setdefault("p_max_mw", np.inf)
        roles[unit] = Role(element, is_curtailable, least_mw, most_mw)
        text = "the profile is the available output, which may be curtailed."
        reading.assumptions.append(about(name, "units", text if is_curtailable else "the output follows the profile."))
    return roles


def complete_rows(roles: Mapping[int, Role], rows: list[UnitRow], commits: bool, reading: Reading) -> None:
    """A unit with a profile needs no cost, and one that must follow it is never off."""
    for unit, role in roles.items():
        row = rows[unit]
        if lacks_cost(row):
            reading.assumptions.append(about(row.values["name"], "units", "no cost is given, so none is assumed."))
        if not row.has_curve("cost_"):
            row.values["cost_c0"] = 0.0
        if commits and not role.is_curtailable:
            row.values["must_run"] = True
