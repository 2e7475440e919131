"""A RAW file's fixed shunts, switched shunts and the shunts at its branches' ends, as pandapower's shunts."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp

from netdispatch.io.psse.branches import Branch
from netdispatch.io.psse.layouts import BLOCKS
from netdispatch.io.psse.records import RawFile, Record

CONTINUOUS = 2  # the code MODSW
ROUNDING_STEPS = 1e-9
MOST_COMBINATIONS = 10_000  # of one shunt's steps that are tried, to find those that give its BINIT


class Shunt(NamedTuple):
    bus: int
    name: str
    admittance_mva: complex  # of one step at 1 pu: the MW that it draws, and the Mvar that it gives
    in_service: bool = True
    step: float = 1.0
    max_step: float = math.nan  # of one that can be switched
    is_continuous: bool = False
    charging_of: float = math.nan  # the branch whose part it is
    charging_end: str | None = None


def fixed_shunts(raw: RawFile, network: Any) -> Iterator[Shunt]:
    for record, shunt in zip(raw.records["fixed shunt"], network.shunts, strict=True):
        yield Shunt(shunt["bus"], f"fixed {record.name}", complex(shunt["g"], shunt["b"]), shunt["in_service"])


def blocks_of(record: Record) -> dict[float, int]:
    """The number of steps by the Mvar of each, in the file's order. The first empty block ends them."""
    steps = Counter[float]()
    for block in BLOCKS:
        if not record[f"N{block}"] or not record[f"B{block}"]:
            break
        if record[f"S{block}"]:
            steps[record[f"B{block}"]] += int(record[f"N{block}"])
    return steps


def _steps_in_order(blocks: Mapping[float, int], total_mvar: float) -> np.ndarray:
    """The blocks of the total's sign, filled one after another. The last of them takes whatever is left."""
    sizes_mvar = np.array(list(blocks))
    steps = np.zeros(len(blocks))
    used = np.flatnonzero(sizes_mvar * total_mvar > 0).tolist() or [0]
    for at in used:
        wanted = (total_mvar - steps @ sizes_mvar) / sizes_mvar[at]
        steps[at] = wanted if at == used[-1] else min(wanted, blocks[sizes_mvar[at]])
    return np.where(np.abs(steps - steps.round()) < ROUNDING_STEPS, steps.round(), steps) + 0.0


def _present_steps(blocks: Mapping[float, int], total_mvar: float) -> Sequence[float]:
    """Steps that give exactly this total. They are whole if any whole ones do."""
    in_order = _steps_in_order(blocks, total_mvar)
    if (in_order % 1).any() and math.prod(count + 1 for count in blocks.values()) <= MOST_COMBINATIONS:
        combinations = np.array(list(product(*(range(count + 1) for count in blocks.values()))), dtype=float)
        if len(fitting := combinations[np.abs(combinations @ list(blocks) - total_mvar) < ROUNDING_STEPS]):
            return fitting[fitting.sum(axis=1).argmin()].tolist()
    return in_order.tolist()


def switched_shunts(raw: RawFile) -> Iterator[Shunt]:
    """One for each size of step. Together they stand at BINIT."""
    for record in raw.records["switched shunt"]:
        whole = Shunt(record.buses[0], f"switched {record.name}", 1j * record["BINIT"], bool(record["STAT"]))
        if not (blocks := blocks_of(record)):
            yield whole
            continue
        for (size_mvar, count), step in zip(blocks.items(), _present_steps(blocks, record["BINIT"])):
            is_continuous = record["MODSW"] == CONTINUOUS
            yield whole._replace(admittance_mva=1j * size_mvar, step=step, max_step=count, is_continuous=is_continuous)


def end_shunts(net: Any, branches: Sequence[Branch]) -> Iterator[Shunt]:
    """They count in their branch's flow, and go out with it."""
    for number, branch in enumerate(branches, 1):
        if not any(branch.end_shunts_pu):
            continue
        table, ends = ("line", ("from", "to")) if number in net.line.index else ("trafo", ("hv", "lv"))
        is_on = bool(net[table].at[number, "in_service"])
        for bus, end, admittance_pu in zip(branch.ends, ends, branch.end_shunts_pu):
            if admittance_pu:
                name = f"end of {branch.name}"
                yield Shunt(bus, name, admittance_pu * net.sn_mva, is_on, charging_of=number, charging_end=end)


def add_shunts(net: Any, shunts: Sequence[Shunt], index_of: Mapping[int, int]) -> None:
    if not shunts:
        return
    buses = [index_of[shunt.bus] for shunt in shunts]
    admittance_mva = np.array([shunt.admittance_mva for shunt in shunts])
    added = pp.create_shunts(
        net,
        buses,
        p_mw=admittance_mva.real,
        q_mvar=-admittance_mva.imag,
        vn_kv=net.bus["vn_kv"].loc[buses].to_numpy(),
        name=[shunt.name for shunt in shunts],
        in_service=[shunt.in_service for shunt in shunts],
    )
    net.shunt[["step", "max_step"]] = net.shunt[["step", "max_step"]].astype(float)
    net.shunt.loc[added, ["step", "max_step"]] = [(shunt.step, shunt.max_step) for shunt in shunts]
    if any(shunt.is_continuous for shunt in shunts):
        net.shunt["is_continuous"] = net.shunt.index.isin(added[[shunt.is_continuous for shunt in shunts]])
    if any(shunt.charging_end for shunt in shunts):
        net.shunt.loc[added, "charging_of"] = [float(shunt.charging_of) for shunt in shunts]
        net.shunt.loc[added, "charging_end"] = np.array([shunt.charging_end for shunt in shunts], dtype=object)
