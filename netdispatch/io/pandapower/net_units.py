"""A network's generators as units, with the unit table laid over them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.pandapower.net_buses import NO_BUS, find_bus
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import Fault, abridge
from netdispatch.model.network import LOWER, UPPER, Element
from netdispatch.model.notes import Note
from netdispatch.network.from_pandapower import net_tables
from netdispatch.network.from_pandapower.equivalents import originals, outer_buses
from netdispatch.network.from_pandapower.net_tables import FOLLOWS_PROFILE, controllable_storage

_LIMITS = {"p_min_mw": "min_p_mw", "p_max_mw": "max_p_mw", "q_min_mvar": "min_q_mvar", "q_max_mvar": "max_q_mvar"}


def _points(pieces: Any) -> np.ndarray | None:
    """pandapower's [from, to, slope] pieces as (MW, cost) points. Its first piece runs through the origin."""
    pieces = np.array(pieces, dtype=float)
    if pieces.ndim != 2 or pieces.shape[1] != 3 or not np.isfinite(pieces).all():
        return None
    start, end, slope = pieces.T
    if (end <= start).any() or not np.allclose(start[1:], end[:-1]):
        return None
    return np.column_stack([[start[0], *end], np.cumsum([start[0] * slope[0], *((end - start) * slope)])])


def _mirrored(cost: dict[str, Any]) -> dict[str, Any]:
    """A cost of the power taken, as a cost of the power given."""
    turned = {name: value * (-1) ** int(name[6:]) for name, value in cost.items() if name.startswith("cost_c")}
    if cost.get("cost_points") is not None:
        turned["cost_points"] = cost["cost_points"][::-1] * [-1, 1]
    return turned


def _costs(net: Any, file: str, elements: list[Element], faults: list[Fault], reading: Reading) -> dict[Element, Any]:
    costs: dict[Element, dict[str, Any]] = defaultdict(dict)
    priced = {*net.poly_cost["et"], *net.pwl_cost["et"]} & {*net_tables.UNIT_TABLES, "load", "storage"}
    running = {(table, index) for table in priced for index in net_tables.running(net, table).index}
    running -= {("storage", index) for index in controllable_storage(net).index}  # stores are no units
    standing = originals(net)
    running |= {(original.table, original.at) for original in standing.values()}
    for table in ("poly_cost", "pwl_cost"):
        for index, row in zip(net[table].index, net[table].to_dict("records")):
            element = (row["et"], int(row["element"]))
            place = f"{table} {index}"
            if element not in running:
                continue
            terms = {name: value for name, value in row.items() if re.match(r"c[pq]\d_eur", name) and value == value}
            if row.get("power_type") == "q" or any(value for name, value in terms.items() if name[1] == "q"):
                faults.append(Fault(file, place, "costs of reactive power are not modelled", "Remove them."))
                continue
            found: dict[str, Any] = {
                f"cost_c{name[2]}": float(value) for name, value in terms.items() if name[1] == "p"
            }
            if table == "pwl_cost":
                found["cost_points"] = _points(row["points"])
                if found["cost_points"] is None:
                    faults.append(Fault(file, place, "its pieces do not join up", "List them as [from, to, slope]."))
            if found.keys() & costs[element].keys():
                faults.append(Fault(file, place, f"{element[0]} {element[1]} has a second cost", "Remove one."))
            costs[element] |= found
    for element, original in standing.items():
        cost = {} if original.role == "receiving" else costs.pop((original.table, original.at), {})
        free_by_default = {"cost_c0": 0.0} if original.table == "dcline" else {}
        costs[element] = free_by_default | (_mirrored(cost) if original.is_mirrored else cost)
    if fixed := set(costs) - set(elements):
        names = abridge(f"{table} {index}" for table, index in sorted(fixed))
        reading.warnings.append(f"{names} is not controllable, so its output is fixed and its cost is not counted.")
    return costs


