"""By how much a printed dispatch may pass each limit of a network, for being rounded."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdispatch.model.commitment import NO_SLACK, running_slacks
from netdispatch.model.network import Grid
from netdispatch.model.printed import BUS_VM_PU, PrintedDispatch
from netdispatch.model.rounding import Rounding, Spread
from netdispatch.model.scenario import Scenario
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.model.verdict import Verdict, Violation
from netdispatch.verify import limits_after_outages, stated
from netdispatch.verify.check import Checked, checks
from netdispatch.verify.limits import Limit
from netdispatch.verify.on_network import TOLERANCE_DEGREE, TOLERANCE_PU
from netdispatch.verify.printed_rounding import HAIR

Spreads = Callable[[int, str | None], Spread]  # for a period's position, and the name of an outage or None


@dataclass(frozen=True)
class GivenTolerances:
    """The user's own. Each that is given takes the place of what the rounding would allow."""

    mw: float | None = None
    pu: float | None = None
    mvar: float | None = None


def _positions(names: list[str] | tuple[str, ...]) -> dict[str, int]:
    return {name: at for at, name in enumerate(names)}


class PrintedTolerances:
    """`verdict` was reached with `tolerance_mw` and with the verifier's own tolerances for voltages."""

    def __init__(
        self,
        scenario: Scenario,
        printed: PrintedDispatch,
        verdict: Verdict,
        rounding: Rounding,
        spreads: Spreads,
        tolerance_mw: float,
        given: GivenTolerances,
    ) -> None:
        assert scenario.grid is not None
        self._scenario = scenario
        self._grid: Grid = scenario.grid
        self._printed = printed
        self._verdict = verdict
        self.rounding = rounding
        self.spreads = spreads
        self._tolerance_mw = tolerance_mw
        self._own_mw = min(own_tolerance_mw(scenario), tolerance_mw)
        self._given = given
        self._unit_at = _positions(scenario.units.names)
        self._bus_at = _positions([f"bus {number}" for number in self._grid.buses.number])
        self._circuit_at = _positions(self._grid.circuits.names)
        self._control_at = _positions([control.name for control in self._grid.controls])

    def voltage_pu(self, spread_pu: float) -> float:
        if self._given.pu is not None:
            return max(self._given.pu, TOLERANCE_PU)
        return min(TOLERANCE_PU + spread_pu, self.rounding.most_pu)

    def reactive_mvar(self, spread_mvar: float) -> float:
        return max(self._tolerance_mw, self._own_mw + spread_mvar if self._given.mvar is None else self._given.mvar)

    def power_mw(self, spread_mw: float) -> float:
        return max(self._tolerance_mw, self._own_mw + spread_mw) if self._given.mw is None else self._given.mw

    @cached_property
    def output_spread_mw(self) -> np.ndarray:
        """(periods, units), in the intact network."""
        return np.array([self.spreads(t, None).p_mw for t in range(self._scenario.periods)])

    @cached_property
    def _slacks(self) -> np.ndarray:
        on = self._scenario.running if self._verdict.on is None else self._verdict.on
        return running_slacks(self._scenario.units, self._grid, on)

    @cached_property
    def _ratings_mva(self) -> dict[bool, np.ndarray]:
        """By whether it is after an outage."""
        security = self._scenario.security
        normal = stated.circuit_limits(self._grid)
        after = limits_after_outages.circuit_limits(self._grid, security) if security else normal
        return {False: normal.rating_mva, True: after.rating_mva}

    def _balance_mw(self, t: int, unit: int) -> float:
        """The unit's printed output is rounded too."""
        return self.power_mw(self.output_spread_mw[t, unit] + self.rounding.p_mw[t, unit])

    def _balancing_unit(self, t: int, element: str) -> int:
        islands = [f"the island of {self._scenario.units.names[slack]}" for slack in self._grid.generators.slacks]
        if element == "system" or element in islands:
            return int(self._slacks[t, islands.index(element) if element in islands else 0])
        return self._unit_at[element]

    @cached_property
    def _limits_of_components(self) -> list[Limit]:
        """With the tolerances that their checks give them when told of the rounding."""
        verdict = self._verdict
        on = self._scenario.running if verdict.on is None else verdict.on
        spreads = [self.spreads(t, None) for t in range(self._scenario.periods) if self._given.mw is None]
        checked = Checked(
            self._scenario, verdict.dispatch, on, self._tolerance_mw, verdict.loss_mw, verdict.network, spreads
        )
        return [limit for check in checks() for limit in check.limits(checked)]

    def _of_a_component(self, found: Violation, t: int) -> float:
        for limit in self._limits_of_components:
            if limit.kind == found.kind and found.element in limit.elements:
                at = t, list(limit.elements).index(found.element)
                if limit.values[at] == found.value:
                    return float(np.broadcast_to(limit.tolerance, limit.values.shape)[at])
        return 0.0

    def _of_a_power(self, found: Violation, t: int) -> float:
        kind = found.kind
        unit = self._unit_at.get(found.element)
        if kind == "balance":
            return self._balance_mw(t, self._balancing_unit(t, found.element))
        if kind == "reserve":
            return self.power_mw(self.output_spread_mw[t].sum())
        if kind == "dc_link":
            return self.power_mw(2 * self.rounding.p_mw[t].max())
        if unit is None:
            return 0.0
        if kind in ("p_limit", "zone"):
            return self.power_mw(self.spreads(t, found.outage).p_mw[unit])
        if kind == "ramp":
            before_mw = self.output_spread_mw[t - 1, unit] if t > 0 or self._scenario.cyclic_ramps else 0.0
            return self.power_mw(self.output_spread_mw[t, unit] + before_mw)
        if kind == "energy":
            return self._scenario.hours * self.power_mw(self.output_spread_mw[:, unit].sum())
        return 0.0

    def _is_printed_past_its_limit(self, found: Violation, t: int) -> bool:
        """The rounding of other decisions cannot excuse a breach that the table itself prints."""
        printed = self._printed
        tolerance: Callable[[float], float]
        if found.kind == "q_limit":
            values = printed.q_mvar
            quantity = "q_mvar"
            positions = self._unit_at
            tolerance = self.reactive_mvar
        elif found.kind == "p_limit":
            values = printed.p_mw
            quantity = "p_mw"
            positions = self._unit_at
            tolerance = self.power_mw
        elif found.kind == "voltage":
            values = printed.bus_vm_pu
            quantity = BUS_VM_PU
            positions = self._bus_at
            tolerance = self.voltage_pu
        else:
            return False
        if values is None or found.outage is not None or found.element not in positions:
            return False
        assert found.value is not None and found.limit is not None
        at = (t, positions[found.element])
        excess = np.sign(found.value - found.limit) * (values[at] - found.limit)
        return bool(excess > HAIR * tolerance(printed.rounding_of(quantity, values.shape)[at]))

    def of(self, found: Violation) -> float:
        """In the violation's own unit. It is 0 for a limit that rounding does not bear on."""
        t = (found.period or 1) - 1
        kind = found.kind
        element = found.element
        if self._is_printed_past_its_limit(found, t):
            return 0.0
        if kind == "voltage" and element in self._bus_at:
            return self.voltage_pu(self.spreads(t, found.outage).vm_pu[self._bus_at[element]])
        if kind == "q_limit" and element in self._unit_at:
            return self.reactive_mvar(self.spreads(t, found.outage).q_mvar[self._unit_at[element]])
        if kind == "angle" and element in self._circuit_at:
            return TOLERANCE_DEGREE + self.spreads(t, found.outage).angle_degree[self._circuit_at[element]]
        if kind == "loading" and element in self._circuit_at:
            circuit = self._circuit_at[element]
            mva_per_percent = self._ratings_mva[found.outage is not None][circuit] / 100
            spread_mva = self.spreads(t, found.outage).loading_percent[circuit] * mva_per_percent
            return self.reactive_mvar(spread_mva) / mva_per_percent
        if kind == "control":
            return self.rounding.controls[t, self._control_at[element]]
        return self._of_a_power(found, t) or self._of_a_component(found, t)

    def widest(self) -> dict[str, float]:
        """Over the intact network's limits."""
        spreads = [self.spreads(t, None) for t in range(self._scenario.periods)]
        rating_mva = self._ratings_mva[False][: len(self._circuit_at)]
        mva_per_percent = np.where(np.isfinite(rating_mva), rating_mva, 0.0) / 100
        slacks = [(t, unit) for t, units in enumerate(self._slacks.tolist()) for unit in units if unit != NO_SLACK]
        return {
            "slack_mw": max((self._balance_mw(t, unit) for t, unit in slacks), default=self._tolerance_mw),
            "voltage_pu": self.voltage_pu(max(one.vm_pu.max() for one in spreads)),
            "reactive_mvar": self.reactive_mvar(max(one.q_mvar.max() for one in spreads)),
            "flow_mva": self.reactive_mvar(
                max((one.loading_percent * mva_per_percent).max(initial=0) for one in spreads)
            ),
        }
