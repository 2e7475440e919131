"""Short days on a network with commitment, zones, a store, controls and outages, all at once.

Each is drawn round a schedule that is known to be secure. Only pandapower's plain load flow is used to judge one.
"""

import copy
import itertools
from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd
from systems import runpp

from netdispatch.io.pandapower.net_json import empty_net

LINES = ((0, 1), (1, 2), (2, 3), (3, 0))
UNIT_BUSES, STORE_BUS, SHUNT_BUS = (0, 1, 2), 3, 3
EFFICIENCY, TAP_STEP, ROOM = 0.9, 0.02, 3e-3


@dataclass
class Schedule:
    """One row a period. The first unit is the slack, and must run."""

    on: np.ndarray
    p_mw: np.ndarray
    vm_pu: np.ndarray
    storage_mw: np.ndarray
    ratio: np.ndarray
    shunt_mvar: np.ndarray

    @classmethod
    def of(cls, result):
        ratio, shunt_mvar = result.control_values.T
        return cls(result.on, result.p_mw, result.vm_set_pu, result.storage_mw[:, 0], ratio, shunt_mvar)


@dataclass
class Day:
    net: pp.pandapowerNet
    load_share: np.ndarray
    lost_lines: list
    units: pd.DataFrame = None
    store: dict = None

    def scenario(self):
        controls = {"kind": ["tap", "shunt"], "at": [0, SHUNT_BUS], "min": [0.96, 0], "max": [1.04, 10]}
        return {
            "network": self.net,
            "units": {"file": self.units, "commit": True},
            "demand": {"mw": self.load_share * self.net.load["p_mw"].sum()},
            "storage": {"file": pd.DataFrame([self.store])},
            "controls": {"file": pd.DataFrame(controls | {"step": [TAP_STEP, np.nan]})},
            "security": {"outages": [f"line {line}" for line in self.lost_lines]},
        }

    def flows(self, schedule):
        """For each period: the solved net, intact and then without each line. The same net is solved again."""
        net = copy.deepcopy(self.net)
        store, shunt = pp.create_sgen(net, STORE_BUS, 0), pp.create_shunt(net, SHUNT_BUS, 0)
        for t, lost in itertools.product(range(len(self.load_share)), [None, *self.lost_lines]):
            net.load["scaling"] = self.load_share[t]
            net.gen["in_service"], net.gen["p_mw"] = schedule.on[t], schedule.p_mw[t]
            net.gen["vm_pu"] = np.nan_to_num(schedule.vm_pu[t], nan=1.0)
            net.sgen.loc[store, "p_mw"] = schedule.storage_mw[t]
            net.shunt.loc[shunt, "q_mvar"] = -schedule.shunt_mvar[t]
            net.trafo["vn_hv_kv"] = 110 * schedule.ratio[t]
            net.line["in_service"] = net.line.index != lost
            yield t, lost, runpp(net, enforce_q_lims=True)

    def cost(self, schedule):
        units, p_mw = self.units, schedule.p_mw
        fuel = units["cost_c0"].to_numpy() + p_mw * (units["cost_c1"].to_numpy() + p_mw * units["cost_c2"].to_numpy())
        was_on = np.vstack([units["initial_h"] > 0, schedule.on[:-1]])
        return (fuel * schedule.on).sum() + ((schedule.on & ~was_on) @ units["startup_cost"].to_numpy()).sum()


def _stored_mwh(storage_mw):
    """Since the start."""
    return -np.cumsum(np.where(storage_mw > 0, storage_mw / EFFICIENCY, storage_mw * EFFICIENCY))


def _within(values, low, high, room=ROOM):
    return bool(np.all((values >= low - room) & (values <= high + room)))


def _kept_on_the_network(day, schedule):
    units = day.units
    for t, lost, net in day.flows(schedule):
        running, gen, bus = schedule.on[t], net.res_gen[schedule.on[t]], net.bus
        yield "voltage", _within(net.res_bus["vm_pu"], bus["min_vm_pu"], bus["max_vm_pu"], 2e-5)
        for table in ("line", "trafo"):
            loading = net[f"res_{table}"]["loading_percent"].fillna(0)
            yield table, _within(loading, 0, net[table]["max_loading_percent"], 0.02)
        yield "output", _within(gen["p_mw"], units["p_min_mw"][running], units["p_max_mw"][running])
        yield "reactive", _within(gen["q_mvar"], net.gen["min_q_mvar"][running], net.gen["max_q_mvar"][running])
        if lost is None:
            yield "balance", _within(net.res_gen["p_mw"] - schedule.p_mw[t], 0, 0)


def _kept_by_the_schedule(day, schedule):
    store, stored_mwh = day.store, day.store["initial_mwh"] + _stored_mwh(schedule.storage_mw)
    yield "store's power", _within(schedule.storage_mw, -store["charge_mw"], store["discharge_mw"])
    yield "store's energy", _within(stored_mwh, 0, store["energy_mwh"], 5 * ROOM)
    yield "final energy", _within(stored_mwh[-1], store["final_mwh"], np.inf, 5 * ROOM)
    yield "tap", _within(np.abs(schedule.ratio[:, None] - np.linspace(0.96, 1.04, 5)).min(axis=1), 0, 0, 2e-5)
    yield "shunt", _within(schedule.shunt_mvar, 0, 10)
    yield "must run", schedule.on[:, 0].all()
    for unit, on, p_mw in zip(day.units.itertuples(), schedule.on.T, schedule.p_mw.T):
        start_mw, end_mw = map(float, unit.zones.split("-"))
        yield "zone", not ((start_mw + ROOM < p_mw) & (p_mw < end_mw - ROOM)).any()
        states = [unit.initial_h > 0] * abs(unit.initial_h) + on.tolist()
        for state, hours in [(state, len(list(run))) for state, run in itertools.groupby(states)][:-1]:
            yield "least time", hours >= (unit.min_up_h if state else unit.min_down_h)


