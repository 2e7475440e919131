"""The verifier's load flow: pandapower's `runpp` on a copy of the net, with reactive limits as a regulator keeps them.

pandapower's own `enforce_q_lims` never lets a unit leave a limit, so one can end absorbing all that it can while its
voltage is under the set-point. Here each `runpp` is a plain one, and the switching is done between them.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from netdispatch.model.controls import NetParameter
from netdispatch.model.network import Element, Grid
from netdispatch.network.from_pandapower.calling import quietly, runpp_options
from netdispatch.network.from_pandapower.load_shares import add_loads, follows_voltage
from netdispatch.network.from_pandapower.net_tables import by_table, flags, numbers, rows_of
from netdispatch.verify.load_changes import LoadChanges

AT_LIMIT_SHARE = 0.05  # of the tolerance: a unit past a limit by less than this still holds its voltage
WRONG_SIDE_PU = 1e-7
MOST_SWITCHING_ROUNDS = 30
COLLAPSED_PU = 0.5  # a solution with a voltage under this is on the nose curve's lower half, so another is sought
VECTOR_GROUP_DEGREE = 30.0  # the least shift of one
MOST_LOAD_ROUNDS = 50  # of settling the voltage-dependent load beside a generator that is at a reactive limit
SETTLED_SHARE = 0.002  # of the tolerance
OFF_START_PU = 1e-4

Start = dict[str, Any]  # the arguments that tell `runpp` where to start


@dataclass(frozen=True, eq=False)
class SetPoints:
    """One period's, for each unit."""

    p_mw: np.ndarray
    vm_pu: np.ndarray
    q_mvar: np.ndarray


def set_outputs(net: Any, elements: Sequence[Element], p_mw: np.ndarray, vm_pu: np.ndarray, q_mvar: np.ndarray) -> None:
    for table, at, index in by_table(elements):
        values = {"q_mvar": q_mvar[at]} if table == "sgen" else {"vm_pu": vm_pu[at]}
        if table != "ext_grid":
            values |= {"p_mw": p_mw[at], "scaling": np.ones(len(at))}
        rows = rows_of(net[table], index)
        for column, value in values.items():
            whole = net[table][column].to_numpy(dtype=float, copy=True)
            whole[rows] = value
            net[table][column] = whole


def switch_units(net: Any, elements: Sequence[Element], on: np.ndarray, slacks: np.ndarray) -> None:
    """Take the units that are off out of service, and make these units the slacks."""
    for table, at, index in by_table(elements):
        if not on[at].all():
            net[table].loc[index, "in_service"] = on[at]
            if table == "gen":
                net.gen.loc[index, "slack"] = flags(net.gen.loc[index], "slack") & on[at]
    net.gen.loc[[elements[unit][1] for unit in slacks if elements[unit][0] == "gen"], "slack"] = True


def _tap_ratio(trafo: Any, position: float) -> float:
    """The factor on the tapped winding's voltage, for a table of one transformer."""
    if trafo["tap_changer_type"].item() == "Ideal":
        return 1.0
    step_pu = numbers(trafo, "tap_step_percent") / 100 * np.exp(1j * np.radians(numbers(trafo, "tap_step_degree", 0.0)))
    return np.abs(1 + (position - numbers(trafo, "tap_neutral")) * step_pu).item()


