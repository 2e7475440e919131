"""Where the state that was checked is not the one that was printed, and the limits that the printed one breaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netdispatch.model.controls import CONTROLS
from netdispatch.model.network import LOWER, UPPER, Grid
from netdispatch.model.printed import BUS_VM_PU, Departure, PrintedDispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import NetworkState, Verdict, Violation
from netdispatch.verify import stated
from netdispatch.verify.limits import Limit
from netdispatch.verify.on_network import TOLERANCE_PU
from netdispatch.verify.printed_tolerances import PrintedTolerances

SAME_SETTING = 1e-9
MOST_UNSAID_SHARE = 100  # of the least difference that is worth a word, so 1 Mvar: more is told, whatever its cause
_CONTROL_UNITS = {"tap": "pu", "shift": "degrees", "position": "steps", "shunt": "Mvar"}


@dataclass(frozen=True, eq=False)
class PrintedState:
    """Arrays are (periods, units) unless they say otherwise, with NaN where nothing is printed."""

    scenario: Scenario
    grid: Grid
    printed: PrintedDispatch
    verdict: Verdict
    state: NetworkState
    tolerances: PrintedTolerances
    least_mw: float  # a smaller difference in MW or Mvar is not worth a word

    def _or_nothing(self, values: np.ndarray | None, width: int) -> np.ndarray:
        return np.full((self.scenario.periods, width), np.nan) if values is None else values

    def _spread(self, quantity: str) -> np.ndarray:
        return np.array([getattr(self.tolerances.spreads(t, None), quantity) for t in range(self.scenario.periods)])

    @property
    def _on(self) -> np.ndarray:
        return self.scenario.running if self.verdict.on is None else self.verdict.on

    @property
    def _unit_bus(self) -> list[int]:
        """For each unit, its bus's position."""
        position = {number: at for at, number in enumerate(self.grid.buses.number.tolist())}
        return [position[number] for number in self.grid.generators.bus_number.tolist()]

    @property
    def _set_point_pu(self) -> np.ndarray:
        return np.where(self._on, self._or_nothing(self.printed.vm_pu, len(self.scenario.units)), np.nan)

    @property
    def _printed_mvar(self) -> np.ndarray:
        return self._or_nothing(None if self.printed.is_a_result else self.printed.q_mvar, len(self.scenario.units))

    def _bus_voltages(self) -> tuple[np.ndarray, np.ndarray]:
        """(periods, buses): the printed voltages, and whether each is the load flow's but for rounding."""
        printed_pu = self._or_nothing(self.printed.bus_vm_pu, len(self.grid.buses.number))
        moved_pu = np.minimum(self._spread("vm_pu"), self.tolerances.rounding.most_pu)
        allowed_pu = TOLERANCE_PU + moved_pu + self.printed.rounding_of(BUS_VM_PU, printed_pu.shape)
        return printed_pu, np.abs(printed_pu - self.state.vm_pu) <= allowed_pu

    def _is_off_set_point(self) -> np.ndarray:
        rounding = self.tolerances.rounding
        own_pu = self.printed.rounding_of("vm_pu", self.scenario.shape)
        allowed_pu = TOLERANCE_PU + np.minimum(own_pu + self._spread("vm_pu")[:, self._unit_bus], rounding.most_pu)
        return np.abs(self._set_point_pu - self.state.vm_pu[:, self._unit_bus]) > allowed_pu

    def _owns_up_to_floating(self) -> np.ndarray:
        """Where the dispatch gives the voltage reached beside a set-point that is in use, as our own files do."""
        is_used = np.abs(self._set_point_pu - self.state.vm_set_pu) <= TOLERANCE_PU
        return is_used & self._bus_voltages()[1][:, self._unit_bus]

    def _why_not_held(self, t: int, unit: int, asked_pu: float, reached_pu: float) -> str:
        generators = self.grid.generators
        governing_pu = self.state.vm_set_pu[t, unit]
        if not generators.regulates[unit]:
            return "this unit holds no voltage"
        if abs(asked_pu - governing_pu) > TOLERANCE_PU:
            whose = "the bus's first unit sets" if generators.adjustable[unit] else "the scenario fixes"
            return f"this set-point is not used, since {whose} it at {governing_pu:.6g} pu"
        side, word = (UPPER, "upper") if reached_pu < asked_pu else (LOWER, "lower")
        limit_mvar = stated.reactive_limits_mvar(self.scenario, self.grid)[side, unit]
        return f"the unit cannot hold it, being at its {word} reactive limit of {limit_mvar:.6g} Mvar"

    def _set_points(self) -> Iterator[Departure]:
        asked_pu = self._set_point_pu
        reached_pu = self.state.vm_pu[:, self._unit_bus]
        for t, unit in np.argwhere(self._is_off_set_point() & ~self._owns_up_to_floating()).tolist():
            values = asked_pu[t, unit], reached_pu[t, unit]
            reason = self._why_not_held(t, unit, *values)
            yield Departure("set_point", self.scenario.units.names[unit], t + 1, *values, "pu", reason)

    def _voltages(self) -> Iterator[Departure]:
        printed_pu, agrees = self._bus_voltages()
        differs = ~agrees & np.isfinite(printed_pu + self.state.vm_pu) & (not self.printed.is_a_result)
        for t, bus in np.argwhere(differs).tolist():
            values = printed_pu[t, bus], self.state.vm_pu[t, bus]
            name = f"bus {self.grid.buses.number[bus]}"
            yield Departure("voltage", name, t + 1, *values, "pu", "the load flow decides it")

    def _reactive_outputs(self) -> Iterator[Departure]:
        """Units that hold one voltage may share its Mvar in any way, so their total is compared if all are printed."""
        printed_mvar = self._printed_mvar
        generators = self.grid.generators
        names = np.array(self.scenario.units.names)
        allowed_mvar = self._spread("q_mvar") + self.printed.rounding_of("q_mvar", self.scenario.shape)
        done = set[tuple[int, int]]()
        for t, unit in np.argwhere(np.isfinite(printed_mvar)).tolist():
            units = np.flatnonzero((generators.node == generators.node[unit]) & generators.regulates & self._on[t])
            if unit not in units or np.isnan(printed_mvar[t, units]).any():
                units = np.array([unit])
            values = printed_mvar[t, units].sum(), self.state.q_mvar[t, units].sum()
            difference_mvar = abs(values[0] - values[1])
            is_explained = difference_mvar <= self.least_mw + allowed_mvar[t, units].sum()
            is_worth_a_word = difference_mvar > MOST_UNSAID_SHARE * self.least_mw or not is_explained
            if (t, units[0]) not in done and np.isfinite(difference_mvar) and is_worth_a_word:
                reason = "it follows from the set-points" if generators.regulates[unit] else "it is not free to be set"
                reason = "the rounding of the printed decisions could explain it" if is_explained else reason
                reason = reason if self._on[t, unit] else "the unit is off"
                yield Departure("reactive_output", " + ".join(names[units]), t + 1, *values, "Mvar", reason)
            done.add((t, units[0]))

    def _slack_outputs(self) -> Iterator[Departure]:
        printed_mw = self.printed.p_mw
        solved_mw = self.verdict.p_mw
        allowed_mw = self.least_mw + self.tolerances.output_spread_mw + self.tolerances.rounding.p_mw
        for t, unit in np.argwhere(np.abs(printed_mw - solved_mw) > allowed_mw).tolist():
            values = printed_mw[t, unit], solved_mw[t, unit]
            reason = "the slack makes up the demand and the losses, and is priced at what it then gives"
            yield Departure("output", self.scenario.units.names[unit], t + 1, *values, "MW", reason)

    def _controls(self) -> Iterator[Departure]:
        printed = self._or_nothing(self.printed.others.get(CONTROLS), len(self.grid.controls))
        for t, at in np.argwhere(np.abs(printed - self.state.control_values) > SAME_SETTING).tolist():
            control = self.grid.controls[at]
            values = (printed[t, at], self.state.control_values[t, at])
            reason = "it was moved to the step that rounds to it"
            yield Departure("control", control.name, t + 1, *values, _CONTROL_UNITS[control.kind], reason)

    def departures(self) -> list[Departure]:
        return [
            *self._set_points(),
            *self._slack_outputs(),
            *self._reactive_outputs(),
            *self._voltages(),
            *self._controls(),
        ]

    def _set_point_limit(self) -> Limit:
        """One that is held shows in its bus's voltage. The network's own is no decision, if it is known to float."""
        generators = self.grid.generators
        asked_pu = self._set_point_pu
        is_the_networks = np.abs(asked_pu - generators.vm_pu) <= TOLERANCE_PU
        is_excused = is_the_networks & (~generators.adjustable | self._owns_up_to_floating())
        is_held = np.abs(asked_pu - self.state.vm_pu[:, self._unit_bus]) <= TOLERANCE_PU
        applies = np.isfinite(asked_pu) & generators.regulates & ~is_excused & ~is_held
        low_pu, high_pu = stated.voltage_limits_pu(self.scenario, self.grid)[:, self._unit_bus]
        tolerance_pu = self.tolerances.voltage_pu(self.tolerances.rounding.vm_pu.max(initial=0.0))
        values = np.where(applies, asked_pu, np.clip(1.0, low_pu, high_pu))
        return Limit("set_point", self.scenario.units.names, values, low_pu, high_pu, tolerance_pu)

    def _printed_mvar_limit(self) -> Limit:
        """Where the load flow has that very output, its own limit tells."""
        low_mvar, high_mvar = np.where(self._on, stated.reactive_limits_mvar(self.scenario, self.grid)[:, None], 0.0)
        rounding_mvar = self.printed.rounding_of("q_mvar", self.scenario.shape)
        is_solved = np.abs(self._printed_mvar - self.state.q_mvar) <= self.least_mw + rounding_mvar
        applies = np.isfinite(self._printed_mvar) & ~is_solved
        values = np.where(applies, self._printed_mvar, np.clip(0.0, low_mvar, high_mvar))
        tolerance_mvar = self.tolerances.reactive_mvar(rounding_mvar.max(initial=0.0))
        return Limit("printed_mvar", self.scenario.units.names, values, low_mvar, high_mvar, tolerance_mvar)

    def violations(self) -> list[Violation]:
        always = np.ones(self.scenario.periods, dtype=bool)
        return [*self._set_point_limit().broken(always), *self._printed_mvar_limit().broken(always)]
