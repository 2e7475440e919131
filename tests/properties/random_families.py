"""Small random studies of each family. Each is written twice: as a scenario, and as a model for SCIP."""

import numpy as np
from pyscipopt import Model, quicksum


class Draw:
    def __init__(self, rng, count, commit):
        self.rng, self.commit = rng, commit
        self.periods = int(rng.integers(1, 4))
        self.hours = float(rng.choice([1, 0.5]))
        self.model = Model()
        self.model.hideOutput()
        self.model.setParams({"limits/gap": 1e-7, "limits/time": 15, "numerics/feastol": 1e-7})
        self.costs = []
        self.rows = []
        self.p = {}
        self.on = {}
        self.study = {"time": {"period_minutes": 60 * self.hours}}
        self.add_unit("Peaker", 0, 400, 0, 60, 0.01)
        for at in range(count):
            ramp_mw = rng.choice([np.inf, 60]) if not commit else np.inf
            self.add_unit(f"G{at}", rng.uniform(5, 20), rng.uniform(60, 120), *rng.uniform([50, 8, 0], [300, 30, 0.05]))
            self.rows[-1] |= dict.fromkeys(("ramp_up_mw", "ramp_down_mw"), None if ramp_mw == np.inf else ramp_mw)
            for before, after in zip(self.p[f"G{at}"], self.p[f"G{at}"][1:]) if ramp_mw < np.inf else ():
                self.model.addCons(-ramp_mw * self.hours <= (after - before <= ramp_mw * self.hours))

    def add_unit(self, name, low, high, c0, c1, c2):
        self.rows.append({"name": name, "p_min_mw": low, "p_max_mw": high, "cost_c0": c0, "cost_c1": c1, "cost_c2": c2})
        self.p[name] = self.variables(0, high)
        self.on[name] = [self.model.addVar(vtype="B", lb=0 if self.commit else 1) for _ in range(self.periods)]
        for p, on in zip(self.p[name], self.on[name]):
            self.model.addCons(p >= low * on)
            self.model.addCons(p <= high * on)
            self.costs.append(c0 * on + c1 * p + c2 * p * p)

    def variables(self, low, high):
        return [self.model.addVar(lb=low, ub=high) for _ in range(self.periods)]

    def meet_demand(self, low_mw, high_mw, **more):
        demand_mw = self.rng.uniform(low_mw, high_mw, self.periods).tolist()
        self.study["demand"] = {"mw": demand_mw, **more}
        for t, wanted_mw in enumerate(demand_mw):
            self.model.addCons(quicksum(p[t] for p in self.p.values()) == wanted_mw)

    def scenario(self):
        columns = dict.fromkeys(column for row in self.rows for column in row)
        units = {column: [row.get(column) for row in self.rows] for column in columns}
        return self.study | {"units": {"file": units, "commit": self.commit}}

    def optimum(self):
        """The best that SCIP found, and what it proved. Both are infinite if there is no dispatch."""
        over = [self.model.addVar(lb=-1e7) for _ in self.costs]
        for variable, cost in zip(over, self.costs):
            self.model.addCons(variable >= cost)
        self.model.setObjective(self.hours * quicksum(over))
        self.model.optimize()
        if self.model.getStatus() == "infeasible":
            return np.inf, np.inf
        return self.model.getPrimalbound(), self.model.getDualbound()


def _in_a_star(draw, name, heat):
    """A region with deep dents, which SCIP gets as the triangles round its centre."""
    rng, model = draw.rng, draw.model
    count = int(rng.integers(5, 9))
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.5, count)) / count
    centre = np.array([60.0, 50.0])
    corners = centre + (rng.choice([12, 45], count) * [np.cos(angles), np.sin(angles)]).T.round(1)
    for p, h, on in zip(draw.p[name], heat, draw.on[name]):
        chosen = [model.addVar(vtype="B") for _ in corners]
        model.addCons(quicksum(chosen) == on)
        weighted = []
        for at, choice in enumerate(chosen):
            weights = [model.addVar() for _ in range(3)]
            model.addCons(quicksum(weights) == choice)
            weighted += zip(weights, (centre, corners[at - 1], corners[at]))
        for axis, variable in enumerate((p, h)):
            model.addCons(variable == quicksum(weight * float(point[axis]) for weight, point in weighted))
    return " ".join(f"{p_mw:.1f}:{heat_mw:.1f}" for p_mw, heat_mw in corners[:: rng.choice([1, -1])])


def heat(rng, commit):
    draw = Draw(rng, 1, commit)
    given = []
    for name in ("CHP1", "CHP2"):
        draw.add_unit(name, 0, 200, *rng.uniform([50, 10, 0], [400, 35, 0.05]))
        h1, h2, ph = rng.uniform([0, 0, -0.02], [25, 0.05, 0.06]).tolist()
        given.append(draw.variables(0, 200))
        draw.costs += [h1 * h + h2 * h * h + ph * p * h for p, h in zip(draw.p[name], given[-1])]
        region = _in_a_star(draw, name, given[-1])
        draw.rows[-1] |= {
            "p_min_mw": None,
            "p_max_mw": None,
            "cost_h1": h1,
            "cost_h2": h2,
            "cost_ph": ph,
            "region": region,
        }
    draw.add_unit("Boiler", 0, 0, float(rng.choice([0, 100])), 0, 0)
    draw.rows[-1] |= {"heat_min_mw": 5, "heat_max_mw": 150, "cost_h1": 18}
    given.append(draw.variables(0, 150))
    for h, on in zip(given[-1], draw.on["Boiler"]):
        draw.model.addCons(h >= 5 * on)
        draw.model.addCons(h <= 150 * on)
        draw.costs.append(18 * h)
    heat_mw = rng.uniform(110, 190, draw.periods).tolist()
    for t, wanted_mw in enumerate(heat_mw):
        draw.model.addCons(quicksum(own[t] for own in given) == wanted_mw)
    draw.meet_demand(150, 260, heat_mw=heat_mw)
    return draw


