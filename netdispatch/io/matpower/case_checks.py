"""MATPOWER's columns, and everything in a parsed case that is wrong or that we do not model."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from netdispatch.io.files import LARGEST_NUMBER
from netdispatch.io.matpower.case_text import Case
from netdispatch.model.errors import Fault, abridge, raise_faults

BUS_I, BUS_TYPE, PD, QD, GS, BS, _, _, VA, BASE_KV, _, VMAX, VMIN = range(13)
GEN_BUS, PG, QG, QMAX, QMIN, VG, _, GEN_STATUS, PMAX, PMIN, PC1, PC2 = range(12)
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, _, _, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = range(13)
MODEL, _, _, NCOST, COST = range(5)
DC_STATUS = 2
PQ, PV, REF, ISOLATED = 1, 2, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

MOST_FAULTS_OF_A_KIND = 20
_WIDTHS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 3}
_MAY_BE_INFINITE = {"gen": [QMAX, QMIN, PMAX, PMIN], "branch": [RATE_A, RATE_A + 1, RATE_A + 2]}
_STATUS_AND_BUSES = {
    "gen": (GEN_STATUS, [GEN_BUS]),
    "branch": (BR_STATUS, [F_BUS, T_BUS]),
    "dcline": (DC_STATUS, [F_BUS, T_BUS]),
}


def _out_of_service(case: Case) -> dict[str, np.ndarray]:
    """For each matrix, the rows that are switched off or on an isolated bus. A cost row follows its generator."""
    bus = case.matrices["bus"].values
    off = {"bus": bus[:, BUS_TYPE] == ISOLATED}
    for name, (status, buses) in _STATUS_AND_BUSES.items():
        if name in case.matrices:
            values = case.matrices[name].values
            off[name] = (values[:, status] <= 0) | np.isin(values[:, buses], bus[off["bus"], BUS_I]).any(axis=1)
    if "gencost" in case.matrices:
        off["gencost"] = np.resize(off["gen"], len(case.matrices["gencost"].lines))
    return off


class _Findings:
    """The faults of rows in service, and which rows out of service have any."""

    def __init__(self, case: Case, file: str) -> None:
        self.case, self.file = case, file
        self.faults: list[Fault] = []
        self.off = _out_of_service(case)
        self.left_out = {name: np.zeros_like(off) for name, off in self.off.items()}

    def refuse_even_if_off(self, name: str, rows: np.ndarray, problem: str, mend: str) -> None:
        for row in np.flatnonzero(rows)[:MOST_FAULTS_OF_A_KIND]:
            place = f"line {self.case.matrices[name].lines[row]}, mpc.{name} row {row + 1}"
            self.faults.append(Fault(self.file, place, problem, mend))

    def refuse(self, name: str, rows: ArrayLike, problem: str, mend: str) -> None:
        faulty = np.asarray(rows)
        self.left_out[name] |= faulty & self.off[name]
        self.refuse_even_if_off(name, faulty & ~self.off[name], problem, mend)


def _check_numbers(found: _Findings) -> None:
    for name, matrix in found.case.matrices.items():
        width, unbounded = _WIDTHS[name], _MAY_BE_INFINITE.get(name, [])
        short = matrix.lengths < width
        too_few = f"the row has fewer than {width} numbers"
        if name == "gencost":
            found.refuse(name, short, too_few, "Complete it.")
        elif len(matrix.lengths):
            # A missing number shifts the columns, so what stands in the status column may not be the status.
            found.refuse_even_if_off(name, short, too_few, "Complete it.")
            uneven = ~short & (matrix.lengths != np.bincount(matrix.lengths).argmax())
            mend = "Look for a missing or split number."
            found.refuse_even_if_off(name, uneven, "the row's length differs from the others'", mend)
        values = matrix.values[:, :width].copy()
        values[:, unbounded] = np.clip(values[:, unbounded], -1, 1)
        finite = (np.abs(values) <= LARGEST_NUMBER).all(axis=1)
        found.refuse(name, ~short & ~finite, "a value is not finite", "Correct it.")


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
    found.refuse("gen", on & (gen[:, VG] <= 0), "its voltage set-point is not positive", "Give Vg in per unit.")
    impossible = (np.isposinf(gen[:, [PMIN, QMIN]]) | np.isneginf(gen[:, [PMAX, QMAX]])).any(axis=1)
    found.refuse("gen", impossible, "a lower limit is Inf, or an upper limit -Inf", "Correct its sign.")
    sloped = on & (np.nan_to_num(gen[:, PC1]) != np.nan_to_num(gen[:, PC2]))
    found.refuse("gen", sloped, "capability curves (Pc1, Pc2) are not modelled", "Set them to 0 and use Qmin and Qmax.")
    if not on.any():
        mend = "Switch one on, at a bus that is not isolated."
        found.faults.append(Fault(found.file, "mpc.gen", "no generator is in service", mend))


def _check_branches(found: _Findings, branch: np.ndarray, buses: np.ndarray) -> None:
    ends = branch[:, [F_BUS, T_BUS]]
    found.refuse("branch", ~np.isin(ends, buses).all(axis=1), "an end is not in mpc.bus", "Correct the bus number.")
    found.refuse("branch", ends[:, 0] == ends[:, 1], "both ends are the same bus", "Correct the bus number.")
    found.refuse("branch", ~branch[:, [BR_R, BR_X]].any(axis=1), "it has no impedance", "Give it a small x.")
    negative = (branch[:, TAP] < 0) | (branch[:, RATE_A] < 0)
    found.refuse("branch", negative, "its ratio or rating is negative", "Correct it.")


def _check_costs(found: _Findings, generators: int) -> None:
    matrix = found.case.matrices["gencost"]
    cost, count = matrix.values, matrix.values[:, NCOST]
    if len(cost) not in (generators, 2 * generators):
        problem = f"it has {len(cost)} rows for {generators} generators"
        found.faults.append(
            Fault(found.file, f"line {matrix.lines[0]}, mpc.gencost", problem, "Give one row a generator.")
        )
    pieces = cost[:, MODEL] == PIECEWISE
    found.refuse("gencost", ~pieces & (cost[:, MODEL] != POLYNOMIAL), "the cost model is not 1 or 2", "Correct it.")
    announced_length = COST + np.where(pieces, 2 * count, count)
    used = np.arange(cost.shape[1]) < announced_length[:, None]
    lacking = (used & ~(np.abs(cost) <= LARGEST_NUMBER)).any(axis=1) | (announced_length > matrix.lengths)
    possible_count = (count == np.floor(count)) & np.where(pieces, count >= 2, (count >= 0) & (count <= 10))
    problem = "the row does not hold the n terms or points that it announces"
    found.refuse("gencost", lacking | ~possible_count, problem, "Correct n.")
    unordered = ((np.diff(cost[:, COST::2], axis=1) <= 0) & used[:, COST + 2 :: 2]).any(axis=1)
    found.refuse("gencost", pieces & unordered, "the points' outputs do not rise", "List them from the lowest up.")
    reactive = (np.arange(len(cost)) >= generators) & (used & (cost != 0))[:, COST:].any(axis=1)
    found.refuse("gencost", reactive, "costs of reactive power are not modelled", "Remove these rows.")


def usable_case(case: Case, file: str, warnings: list[str]) -> Case:
    """Refuse every fault in a row that is in service. A row out of service that has one is left out instead."""
    bus, gen, branch = (case.matrices[name].values for name in ("bus", "gen", "branch"))
    costs = case.matrices.get("gencost")
    found = _Findings(case, file)
    _check_numbers(found)
    raise_faults(found.faults)

    _check_buses(found, bus)
    buses = bus[~found.left_out["bus"], BUS_I]
    _check_generators(found, gen, buses)
    _check_branches(found, branch, buses)
    if "dcline" in case.matrices:
        mend = "Take it out of service, or replace it by a load and a generator."
        found.refuse("dcline", ~found.off["dcline"], "netdispatch does not model a dcline", mend)
    if costs:
        with np.errstate(invalid="ignore"):  # a row out of service may hold Inf
            _check_costs(found, len(gen))
    raise_faults(found.faults)

    left_out = found.left_out
    for name, rows in left_out.items():
        if rows.any():
            numbers = abridge(np.flatnonzero(rows) + 1)
            warnings.append(f"{file}: mpc.{name} row {numbers} cannot be used, but is out of service and was skipped.")
    if costs:  # a generator and its active and reactive cost rows go together
        left_out["gen"] |= left_out["gencost"].reshape(-1, len(gen)).any(axis=0)
        left_out["gencost"] = np.resize(left_out["gen"], len(costs.lines))
    return replace(case, matrices={name: matrix.without(left_out[name]) for name, matrix in case.matrices.items()})
