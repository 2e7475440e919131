"""Elements that we model as units: a second slack, DC lines, controllable loads, extended wards and scheduled storage.

In the working copy each is taken out of service, and plain elements with the same physics are added in its place.
Their column `stands_for` names it, such as `load 3` or `dcline 0 sending`.
"""

from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.errors import abridge
from netdispatch.model.network import Element
from netdispatch.model.notes import Note
from netdispatch.network.from_pandapower.net_schema import RATED_LINE_CELSIUS
from netdispatch.network.from_pandapower.net_tables import (
    FOLLOWS_PROFILE,
    UNLIMITED,
    flags,
    numbers,
    running,
    unit_column,
)
from netdispatch.network.from_pandapower.slacks import spare_slacks

STANDS_FOR = "stands_for"
EQUIVALENT_SGEN = "equivalent_sgen"  # of a storage that follows a profile: the index of the sgen that stands for it
_LIMITS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")


class Original(NamedTuple):
    table: str
    at: int  # its index there
    role: str = ""  # `sending` or `receiving`, for a DC line

    @property
    def is_mirrored(self) -> bool:
        """Whether its power, and so its cost, counts the other way round than a unit's."""
        return self.table in ("load", "storage") or self.role == "sending"


def originals(net: Any, tables: tuple[str, ...] = ("gen", "sgen")) -> dict[Element, Original]:
    found = {}
    for table in [table for table in tables if STANDS_FOR in net[table]]:
        for index, text in net[table][STANDS_FOR].items():
            if isinstance(text, str) and text:
                name, at, *role = text.split()
                found[table, int(index)] = Original(name, int(at), *role)
    return found


def outer_buses(net: Any, elements: list[Element]) -> np.ndarray:
    """The bus at which the user knows each unit."""
    bus = unit_column(net, elements, "bus").astype(np.int64)
    standing = originals(net)
    for unit, element in enumerate(elements):
        if element in standing and standing[element].table == "xward":
            bus[unit] = net.xward.at[standing[element].at, "bus"]
    return bus


def _number(row: Any, column: str, default: float = np.nan) -> float:
    value = numbers(row.to_frame().T, column, default)[0]
    return float(value)


def _name(row: Any, table: str) -> str:
    return row["name"] if isinstance(row["name"], str) and row["name"].strip() else f"{table} {row.name}"


def _replace_spare_slacks(net: Any, hold_angles: bool) -> list[str]:
    import pandapower as pp

    spare = list(spare_slacks(net, hold_angles))
    notes = list[str]()
    for table, index in spare:
        if table == "gen":
            net.gen.loc[index, "slack"] = False
            continue
        row = net.ext_grid.loc[index]
        limits = {name: _number(row, name, -UNLIMITED if name.startswith("min") else UNLIMITED) for name in _LIMITS}
        if missing := [name for name in _LIMITS if np.isnan(_number(row, name))]:
            name = _name(row, table)
            lack = f"no {', '.join(missing)}"
            of_several = f" have {lack}, so they have no such limit."
            notes.append(Note(f"{name} has {lack}, so it has no such limit.", name, "units", of_several))
        extra = {STANDS_FOR: f"ext_grid {index}", "file_order": _number(row, "file_order"), **limits}
        pp.create_gen(net, row["bus"], 0.0, row["vm_pu"], name=_name(row, table), controllable=True, **extra)
        net.ext_grid.loc[index, "in_service"] = False
    if not spare:
        return []
    names = abridge(f"{table} {index}" for table, index in spare)
    return [
        f"{names} shares its island with another slack, so it is a unit that holds a voltage, but no angle.",
        *notes,
    ]


def _dc_lines(net: Any) -> None:
    import pandapower as pp

    live_buses = net.bus.index[flags(net.bus, "in_service")]
    live = (
        flags(net.dcline, "in_service")
        & net.dcline["from_bus"].isin(live_buses)
        & net.dcline["to_bus"].isin(live_buses)
    )
    for index, row in net.dcline[live].iterrows():
        # pandapower's line runs one way, which the sign of its power chooses. MATPOWER's states a least power.
        backward = row["p_mw"] < 0 and np.isnan(_number(row, "min_p_mw"))
        sent_mw = np.array(
            [-row["p_mw"] if backward else row["p_mw"], _number(row, "min_p_mw", 0.0), _number(row, "max_p_mw", np.inf)]
        )
        kept_share = 1 - row["loss_percent"] / 100
        # As in MATPOWER, a negative limit is on the power at the receiving end.
        sent_mw[1:] = np.where(sent_mw[1:] < 0, (sent_mw[1:] + row["loss_mw"]) / kept_share, sent_mw[1:])
        received_mw = sent_mw * kept_share - row["loss_mw"]
        ends = ("to", "from") if backward else ("from", "to")
        for role, end, (p_mw, *range_mw) in zip(("sending", "receiving"), ends, (-sent_mw, received_mw)):
            limits = [
                *np.clip(sorted(range_mw), -UNLIMITED, UNLIMITED),
                *(_number(row, f"{side}_q_{end}_mvar") for side in ("min", "max")),
            ]
            extra = {STANDS_FOR: f"dcline {index} {role}", **dict(zip(_LIMITS, limits))}
            name = f"{_name(row, 'dcline')} {end}"
            pp.create_gen(net, row[f"{end}_bus"], p_mw, row[f"vm_{end}_pu"], name=name, controllable=True, **extra)
    net.dcline["in_service"] = False