def broken_rules(day, schedule):
    checks = [*_kept_on_the_network(day, schedule), *_kept_by_the_schedule(day, schedule)]
    return sorted({rule for rule, is_kept in checks if not is_kept})


def _random_net(rng):
    net = empty_net()
    pp.create_buses(net, 4, 110)
    for ends in LINES:
        ohm = rng.uniform(5, 20)
        pp.create_line_from_parameters(net, *ends, 1, ohm / 4, ohm, 50, 0.5)
    pp.create_transformer_from_parameters(net, 0, 2, 90, 110, 110, 0.5, 12, 0, 0)
    pp.create_loads(net, range(4), rng.uniform(20, 40, 4), rng.uniform(0, 12, 4))
    for bus in UNIT_BUSES:
        pp.create_gen(net, bus, 0, slack=bus == 0, controllable=True, name=f"G{bus}")
    return net


def _random_schedule(rng, periods):
    on = rng.random((periods, 3)) < [1, 0.6, 0.6]
    return Schedule(
        on=on,
        p_mw=on * rng.uniform(12, 30, on.shape),
        vm_pu=rng.uniform(1.01, 1.03, on.shape),
        storage_mw=rng.uniform(-8, 8, periods),
        ratio=1 + TAP_STEP * rng.integers(-1, 2, periods),
        shunt_mvar=rng.uniform(0, 10, periods),
    )


def _random_unit(rng, name, on, p_mw, seen_mw):
    """Its zone lies in the widest gap between the schedule's outputs."""
    least_mw = min(seen_mw.min(initial=15) * rng.choice([0.6, 0.999]), 60)
    most_mw = seen_mw.max(initial=15) + rng.choice([0.1, 25, 60])
    visited_mw = np.unique([least_mw, *p_mw[on], most_mw])
    widest = np.diff(visited_mw).argmax()
    zone_mw = np.interp([rng.choice([0.001, 0.3]), 0.7], [0, 1], visited_mw[widest : widest + 2])
    initial_h = 3 if name == "G0" or rng.random() < 0.5 else -3
    runs = [(state, len(list(run))) for state, run in itertools.groupby([initial_h > 0] * 3 + on.tolist())][:-1]
    return {
        **{"name": name, "p_min_mw": least_mw, "p_max_mw": most_mw, "zones": "{:.6f}-{:.6f}".format(*zone_mw)},
        **{"cost_c0": rng.uniform(50, 300), "cost_c1": rng.uniform(10, 40), "cost_c2": rng.choice([0, 0.05])},
        **{"startup_cost": rng.uniform(0, 200), "initial_h": initial_h, "must_run": name == "G0"},
        "min_up_h": min([2, *(hours for state, hours in runs if state)]),
        "min_down_h": min([2, *(hours for state, hours in runs if not state)]),
    }


def random_day(seed):
    """The day, and the secure schedule that its limits are drawn round."""
    rng = np.random.default_rng(4 * 10**6 + seed)
    periods = int(rng.choice([2, 2, 3]))
    net = _random_net(rng)
    day = Day(net, rng.uniform(0.9, 1.2, periods), rng.choice(4, rng.integers(1, 3), replace=False).tolist())
    known = _random_schedule(rng, periods)
    seen = [
        {name: solved[f"res_{name}"].copy() for name in ("bus", "line", "trafo", "gen")}
        for _, _, solved in day.flows(known)
    ]

    def each(table, column):
        return np.nan_to_num([results[table][column] for results in seen])

    def margin(size, count):
        return size * rng.choice([0.02, 1, 1], count)

    flows_a_period = len(day.lost_lines) + 1
    known.p_mw = each("gen", "p_mw")[::flows_a_period]
    net.bus["min_vm_pu"] = each("bus", "vm_pu").min(axis=0) - margin(0.03, 4)
    net.bus["max_vm_pu"] = each("bus", "vm_pu").max(axis=0) + margin(0.03, 4)
    for table in ("line", "trafo"):
        net[table]["max_loading_percent"] = each(table, "loading_percent").max(axis=0) + margin(20, len(net[table]))
    net.gen["min_q_mvar"] = each("gen", "q_mvar").min(axis=0) - margin(15, 3)
    net.gen["max_q_mvar"] = each("gen", "q_mvar").max(axis=0) + margin(15, 3)
    by_unit = zip(net.gen["name"], known.on.T, known.p_mw.T, each("gen", "p_mw").T)
    day.units = pd.DataFrame(
        [_random_unit(rng, name, on, p_mw, seen_mw[on.repeat(flows_a_period)]) for name, on, p_mw, seen_mw in by_unit]
    )
    day.units["bus"] = UNIT_BUSES
    stored_mwh = np.append(0, _stored_mwh(known.storage_mw))
    stored_mwh += margin(5, 1) - stored_mwh.min()
    day.store = {"name": "B", "bus": STORE_BUS, "charge_mw": 8, "discharge_mw": 8}
    day.store |= {"energy_mwh": stored_mwh.max() + 0.1, "initial_mwh": stored_mwh[0], "final_mwh": stored_mwh[-1]}
    day.store |= {"charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY}
    return day, known
