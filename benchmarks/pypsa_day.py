"""A day's commitment by PyPSA and HiGHS, on a DC network. It runs in an environment of its own, from a JSON file."""

import json
import logging
import sys
import time

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

GAP = 5e-4  # as ours


def network(day: dict) -> pypsa.Network:
    net, units, branches = pypsa.Network(), pd.DataFrame(day["units"]).set_index("name"), pd.DataFrame(day["branches"])
    net.set_snapshots(range(len(day["load_mw"])))
    buses = [str(node) for node in range(len(day["load_mw"][0]))]
    net.add("Bus", buses)
    net.add("Load", buses, bus=buses, p_set=pd.DataFrame(day["load_mw"], columns=buses))
    net.add("Line", branches.index.astype(str), **{name: column.to_numpy() for name, column in branches.items()})
    available = pd.DataFrame(day["p_max_mw"], columns=units.index) / units["p_nom"]
    net.add("Generator", units.index, p_max_pu=available, **dict(units.drop(columns="points").items()))
    for store in day["stores"]:
        net.add("StorageUnit", **store)
    return net


def add_curves_and_reserve(net: pypsa.Network, day: dict) -> None:
    model, units = net.model, pd.DataFrame(day["units"]).set_index("name")
    thermal = units.index[units["committable"]]
    p_mw, on = model["Generator-p"], model["Generator-status"]
    fuel = model.add_variables(0, coords=[net.snapshots, thermal], name="fuel")
    x, y = np.array(units.loc[thermal, "points"].tolist()).T
    for slope, start_mw, start in zip(np.diff(y, axis=0) / np.diff(x, axis=0), x, y):
        slope, constant = (xr.DataArray(values, [thermal]) for values in (slope, start - slope * start_mw))
        model.add_constraints(fuel - slope * p_mw.sel(name=thermal) - constant * on >= 0)
    model.objective = model.objective.expression + fuel.sum()
    free_mw = pd.DataFrame(day["p_max_mw"], columns=units.index).drop(columns=thermal).sum(axis=1).to_numpy()
    headroom = (xr.DataArray(units.loc[thermal, "p_nom"].to_numpy(), [thermal]) * on).sum("name") - p_mw.sum("name")
    model.add_constraints(headroom >= xr.DataArray(np.array(day["reserve_mw"]) - free_mw, [net.snapshots]))


def main() -> None:
    logging.disable(logging.WARNING)
    day, began = json.load(sys.stdin), time.perf_counter()
    net = network(day)
    net.optimize.create_model()
    add_curves_and_reserve(net, day)
    net.optimize.solve_model(solver_options={"mip_rel_gap": GAP, "time_limit": 300, "output_flag": False})
    on = net.generators_t.status.round().astype(bool).to_dict("list")
    found = {"version": pypsa.__version__, "seconds": time.perf_counter() - began, "cost": net.objective, "on": on}
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        json.dump(found, file)


if __name__ == "__main__":
    main()
