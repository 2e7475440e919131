"""A RAW file's lines, switching devices and transformers, each as one or three of MATPOWER's branches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.psse.records import RawFile, Record
from netdispatch.model.errors import InputError, abridge

LEAST_X_PU = 1e-6  # for a branch without an impedance, which a load flow cannot take
RATIO_CODES = (1, 2)  # the sizes of COD with which the ratio moves, to hold a voltage or a reactive flow
ANGLE_CODES = (3, 5)  # and those with which the angle does
_WINDING_OUT = {2: 1, 3: 2, 4: 0}  # by a three-winding transformer's STAT: the one winding that is off, counted from 0


class TapRange(NamedTuple):
    moves_angle: bool
    low: float  # a ratio, or degrees
    high: float
    positions: int


@dataclass(frozen=True)
class Branch:
    record: Record
    name: str
    ends: tuple[int, int]
    z_pu: complex
    ratings_mva: tuple[float, ...]  # A, B and C
    in_service: bool
    charging_pu: float = 0.0
    end_shunts_pu: tuple[complex, complex] = (0j, 0j)  # a line's GI + jBI and GJ + jBJ, or a magnetising admittance
    ratio: float = 0.0  # at the first end. As in MATPOWER, a line has 0
    shift_degree: float = 0.0
    tap_range: TapRange | None = None


def _ratings_mva(converted: Mapping[str, Any]) -> tuple[float, ...]:
    return converted["rate_a"], converted["rate_b"], converted["rate_c"]


def _line(record: Record, converted: Mapping[str, Any]) -> Branch:
    return Branch(
        record=record,
        name=record.name,
        ends=(converted["from_id"], converted["to_id"]),
        z_pu=complex(converted["r"], converted["x"]),
        ratings_mva=_ratings_mva(converted),
        in_service=converted["in_service"],
        charging_pu=record["B"],
        end_shunts_pu=(complex(record["GI"], record["BI"]), complex(record["GJ"], record["BJ"])),
    )


def _tap_range(winding: Record, converted: Mapping[str, Any]) -> TapRange | None:
    """A negative COD only stops PSS/E's own load flow from moving the tap."""
    code = abs(winding["COD"])
    if code not in (*RATIO_CODES, *ANGLE_CODES) or not {"RMA", "RMI"} <= winding.numbers.keys():
        return None
    low, high = sorted((converted["control"]["tap_min"], converted["control"]["tap_max"]))
    if low == high or winding["NTP"] < 2:
        return None
    return TapRange(code in ANGLE_CODES, low, high, int(winding["NTP"]))


def _correction(raw: RawFile, record: Record, winding: Record, ratio: float) -> complex:
    """The factor on a winding's impedance at its present ratio or angle, between the points of its table."""
    if not winding["TAB"] or not record["STAT"]:
        return 1.0
    tables = [table for table in raw.records["impedance correction table"] if table["I"] == winding["TAB"]]
    if not tables:
        problem = f"its impedance correction table {winding['TAB']:g} is not in the file"
        raise InputError(raw.fault(record, problem, "Add the table, or set TAB to 0."))
    if record["K"] and record["ZCOD"]:
        problem = "a correction of the impedances from bus to bus (ZCOD 1) is not modelled"
        raise InputError(raw.fault(record, problem, "Work it into the impedances, and set TAB to 0."))
    width = 3 if raw.version >= 34 else 2  # the factors are complex from version 34
    series = tables[0].series
    points = [(series[at], complex(*series[at + 1 : at + width])) for at in range(0, len(series), width)]
    settings = [setting for setting, factor in points if factor]
    if len(settings) < 2 or (np.diff(settings) <= 0).any():
        raise InputError(raw.fault(tables[0], "it does not have two or more points that rise", "Correct it."))
    is_by_angle = abs(winding["COD"]) in ANGLE_CODES or settings[0] <= 0
    factors = [factor for _, factor in points if factor]
    return complex(np.interp(winding["ANG"] if is_by_angle else ratio, settings, factors))


