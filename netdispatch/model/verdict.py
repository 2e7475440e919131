"""What the verifier says about a dispatch."""

import math
from dataclasses import dataclass

import numpy as np

# Each kind of limit: what it limits, and the unit of its value.
KINDS = {
    "balance": ("generation less demand and losses", "MW"),
    "p_limit": ("output", "MW"),
    "zone": ("output, against a prohibited zone's edge,", "MW"),
    "ramp": ("ramp", "MW"),
    "reserve": ("spinning reserve", "MW"),
    "emission_cap": ("emission", ""),
    "q_limit": ("reactive output", "Mvar"),
    "voltage": ("voltage", "pu"),
    "loading": ("loading", "%"),
    "angle": ("angle difference", "degrees"),
    "load_flow": ("load flow", ""),
}


@dataclass(frozen=True)
class Violation:
    """A value against a limit that it breaks or, among a result's `binding`, just meets. Periods count from 1."""

    kind: str
    element: str
    period: int | None
    value: float | None
    limit: float | None

    @property
    def amount(self) -> float:
        return math.inf if self.value is None or self.limit is None else abs(self.value - self.limit)

    @property
    def unit(self) -> str:
        return KINDS[self.kind][1]

    @property
    def severity(self) -> float:
        """The amount on one scale for all kinds, with 0.01 pu counted as 1 MW."""
        return self.amount * (100 if self.unit == "pu" else 1)

    def __str__(self) -> str:
        if self.kind == "load_flow":
            return "the load flow does not converge"
        if self.value is None or self.limit is None:
            return f"{self.element}: the {KINDS[self.kind][0]} is not a number"
        amount = f"{self.amount:,.6g} {self.unit}".strip()
        if self.kind == "balance":
            return f"generation is {amount} {'short of' if self.value < 0 else 'above'} the demand and losses"
        if self.kind == "zone":
            return f"{self.element}: {self.value:,.7g} MW is {amount} inside a prohibited zone"
        value = f"{self.value:,.7g} {self.unit}".strip()
        return f"{self.element}: {KINDS[self.kind][0]} {value} is {amount} past its limit of {self.limit:,.7g}"


@dataclass(frozen=True, eq=False)
class NetworkState:
    """The verifier's load flows, one row a period."""

    q_mvar: np.ndarray
    vm_set_pu: np.ndarray  # NaN for a unit that holds no voltage
    vm_pu: np.ndarray
    va_degree: np.ndarray
    loading_percent: np.ndarray
    angle_degree: np.ndarray


@dataclass(frozen=True, eq=False)
class Verdict:
    p_mw: np.ndarray
    loss_mw: np.ndarray
    fuel_cost: float
    emission: float
    objective: float
    violations: list[Violation]
    binding: list[Violation]
    network: NetworkState | None
    leans_on_tolerance: bool  # some limit is passed by more than a solver's rounding

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: first how much is broken, then the objective."""
        return sum(found.severity for found in self.violations), self.objective
