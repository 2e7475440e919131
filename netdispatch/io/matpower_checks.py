"""MATPOWER's columns, and everything in a parsed case that is wrong or that we do not model."""

import numpy as np
from numpy.typing import ArrayLike

from netdispatch.io.files import LARGEST_NUMBER
from netdispatch.io.matpower_text import Case
from netdispatch.model.errors import Fault, raise_faults

BUS_I, BUS_TYPE, PD, QD, GS, BS, _, _, VA, BASE_KV, _, VMAX, VMIN = range(13)
GEN_BUS, PG, QG, QMAX, QMIN, VG, _, GEN_STATUS, PMAX, PMIN, PC1, PC2 = range(12)
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, _, _, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = range(13)
MODEL, _, _, NCOST, COST = range(5)
PQ, PV, REF, ISOLATED = 1, 2, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

_WIDTHS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 3}
_MAY_BE_INFINITE = {"gen": [QMAX, QMIN, PMAX, PMIN], "branch": [RATE_A, RATE_A + 1, RATE_A + 2]}


def check_case(case: Case, file: str) -> None:
    faults = []

    def refuse(name: str, rows: ArrayLike, problem: str, mend: str) -> None:
        for row in np.flatnonzero(rows)[:20]:
            faults.append(
                Fault(file, f"line {case.matrices[name].lines[row]}, mpc.{name} row {row + 1}", problem, mend)
            )

    for name, matrix in case.matrices.items():
        width, unbounded = _WIDTHS[name], _MAY_BE_INFINITE.get(name, [])
        short = matrix.lengths < width
        refuse(name, short, f"the row has fewer than {width} numbers", "Complete it.")
        if name != "gencost" and len(matrix.lengths):
            uneven = ~short & (matrix.lengths != np.bincount(matrix.lengths).argmax())
            refuse(name, uneven, "the row's length differs from the others'", "Look for a missing or split number.")
        values = matrix.values[:, :width].copy()
        values[:, unbounded] = np.clip(values[:, unbounded], -1, 1)
        refuse(name, ~short & ~(np.abs(values) <= LARGEST_NUMBER).all(axis=1), "a value is not finite", "Correct it.")
    raise_faults(faults)

    bus, gen, branch = (case.matrices[name].values for name in ("bus", "gen", "branch"))
    number, on = bus[:, BUS_I], gen[:, GEN_STATUS] > 0
    repeated = np.ones(len(bus), dtype=bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    refuse("bus", repeated, "the bus number is used twice", "Give each bus its own number.")
    refuse("bus", (number != np.floor(number)) | (number < 0), "the bus number is not a whole number", "Correct it.")
    refuse(
        "bus", ~np.isin(bus[:, BUS_TYPE], (PQ, PV, REF, ISOLATED)), "the bus type is not 1, 2, 3 or 4", "Correct it."
    )
    refuse("bus", bus[:, BASE_KV] < 0, "baseKV is negative", "Give the nominal voltage, or 0.")
    refuse("gen", ~np.isin(gen[:, GEN_BUS], number), "its bus is not in mpc.bus", "Correct the bus number.")
    refuse("gen", on & (gen[:, VG] <= 0), "its voltage set-point is not positive", "Give Vg in per unit.")
    sloped = on & (np.nan_to_num(gen[:, PC1]) != np.nan_to_num(gen[:, PC2]))
    refuse("gen", sloped, "capability curves (Pc1, Pc2) are not modelled", "Set them to 0 and use Qmin and Qmax.")
    ends = branch[:, [F_BUS, T_BUS]]
    refuse("branch", ~np.isin(ends, number).all(axis=1), "an end is not in mpc.bus", "Correct the bus number.")
    refuse("branch", ends[:, 0] == ends[:, 1], "both ends are the same bus", "Correct the bus number.")
    refuse("branch", (branch[:, BR_R] == 0) & (branch[:, BR_X] == 0), "it has no impedance", "Give it a small x.")
    refuse("branch", (branch[:, TAP] < 0) | (branch[:, RATE_A] < 0), "its ratio or rating is negative", "Correct it.")
    if "dcline" in case.matrices:
        mend = "Take it out of service, or replace it by a load and a generator."
        refuse("dcline", case.matrices["dcline"].values[:, 2] > 0, "netdispatch does not model a dcline", mend)
    if (costs := case.matrices.get("gencost")) and len(costs.lines):
        cost, count = costs.values, costs.values[:, NCOST]
        if len(cost) not in (len(gen), 2 * len(gen)):
            problem = f"it has {len(cost)} rows for {len(gen)} generators"
            faults.append(Fault(file, f"line {costs.lines[0]}, mpc.gencost", problem, "Give one row a generator."))
        pieces = cost[:, MODEL] == PIECEWISE
        refuse("gencost", ~pieces & (cost[:, MODEL] != POLYNOMIAL), "the cost model is not 1 or 2", "Correct it.")
        used = np.arange(cost.shape[1]) < (COST + count * (1 + pieces))[:, None]
        lacking = (used & ~(np.abs(cost) <= LARGEST_NUMBER)).any(axis=1) | (COST + count * (1 + pieces) > costs.lengths)
        wrong = lacking | (count != np.floor(count)) | (count < 2 * pieces) | (~pieces & (count > 10))
        refuse("gencost", wrong, "the row does not hold the n terms or points that it announces", "Correct n.")
        unordered = ((np.diff(cost[:, COST::2], axis=1) <= 0) & used[:, COST + 2 :: 2]).any(axis=1)
        refuse("gencost", pieces & unordered, "the points' outputs do not rise", "List them from the lowest up.")
        reactive = (np.arange(len(cost)) >= len(gen)) & (used & (cost != 0))[:, COST:].any(axis=1)
        refuse("gencost", reactive, "costs of reactive power are not modelled", "Remove these rows.")
    if not on.any():
        faults.append(Fault(file, "mpc.gen", "no generator is in service", "Switch one on."))
    raise_faults(faults)
