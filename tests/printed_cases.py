"""Small cases for the tests of printed dispatches, and PYPOWER's load flow of them."""

from pathlib import Path

import numpy as np
from pypower.api import ppoption, runpf

import netdispatch as nd

COSTS = [(0.015, 9, 60), (0.025, 10.5, 30)]
BASE = {"gen_buses": (1, 5), "load_vm_max_pu": 1.05, "slack_q_max": 100, "slack_p_max": 220, "rating_mva": 0}


def arrays(**changes):
    """Two units and two load buses, 3 and 4. The last branch is a transformer."""
    given = BASE | changes
    slack, other = given["gen_buses"]
    bus = [
        [slack, 3, 0, 0, 0, 0, 1, 1.03, 0, 110, 1, 1.05, 0.95],
        [other, 2, 25, 8, 0, 0, 1, 1.02, 0, 110, 1, 1.05, 0.95],
        [3, 1, 80, 30, 0, 0, 1, 1, 0, 110, 1, 1.05, 0.9],
        [4, 1, 55, 20, 0, 0, 1, 1, 0, 110, 1, given["load_vm_max_pu"], 0.9],
    ]
    gen = [
        [slack, 100, 0, given["slack_q_max"], -100, 1.03, 100, 1, given["slack_p_max"], 10],
        [other, 60, 0, 35, -15, 1.02, 100, 1, 130, 10],
    ]
    branch = [
        [slack, other, 0.03, 0.09, 0.03, 0, 0, 0, 0, 0, 1, -360, 360],
        [slack, 3, 0.03, 0.11, 0.03, given["rating_mva"], 0, 0, 0, 0, 1, -360, 360],
        [other, 4, 0.04, 0.13, 0.02, 0, 0, 0, 0, 0, 1, -360, 360],
        [3, 4, 0, 0.1, 0, 0, 0, 0, 1, 0, 1, -360, 360],
    ]
    return {"bus": bus, "gen": gen, "branch": branch, "gencost": [[2, 0, 0, 3, *cost] for cost in COSTS]}


def case(overrides=None, **changes):
    matrices = "".join(
        f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"
        for name, rows in arrays(**changes).items()
    )
    Path("case.m").write_text(f"function mpc = small\nmpc.version = '2';\nmpc.baseMVA = 100;\n{matrices}")
    return nd.load_scenario("case.m", overrides or {})


def load_flow(p2_mw, vm_pu, q2_mvar=None, without_branch=None):
    """By PYPOWER. Given its Mvar, the second unit holds no voltage."""
    data = {name: np.array(rows, dtype=float) for name, rows in arrays().items()}
    data["gen"] = np.pad(data["gen"], ((0, 0), (0, 11)))
    data["gen"][1, 1], data["gen"][:, 5] = p2_mw, vm_pu
    if q2_mvar is not None:
        data["bus"][1, 1], data["gen"][1, 2] = 1, q2_mvar
    if without_branch is not None:
        data["branch"][without_branch, 10] = 0
    solved, converged = runpf({"version": "2", "baseMVA": 100.0, **data}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    p_mw, ends = solved["gen"][:, 1], solved["branch"][1, 13:17]
    return {
        "p_mw": p_mw,
        "q_mvar": solved["gen"][:, 2],
        "vm_pu": solved["bus"][:, 7],
        "flow_mva": max(np.hypot(*ends[:2]), np.hypot(*ends[2:])),
        "loss_mw": p_mw.sum() - 160,
        "cost": sum(np.polyval(cost, output) for cost, output in zip(COSTS, p_mw)),
    }


def table(text, name="printed.csv"):
    """Writes a table whose rows are divided by ` / `."""
    Path(name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return name
