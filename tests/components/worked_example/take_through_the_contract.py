"""Lists the worked example as a component, and takes it through the contract. That needs a process of its own.

In the product its folder would stand in `netdispatch/components/`, its check in `netdispatch/verify/checks/`, and its
name in `COMPONENTS`.
"""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import netdispatch.components
import netdispatch.verify.checks

HERE = Path(__file__).parent
PUMPS = {
    "name": ["Pumps"],
    "bus": [4],
    "defer_mw": [20],
    "make_up_mw": [15],
    "owed_max_mwh": [30],
    "cost_per_mwh": [0.5],
}


def optimum_by_scipy(units, demand_mw):
    """The variables are (periods, 5): three outputs, what is deferred and what is made up."""
    periods = len(demand_mw)
    c0, c1, c2 = (np.array(units[f"cost_c{power}"]) for power in range(3))

    def cost(x):
        x = x.reshape(periods, 5)
        return (c0 + c1 * x[:, :3] + c2 * x[:, :3] ** 2).sum() + 0.5 * x[:, 3].sum()

    rows = [
        LinearConstraint(np.kron(np.eye(periods), [1, 1, 1, 1, -1]), demand_mw, demand_mw),
        LinearConstraint(np.kron(np.tri(periods)[:-1], [0, 0, 0, 1, -1]), 0, 30),
        LinearConstraint(np.tile([0, 0, 0, 1, -1], periods), 0, 0),
        LinearConstraint(np.kron(np.diff(np.eye(periods), axis=0), np.eye(3, 5)), -60, 60),
    ]
    bounds = [*zip(units["p_min_mw"], units["p_max_mw"]), (0, 20), (0, 15)] * periods
    return minimize(cost, np.full(5 * periods, 10.0), bounds=bounds, constraints=rows, tol=1e-10).fun


def main():
    netdispatch.components.__path__.append(str(HERE / "components"))
    netdispatch.verify.checks.__path__.append(str(HERE / "checks"))
    netdispatch.components.COMPONENTS.insert(-1, "shiftable")
    sys.path.insert(0, str(HERE.parent))
    import component_contract as contract

    keys = {"shiftable.file": PUMPS}
    for step in contract.STEPS:
        step(keys)
        print(step.__name__, "passed")
    result = contract.solved(contract.load(keys))
    optimum = optimum_by_scipy(contract.UNITS, contract.STUDY["demand"])
    assert result.objective == pytest.approx(optimum, rel=1e-6) and result.lower_bound <= optimum * (1 + 1e-8)


if __name__ == "__main__":
    main()
