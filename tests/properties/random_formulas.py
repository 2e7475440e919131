"""Random small studies with random formulas, and their optimum by SCIP, which is handed the formulas' own text."""

from functools import partial

import numpy as np
import pyscipopt as scip

# {a}, {b} and {c} are units, and {k} is a number of about 1.
VALUES = [
    "p({a}) + {k} * p({b})",
    "{k} * p({a}) - p({b}, {c})",
    "(p({a}) - {k} * p({b})) ** 2 / 100",
    "p({a}) * p({b}) / 50",
    "100 * p({a}) / (p({b}) + 20)",
    "40 * exp(0.02 * {k} * p({a}))",
    "30 * log(p({a}) + p({b}) + 1)",
    "10 * sqrt(p({a})) + p({c})",
    "abs(p({a}) - {k} * p({b}))",
    "max(p({a}), {k} * p({b}), 30)",
    "min(p({a}), p({b}) + 5) - 0.2 * p({c})",
    "30 * sin(0.08 * p({a})) + 20 * cos(0.05 * {k} * p({b}))",
    "(p({a}) - 40) ** 3 / 2000",
    "emission({a}, {b})",
    "emission() - {k} * p({c})",
    "fuel_cost({a}) / 10",
    "emission({a}) * p({b}) / 100",
    "on({a}) * p({b}) + 20 * on({c})",
    "300 * p({a}) / demand()",
]
OVER_TIME = ["{}", "{}", "total({})", "{} - previous({})", "total(abs({} - previous({})))"]


class Series:
    """One value a period, of which the first `begins` do not count; or a single value."""

    def __init__(self, values, begins=0):
        self.values = values
        self.begins = begins

    def _with(self, other, operation):
        other = other if isinstance(other, Series) else Series([other] * len(self.values))
        return Series(list(map(operation, self.values, other.values)), max(self.begins, other.begins))

    def map(self, function):
        return Series(list(map(function, self.values)), self.begins)

    @property
    def counted(self):
        return self.values[self.begins :]


for _name, _operation in {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "truediv": lambda a, b: a / b,
    "pow": lambda a, b: a**b,
}.items():
    setattr(Series, f"__{_name}__", lambda self, other, f=_operation: self._with(other, f))
    setattr(Series, f"__r{_name}__", lambda self, other, f=_operation: self._with(other, lambda a, b: f(b, a)))


def words(study, p_mw, on, library):
    """What a formula's names mean, for (periods, units) outputs and states that may be numbers or SCIP's variables."""
    units = study["units"]

    def summed(of_unit):
        def over(*names):
            chosen = [at for at, unit in enumerate(units) if unit["name"] in names or not names]
            return Series([sum(of_unit(units[at], p[at], runs[at]) for at in chosen) for p, runs in zip(p_mw, on)])

        return over

    def greatest(first, *others):
        for other in others:
            first = (first + other + (first - other).map(abs)) / 2
        return first

    return {
        "p": summed(lambda unit, p, runs: p),
        "on": summed(lambda unit, p, runs: runs),
        "fuel_cost": summed(
            lambda unit, p, runs: unit["cost_c0"] * runs + unit["cost_c1"] * p + unit["cost_c2"] * p * p
        ),
        "emission": summed(lambda unit, p, runs: unit["emis_c1"] * p + unit["emis_c2"] * p * p),
        "demand": lambda: Series(study["demand"]),
        "total": lambda x: Series([sum(x.counted)]),
        "previous": lambda x: Series([x.values[0], *x.values[:-1]], x.begins + 1),
        "abs": lambda x: x.map(abs),
        "max": greatest,
        "min": lambda *xs: 0 - greatest(*(0 - x for x in xs)),
        **{name: partial(Series.map, function=getattr(library, name)) for name in ("exp", "log", "sqrt", "sin", "cos")},
    }


