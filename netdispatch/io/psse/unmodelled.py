"""What a RAW file holds that does not carry over. It is refused if it changes the load flow, and else named."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice

from netdispatch.io.files import Reading
from netdispatch.io.matpower.case_checks import ISOLATED, MOST_FAULTS_OF_A_KIND
from netdispatch.io.psse.branches import ANGLE_CODES, RATIO_CODES
from netdispatch.io.psse.checks import BRANCHES, in_service
from netdispatch.io.psse.plausibility import unlikely_branches
from netdispatch.io.psse.records import RawFile, Record
from netdispatch.io.psse.shunts import blocks_of
from netdispatch.model.errors import abridge, raise_faults

# By section: the field that is 0 if a device is off, and what may stand in its place.
_DEVICES = {
    "two-terminal DC line": ("MDC", "a load at each converter's bus"),
    "VSC DC line": ("MDC", "a load or a machine at each converter's bus"),
    "multi-terminal DC line": ("MDC", "a load at each converter's bus"),
    "FACTS device": ("MODE", "a machine with PT and PB of 0, a shunt or a line"),
    "GNE device": ("STAT", "loads or shunts"),
    "induction machine": ("STAT", "a load"),
}
_DC_CONTROL = 4  # the code COD


def _names(records: Iterable[Record]) -> str:
    return abridge(record.name for record in records)


def refuse_devices(raw: RawFile) -> None:
    faults = (
        raw.fault(
            device,
            "it is in service and changes the load flow, but is not modelled",
            f"Set its {status} to 0, and put {replacement} in its place, with its effect in the solved case.",
        )
        for section, (status, replacement) in _DEVICES.items()
        for device in raw.records[section]
        if device[status]
    )
    raise_faults(islice(faults, MOST_FAULTS_OF_A_KIND))


def _on_isolated_buses(raw: RawFile) -> Iterator[str]:
    isolated = {bus["I"] for bus in raw.records["bus"] if bus["IDE"] == ISOLATED}
    for section in ("load", "machine", "fixed shunt", "switched shunt"):
        if lost := [record for record in raw.records[section] if record["STAT"] and record["I"] in isolated]:
            demand_mw = sum(record["PL"] + record["IP"] + record["YP"] for record in lost)
            size = f" That is {demand_mw:g} MW of demand." if section == "load" else ""
            yield f"The {section} {_names(lost)} is in service on an isolated bus (IDE 4), and is left out.{size}"


def _warnings(raw: RawFile) -> Iterator[str]:
    records = raw.records
    if raw.missing_sections:
        yield f"The file ends without a Q before its {raw.missing_sections[0]} data, so it may be cut short."
    if raw.misplaced_ends:
        yield (
            f"Line {abridge(raw.misplaced_ends)} says that it ends another section than the one that is due, and its "
            "comment is followed. A line 0 before it may be missing or extra."
        )
    if raw.lines_after_quit:
        yield f"Line {abridge(raw.lines_after_quit)} is not read, since a Q before it ends the data."
    yield from unlikely_branches(raw)
    yield from _on_isolated_buses(raw)
    if crossed := _names(bus for bus in raw.records["bus"] if bus["EVLO"] > bus.numbers.get("EVHI", math.inf)):
        yield f"Bus {crossed} has an EVLO above its EVHI, so its normal voltage limits hold after an outage too."
    if raw.overlong_lines:
        yield (
            f"Line {abridge(raw.overlong_lines)} has more fields than version {raw.version} gives that record, and the "
            "last are not read. If a field has been split, the values after it are misplaced."
        )
    for section in _DEVICES:
        if records[section]:
            yield f"The {section} {_names(records[section])} is out of service, and is left out."
    transformers = in_service(raw, "transformer")
    if corrected := _names(one for one in transformers if any(winding["TAB"] for winding in one.windings)):
        yield (
            f"Transformer {corrected} has an impedance correction. It is applied at the file's tap position, and "
            "does not follow the tap if that is a control."
        )
    if groups := _names(records["multi-section line"]):
        yield f"The multi-section line {groups} is not kept as a group, so each section has an outage of its own."
    if scheduled := _names(area for area in records["area"] if area["PDES"]):
        yield f"The interchange schedule of area {scheduled} is not held. A formula can limit the flow on its ties."
    if records["inter-area transfer"]:
        yield "The inter-area transfers are not held."
    if records["substation"]:
        yield "The substation data are not read, so each bus is one node whatever its breakers' states."


def _assumptions(raw: RawFile) -> Iterator[str]:
    branches = [branch for section in BRANCHES for branch in in_service(raw, section)]
    transformers = in_service(raw, "transformer")
    switched = in_service(raw, "switched shunt")

    def with_codes(*codes: int) -> str:
        return _names(one for one in transformers if any(abs(winding["COD"]) in codes for winding in one.windings))

    def is_rated(branch: Record, ratings: range) -> bool:
        return any(part[f"RATE{number}"] for part in (branch, *branch.windings) for number in ratings)

    yield (
        f"Read as PSS/E RAW version {raw.version}. Its areas, zones, owners, solution settings and machine impedances "
        "are not used."
    )
    if regulating := with_codes(*RATIO_CODES, *ANGLE_CODES):
        yield (
            f"Transformer {regulating} keeps its ratio and angle, unless controls.taps makes its tap a decision. "
            "Its band of voltage or flow is not held."
        )
    if of_dc_lines := with_codes(_DC_CONTROL):
        yield f"Transformer {of_dc_lines} controls a DC line in PSS/E, and here keeps its ratio."
    if switched:
        yield (
            f"Switched shunt {_names(switched)} stays at BINIT, unless controls.shunts makes its blocks decisions. "
            "Its band of voltage is not held."
        )
    if in_order := _names(shunt for shunt in switched if not shunt["ADJM"] and len(blocks_of(shunt)) > 1):
        yield f"As controls, the blocks of switched shunt {in_order} switch in any order, though its ADJM is 0."
    if switches := _names(raw.records["system switching device"]):
        yield f"The system switching device {switches} is a line with its reactance, ratings and state."
    if further := _names(branch for branch in branches if is_rated(branch, range(4, 13))):
        yield f"Ratings 4 to 12 of branch {further} are not used. Ratings 1 to 3 are A, B and C."
    by_current = [one for one in branches if raw.case["XFRRAT" if one.kind == "transformer" else "NXFRAT"] > 0]
    if rated := _names(branch for branch in by_current if is_rated(branch, range(1, 4))):
        yield f"The ratings of branch {rated} are currents expressed as MVA, and here limit the MVA at any voltage."
    if unscalable := _names(load for load in in_service(raw, "load") if not load["SCALE"]):
        yield f"Load {unscalable} has a SCALE of 0, but changes with the demand like any other."
    if distributed := _names(load for load in in_service(raw, "load") if load["DGENM"] and load["DGENP"]):
        yield f"The distributed generation of load {distributed} is taken off that load."


def name_the_rest(raw: RawFile, reading: Reading) -> None:
    reading.warnings += _warnings(raw)
    reading.assumptions += _assumptions(raw)