def _first_winding_ratio(record: Record, bus_kv: Mapping[int, float]) -> float:
    """In per unit of its bus's base voltage. Of two windings, powerio gives only the quotient of the ratios."""
    winding = record.windings[0]
    base_kv = bus_kv[record.buses[0]]
    if record["CW"] == 2:
        return winding.numbers.get("WINDV", base_kv) / base_kv
    ratio = winding.numbers.get("WINDV", 1.0)
    return ratio * winding["NOMV"] / base_kv if record["CW"] == 3 and winding["NOMV"] else ratio


def _two_windings(raw: RawFile, record: Record, converted: Mapping[str, Any], bus_kv: Mapping[int, float]) -> Branch:
    winding = record.windings[0]
    correction = _correction(raw, record, winding, _first_winding_ratio(record, bus_kv))
    behind_ratio_pu = complex(converted["g_fr"], converted["b_fr"])  # powerio's form of the magnetising admittance
    return replace(
        _line(record, converted),
        z_pu=complex(converted["r"], converted["x"]) * correction,
        end_shunts_pu=(behind_ratio_pu / converted["tap"] ** 2, 0j),
        ratio=converted["tap"],
        shift_degree=converted["shift"],
        tap_range=_tap_range(winding, converted),
    )


def _three_windings(raw: RawFile, record: Record, converted: Mapping[str, Any], star_bus: int) -> Iterator[Branch]:
    """A branch from each winding's bus to the star point. The magnetising admittance is at the first bus."""
    z12, z23, z31 = (complex(pair["r"], pair["x"]) for pair in converted["z"])
    star_z_pu = ((z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2)
    magnetising_pu = complex(converted["mag_g"], converted["mag_b"])
    for at, (winding, own) in enumerate(zip(record.windings, converted["windings"], strict=True)):
        yield Branch(
            record=record,
            name=f"{record.name} winding {at + 1}",
            ends=(own["bus"], star_bus),
            z_pu=star_z_pu[at] * _correction(raw, record, winding, own["tap"]),
            ratings_mva=_ratings_mva(own),
            in_service=record["STAT"] != 0 and _WINDING_OUT.get(int(record["STAT"])) != at,
            end_shunts_pu=(magnetising_pu if at == 0 else 0j, 0j),
            ratio=own["tap"],
            shift_degree=own["shift"],
            tap_range=_tap_range(winding, own),
        )


def star_points(raw: RawFile) -> dict[int, Record]:
    """Each three-winding transformer by the number of a new bus. Those follow on from the file's highest."""
    highest = max(bus.buses[0] for bus in raw.records["bus"])
    return dict(enumerate((record for record in raw.records["transformer"] if record["K"]), highest + 1))


def read_branches(raw: RawFile, network: Any, reading: Reading) -> list[Branch]:
    """In the order of the file."""
    bus_kv = {bus.buses[0]: bus["BASKV"] for bus in raw.records["bus"]}
    with_two_ends = iter(network.branches)
    with_three_ends = zip(network.transformers_3w, star_points(raw), strict=True)
    lines = [*raw.records["line"], *raw.records["system switching device"]]
    branches = [_line(record, next(with_two_ends)) for record in lines]
    for record in raw.records["transformer"]:
        if record["K"]:
            branches += _three_windings(raw, record, *next(with_three_ends))
        else:
            branches.append(_two_windings(raw, record, next(with_two_ends), bus_kv))
    if ideal := [branch.name for branch in branches if abs(branch.z_pu) < LEAST_X_PU and branch.in_service]:
        reading.assumptions.append(
            f"Branch {abridge(ideal)} has next to no impedance, so a reactance of {LEAST_X_PU:g} pu is assumed."
        )
    return [replace(one, z_pu=1j * LEAST_X_PU) if abs(one.z_pu) < LEAST_X_PU else one for one in branches]