def random_study(rng, periods, commit):
    """Its limits are kept by one dispatch, and are likely to cut off the cheapest."""
    units = [
        {
            "name": name,
            "p_min_mw": float(rng.choice([0, 5, 20])),
            "p_max_mw": float(rng.integers(70, 130)),
            "cost_c0": float(rng.integers(0, 150)),
            "cost_c1": round(rng.uniform(4, 12), 2),
            "cost_c2": round(rng.uniform(0.002, 0.03), 4),
            "emis_c1": round(rng.uniform(0.2, 1.2), 2),
            "emis_c2": round(rng.uniform(0, 0.006), 4),
        }
        for name in "ABC"
    ]
    kept_mw = rng.uniform(22, 68, (periods, 3)).round(1)
    study = {"units": units, "demand": kept_mw.sum(axis=1).tolist()}
    at_kept = words(study, kept_mw, np.ones((periods, 3)), np)

    def random_value():
        a, b, c = (repr(str(name)) for name in rng.permutation(list("ABC")))
        value = "(" + str(rng.choice(VALUES)).format(a=a, b=b, c=c, k=round(rng.uniform(0.5, 1.5), 2)) + ")"
        return str(rng.choice(OVER_TIME if periods > 1 else OVER_TIME[:3])).format(value, value)

    limits = {}
    for number in range(rng.integers(0, 3)):
        value = random_value()
        values = np.array(eval(value, at_kept).counted, dtype=float)
        sides = [(None, values.max() + 1), (values.min() - 1, None), (values.min() - 2, values.max() + 2)]
        sides += [(values[0], values[0])] * (len(values) == 1 and not number)
        limits[f"Limit {number}"] = (value, *sides[rng.integers(len(sides))])
    costs = {"Own": f"{rng.choice([-2, 1, 3])} * ({random_value()})"} if not limits or rng.random() < 0.4 else {}
    return study, limits, costs, commit


def as_scenario(study, limits, costs, commit):
    def text(value, low, high):
        if low == high:
            return f"{value} == {float(low)!r}"
        return " <= ".join(one if one is value else repr(float(one)) for one in (low, value, high) if one is not None)

    own = {name: text(*limit) for name, limit in limits.items()}
    units = {"file": study["units"], "commit": commit}
    return study | {"units": units, "constraints": {"own": own}, "objective": {"own": costs}}


def by_scip(study, limits, costs, commit):
    """The cost of the best dispatch that it finds, and its lower bound."""
    model = scip.Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-7, "limits/time": 20, "numerics/feastol": 1e-8})
    p_mw = [[model.addVar(lb=0, ub=unit["p_max_mw"]) for unit in study["units"]] for _ in study["demand"]]
    on = [[model.addVar(vtype="B", lb=int(not commit)) for _ in study["units"]] for _ in study["demand"]]
    for outputs, states, demand_mw in zip(p_mw, on, study["demand"]):
        model.addCons(sum(outputs) == demand_mw)
        for unit, output, runs in zip(study["units"], outputs, states):
            model.addCons(output >= unit["p_min_mw"] * runs)
            model.addCons(output <= unit["p_max_mw"] * runs)
    names = words(study, p_mw, on, scip)
    for value, low, high in limits.values():
        for entry in eval(value, names).counted:
            variable = model.addVar(lb=None if low is None else float(low), ub=None if high is None else float(high))
            model.addCons(entry == variable)
    cost = model.addVar(lb=None)
    model.addCons(
        cost >= sum(entry for text in ("fuel_cost()", *costs.values()) for entry in eval(text, names).counted)
    )
    model.setObjective(cost)
    model.optimize()
    return model.getPrimalbound(), model.getDualbound()


def recomputed(study, limits, costs, result):
    """The result's cost, and the most by which it breaks a limit."""
    on = np.ones(result.p_mw.shape) if result.on is None else result.on
    names = words(study, np.maximum(result.p_mw, 0), on, np)
    cost = sum(entry for text in ("fuel_cost()", *costs.values()) for entry in eval(text, names).counted)
    excess = [
        max(-np.inf if low is None else low - entry, -np.inf if high is None else entry - high)
        for value, low, high in limits.values()
        for entry in eval(value, names).counted
    ]
    return cost, max(excess, default=0.0)
