"""How a net's units meet it: their set-points and reactive limits, the slacks, and the DC lines between them."""

from typing import Any

import numpy as np

from netdispatch.model.errors import abridge, bad_input
from netdispatch.model.network import LOWER, UPPER, Element, Generators, Links
from netdispatch.network.from_pandapower import net_tables
from netdispatch.network.from_pandapower.declared_limits import Assumed
from netdispatch.network.from_pandapower.equivalents import originals, outer_buses
from netdispatch.network.from_pandapower.net_tables import numbers, unit_column
from netdispatch.network.from_pandapower.slacks import slacks_by_island


def find_slacks(net: Any, file: str, elements: list[Element]) -> np.ndarray:
    """The units that hold an angle."""
    slacks = np.flatnonzero(unit_column(net, elements, "slack", [table == "ext_grid" for table, _ in elements]))
    if not len(slacks):
        raise bad_input(file, "", "the network has no slack in service", "Add an ext_grid, or set `slack` on a gen.")
    return slacks


def read_links(net: Any, elements: list[Element]) -> Links:
    terminal = {(one.at, one.role): elements.index(element) for element, one in originals(net).items() if one.role}
    lines = net.dcline.loc[sorted({index for index, _ in terminal})]
    return Links(
        names=tuple(f"dcline {index}" for index in lines.index),
        sending=np.array([terminal[index, "sending"] for index in lines.index], dtype=int),
        receiving=np.array([terminal[index, "receiving"] for index in lines.index], dtype=int),
        kept_share=1 - numbers(lines, "loss_percent") / 100,
        loss_mw=numbers(lines, "loss_mw"),
    )


def _reactive_limits(net: Any, file: str, elements: list[Element], q_mvar: np.ndarray, assumed: Assumed) -> np.ndarray:
    """(2, units). A missing limit is none for a unit that holds a voltage, and the present output for any other."""
    names = np.array(net_tables.unit_names(net, elements))
    is_sgen = np.array([table == "sgen" for table, _ in elements])
    q_min, q_max = (net_tables.unit_limit(net, elements, column) for column in ("min_q_mvar", "max_q_mvar"))
    missing = np.isnan([q_min, q_max])
    if (free := missing.any(axis=0) & ~is_sgen).any():
        assumed.notes.append(f"{abridge(names[free], 20)}: a reactive limit is missing, so none is assumed.")
    for side, column in ((LOWER, "min_q_mvar"), (UPPER, "max_q_mvar")):
        if (held := missing[side] & is_sgen).any():
            note = f"{abridge(names[held], 20)}: {column} is missing, so its present reactive output is assumed."
            assumed.limit("q_limit", side, np.flatnonzero(held), note)
    q_min = np.where(missing[LOWER], np.where(is_sgen, np.fmin(q_mvar, q_max), -np.inf), q_min)
    q_max = np.where(missing[UPPER], np.where(is_sgen, np.fmax(q_mvar, q_min), np.inf), q_max)
    if (crossed := (q_min > q_max) | (q_min == np.inf) | (q_max == -np.inf)).any():
        raise bad_input(file, abridge(names[crossed]), "the lower reactive limit is above the upper", "Swap them.")
    return np.array([q_min, q_max])


def _agree_on_set_points(net: Any, file: str, generators: Generators) -> None:
    """Give the units on one node one set-point: that of a unit which must keep its own, else the first's."""
    vm_pu = generators.vm_pu
    holding = np.flatnonzero(generators.regulates)
    nodes, counts = np.unique(generators.node[holding], return_counts=True)
    for node in nodes[counts > 1]:
        units = holding[generators.node[holding] == node]
        fixed = units[~generators.adjustable[units]]
        if not np.allclose(vm_pu[fixed], vm_pu[fixed[:1]], rtol=1e-5):
            standing = originals(net)
            known_as = [standing.get(element, element)[:2] for element in generators.elements]
            each = abridge("{} {}".format(*known_as[unit]) + f" at {vm_pu[unit]:g} pu" for unit in fixed)
            problem = f"its fixed voltage set-points differ: {each}"
            raise bad_input(file, f"bus {generators.bus_number[fixed[0]]}", problem, "Give them the same vm_pu.")
        agreed_pu = vm_pu[fixed[0] if len(fixed) else units[0]]
        for unit in units[vm_pu[units] != agreed_pu]:
            table, index = generators.elements[unit]
            vm_pu[unit] = net[table].loc[index, "vm_pu"] = agreed_pu


