"""MATPOWER's columns, and everything in a parsed case that is wrong or that we do not model."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from netdispatch.io.files import LARGEST_NUMBER
from netdispatch.io.matpower.case import Case
from netdispatch.model.errors import Fault, abridge, raise_faults

BUS_I, BUS_TYPE, PD, QD, GS, BS, _, _, VA, BASE_KV, _, VMAX, VMIN = range(13)
GEN_BUS, PG, QG, QMAX, QMIN, VG, _, GEN_STATUS, PMAX, PMIN, PC1, PC2 = range(12)
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = range(13)
MODEL, STARTUP, SHUTDOWN, NCOST, COST = range(5)
DC_STATUS, DC_PF, _, _, _, DC_VF, DC_VT, DC_PMIN, DC_PMAX = range(2, 11)
DC_QMINF, DC_QMAXF, DC_QMINT, DC_QMAXT, DC_LOSS0, DC_LOSS1 = range(11, 17)
PQ = 1
PV = 2
REF = 3
ISOLATED = 4
PIECEWISE = 1
POLYNOMIAL = 2

MOST_FAULTS_OF_A_KIND = 20
_WIDTHS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 17, "dclinecost": 4}
_COSTS_OF = {"gen": "gencost", "dcline": "dclinecost"}
_DC_LOWER_LIMITS = [DC_PMIN, DC_QMINF, DC_QMINT]
_DC_UPPER_LIMITS = [DC_PMAX, DC_QMAXF, DC_QMAXT]
_NOT_READ = {"gen": [6]}  # the base of the machine itself, which pandapower writes as NaN
_MAY_BE_INFINITE = {
    "gen": [QMAX, QMIN, PMAX, PMIN],
    "branch": [RATE_A, RATE_B, RATE_C],
    "dcline": _DC_LOWER_LIMITS + _DC_UPPER_LIMITS,
}
_STATUS_AND_BUSES = {
    "gen": (GEN_STATUS, [GEN_BUS]),
    "branch": (BR_STATUS, [F_BUS, T_BUS]),
    "dcline": (DC_STATUS, [F_BUS, T_BUS]),
}


def bus_positions(case: Case, numbers: np.ndarray) -> np.ndarray:
    """The rows of mpc.bus that have these numbers."""
    known = case.matrices["bus"].values[:, BUS_I]
    by_number = np.argsort(known)
    return by_number[np.searchsorted(known[by_number], numbers)]


def only_consumes(gen: np.ndarray) -> np.ndarray:
    return (gen[:, PMIN] < 0) & (gen[:, PMAX] == 0)


def is_dispatchable_load(gen: np.ndarray) -> np.ndarray:
    """The rows that only consume, and whose reactive limits give a power factor by MATPOWER's rule."""
    q_limits = gen[:, [QMIN, QMAX]]
    return only_consumes(gen) & (q_limits == 0).any(axis=1) & np.isfinite(q_limits).all(axis=1)


def angle_limits_degree(branch: np.ndarray) -> np.ndarray:
    """(branches, 2). NaN stands for no limit, which MATPOWER writes as a full turn or as a pair of zeros."""
    angles = branch[:, [ANGMIN, ANGMAX]]
    is_stated = np.nan_to_num(angles).any(axis=1, keepdims=True) & (np.abs(angles) < 360)
    return np.where(is_stated, angles, np.nan)


def in_service(case: Case, name: str) -> np.ndarray:
    """The rows of mpc.gen, mpc.branch or mpc.dcline that are neither switched off nor on an isolated bus."""
    bus = case.matrices["bus"].values
    values = case.matrices[name].values
    status, buses = _STATUS_AND_BUSES[name]
    isolated = bus[bus[:, BUS_TYPE] == ISOLATED, BUS_I]
    return ~((values[:, status] <= 0) | np.isin(values[:, buses], isolated).any(axis=1))


def _out_of_service(case: Case) -> dict[str, np.ndarray]:
    """For each matrix, the rows that play no part. A cost row follows its generator or DC line."""
    off = {"bus": case.matrices["bus"].values[:, BUS_TYPE] == ISOLATED}
    off |= {name: ~in_service(case, name) for name in _STATUS_AND_BUSES if name in case.matrices}
    for name, costs in _COSTS_OF.items():
        if costs in case.matrices:
            off[costs] = np.resize(off[name], len(case.matrices[costs].lines))
    return off


class _Findings:
    """The faults of rows in service, and which rows out of service have any."""

    def __init__(self, case: Case, file: str) -> None:
        self.case = case
        self.file = file
        self.faults: list[Fault] = []
        self.off = _out_of_service(case)
        self.left_out = {name: np.zeros_like(off) for name, off in self.off.items()}

    def refuse_even_if_off(self, name: str, rows: np.ndarray, problem: str, mend: str) -> None:
        for row in np.flatnonzero(rows)[:MOST_FAULTS_OF_A_KIND]:
            self.faults.append(Fault(self.file, self.case.matrices[name].place(name, row), problem, mend))

    def refuse(self, name: str, rows: ArrayLike, problem: str, mend: str) -> None:
        faulty = np.asarray(rows)
        self.left_out[name] |= faulty & self.off[name]
        self.refuse_even_if_off(name, faulty & ~self.off[name], problem, mend)


