"""A broken or binding limit in `result.json`."""

import math
from typing import Any

from netdispatch.model.verdict import Violation

SIDES = {0: "lower", 1: "upper"}
UNKNOWN_SIDE = -1  # in a result that was stored before limits could change from period to period


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def side_of(found: Violation) -> str | None:
    return SIDES.get(found._side)


def finding_as_dict(found: Violation) -> dict[str, Any]:
    content = {name: value for name, value in vars(found).items() if not name.startswith("_")}
    content["period"] = None if found.period is None else int(found.period)
    for name in ("value", "limit", "price"):
        content[name] = _finite(content[name])
    if content["price"] is None:
        del content["worth_per_h"], content["moves_mw"]
    content["side"] = side_of(found)
    return content


def read_findings(items: list[dict[str, Any]]) -> list[Violation]:
    side_by_word = {word: side for side, word in SIDES.items()}
    return [
        Violation(
            **{name: value for name, value in item.items() if name != "side"},
            _side=side_by_word.get(item.get("side", ""), UNKNOWN_SIDE),
        )
        for item in items
    ]