def _uncontrollable_ext_grids(net: Any, elements: list[Element]) -> dict[int, int]:
    """By its unit, the index of each. As in pandapower, an ext_grid is controllable only if it is marked so."""
    standing = originals(net)
    unmarked = net.ext_grid.index[~net_tables.flags(net.ext_grid, "controllable")]
    sources = [standing.get(element, element)[:2] for element in elements]
    return {unit: index for unit, (table, index) in enumerate(sources) if table == "ext_grid" and index in unmarked}


def _adjustable(net: Any, elements: list[Element], voltage_control: str | None, assumed: Assumed) -> np.ndarray:
    """For each unit, whether its set-point is a decision."""
    if voltage_control == "fixed":
        return np.zeros(len(elements), dtype=bool)
    adjustable = unit_column(net, elements, "controllable", 1.0) != 0
    if unmarked := _uncontrollable_ext_grids(net, elements):
        adjustable[list(unmarked)] = voltage_control == "optimize"
        names = f"ext_grid {abridge(unmarked.values(), 20)}"
        if voltage_control == "optimize":
            note = f'{names} is not controllable, but voltage_control = "optimize" makes its voltage a decision.'
        else:
            note = f'{names} is not controllable, so it keeps its vm_pu. network.voltage_control = "optimize" frees it.'
        assumed.notes.append(note)
    return adjustable


def _first_and_further_slacks(net: Any, file: str, elements: list[Element]) -> tuple[np.ndarray, np.ndarray]:
    """Each island's slack; and for each unit the angle that it holds beside that slack, else NaN."""
    further = [elements.index(element) for slacks in slacks_by_island(net, elements) for element in slacks[1:]]
    held_angle_rad = np.full(len(elements), np.nan)
    held_angle_rad[further] = np.radians(unit_column(net, elements, "va_degree")[further])
    return np.setdiff1d(find_slacks(net, file, elements), further), held_angle_rad


def read_generators(
    net: Any, file: str, elements: list[Element], node: np.ndarray, voltage_control: str | None, assumed: Assumed
) -> Generators:
    table = np.array([table for table, _ in elements])
    regulates = table != "sgen"
    scaling = unit_column(net, elements, "scaling", 1.0)
    q_mvar = unit_column(net, elements, "q_mvar", 0.0) * scaling
    q_min, q_max = _reactive_limits(net, file, elements, q_mvar, assumed)
    q_per_p = np.where(regulates, np.nan, unit_column(net, elements, "q_per_p"))
    adjustable = _adjustable(net, elements, voltage_control, assumed) & np.isnan(q_per_p)
    standing = originals(net)
    is_ext_grid = np.array([standing.get(element, element)[0] == "ext_grid" for element in elements])
    slacks, held_angle_rad = _first_and_further_slacks(net, file, elements)
    generators = Generators(
        elements=tuple(elements),
        bus_number=net_tables.bus_numbers(net, outer_buses(net, elements)),
        node=node,
        regulates=regulates,
        adjustable=adjustable,
        p_mw=unit_column(net, elements, "p_mw", 0.0) * scaling,
        vm_pu=unit_column(net, elements, "vm_pu", 1.0),
        q_mvar=np.where(regulates, 0.0, np.clip(q_mvar, q_min, q_max)),
        q_min_mvar=q_min,
        q_max_mvar=q_max,
        q_per_p=q_per_p,
        slacks=slacks,
        is_firm=is_ext_grid & ~adjustable,
        held_angle_rad=held_angle_rad,
    )
    _agree_on_set_points(net, file, generators)
    return generators