def _own_rows(net: Any, file: str, faults: list[Fault], reading: Reading) -> dict[Element, UnitRow]:
    elements = net_tables.unit_elements(net)
    costs = _costs(net, file, elements, faults, reading)
    columns = {ours: net_tables.unit_limit(net, elements, theirs) for ours, theirs in _LIMITS.items()}
    columns["bus"] = net_tables.bus_numbers(net, outer_buses(net, elements))
    present_mw = net_tables.unit_column(net, elements, "p_mw") * net_tables.unit_column(net, elements, "scaling", 1.0)
    held = (net_tables.unit_column(net, elements, "controllable") == 0) & (
        net_tables.unit_column(net, elements, "slack") == 0
    )
    rows = {}
    surrogates = originals(net, ("gen", "sgen"))
    for at, (element, name) in enumerate(zip(elements, net_tables.unit_names(net, elements))):
        values: dict[str, Any] = {
            column: float(found[at]) for column, found in columns.items() if not np.isnan(found[at])
        }
        if held[at] and element not in originals(net, ("gen",)):
            values["p_min_mw"] = values["p_max_mw"] = float(present_mw[at])
            kept = "keeps its voltage set-point and, unless the unit table gives it a range, its output."
            of_several = f" are not controllable, so each {kept}"
            reading.assumptions.append(Note(f"{name} is not controllable, so it {kept}", name, "units", of_several))
        values |= {"name": name, "bus": int(columns["bus"][at]), **costs.get(element, {})}
        table, index = surrogates.get(element, element)[:2]
        rows[element] = UnitRow(values, file, f"{table} {index}", {})
    return rows


def _number_buses_by_name(net: Any, table: list[UnitRow], reading: Reading) -> None:
    """pandapower's converted cases count from 0 and keep the published numbers as names. Accept a table of those."""
    names = [str(name) for name in net.bus["name"]]
    if "bus_number" in net.bus or not all(name.isdecimal() for name in names) or len(set(names)) < len(names):
        return
    at = net_tables.unit_column(net, net_tables.unit_elements(net), "bus").astype(np.int64)
    wanted = {row.values.get("bus") for row in table}
    if not wanted <= set(at) and wanted <= {int(name) for name in net.bus["name"].loc[at]}:
        net.bus["bus_number"] = [int(name) for name in names]
        reading.warnings.append("The unit table's buses match the net's bus names, not its index, so names are used.")


def _overlay(own: UnitRow, row: UnitRow) -> UnitRow:
    values = dict(own.values)
    if row.has_curve("cost_"):
        whole = "cost_points" in values or row.fuels or row.values.keys() & {"cost_c2", "cost_points"}
        values = {column: value for column, value in values.items() if not (whole and column.startswith("cost_"))}
    return UnitRow(values | row.values, row.file, row.place, row.places, row.fuels)


def _limit_note(name: str, column: str, assumed_mw: float, taken_from: str) -> Note:
    missing = f"{name} has no {column}"
    if np.isinf(assumed_mw):
        return Note(
            f"{missing}, so it has no such limit.", name, "units", f" have no {column}, so they have no such limit."
        )
    for_each = f"each one's {taken_from}" if assumed_mw else "0 MW"
    return Note(
        f"{missing}: {assumed_mw:g} MW is assumed.", name, "units", f" have no {column}: {for_each} is assumed."
    )


def assume_output_limits(net: Any, rows: dict[Element, UnitRow]) -> dict[tuple[int, int], str]:
    """Fill in the missing output limits. Returns a note on each, by its unit's position and its side."""
    assumed: dict[tuple[int, int], str] = {}
    standing = originals(net)
    for position, ((table, index), row) in enumerate(rows.items()):
        values = row.values
        if "p_min_mw" in values and "p_max_mw" in values:
            continue
        rating_mw = net_tables.numbers(net[table].loc[[index]], "sn_mva", np.inf)[0]
        defaults = (("p_min_mw", LOWER, -np.inf if table == "ext_grid" else 0.0), ("p_max_mw", UPPER, rating_mw))
        is_load = (table, index) in standing and standing[table, index].table == "load"
        if is_load:  # it takes between nothing and what it takes now
            defaults = (("p_min_mw", LOWER, min(net.sgen.at[index, "p_mw"], 0.0)), ("p_max_mw", UPPER, 0.0))
        for column, side, default_mw in defaults:
            if column in values:
                continue
            values[column] = float(default_mw)
            if is_load:
                missing = ("max_p_mw", "min_p_mw")[side]
                assumed[position, side] = _limit_note(values["name"], missing, abs(default_mw), "present p_mw")
            else:
                assumed[position, side] = _limit_note(values["name"], _LIMITS[column], default_mw, "sn_mva")
    return assumed