def set_controls(net: Any, net_parameters: Sequence[NetParameter], values: np.ndarray) -> None:
    for net_parameter, value in zip(net_parameters, values.tolist()):
        position = round((value - net_parameter.offset) / net_parameter.slope, 11)  # a whole one stays whole
        before = net[net_parameter.table].at[net_parameter.index, net_parameter.column]
        net[net_parameter.table][net_parameter.column] = net[net_parameter.table][net_parameter.column].astype(float)
        net[net_parameter.table].loc[net_parameter.index, net_parameter.column] = position
        if net_parameter.table == "shunt" and position > net.shunt.at[net_parameter.index, "max_step"]:
            net.shunt.loc[net_parameter.index, "max_step"] = np.ceil(position)
        if (net_parameter.table, net_parameter.column) == ("trafo", "tap_pos") and "charging_of" in net.shunt:
            # In MATPOWER, the charging at the tapped end is behind the ratio.
            trafo = net.trafo.loc[[net_parameter.index]]
            behind = (net.shunt["charging_of"] == net_parameter.index) & (
                net.shunt["charging_end"] == trafo["tap_side"].item()
            )
            net.shunt.loc[behind, ["p_mw", "q_mvar"]] *= (_tap_ratio(trafo, before) / _tap_ratio(trafo, position)) ** 2


def set_bus_loads(net: Any, bus_index: np.ndarray, load_mva: np.ndarray) -> None:
    """Give these buses these loads: shared among a bus's own loads as they share it now, or as a new one."""
    running = flags(net.load, "in_service")
    if len(bare := bus_index[(load_mva != 0) & ~np.isin(bus_index, net.load["bus"][running])]):
        add_loads(net, bare)
        running = flags(net.load, "in_service")
    at = pd.Index(bus_index).get_indexer(net.load["bus"])
    running &= at >= 0
    size = np.abs(numbers(net.load, "p_mw") * numbers(net.load, "scaling"))[running] + 1e-12
    share_mva = load_mva[at[running]] * size / np.bincount(at[running], size)[at[running]]
    for column, values in (("p_mw", share_mva.real), ("q_mvar", share_mva.imag), ("scaling", 1.0)):
        whole = numbers(net.load, column)
        whole[running] = values
        net.load[column] = whole


def _misplaces_an_open_end(net: Any, bus_index: np.ndarray) -> bool:
    """Whether a start from bus voltages would put the open end of a branch at a wrong angle.

    pandapower turns a transformer's open `lv` end the wrong way, and starts a line's at 0° if its bus is dead. Behind
    a vector group that is so far off that the load flow may settle with no voltage there.
    """
    shifts_degree = [numbers(net.trafo, "shift_degree", 0.0)]
    shifts_degree += [numbers(net.trafo3w, f"shift_{side}_degree", 0.0) for side in ("mv", "lv")]
    if not (np.abs(np.concatenate(shifts_degree)) >= VECTOR_GROUP_DEGREE).any():
        return False
    has_open_transformer = (net.switch["et"].isin(("t", "t3")).to_numpy() & ~flags(net.switch, "closed")).any()
    from_is_live, to_is_live = (np.isin(net.line[end], bus_index) for end in ("from_bus", "to_bus"))
    return bool(has_open_transformer or (flags(net.line, "in_service") & (from_is_live != to_is_live)).any())


def start_at(net: Any, bus_index: np.ndarray, voltage_pu: np.ndarray) -> Start:
    everywhere = np.ones(len(net.bus), dtype=complex)
    everywhere[rows_of(net.bus, bus_index)] = voltage_pu
    # As lists, since pandapower fails on arrays if the net has a three-winding transformer.
    va_degree = "dc" if _misplaces_an_open_end(net, bus_index) else np.angle(everywhere, deg=True).tolist()
    return {"init_vm_pu": np.abs(everywhere).tolist(), "init_va_degree": va_degree}


def converges(net: Any, start: Start, enforce_q_lims: bool = False) -> bool:
    options = runpp_options(net) | start
    if options["voltage_depend_loads"] and "init_vm_pu" in start:
        # pandapower tests its start as if the loads were constant, and would accept the solution for such loads.
        options["init_vm_pu"] = [vm_pu + OFF_START_PU for vm_pu in start["init_vm_pu"]]
    try:
        with quietly():
            pp.runpp(net, enforce_q_lims=enforce_q_lims, **options)
    except (pp.LoadflowNotConverged, FloatingPointError, np.linalg.LinAlgError):
        return False
    except RuntimeError as error:  # SciPy has no class of its own for a singular sparse matrix
        if not any(words in str(error) for words in ("failed to factorize", "singular")):
            raise
        return False
    return True


