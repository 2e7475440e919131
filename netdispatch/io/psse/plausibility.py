"""Values of a branch that are unlikely enough to suggest that its fields have shifted, as after a decimal comma."""

from collections.abc import Iterator

from netdispatch.io.psse.records import RawFile, Record
from netdispatch.model.errors import abridge

MOST_SHUNT_PU = 20.0  # on 100 MVA: of a line's charging, or of a shunt at a branch's end
_SHUNTS = ("B", "GI", "BI", "GJ", "BJ", "MAG1", "MAG2")
_REACTANCES = ("X", "X1-2", "X2-3", "X3-1")


def _unlikely_fields(raw: RawFile, branch: Record) -> Iterator[str]:
    if branch["CM"] == 1:  # otherwise MAG1 is in watts
        for name in _SHUNTS:
            if abs(branch[name]) * raw.case["SBASE"] / 100 > MOST_SHUNT_PU:
                yield f"{name} {branch[name]:g}"
    for part in (branch, *branch.parts):
        for name in part.after_whole_numbers:
            if name in (*_REACTANCES, "B") and part[name] > 1:
                yield f"{name} {part[name]:g}"


def unlikely_branches(raw: RawFile) -> Iterator[str]:
    """Those out of service count too, since a shift may have put a 0 in the place of STAT."""
    found = [
        f"{branch.line} ({branch.name}: {', '.join(fields)})"
        for branch in (*raw.records["line"], *raw.records["transformer"])
        if (fields := dict.fromkeys(_unlikely_fields(raw, branch)))
    ]
    if found:
        yield (
            f"The branch on line {abridge(found)} has values that are unlikely in per unit. They are used, but look "
            "for a decimal comma, or for a missing or extra field."
        )
