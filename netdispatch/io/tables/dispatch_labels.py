"""Finding the decision that a label in a dispatch stands for."""

import re
from collections.abc import Sequence

from netdispatch.io.sheets.cells import Cell, key, text_of
from netdispatch.io.tables.unit_labels import UnitLabels
from netdispatch.model.errors import suggest

CONTROL = "control"  # the quantity of a control, and the prefix of its label
_OF_A_UNIT = re.compile(r"(p_mw|vm_pu|q_mvar)\s*:\s*(.*)", re.IGNORECASE | re.DOTALL)
_CONTROL_PREFIX = re.compile(rf"^{CONTROL}[\s:]+", re.IGNORECASE)
_CONTROL_NAME = re.compile(r"(tap|shift|shunt)(trafo)?\d")


def control_mend(label: str, controls: Sequence[str]) -> str:
    """The mend for a control that the scenario does not have."""
    return suggest(_CONTROL_PREFIX.sub("", label), controls) if controls else "Add it under [controls], or remove it."


def names_a_control(label: str) -> bool:
    """Whether a label that is no unit's is meant as a control's."""
    return bool(_CONTROL_PREFIX.match(label) or _CONTROL_NAME.match(key(label)))


class DispatchLabels(UnitLabels):
    def __init__(self, units: Sequence[str], controls: Sequence[str]) -> None:
        super().__init__(units)
        self.controls = controls
        self._control_at = {key(name): at for at, name in enumerate(controls)}

    def decision(self, label: Cell, bare_numbers: bool = False) -> tuple[str, int] | None:
        """The quantity, and the unit or control, of a label such as `P1`, `vm_pu:G1`, `control:tap 7` or `tap 7`."""
        text, quantity = text_of(label), "p_mw"
        if self.exactly(text) is None and (prefixed := _OF_A_UNIT.fullmatch(text)):
            quantity, text = prefixed[1].lower(), prefixed[2]
        if (unit := self.find(text, bare_numbers)) is not None:
            return quantity, unit
        control = self._control_at.get(key(_CONTROL_PREFIX.sub("", text_of(label))))
        return None if control is None else (CONTROL, control)