def _controllable_loads(net: Any) -> None:
    import pandapower as pp

    loads = running(net, "load")
    if not len(loads := loads[flags(loads, "controllable")]):
        return
    mirrored = ("max_p_mw", "min_p_mw", "max_q_mvar", "min_q_mvar")
    pp.create_sgens(
        net,
        loads["bus"].to_numpy(),
        p_mw=-numbers(loads, "p_mw") * numbers(loads, "scaling"),
        q_mvar=-numbers(loads, "q_mvar") * numbers(loads, "scaling"),
        name=[_name(row, "load") for _, row in loads.iterrows()],
        controllable=True,
        **{STANDS_FOR: [f"load {index}" for index in loads.index]},
        **{ours: 0.0 - numbers(loads, theirs) for ours, theirs in zip(_LIMITS, mirrored)},
    )
    net.load.loc[loads.index, "in_service"] = False


def _scheduled_storage(net: Any) -> None:
    import pandapower as pp

    rows = running(net, "storage")
    rows = rows[~np.isnan(numbers(rows, EQUIVALENT_SGEN)) & ~flags(rows, "controllable")]
    if not len(rows):
        return
    p_mw = 0.0 - numbers(rows, "p_mw") * numbers(rows, "scaling")
    q_mvar = 0.0 - numbers(rows, "q_mvar") * numbers(rows, "scaling")
    index = numbers(rows, EQUIVALENT_SGEN).astype(int)
    pp.create_sgens(
        net,
        rows["bus"].to_numpy(),
        p_mw=p_mw,
        q_mvar=q_mvar,
        name=[_name(row, "storage") for _, row in rows.iterrows()],
        index=None if net.sgen.index.isin(index).any() else index,
        controllable=True,
        **{STANDS_FOR: [f"storage {at}" for at in rows.index]},
        **{FOLLOWS_PROFILE: 1.0},
        **dict(zip(_LIMITS, (p_mw, p_mw, q_mvar, q_mvar))),
    )
    net.storage.loc[rows.index, "in_service"] = False


def _extended_wards(net: Any) -> None:
    """A ward, and a generator of no active power that holds an inner bus's voltage behind an impedance."""
    import pandapower as pp

    for index, row in running(net, "xward").iterrows():
        bus = row["bus"]
        mark = {STANDS_FOR: f"xward {index}"}
        inner = pp.create_bus(net, net.bus.at[bus, "vn_kv"], **mark)
        pp.create_ward(net, bus, row["ps_mw"], row["qs_mvar"], row["pz_mw"], row["qz_mvar"], **mark)
        line = pp.create_line_from_parameters(net, bus, inner, 1.0, row["r_ohm"], row["x_ohm"], 0.0, np.nan, **mark)
        if "temperature_degree_celsius" in net.line or net.user_pf_options.get("consider_line_temperature"):
            net.line.loc[line, "temperature_degree_celsius"] = RATED_LINE_CELSIUS
        limits = dict(zip(_LIMITS, (0.0, 0.0, -UNLIMITED, UNLIMITED)))
        pp.create_gen(net, inner, 0.0, row["vm_pu"], name=_name(row, "xward"), controllable=False, **limits, **mark)
        net.xward.loc[index, "in_service"] = False


def put_equivalents(net: Any, hold_angles: bool) -> list[str]:
    """Change the net in place. Returns what the user should know of it."""
    if "controllable" not in net.gen:  # or adding a generator would decide it for the others
        net.gen["controllable"] = True
    notes = _replace_spare_slacks(net, hold_angles)
    _scheduled_storage(net)
    for table, replace in (("dcline", _dc_lines), ("load", _controllable_loads), ("xward", _extended_wards)):
        if len(net[table]):
            replace(net)
    return notes


def _restore_dc_line(net: Any, index: int, terminals: dict[str, Any]) -> bool:
    """False if pandapower's own element cannot say the same: it has no negative losses."""
    sent_mw = -terminals["sending"]["p_mw"]
    if sent_mw < -1e-6:
        return False
    forward = terminals["sending"]["bus"] == net.dcline.at[index, "from_bus"]
    net.dcline.loc[index, "p_mw"] = max(sent_mw, 1e-12) * (1 if forward else -1)  # at 0 it would turn the line round
    for role, end in zip(("sending", "receiving"), ("from", "to") if forward else ("to", "from")):
        net.dcline.loc[index, f"vm_{end}_pu"] = terminals[role]["vm_pu"]
    return True


def restore_originals(net: Any) -> bool:
    """Put the originals back, at their equivalents' outputs. A second slack stays a generator. Whether any was."""
    standing: dict[Element, dict[Element, Original]] = {}
    for element, original in originals(net, ("gen", "sgen", "ward", "line", "bus")).items():
        if original.table != "ext_grid":
            standing.setdefault((original.table, original.at), {})[element] = original
    for (table, index), parts in standing.items():
        rows = {original.role: net[name].loc[at] for (name, at), original in parts.items()}
        if table in ("load", "storage"):
            net[table].loc[index, ["p_mw", "q_mvar", "scaling"]] = -rows[""]["p_mw"], -rows[""]["q_mvar"], 1.0
        elif table == "dcline" and not _restore_dc_line(net, index, rows):
            continue
        net[table].loc[index, "in_service"] = True
        for name, at in parts:
            net[name] = net[name].drop(index=at)
    return bool(standing)
