"""What each binding limit costs: the saving from loosening it by one step, summed over its periods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netdispatch.model.verdict import KINDS, Violation

# A step is one of the limit's own unit, except where that is far more than anyone would loosen it by.
STEP_BY_UNIT = {"pu": 0.01}
CONTROL_UNITS = {"tap": "pu", "shift": "degrees", "shunt": "Mvar"}


def limit_unit(kind: str, element: str) -> str:
    """A control's unit depends on its kind, which is the first word of its name."""
    if kind in ("control", "control_step"):
        return CONTROL_UNITS.get(element.partition(" ")[0], "")
    return KINDS[kind].unit


@dataclass(frozen=True)
class BindingLimit:
    """One limit of one element. `findings` has an entry for each period in which it binds."""

    kind: str
    element: str
    limit: float | None
    findings: Sequence[Violation]

    @property
    def unit(self) -> str:
        return limit_unit(self.kind, self.element)

    @property
    def step(self) -> float:
        return STEP_BY_UNIT.get(self.unit, 1.0)

    @property
    def periods(self) -> int | None:
        """In how many it binds; None for a limit over the whole horizon."""
        return len({found.period for found in self.findings if found.period is not None}) or None

    @property
    def _prices(self) -> list[float]:
        return [found.price for found in self.findings if found.price is not None and math.isfinite(found.price)]

    @property
    def saving(self) -> float | None:
        """The objective's fall for one step, over the periods that have a price; None if none has."""
        prices = self._prices
        return self.step * sum(prices) if prices else None

    @property
    def fully_priced(self) -> bool:
        return len(self._prices) == len(self.findings)


def binding_limits(binding: Sequence[Violation]) -> list[BindingLimit]:
    """The greatest saving first. Limits without a price follow, in the order of `KINDS`."""
    findings_of: dict[tuple[str, str, float | None], list[Violation]] = {}
    for found in binding:
        findings_of.setdefault((found.kind, found.element, found.limit), []).append(found)
    limits = [BindingLimit(*key, findings) for key, findings in findings_of.items()]
    kinds = list(KINDS)

    def rank(limit: BindingLimit) -> tuple[float, int]:
        saving = limit.saving
        return math.inf if saving is None else -saving, kinds.index(limit.kind)

    return sorted(limits, key=rank)
