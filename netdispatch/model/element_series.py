"""What the loads by bus do not tell of a net's single elements, where these follow profiles."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

ELEMENT_SERIES = "element_series"  # its name among a scenario's data, and in a result's `limits`


@dataclass(frozen=True, eq=False)
class ElementSeries:
    """It changes no load flow. It lets a result give each element of the net its own power back."""

    loads: tuple[int, ...]  # the index of each load that shares its bus with another
    load_mva: np.ndarray  # (periods, those loads)
    units: tuple[int, ...]  # the position of each unit whose reactive output is counted in its bus's load
    unit_mvar: np.ndarray  # (periods, those units)

    def part(self, periods: slice) -> "ElementSeries":
        return replace(self, load_mva=self.load_mva[periods], unit_mvar=self.unit_mvar[periods])

    def declared(self) -> dict[str, Any]:
        loads = {"loads": self.loads, "load_mw": self.load_mva.real, "load_mvar": self.load_mva.imag}
        return loads | {"units": self.units, "unit_mvar": self.unit_mvar}
