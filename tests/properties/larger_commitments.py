"""Commitments with zones, stores and maintenance, which take HiGHS several rounds, and SCIP's model of them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pyscipopt
from pyscipopt import quicksum


@dataclass
class Study:
    units: list
    stores: list
    demand_mw: list
    hours: float
    reserve_percent: float
    shedding_cost: float | None

    def scenario(self, **time):
        rows = [
            {name: value for name, value in unit.items() if name != "away"}
            | {"zones": " ".join(f"{start}-{end}" for start, end in unit["zones"])}
            | {"startup_cost": " ".join(f"{hours}:{cost}" for hours, cost in unit["startup_cost"])}
            for unit in self.units
        ]
        scenario = {
            "units": {"file": pd.DataFrame(rows), "commit": True},
            "demand": {"mw": self.demand_mw} | ({"shedding_cost": self.shedding_cost} if self.shedding_cost else {}),
            "time": {"period_minutes": 60 * self.hours, **time},
            "constraints": {"reserve_percent": self.reserve_percent},
        }
        periods = range(len(self.demand_mw))
        if away := [unit for unit in self.units if unit["away"]]:
            available = {u["name"]: [0 if t in u["away"] else u["p_max_mw"] for t in periods] for u in away}
            scenario["series"] = {"p_max_mw": pd.DataFrame(available)}
        return scenario | ({"storage": {"file": pd.DataFrame(self.stores)}} if self.stores else {})


def random_unit(rng, periods):
    most = int(rng.integers(8, 40)) * 10
    least = round(0.3 * most)
    zones = [(round(0.45 * most), round(0.6 * most)), (round(0.72 * most), round(0.9 * most))]
    hot = int(rng.integers(0, 20)) * 10
    ramp = rng.choice([np.nan, np.nan, 0.7 * most])
    initial_h, initial_mw = [(None, None), (None, least), (None, 0), (2, most), (-1, None), (-4, None)][rng.integers(6)]
    first_away = int(rng.integers(2, periods))
    return {
        **{"p_min_mw": least, "p_max_mw": most, "zones": [zone for zone in zones if rng.random() < 0.6]},
        **{"cost_c0": int(rng.integers(100, 400)), "cost_c1": round(rng.uniform(17, 22), 1)},
        "cost_c2": round(rng.uniform(0.004, 0.016), 4) * (rng.random() < 0.85),
        "startup_cost": [(0, hot), (int(rng.integers(2, 4)), hot + int(rng.choice([0, 300])))],
        **{"min_up_h": rng.choice([0, 0, 2, 3]), "min_down_h": rng.choice([0, 0, 2, 3])},
        **{"ramp_up_mw": ramp, "ramp_down_mw": ramp, "initial_h": initial_h, "p_initial_mw": initial_mw},
        "away": range(first_away, first_away + 2) if rng.random() < 0.12 else (),
    }


def random_store(rng, name):
    energy_mwh = int(rng.integers(20, 120))
    return {
        **{"name": name, "charge_mw": int(rng.integers(10, 60)), "discharge_mw": int(rng.integers(10, 60))},
        **{"energy_mwh": energy_mwh, "min_mwh": 2, "initial_mwh": energy_mwh / 2, "final_mwh": energy_mwh / 2},
        **{"charge_efficiency": rng.choice([0.9, 1]), "discharge_efficiency": rng.choice([0.9, 1])},
    }


def random_study(seed):
    rng = np.random.default_rng(3 * 10**6 + seed)
    periods = int(rng.integers(3, 7))
    units = [random_unit(rng, periods) for _ in range(rng.integers(4, 7))]
    if rng.random() < 0.3:  # twins, which are counted
        units[:2] = [units[0] | {"zones": [], "ramp_up_mw": np.nan, "ramp_down_mw": np.nan}] * 2
    units = [{"name": f"U{at}", **unit} for at, unit in enumerate(units)]
    capacity_mw = sum(unit["p_max_mw"] for unit in units)
    return Study(
        units=units,
        stores=[random_store(rng, f"B{at}") for at in range(rng.choice([0, 1, 1, 2]))],
        demand_mw=np.rint(capacity_mw * rng.uniform(0.3, 0.65, periods)).tolist(),
        hours=rng.choice([1, 1, 0.5]),
        reserve_percent=float(rng.choice([0, 0, 5])),
        shedding_cost=300.0 if rng.random() < 0.3 else None,
    )


def _earlier_states(unit, hours, count):
    """Whether it ran in each of so many periods before the first, the latest last. None if nothing says."""
    since_h = unit["initial_h"]
    if since_h is None and unit["p_initial_mw"] is not None:
        since_h = math.inf if unit["p_initial_mw"] else -math.inf
    if since_h is None:
        return None
    return [int((since_h > 0) == (ago * hours <= abs(since_h))) for ago in range(count, 0, -1)]


def _add_switching(model, study, unit, on):
    """Keeps the least times, and returns the cost of the starts."""
    memory = round(4 / study.hours)
    states = (_earlier_states(unit, study.hours, memory) or [on[0]] * memory) + on
    costs = []
    for now in range(memory, len(states)):
        for name, sign in (("min_up_h", 1), ("min_down_h", -1)):
            for then in range(now - math.ceil(unit[name] / study.hours) + 1, now):
                model.addCons(
                    sign * (states[then] - states[then - 1]) <= (states[now] if sign > 0 else 1 - states[now])
                )
        costs.append(model.addVar())
        for off_h, cost in unit["startup_cost"]:
            ran = quicksum(states[now - ago] for ago in range(1, max(round(off_h / study.hours), 1) + 1))
            model.addCons(costs[-1] >= cost * (states[now] - ran))
    return quicksum(costs)


def _add_ramps(model, study, unit, p, on):
    ramp_mw = study.hours * unit["ramp_up_mw"]
    if np.isnan(ramp_mw):
        return
    switching_mw = max(ramp_mw, unit["p_min_mw"])
    initial_mw = 0 if (unit["initial_h"] or 0) < 0 else unit["p_initial_mw"]
    path = ([] if initial_mw is None else [(initial_mw, int(initial_mw > 0))]) + list(zip(p, on))
    for (before_mw, was_on), (now_mw, is_on) in pairwise(path):
        model.addCons(now_mw - before_mw <= ramp_mw * was_on + switching_mw * (1 - was_on))
        model.addCons(before_mw - now_mw <= ramp_mw * is_on + switching_mw * (1 - is_on))


def _add_unit(model, study, unit):
    """Its outputs, its reserves and its cost."""
    edges = [unit["p_min_mw"], *np.ravel(unit["zones"]).tolist(), unit["p_max_mw"]]
    p, on, reserve, costs = [], [], [], []
    for t in range(len(study.demand_mw)):
        chosen = [model.addVar(vtype="B") for _ in edges[::2]]
        p.append(model.addVar())
        on.append(model.addVar(vtype="B", ub=int(t not in unit["away"])))
        reserve.append(model.addVar(ub=np.fmin(study.hours * unit["ramp_up_mw"], unit["p_max_mw"])))
        model.addCons(quicksum(chosen) == on[t])
        model.addCons(p[t] >= quicksum(edge * one for edge, one in zip(edges[::2], chosen)))
        model.addCons(p[t] <= quicksum(edge * one for edge, one in zip(edges[1::2], chosen)))
        model.addCons(reserve[t] + p[t] <= unit["p_max_mw"] * on[t])
        bend = model.addVar()
        model.addCons(bend >= unit["cost_c2"] * p[t] * p[t])
        costs.append(unit["cost_c0"] * on[t] + unit["cost_c1"] * p[t] + bend)
    _add_ramps(model, study, unit, p, on)
    return p, reserve, study.hours * quicksum(costs) + _add_switching(model, study, unit, on)


def _add_store(model, study, store):
    power, stored = [], store["initial_mwh"]
    for _ in study.demand_mw:
        taken, given, charging = model.addVar(), model.addVar(), model.addVar(vtype="B")
        model.addCons(taken <= store["charge_mw"] * charging)
        model.addCons(given <= store["discharge_mw"] * (1 - charging))
        stored = stored + study.hours * (store["charge_efficiency"] * taken - given / store["discharge_efficiency"])
        model.addCons(stored >= store["min_mwh"])
        model.addCons(stored <= store["energy_mwh"])
        power.append(given - taken)
    model.addCons(stored >= store["final_mwh"])
    return power


def least_cost(study, near=None):
    """The optimum, or the cost of a result's own decisions. Infinite if they break a rule, or all do."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setEmphasis(pyscipopt.SCIP_PARAMEMPHASIS.EASYCIP)
    model.setParams({"limits/gap": 1e-7, "nlp/disable": True})
    outputs, reserves, costs = zip(*(_add_unit(model, study, unit) for unit in study.units))
    supplies = [*outputs, *(_add_store(model, study, store) for store in study.stores)]
    shed = [model.addVar(ub=demand_mw if study.shedding_cost else 0) for demand_mw in study.demand_mw]
    for t, demand_mw in enumerate(study.demand_mw):
        model.addCons(quicksum(supply[t] for supply in supplies) + shed[t] == demand_mw)
        model.addCons(quicksum(reserve[t] for reserve in reserves) >= study.reserve_percent / 100 * demand_mw)
    if near is not None:
        decided_mw = np.hstack([near.p_mw, near.storage_mw]) if study.stores else near.p_mw
        for (t, at), value_mw in np.ndenumerate(decided_mw):
            model.addCons(supplies[at][t] == value_mw)  # SCIP's presolve can lose a range of 1e-5 MW round it
    model.setObjective(quicksum(costs) + study.hours * (study.shedding_cost or 0) * quicksum(shed))
    model.optimize()
    return math.inf if model.getStatus() == "infeasible" else model.getObjVal()
