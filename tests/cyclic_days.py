"""Small random days whose stores lose energy, cost something to use or are cyclic, and a model of them written out."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

UNITS = [
    {"name": "Coal", "p_min_mw": 10, "p_max_mw": 80, "cost_c1": 20},
    {"name": "Gas", "p_min_mw": 0, "p_max_mw": 120, "cost_c1": 55},
    {"name": "Import", "p_min_mw": 0, "p_max_mw": 130, "cost_c1": 30},
]


def random_store(rng, name, is_cyclic):
    energy_mwh = rng.uniform(10, 50)
    store = {"name": name, "charge_mw": rng.uniform(10, 25), "discharge_mw": rng.uniform(5, 25), "cyclic": is_cyclic}
    store |= {"energy_mwh": energy_mwh, "min_mwh": rng.choice([0, 0.1]) * energy_mwh}
    efficiencies = rng.uniform(0.7, 1, 2) if rng.random() < 0.7 else (1.0, 1.0)
    store |= dict(zip(("charge_efficiency", "discharge_efficiency"), efficiencies))
    store |= {"loss_per_h": rng.choice([0, 0.002, 0.03, 0.15]), "cost_per_mwh": rng.choice([0, 2, 9.0])}
    return store if is_cyclic else store | {"initial_mwh": rng.uniform(0.2, 0.7) * energy_mwh}


def random_study(seed, periods=6):
    """Every other one has negative prices, at which charging and discharging at once would pay."""
    rng = np.random.default_rng(seed)
    stores = [random_store(rng, "A", seed % 4 != 3), random_store(rng, "B", bool(rng.integers(2)))]
    price = rng.uniform(-90, 15, periods) if seed % 2 else rng.uniform(5, 70, periods)
    return {
        "units": UNITS,
        "storage": stores[: rng.integers(1, 3)],
        "demand": rng.uniform(60, 190, periods),
        "series": {"cost_c1": {"Import": price}},
        "time": {"period_minutes": int(rng.choice([15, 60, 120]))},
    }


def least_cost(study, one_way=True):
    """Without `one_way`, a store may charge and discharge at once."""
    hours = study["time"]["period_minutes"] / 60
    columns, rows = [], []

    def variable(low, high, cost=0.0, whole=False):
        columns.append((low, high, cost, whole))
        return len(columns) - 1

    balances = [{} for _ in study["demand"]]
    for unit in study["units"]:
        for balance, price in zip(balances, study["series"]["cost_c1"]["Import"]):
            price = price if unit["name"] == "Import" else unit["cost_c1"]
            balance[variable(unit["p_min_mw"], unit["p_max_mw"], hours * price)] = 1
    for store in study["storage"]:
        in_range = store["min_mwh"], store["energy_mwh"]
        first = before = variable(*in_range) if store["cyclic"] else variable(*[store["initial_mwh"]] * 2)
        for balance in balances:
            taken = variable(0, store["charge_mw"])
            given = variable(0, store["discharge_mw"], hours * store["cost_per_mwh"])
            after = variable(*in_range)
            if one_way:
                charging = variable(0, 1, whole=True)
                rows.append((-np.inf, {taken: 1, charging: -store["charge_mw"]}, 0))
                rows.append((-np.inf, {given: 1, charging: store["discharge_mw"]}, store["discharge_mw"]))
            flows = {taken: -hours * store["charge_efficiency"], given: hours / store["discharge_efficiency"]}
            rows.append((0, {after: 1, before: -((1 - store["loss_per_h"]) ** hours), **flows}, 0))
            balance |= {taken: -1, given: 1}
            before = after
        rows.append((0, {before: 1, first: -1}, 0 if store["cyclic"] else np.inf))
    rows += [(mw, balance, mw) for mw, balance in zip(study["demand"], balances)]
    matrix = np.zeros((len(rows), len(columns)))
    for at, (_, terms, _) in enumerate(rows):
        matrix[at, list(terms)] = list(terms.values())
    low, high, cost, whole = np.array(columns).T
    limits = LinearConstraint(matrix, [row[0] for row in rows], [row[2] for row in rows])
    return milp(
        cost, integrality=whole, bounds=Bounds(low, high), constraints=limits, options={"mip_rel_gap": 1e-9}
    ).fun