class PandapowerFlow:
    """Runs one period after another on a single copy of the grid's net, whose result tables then hold the answer."""

    def __init__(self, grid: Grid, q_limits_mvar: np.ndarray, tolerance_mva: float) -> None:
        self._tolerance_mva = tolerance_mva
        self.mismatch = {"tolerance_mva": min(1e-8, tolerance_mva / 100 / grid.net.sn_mva)}  # in truth per unit
        self._grid = grid
        self.net = copy.deepcopy(grid.net)
        self.net.gen["min_q_mvar"], self.net.gen["max_q_mvar"] = -1e4, 1e4  # they only share a bus's Mvar out
        regulators = grid.regulators
        self.slacks = grid.generators.slacks
        self._q_min, self._q_max = (np.bincount(regulators.group, limit[regulators.units]) for limit in q_limits_mvar)
        self.solved_units = np.append(self.slacks, grid.generators.holding_angles)  # the load flow finds their outputs
        self._is_slack = np.isin(regulators.node, grid.generators.node[self.solved_units])
        self._gens = regulators.units[~self._is_slack[regulators.group]].tolist()
        self._gen_group = regulators.group[np.isin(regulators.units, self._gens)]
        self._unit_tables = by_table(grid.generators.elements)
        self._bus_rows = self.net.bus.index.get_indexer(grid.buses.index)
        self._gen_index = [grid.generators.elements[unit][1] for unit in self._gens]
        self._surrogates: Any = None  # an sgen for each of those, which takes its place at a limit
        self._at_limit = np.zeros(len(regulators.node), dtype=int)  # 1 at the upper reactive limit, -1 at the lower
        self.load_changes = None
        if follows_voltage(self.net):
            self.load_changes = LoadChanges(self.net, grid.buses.index, np.isin(grid.buses.node, regulators.node))

    def _put_at_limits(self, at_limit: np.ndarray, p_mw: np.ndarray) -> None:
        self._at_limit = at_limit
        self._fix_reactive(at_limit != 0, np.select([at_limit > 0, at_limit < 0], [self._q_max, self._q_min]), p_mw)

    def _fix_reactive(self, fixed: np.ndarray, pooled_mvar: np.ndarray, p_mw: np.ndarray) -> None:
        """Have these regulated nodes give this reactive power instead of holding their voltage."""
        net = self.net
        group = self._gen_group
        if self._surrogates is None:
            if not fixed[group].any():
                return
            self._surrogates = pp.create_sgens(net, net.gen["bus"].loc[self._gen_index].to_numpy(), p_mw=0.0)
        net.gen.loc[self._gen_index, "in_service"] = ~fixed[group]
        net.sgen.loc[self._surrogates, "in_service"] = fixed[group]
        net.sgen.loc[self._surrogates, "p_mw"] = p_mw[self._gens]
        net.sgen.loc[self._surrogates, "q_mvar"] = pooled_mvar[group] / np.bincount(group)[group]

    def unit_results(self, column: str) -> np.ndarray:
        values = np.empty(len(self._grid.generators.elements))
        for table, at, index in self._unit_tables:
            results = self.net[f"res_{table}"]
            values[at] = results[column].to_numpy()[rows_of(results, index)]
        return values

    def pooled_mvar(self) -> np.ndarray:
        """The reactive output at each regulated node."""
        regulators = self._grid.regulators
        solved = np.bincount(regulators.group, self.unit_results("q_mvar")[regulators.units])
        return np.select([self._at_limit > 0, self._at_limit < 0], [self._q_max, self._q_min], solved)

    def unit_mvar(self, set_mvar: np.ndarray) -> np.ndarray:
        """Each unit's reactive output: as solved if it holds a voltage, else as it was set."""
        q_mvar = set_mvar.copy()
        q_mvar[self._grid.regulators.units] = self._grid.share_reactive(self.pooled_mvar())
        return q_mvar

    def voltage_pu(self) -> np.ndarray:
        """At the energised buses."""
        results = self.net.res_bus
        voltage_pu = results["vm_pu"].to_numpy() * np.exp(1j * np.radians(results["va_degree"].to_numpy()))
        return voltage_pu[self._bus_rows]

    def _here(self) -> Start:
        return start_at(self.net, self._grid.buses.index, self.voltage_pu())

    def _over_set_point_pu(self, given: SetPoints, bus_voltage_pu: np.ndarray) -> np.ndarray:
        grid = self._grid
        vm_pu = np.zeros(self._grid.nodes)
        vm_pu[grid.buses.node] = np.abs(bus_voltage_pu)
        return vm_pu[grid.regulators.node] - given.vm_pu[grid.regulators.first]

    def _pattern_at(self, given: SetPoints, bus_voltage_pu: np.ndarray) -> np.ndarray:
        """The limit that each regulator would be at, were these the voltages."""
        over_pu = np.where(self._is_slack, 0.0, self._over_set_point_pu(given, bus_voltage_pu))
        at_upper = (over_pu < -WRONG_SIDE_PU) & np.isfinite(self._q_max)
        return np.select([at_upper, (over_pu > WRONG_SIDE_PU) & np.isfinite(self._q_min)], [1, -1])

    def _next_pattern(self, given: SetPoints, singly: bool) -> np.ndarray:
        """Which nodes should be at a limit, going by the present solution."""
        at_limit = self._at_limit
        q_mvar = self.pooled_mvar()
        excess = q_mvar - np.clip(q_mvar, self._q_min, self._q_max)
        excess[(np.abs(excess) < AT_LIMIT_SHARE * self._tolerance_mva) | self._is_slack] = 0.0
        wrong_side = np.zeros(len(at_limit), dtype=bool)
        if at_limit.any():
            wrong_side = at_limit * self._over_set_point_pu(given, self.voltage_pu()) > WRONG_SIDE_PU
            wrong_side &= self._q_min < self._q_max
        if wrong_side.any() and (singly or not excess.any()):
            return np.where(wrong_side, 0, at_limit)
        if singly:
            excess[np.arange(len(excess)) != np.abs(excess).argmax()] = 0.0
        return at_limit + np.sign(excess).astype(int)

    def _converges(self, given: SetPoints, start: Start) -> bool:
        """With the regulators as they stand. One at a limit takes several runs if its load follows the voltage."""
        if self.load_changes is None:
            return converges(self.net, start | self.mismatch)
        grid = self._grid
        self.load_changes.read_nominal(() if self._surrogates is None else self._surrogates)
        held_pu = np.full(grid.nodes, np.nan)
        held_pu[grid.regulators.node] = np.where(self._at_limit == 0, given.vm_pu[grid.regulators.first], np.nan)
        started_pu = np.array(start.get("init_vm_pu", np.ones(len(self.net.bus))))
        vm_pu = held_pu[grid.buses.node]
        vm_pu = np.where(np.isnan(vm_pu), started_pu[self.net.bus.index.get_indexer(grid.buses.index)], vm_pu)
        for _ in range(MOST_LOAD_ROUNDS):
            self.load_changes.draw_for(vm_pu)
            if not converges(self.net, start | self.mismatch):
                return False
            vm_pu = np.abs(self.voltage_pu())
            if self.load_changes.error_mva(vm_pu) <= SETTLED_SHARE * self._tolerance_mva:
                return True
            start = self._here()
        return False

    def _settles(self, given: SetPoints, start: Start, pattern: np.ndarray, singly: bool) -> bool | None:
        """Switch until every regulator is in a state that it could be in. None if even the first run diverges."""
        tried = set[bytes]()
        while pattern.tobytes() not in tried and len(tried) < MOST_SWITCHING_ROUNDS:
            self._put_at_limits(pattern, given.p_mw)
            if not self._converges(given, self._here() if tried else start):
                return False if tried else None
            tried.add(pattern.tobytes())
            pattern = self._next_pattern(given, singly)
            if np.array_equal(pattern, self._at_limit):
                return True
        return False

    def _starts(self, given: SetPoints, proposed_pu: np.ndarray | None) -> Iterator[tuple[Start, np.ndarray]]:
        """Voltages to start from, each with the regulators that start at a limit."""
        all_holding = np.zeros(len(self._at_limit), dtype=int)
        if proposed_pu is not None and np.isfinite(proposed_pu).all():
            proposed = start_at(self.net, self._grid.buses.index, proposed_pu)
            yield proposed, all_holding
            if (pattern := self._pattern_at(given, proposed_pu)).any():
                yield proposed, pattern
        yield {"init": "auto"}, all_holding
        yield {"init": "flat"}, all_holding
        # Set-points that are far apart may have no solution at all. See where the voltages lie without them.
        self._fix_reactive(all_holding == 0, np.clip(0.0, self._q_min, self._q_max), given.p_mw)
        if self._gens and converges(self.net, {"init": "auto"}):
            yield self._here(), self._pattern_at(given, self.voltage_pu())

    def _solves_from(self, given: SetPoints, start: Start, pattern: np.ndarray) -> bool:
        """The nodes switch all at once, as in pandapower, or singly if that diverges or cycles."""
        together = self._settles(given, start, pattern, singly=False)
        return bool(together) or (together is not None and bool(self._settles(given, start, pattern, singly=True)))

    def plain_start(self, given: SetPoints, proposed_pu: np.ndarray) -> Start | None:
        """Set the net up for one `runpp` in which every regulator holds its voltage. None if that is unlikely to do."""
        if self.load_changes or not np.isfinite(proposed_pu).all() or self._pattern_at(given, proposed_pu).any():
            return None
        self._put_at_limits(np.zeros_like(self._at_limit), given.p_mw)
        set_outputs(self.net, self._grid.generators.elements, given.p_mw, given.vm_pu, given.q_mvar)
        return start_at(self.net, self._grid.buses.index, proposed_pu)

    def is_settled(self, given: SetPoints) -> bool:
        """Whether the results in the net are the answer: no regulator has to switch, and no voltage has collapsed."""
        keeps_pattern = np.array_equal(self._next_pattern(given, singly=False), self._at_limit)
        return keeps_pattern and np.abs(self.voltage_pu()).min() >= COLLAPSED_PU

    def confirms(self, given: SetPoints, proposed_pu: np.ndarray) -> bool:
        """Whether it converges from these voltages, with the regulators starting in the states that they imply."""
        if not (np.abs(proposed_pu) >= COLLAPSED_PU).all():
            return False
        set_outputs(self.net, self._grid.generators.elements, given.p_mw, given.vm_pu, given.q_mvar)
        start = start_at(self.net, self._grid.buses.index, proposed_pu)
        return self._solves_from(given, start, self._pattern_at(given, proposed_pu))

    def run(self, given: SetPoints, proposed_pu: np.ndarray | None, persist: bool = True) -> bool:
        """Whether the load flow converges, from any of its starts. Unless it is to `persist`, only two are tried."""
        collapsed = None
        set_outputs(self.net, self._grid.generators.elements, given.p_mw, given.vm_pu, given.q_mvar)
        for start in islice(self._starts(given, proposed_pu), None if persist else 2):
            if self._solves_from(given, *start):
                if np.abs(self.voltage_pu()).min() >= COLLAPSED_PU:
                    return True
                collapsed = collapsed or start
        return collapsed is not None and self._solves_from(given, *collapsed)