def _check_numbers(found: _Findings) -> None:
    for name, matrix in found.case.matrices.items():
        width = _WIDTHS[name]
        unbounded = _MAY_BE_INFINITE.get(name, [])
        short = matrix.lengths < width
        too_few = f"the row has fewer than {width} numbers"
        if name in _COSTS_OF.values():
            found.refuse(name, short, too_few, "Complete it.")
        elif len(matrix.lengths):
            # A missing number shifts the columns, so what stands in the status column may not be the status.
            uneven = matrix.lengths != np.bincount(matrix.lengths).argmax()
            may_be_a_stub = (name == "dcline") & ~uneven  # idle DC lines are sometimes given without their limits
            found.refuse(name, short & may_be_a_stub, too_few, "Complete it.")
            found.refuse_even_if_off(name, short & ~may_be_a_stub, too_few, "Complete it.")
            mend = "Look for a missing or split number."
            found.refuse_even_if_off(name, uneven & ~short, "the row's length differs from the others'", mend)
        values = matrix.values[:, :width].copy()
        values[:, unbounded] = np.clip(values[:, unbounded], -1, 1)
        for column in sorted(set(range(values.shape[1])) - set(_NOT_READ.get(name, []))):
            is_finite = np.abs(values[:, column]) <= LARGEST_NUMBER
            found.refuse(name, ~short & ~is_finite, f"a value is not finite, in column {column + 1}", "Correct it.")


def _check_buses(found: _Findings, bus: np.ndarray) -> None:
    number = bus[:, BUS_I]
    repeated = np.ones(len(bus), dtype=bool)
    repeated[np.unique(number, return_index=True, equal_nan=False)[1]] = False
    found.refuse_even_if_off("bus", repeated, "the bus number is used twice", "Give each bus its own number.")
    not_whole = (number != np.floor(number)) | (number < 0)
    found.refuse("bus", not_whole, "the bus number is not a whole number", "Correct it.")
    unknown_type = ~np.isin(bus[:, BUS_TYPE], (PQ, PV, REF, ISOLATED))
    found.refuse("bus", unknown_type, "the bus type is not 1, 2, 3 or 4", "Correct it.")
    found.refuse("bus", bus[:, BASE_KV] < 0, "baseKV is negative", "Give the nominal voltage, or 0.")


def _check_generators(found: _Findings, gen: np.ndarray, buses: np.ndarray) -> None:
    found.refuse("gen", ~np.isin(gen[:, GEN_BUS], buses), "its bus is not in mpc.bus", "Correct the bus number.")
    on = ~found.off["gen"]
    found.refuse(
        "gen",
        on & ~is_dispatchable_load(gen) & (gen[:, VG] <= 0),
        "its voltage set-point is not positive",
        "Give Vg in per unit.",
    )
    impossible = (np.isposinf(gen[:, [PMIN, QMIN]]) | np.isneginf(gen[:, [PMAX, QMAX]])).any(axis=1)
    found.refuse("gen", impossible, "a lower limit is Inf, or an upper limit -Inf", "Correct its sign.")
    sloped = on & (np.nan_to_num(gen[:, PC1]) != np.nan_to_num(gen[:, PC2]))
    found.refuse("gen", sloped, "capability curves (Pc1, Pc2) are not modelled", "Set them to 0 and use Qmin and Qmax.")
    if not (on & ~is_dispatchable_load(gen)).any():
        mend = "Switch one on, at a bus that is not isolated."
        found.faults.append(Fault(found.file, "mpc.gen", "no generator is in service", mend))


def _check_branches(found: _Findings, branch: np.ndarray, buses: np.ndarray) -> None:
    ends = branch[:, [F_BUS, T_BUS]]
    found.refuse("branch", ~np.isin(ends, buses).all(axis=1), "an end is not in mpc.bus", "Correct the bus number.")
    found.refuse("branch", ends[:, 0] == ends[:, 1], "both ends are the same bus", "Correct the bus number.")
    found.refuse("branch", ~branch[:, [BR_R, BR_X]].any(axis=1), "it has no impedance", "Give it a small x.")
    negative = (branch[:, TAP] < 0) | (branch[:, RATE_A] < 0)
    found.refuse("branch", negative, "its ratio or rating is negative", "Correct it.")
    crossed = branch[:, ANGMIN] > branch[:, ANGMAX]
    found.refuse("branch", crossed, "ANGMIN is above ANGMAX", "Correct them. For no limit, write -360 and 360.")