def unlimited_faults(rows: list[UnitRow]) -> Iterator[Fault]:
    """Valve points and exponential emission have no meaning over a range without an end."""
    for row in rows:
        values = row.values
        for column in ("p_min_mw", "p_max_mw"):
            if values[column] == (np.inf if column == "p_min_mw" else -np.inf):
                yield row.fault(column, f"{values['name']} has {column} {values[column]:g}", "Correct its sign.")
            elif np.isinf(values[column]) and (values.get("valve_e") or values.get("emis_eta")):
                problem = f"{values['name']} has valve points or an exponential emission term, but no {column}"
                yield row.fault(column, problem, "Give it one.")


def _add_generators(net: Any, rows: list[UnitRow], faults: list[Fault]) -> dict[str, Element]:
    """A controllable static generator for each of these units whose bus is sound, by the unit's name."""
    import pandapower as pp

    added: dict[str, Element] = {}
    for row in rows:
        if not np.isnan(row.values.get("bus", 0)) and (bus := find_bus(net, row, faults)) != NO_BUS:
            net.sgen["controllable"] = net_tables.flags(net.sgen, "controllable")
            added[row.values["name"]] = ("sgen", int(pp.create_sgen(net, bus, 0.0, controllable=True)))
    return added


def network_units(
    net: Any, file: str, table: list[UnitRow], new_units: Collection[str], faults: list[Fault], reading: Reading
) -> dict[Element, UnitRow]:
    """The table's units, then the network's other generators. The table's names and limits are written to `net`."""
    if existing := [row for row in table if row.values.get("name") not in new_units]:
        _number_buses_by_name(net, existing, reading)
    added = _add_generators(net, [row for row in table if row.values.get("name") in new_units], faults)
    own = _own_rows(net, file, faults, reading)
    rows = dict[Element, UnitRow]()
    waiting = defaultdict(list)
    # Those that are units only for their profiles come last, unless a row names one.
    by_profile = {("sgen", index) for index in net.sgen.index[net_tables.flags(net.sgen, FOLLOWS_PROFILE)]}
    for element, row in sorted(own.items(), key=lambda item: item[0] in by_profile):
        if element not in added.values():
            waiting[row.values["bus"]].append(element)
    with_units = abridge(sorted(waiting), 30)
    known = set(net_tables.bus_numbers(net, net.bus.index))
    for row in table:
        bus = row.values.get("bus")
        name = row.values.get("name", "the unit")
        if name in new_units:
            if name in added and added[name] in rows:
                faults.append(row.fault("name", f"the name '{name}' is used twice", "Give each unit its own name."))
            elif name in added:
                rows[added[name]] = _overlay(own[added[name]], row)
        elif bus is None:
            faults.append(
                row.fault("bus", f"{name} has no bus", "With a network, give each unit the number of its bus.")
            )
        elif waiting[bus]:
            named = [one for one in waiting[bus] if one in by_profile and own[one].values["name"] == name]
            element = row.element or (named or waiting[bus])[0]
            waiting[bus].remove(element)
            rows[element] = _overlay(own[element], row)
        elif not np.isnan(bus):
            reason = "has no generator in service left for it" if bus in known else "is not in the network"
            mend = f"Generators are at {with_units}. To add one, name the unit in network.new_units."
            faults.append(row.fault("bus", f"{name} is on bus {bus:.0f}, which {reason}", mend))
    if table and (others := [element for element in own if element not in rows]):
        names = abridge(f"{own[element].values['name']} (bus {own[element].values['bus']})" for element in others)
        reading.assumptions.append(f"Not in the unit table, so dispatched on the network's own data: {names}.")
    taken = {row.values["name"] for row in rows.values()}
    for element, row in own.items():
        if element not in rows and row.values["name"] in taken:
            row.values["name"] = row.place
        rows.setdefault(element, row)
    for (name, index), row in list(rows.items())[: len(table)]:
        net[name].loc[index, "name"] = row.values["name"]
        for ours, theirs in _LIMITS.items():
            if ours in row.places and ours in row.values:
                net[name].loc[index, theirs] = row.values[ours]
    return rows
