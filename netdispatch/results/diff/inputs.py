"""What differs in the inputs of two results, as far as they record them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netdispatch.model.errors import abridge
from netdispatch.results.diff.common_time import first_stamp
from netdispatch.results.diff.record import Row
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.record import jsonable
from netdispatch.results.soundness import LIMITS_OF

DIGEST_CHARACTERS = 12
# What a result of the first release leaves unsaid.
FIRST_RELEASE: dict[str, Any] = {"minimize": "cost", "period_minutes": 60.0}
# The entries of `limits` that have a row for each element, with what those are called.
DECLARED_ROWS = {"stores": "store", "controls": "control"}


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _flat(f"{name}.{key}" if name else str(key), item)
    else:
        yield name, value


def _settings(result: DispatchRecord) -> dict[str, Any]:
    inputs = FIRST_RELEASE | result.inputs
    digests = inputs.pop("files", {})
    settings = dict(_flat("", inputs))
    settings |= {f"file {name}": f"SHA-256 {digest[:DIGEST_CHARACTERS]}" for name, digest in digests.items()}
    settings["first period"] = first_stamp(result)
    settings |= {"study": result.study, "method": result.method, "seed": result.seed}
    return settings | {"netdispatch": result.versions.get("netdispatch")}


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[Row]:
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            yield {"input": name, "before": before.get(name), "after": after.get(name)}


def _changed_limits(before: DispatchRecord, after: DispatchRecord) -> Iterator[Row]:
    """Of the elements that both have. Those that change alike are one row."""
    for elements, keys in LIMITS_OF.items():
        for key in keys:
            old, new = (dict(zip(getattr(one, elements) or [], one.limits.get(key) or [])) for one in (before, after))
            alike = dict[str, list[Any]]()
            for name in old:
                if name in new and old[name] != new[name]:
                    alike.setdefault(repr((old[name], new[name])), []).append(name)
            for first, *others in alike.values():
                whose = f"bus {first}" if elements == "buses" else first
                whose += f" and {len(others):,} more" if others else ""
                yield {"input": f"{key} of {whose}", "before": old[first], "after": new[first]}


def _names(result: DispatchRecord) -> dict[str, list[Any]]:
    names = {elements: getattr(result, elements) or [] for elements in (*LIMITS_OF, *DECLARED_ROWS)}
    return names | {"outages": [entry["name"] for entry in result.outages or []]}


def _changed_elements(before: DispatchRecord, after: DispatchRecord) -> Iterator[Row]:
    """Those that only one side has, such as a line that is out of service on the other."""
    for (elements, old), new in zip(_names(before).items(), _names(after).values()):
        if lone := set(old) ^ set(new):
            only = ([str(name) for name in own if name in lone] for own in (old, new))
            yield from _changed(*({f"{elements} on one side only": abridge(own, 8) or None} for own in only))


def _changed_rows(before: DispatchRecord, after: DispatchRecord) -> Iterator[Row]:
    for key, noun in DECLARED_ROWS.items():
        old, new = ({row["name"]: row for row in result.limits.get(key) or []} for result in (before, after))
        for name in filter(new.__contains__, old):
            columns = [column for column in old[name] if column in new[name]]
            yield from _changed(*({f"{one} of {noun} {name}": own[name][one] for one in columns} for own in (old, new)))


def _changed_data(before: DispatchRecord, after: DispatchRecord) -> Iterator[Row]:
    """A checksum shows that data differ, but not where."""
    if before.input_checksums and after.input_checksums:
        old, new = (result.input_checksums.items() for result in (before, after))
        yield from _changed(*({label: f"checksum {checksum}" for label, checksum in own} for own in (old, new)))


def _changed_demand(before: DispatchRecord, after: DispatchRecord) -> Iterator[Row]:
    if len(before.demand_mw) == 1 == len(after.demand_mw):
        yield from _changed({"demand_mw": float(before.demand_mw[0])}, {"demand_mw": float(after.demand_mw[0])})
    elif not np.array_equal(before.demand_mw, after.demand_mw):
        old, new = (
            f"{mw.min():,.6g} to {mw.max():,.6g}, mean {mw.mean():,.6g}" for mw in (before.demand_mw, after.demand_mw)
        )
        yield {"input": "demand_mw", "before": old, "after": new}


def changed_inputs(before: DispatchRecord, after: DispatchRecord) -> list[Row]:
    """The options are compared only where the method is the same."""
    rows = [*_changed(_settings(before), _settings(after)), *_changed_demand(before, after)]
    if before.method == after.method:
        rows += _changed(*(dict(_flat("method", result.options)) for result in (before, after)))
    for changed in (_changed_elements, _changed_data, _changed_rows, _changed_limits):
        rows += changed(before, after)
    return jsonable(rows)
