"""Small random commitments in whole MW, and their rules written out with none of netdispatch."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass
class Study:
    units: list
    demand: list
    hours: float
    reserve: int
    cyclic: bool

    def scenario(self, **time):
        rows = [
            {
                "name": f"G{at}",
                **{"p_min_mw": u["low"], "p_max_mw": u["high"], "cost_c0": u["c0"], "cost_c1": u["c1"]},
                **{"cost_c2": u["c2"], "valve_e": u["valve"], "valve_f": 1.3, "must_run": int(u["must"])},
                **{"ramp_up_mw": u["up"] / self.hours, "ramp_down_mw": u["down"] / self.hours},
                **{"min_up_h": u["min_up"], "min_down_h": u["min_down"], "initial_h": u["since"]},
                "p_initial_mw": u["was"],
                "startup_cost": " ".join(f"{hours}:{cost}" for hours, cost in [(0, u["steps"][0][1]), *u["steps"]]),
                "zones": "{}-{}".format(*u["zone"]) if u["zone"] else "",
            }
            for at, u in enumerate(self.units)
        ]
        return {
            "units": {"file": pd.DataFrame(rows), "commit": True},
            "demand": {"mw": self.demand},
            "time": {"period_minutes": 60 * self.hours, **time},
            "constraints": {"reserve_mw": self.reserve, "cyclic_ramps": self.cyclic},
        }


def random_unit(rng, plain):
    low = int(rng.integers(1, 5))
    high = low + int(rng.integers(0, 6))
    since = [None, -1, -2, -4, 1, 2][rng.integers(6)]
    unit = {"low": low, "high": high, "c0": int(rng.integers(0, 40)), "c1": int(rng.integers(1, 15)), "since": since}
    unit |= {"c2": rng.choice([0, 0.5]), "min_up": rng.choice([0, 1, 1.5, 2, 3]), "min_down": rng.choice([0, 1, 2, 3])}
    unit["steps"] = list(zip([1, 2, 4], np.cumsum(rng.integers(0, 25, rng.integers(1, 4))).tolist()))
    unit |= {side: 99 if plain or rng.random() < 0.4 else int(rng.integers(1, 7)) for side in ("up", "down")}
    unit["valve"] = 0 if plain else rng.choice([0, 0, 6])
    unit["zone"] = (low + 1, low + 3) if not plain and high >= low + 3 and rng.random() < 0.3 else None
    unit["must"] = bool((since or 1) > 0 and rng.random() < 0.1)
    unit["was"] = int(rng.choice([low, high])) if (since or 1) > 0 and rng.random() < 0.5 else None
    if since is None and unit["was"] is None and rng.random() < 0.3:
        unit["was"] = 0
    return unit


def random_study(seed):
    rng = np.random.default_rng(seed)
    units = [random_unit(rng, plain=at == 0 and seed % 2) for at in range(3)]
    if seed % 2:
        units = [units[0], *units] if seed % 4 == 3 else [units[0], *units[:2]]  # with twins
    capacity = sum(unit["high"] for unit in units)
    demand = np.rint(capacity * rng.uniform(0.2, 0.75, rng.integers(2, 6))).tolist()
    return Study(units, demand, rng.choice([1, 1, 0.5]), int(rng.choice([0, 0, 2])), bool(rng.random() < 0.2))


def keeps_ramp(unit, before, now, slack=0.0):
    if before is None:
        return True
    rise = unit["up"] if before else max(unit["up"], unit["low"])
    fall = unit["down"] if now else max(unit["down"], unit["low"])
    return -fall - slack <= now - before <= rise + slack


def step(study, unit, state, p_mw, slack=0.0):
    """From (last output, hours on or off) to an output: the cost and the next state, or None if it may not."""
    before, since = state
    inside_zone = unit["zone"] and unit["zone"][0] + slack < p_mw < unit["zone"][1] - slack
    if p_mw and (inside_zone or not unit["low"] - slack <= p_mw <= unit["high"] + slack):
        return None
    if not keeps_ramp(unit, before, p_mw, slack) or (unit["must"] and not p_mw):
        return None
    if since is None:  # the output before tells the state, and without one it is free
        since = math.inf if (p_mw if before is None else before) else -math.inf
    if not p_mw:
        return None if 0 < since < unit["min_up"] else (0.0, (0, max(min(since, 0) - study.hours, -9)))
    if 0 < -since < unit["min_down"]:
        return None
    ripple = unit["valve"] * abs(math.sin(1.3 * (unit["low"] - p_mw)))
    cost = study.hours * (unit["c0"] + unit["c1"] * p_mw + unit["c2"] * p_mw**2 + ripple)
    if since < 0:
        cost += max([unit["steps"][0][1]] + [price for hours, price in unit["steps"] if -since >= hours])
    return cost, (p_mw, min(max(since, 0) + study.hours, 3))


def least_cost(study, options, slack=0.0):
    """Over every path through each period's options for the outputs. Infinite if none keeps the rules."""
    units = study.units
    totals = {(None, tuple((0 if (u["since"] or 0) < 0 else u["was"], u["since"]) for u in units)): 0.0}
    for demand, choices in zip(study.demand, options):
        reached = {}
        for outputs in choices:
            reserve = sum(min(u["high"] - p, u["up"]) for u, p in zip(units, outputs) if p)
            if abs(sum(outputs) - demand) > slack or reserve < study.reserve - slack:
                continue
            for (first, states), total in totals.items():
                steps = [step(study, *each, slack) for each in zip(units, states, outputs)]
                if None not in steps:
                    key = (first or outputs) if study.cyclic else None, tuple(state for _, state in steps)
                    reached[key] = min(reached.get(key, math.inf), total + sum(cost for cost, _ in steps))
        totals = reached
    closed = [
        total
        for (first, states), total in totals.items()
        if not first or all(keeps_ramp(u, last, p, slack) for u, (last, _), p in zip(units, states, first))
    ]
    return min(closed, default=math.inf)


def by_enumeration(study):
    every = list(itertools.product(*([0, *range(u["low"], u["high"] + 1)] for u in study.units)))
    return least_cost(study, [every] * len(study.demand))


def price(study, p_mw):
    return least_cost(study, [[tuple(outputs)] for outputs in p_mw.tolist()], slack=2e-6)
