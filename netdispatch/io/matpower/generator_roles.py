"""What each row of mpc.gen is in a load flow: a slack, a generator that holds a voltage, or a dispatchable load."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netdispatch.io.matpower import case_checks as m
from netdispatch.io.matpower.case import Case
from netdispatch.model.errors import abridge
from netdispatch.model.notes import Note

POWER_FACTOR_TOLERANCE_PU = 1e-6  # MATPOWER's, between a dispatchable load's Qg and its Pg


def load_q_per_p(case: Case, running: np.ndarray, notes: list[str]) -> np.ndarray:
    """Each dispatchable load's Mvar per MW, and NaN for any other row.

    MATPOWER takes a row with Pmin < 0 and Pmax = 0 for a load. One of its reactive limits must be 0, and the other
    is what it draws at Pmin.
    """
    gen = case.matrices["gen"].values
    row_number = case.matrices["gen"].numbers
    only_consumes = m.only_consumes(gen)
    is_load = m.is_dispatchable_load(gen)
    q_per_p = np.full(len(gen), np.nan)
    q_limit_mvar = np.where(gen[:, m.QMIN] == 0, gen[:, m.QMAX], gen[:, m.QMIN])
    q_per_p[is_load] = q_limit_mvar[is_load] / gen[is_load, m.PMIN]
    disagrees = np.abs(gen[:, m.QG] - q_per_p * gen[:, m.PG]) > POWER_FACTOR_TOLERANCE_PU * case.base_mva
    remarks = (
        (is_load, "is a dispatchable load. As in MATPOWER, it keeps the power factor of Pmin and its reactive limit."),
        (disagrees, "has a Qg that does not fit its Pg at that power factor, so Qg is not used."),
        (
            only_consumes & ~is_load,
            "only consumes, but its reactive limits give no power factor: one must be 0 and the other finite. "
            "Its reactive output is free within them, as in PGLib-OPF.",
        ),
    )
    for rows, remark in remarks:
        if (rows & running).any():
            notes.append(f"mpc.gen row {abridge(row_number[rows & running])} {remark}")
    return q_per_p


def _island_of_each_bus(case: Case) -> np.ndarray:
    """Branches in service join buses. A DC line does not, since it carries no angle."""
    branch = case.matrices["branch"].values
    count = len(case.matrices["bus"].values)
    ends = m.bus_positions(case, branch[m.in_service(case, "branch")][:, [m.F_BUS, m.T_BUS]])
    return connected_components(coo_array((np.ones(len(ends)), ends.T), shape=(count, count)), directed=False)[1]


def choose_slacks(case: Case, candidates: np.ndarray, notes: list[str]) -> list[int]:
    """One row of mpc.gen for each island that has a candidate.

    It is the first on the island's first reference bus that has one, else the largest that holds a voltage.
    """
    bus = case.matrices["bus"].values
    gen = case.matrices["gen"].values
    at_bus = m.bus_positions(case, gen[:, m.GEN_BUS])
    island_of_bus = _island_of_each_bus(case)
    bus_type = bus[at_bus, m.BUS_TYPE]
    bus_number = bus[:, m.BUS_I].astype(np.int64)
    slacks = []
    for island in np.unique(island_of_bus[at_bus[candidates]]):
        rows = np.flatnonzero(candidates & (island_of_bus[at_bus] == island))
        references = np.flatnonzero((island_of_bus == island) & (bus[:, m.BUS_TYPE] == m.REF))
        if len(on_reference := rows[bus_type[rows] == m.REF]):
            slack = min(on_reference, key=lambda row: at_bus[row])
            if len(references) > 1:
                notes.append(
                    f"Reference buses {abridge(bus_number[references])} are in one island, so bus "
                    f"{bus_number[at_bus[slack]]} is the slack. Generators on the others hold a voltage, "
                    "and their angles are free."
                )
        else:
            slack = max(rows, key=lambda row: (bus_type[row] == m.PV, gen[row, m.PMAX]))
            reason = f"The island of bus {abridge(bus_number[island_of_bus == island])} has no reference bus"
            if len(references):
                reason = f"Reference bus {abridge(bus_number[references])} has no running generator"
            name = f"bus {bus_number[at_bus[slack]]}"
            of_several = " are slacks, since their islands have no reference bus with a generator that can be one."
            notes.append(Note(f"{reason}, so {name} is the slack.", name, "buses", of_several))
        slacks.append(int(slack))
    return sorted(slacks)