def reservoirs(rng, commit):
    draw = Draw(rng, 2, commit)
    delay = float(rng.choice([0, 0.5, 1, 2]))  # in periods
    inflow = rng.uniform(3, 12, (2, draw.periods))
    rows = []
    released = [0] * (draw.periods + 3)
    for name, own_inflow in zip(("Upper", "Lower"), inflow):
        draw.add_unit(name, 0, 150, 0, 0, 0)
        vv, qq, vq, by_v, by_q = rng.uniform([-0.004, -0.4, 0, 0.3, 7], [0, 0.05, 0.03, 0.6, 10]).tolist()
        spill_max, final = float(rng.choice([0, 6])), rng.choice([None, 49.0, 50.0])
        discharges, spills, volumes = draw.variables(2, 16), draw.variables(0, spill_max), draw.variables(40, 60)
        whole, late = int(delay), delay % 1
        for t, (q, spill, v) in enumerate(zip(discharges, spills, volumes)):
            arriving = (1 - late) * released[t - whole] + late * released[t - whole - 1]
            before = volumes[t - 1] if t else 50
            draw.model.addCons(v == before + draw.hours * (float(own_inflow[t]) + arriving - q - spill))
            draw.model.addCons(draw.p[name][t] == vv * v * v + qq * q * q + vq * v * q + by_v * v + by_q * q - 25)
        if final:
            draw.model.addCons(volumes[-1] == final)
        released = [q + spill for q, spill in zip(discharges, spills)] + [0] * 3
        limits = {"volume_min": 40, "volume_max": 60, "volume_initial": 50, "discharge_min": 2, "discharge_max": 16}
        curve = {"power_vv": vv, "power_qq": qq, "power_vq": vq, "power_v": by_v, "power_q": by_q, "power_c": -25}
        rows.append(dict(name=name, volume_final=final, spill_max=spill_max, **limits, **curve))
    table = {column: [row[column] for row in rows] for column in rows[0]}
    draw.study["reservoirs"] = table | {"downstream": ["Lower", None], "delay_h": [delay * draw.hours, None]}
    draw.study["series"] = {"inflow": dict(zip(("Upper", "Lower"), inflow.tolist()))}
    draw.meet_demand(200, 380)
    return draw


def areas(rng, commit):
    draw = Draw(rng, 4, commit)
    for row, area in zip(draw.rows, "ABBCC"):
        row["area"] = area
    ties = [("A", "B"), ("C", "A"), ("B", "C"), ("D", "A"), ("B", "A")]
    limits_mw = rng.uniform([30, 30, 0, 60, 0], [70, 70, 30, 80, 10]).tolist()
    flows = [draw.variables(-limit_mw, limit_mw) for limit_mw in limits_mw]
    load_mw = dict(
        zip("ABCD", rng.uniform([[0], [30], [30], [0]], [[150], [140], [140], [55]], (4, draw.periods)).tolist())
    )
    for area, own_mw in load_mw.items():
        for t in range(draw.periods):
            made = quicksum(draw.p[row["name"]][t] for row in draw.rows if row["area"] == area)
            imported = quicksum(((to == area) - (source == area)) * flow[t] for (source, to), flow in zip(ties, flows))
            draw.model.addCons(made + imported == own_mw[t])
    sources, targets = map(list, zip(*ties))
    draw.study |= {"series": {"load_mw": load_mw}, "ties": {"from": sources, "to": targets, "limit_mw": limits_mw}}
    return draw


def pollutants(rng, commit):
    draw = Draw(rng, 3, commit)
    w = float(rng.choice([1, 0.7]))
    h = {"SO2": 4.0, "PM2.5": 9.0}
    emitted = {name: [] for name in h}
    for row in draw.rows[1:]:
        row["cost_c3"] = float(rng.uniform(-1e-4, 2e-4))
        draw.costs += [row["cost_c3"] * p**3 for p in draw.p[row["name"]]]
        for name, own in emitted.items():
            factors = rng.uniform([0, 0.1, 0, -1e-5], [5, 1, 0.005, 3e-5]).tolist()
            row |= {f"emis_c{power}:{name}": factor for power, factor in enumerate(factors)}
            for p, on in zip(draw.p[row["name"]], draw.on[row["name"]]):
                own.append(factors[0] * on + factors[1] * p + factors[2] * p**2 + factors[3] * p**3)
    draw.costs = [w * cost for cost in (*draw.costs, *(3 * one for one in emitted["PM2.5"]))]
    draw.costs += [(1 - w) * h[name] * one for name, own in emitted.items() for one in own]
    cap = float(rng.uniform(80, 130)) * draw.hours * draw.periods
    draw.model.addCons(draw.hours * quicksum(emitted["SO2"]) <= cap)
    draw.study["objective"] = {"w": w, "emission_price": {"PM2.5": 3}} | ({"h": h} if w < 1 else {})
    draw.study["constraints"] = {"emission_cap": {"SO2": cap}}
    draw.meet_demand(150, 260)
    return draw


FAMILIES = [heat, reservoirs, areas, pollutants]
