"""Small random days with a store, wind and prices, and a model of them that uses none of netdispatch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

TANGENTS = 400  # under each quadratic cost


@dataclass
class Day:
    units: pd.DataFrame
    stores: pd.DataFrame
    demand_mw: np.ndarray
    wind_mw: np.ndarray
    price: np.ndarray  # of the unit Import
    minutes: int
    shedding_cost: float | None
    reserve_percent: float

    def scenario(self, **time):
        demand = {"mw": self.demand_mw} | ({"shedding_cost": self.shedding_cost} if self.shedding_cost else {})
        series = {"p_max_mw": pd.DataFrame({"Wind": self.wind_mw}), "cost_c1": pd.DataFrame({"Import": self.price})}
        return {
            "units": self.units,
            "storage": {"file": self.stores},
            "demand": demand,
            "series": series,
            "time": {"period_minutes": self.minutes, **time},
            "constraints": {"reserve_percent": self.reserve_percent},
        }


def random_day(seed, periods=8):
    rng = np.random.default_rng(seed)
    sheds = seed % 3 == 0
    units = pd.DataFrame(
        {
            "name": ["Coal", "Gas", "Wind", "Import"],
            "p_min_mw": [20.0, 0.0, 0.0, 0.0],
            "p_max_mw": [100.0, 30.0 if sheds else 120.0, 80.0, 90.0 if not sheds else 40.0],
            "cost_c0": [200.0, 50.0, 0.0, 0.0],
            "cost_c1": [rng.uniform(15, 25), rng.uniform(35, 60), 0.0, 30.0],
            "cost_c2": [rng.uniform(0.01, 0.1), rng.choice([0, 0.05]), 0.0, 0.0],
            "ramp_up_mw": [rng.uniform(20, 60), np.nan, np.nan, np.nan],
            "ramp_down_mw": [rng.uniform(20, 60), np.nan, np.nan, np.nan],
        }
    )
    count = int(rng.integers(1, 3))
    energy_mwh = rng.uniform(8, 40, count)
    stores = pd.DataFrame(
        {
            "name": [f"B{at + 1}" for at in range(count)],
            "charge_mw": rng.uniform(10, 30, count),
            "discharge_mw": rng.uniform(10, 30, count),
            "energy_mwh": energy_mwh,
            "min_mwh": 0.1 * energy_mwh,
            "initial_mwh": rng.uniform(0.2, 1, count) * energy_mwh,
            "charge_efficiency": rng.uniform(0.7, 1, count),
            "discharge_efficiency": rng.uniform(0.7, 1, count),
        }
    )
    price = rng.uniform(-60, 20, periods) if seed % 2 else rng.uniform(5, 70, periods)
    demand_mw, wind_mw = rng.uniform(60, 230 if sheds else 170, periods), rng.uniform(0, 80, periods)
    reserve_percent = 0.0 if sheds else float(rng.choice([0, 15]))
    minutes = int(rng.choice([15, 30]))
    return Day(units, stores, demand_mw, wind_mw, price, minutes, 500.0 if sheds else None, reserve_percent)


class _Milp:
    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, low, high, cost=0.0, whole=False):
        self.columns.append((low, high, cost, whole))
        return len(self.columns) - 1

    def require(self, low, terms, high):
        self.rows.append((low, terms, high))

    def least(self):
        matrix = dok_array((len(self.rows), len(self.columns)))
        for row, (_, terms, _) in enumerate(self.rows):
            for column, value in terms.items():
                matrix[row, column] = value
        low, high, cost, whole = np.array(self.columns).T
        rows = LinearConstraint(matrix, [row[0] for row in self.rows], [row[2] for row in self.rows])
        return milp(
            cost, integrality=whole, bounds=Bounds(low, high), constraints=rows, options={"mip_rel_gap": 1e-8}
        ).fun


def least_cost(day, one_way=True):
    """Without `one_way`, a store may charge and discharge at once."""
    model, hours, before, stored = _Milp(), day.minutes / 60, {}, {}
    for t, demand_mw in enumerate(day.demand_mw):
        balance, reserve = {}, {}
        for unit in day.units.itertuples():
            most_mw = day.wind_mw[t] if unit.name == "Wind" else unit.p_max_mw
            p = model.variable(
                unit.p_min_mw, most_mw, hours * (day.price[t] if unit.name == "Import" else unit.cost_c1)
            )
            balance[p] = 1
            square = model.variable(0, np.inf, hours * unit.cost_c2)
            for at_mw in np.linspace(unit.p_min_mw, most_mw, TANGENTS if unit.cost_c2 else 0):
                model.require(-(at_mw**2), {square: 1, p: -2 * at_mw}, np.inf)
            has_ramps = np.isfinite(unit.ramp_up_mw)
            if t and has_ramps:
                model.require(-hours * unit.ramp_down_mw, {p: 1, before[unit.name]: -1}, hours * unit.ramp_up_mw)
            spare = model.variable(0, hours * unit.ramp_up_mw if has_ramps else np.inf)
            model.require(-np.inf, {spare: 1, p: 1}, most_mw)
            before[unit.name], reserve[spare] = p, 1
        for store in day.stores.itertuples():
            taken, given = model.variable(0, store.charge_mw), model.variable(0, store.discharge_mw)
            if one_way:
                charging = model.variable(0, 1, whole=True)
                model.require(-np.inf, {taken: 1, charging: -store.charge_mw}, 0)
                model.require(-np.inf, {given: 1, charging: store.discharge_mw}, store.discharge_mw)
            if not t:
                stored[store.name] = model.variable(store.initial_mwh, store.initial_mwh)
            after = model.variable(
                store.initial_mwh if t == len(day.demand_mw) - 1 else store.min_mwh, store.energy_mwh
            )
            flows = {taken: -hours * store.charge_efficiency, given: hours / store.discharge_efficiency}
            model.require(0, {after: 1, stored[store.name]: -1, **flows}, 0)
            stored[store.name] = after
            balance |= {taken: -1, given: 1}
        if day.shedding_cost:
            balance[model.variable(0, demand_mw, hours * day.shedding_cost)] = 1
        model.require(demand_mw, balance, demand_mw)
        model.require(day.reserve_percent / 100 * demand_mw, reserve, np.inf)
    return model.least() + hours * len(day.demand_mw) * day.units.cost_c0.sum()