def _check_dc_lines(found: _Findings, dcline: np.ndarray, buses: np.ndarray) -> None:
    ends = dcline[:, [F_BUS, T_BUS]]
    lower = dcline[:, _DC_LOWER_LIMITS]
    upper = dcline[:, _DC_UPPER_LIMITS]
    found.refuse("dcline", ~np.isin(ends, buses).all(axis=1), "an end is not in mpc.bus", "Correct the bus number.")
    found.refuse("dcline", ends[:, 0] == ends[:, 1], "both ends are the same bus", "Correct the bus number.")
    no_voltage = (dcline[:, [DC_VF, DC_VT]] <= 0).any(axis=1)
    found.refuse("dcline", no_voltage, "a voltage set-point is not positive", "Give Vf and Vt in per unit.")
    impossible = ((lower > upper) | np.isposinf(lower) | np.isneginf(upper)).any(axis=1)
    mend = "Give them in the order Pmin, Pmax, QminF, QmaxF, QminT, QmaxT."
    found.refuse("dcline", impossible, "no value lies between a lower limit and its upper limit", mend)
    mend = "Give it as a fraction of the flow, such as 0.01 for 1%."
    found.refuse("dcline", dcline[:, DC_LOSS1] >= 1, "LOSS1 is 1 or more, so nothing would arrive", mend)


def _check_cost_count(found: _Findings, name: str) -> None:
    """mpc.gencost may have a second set of rows, for reactive power."""
    costs = _COSTS_OF[name]
    elements = len(found.case.matrices[name].lines)
    rows = len(found.case.matrices[costs].lines)
    if rows != elements and (name, rows) != ("gen", 2 * elements):
        element = "generator" if name == "gen" else "DC line"
        line = found.case.matrices[costs].lines[0]
        place = f"line {line}, mpc.{costs}" if line else f"mpc.{costs}"
        problem = f"it has {rows} rows for {elements} {element}s"
        found.faults.append(Fault(found.file, place, problem, f"Give one row a {element}."))


def _check_costs(found: _Findings, priced: str) -> None:
    name = _COSTS_OF[priced]
    elements = len(found.case.matrices[priced].lines)
    matrix = found.case.matrices[name]
    cost = matrix.values
    count = matrix.values[:, NCOST]
    pieces = cost[:, MODEL] == PIECEWISE
    found.refuse(name, ~pieces & (cost[:, MODEL] != POLYNOMIAL), "the cost model is not 1 or 2", "Correct it.")
    announced_length = COST + np.where(pieces, 2 * count, count)
    used = np.arange(cost.shape[1]) < announced_length[:, None]
    lacking = (used & ~(np.abs(cost) <= LARGEST_NUMBER)).any(axis=1) | (announced_length > matrix.lengths)
    possible_count = (count == np.floor(count)) & np.where(pieces, count >= 2, (count >= 0) & (count <= 10))
    problem = "the row does not hold the n terms or points that it announces"
    found.refuse(name, lacking | ~possible_count, problem, "Correct n.")
    unordered = ((np.diff(cost[:, COST::2], axis=1) <= 0) & used[:, COST + 2 :: 2]).any(axis=1)
    found.refuse(name, pieces & unordered, "the points' outputs do not rise", "List them from the lowest up.")
    reactive = (np.arange(len(cost)) >= elements) & (used & (cost != 0))[:, COST:].any(axis=1)
    if priced == "gen":
        found.refuse(name, reactive, "costs of reactive power are not modelled", "Remove these rows.")


def usable_case(case: Case, file: str, warnings: list[str]) -> Case:
    """Refuse every fault in a row that is in service. A row out of service that has one is left out instead."""
    bus, gen, branch = (case.matrices[name].values for name in ("bus", "gen", "branch"))
    if "dclinecost" in case.matrices and not in_service(case, "dcline").any():
        warnings.append(f"{file}: skipped mpc.dclinecost, since no DC line is in service.")
        case = replace(case, matrices={name: rows for name, rows in case.matrices.items() if name != "dclinecost"})
    priced = [name for name, costs in _COSTS_OF.items() if costs in case.matrices]
    found = _Findings(case, file)
    _check_numbers(found)
    raise_faults(found.faults)

    _check_buses(found, bus)
    buses = bus[~found.left_out["bus"], BUS_I]
    _check_generators(found, gen, buses)
    _check_branches(found, branch, buses)
    if "dcline" in case.matrices:
        _check_dc_lines(found, case.matrices["dcline"].values, buses)
    for name in priced:
        _check_cost_count(found, name)
        with np.errstate(invalid="ignore"):  # a row out of service may hold Inf
            _check_costs(found, name)
    raise_faults(found.faults)

    left_out = found.left_out
    for name, rows in left_out.items():
        if rows.any():
            numbers = abridge(np.flatnonzero(rows) + 1)
            warnings.append(f"{file}: mpc.{name} row {numbers} cannot be used, but is out of service and was skipped.")
    for name in priced:  # an element and its cost rows go together
        costs = _COSTS_OF[name]
        left_out[name] |= left_out[costs].reshape(-1, len(left_out[name])).any(axis=0)
        left_out[costs] = np.resize(left_out[name], len(left_out[costs]))
    return replace(case, matrices={name: matrix.without(left_out[name]) for name, matrix in case.matrices.items()})
