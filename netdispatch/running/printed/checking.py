"""One printed dispatch, judged: what `check` does once and `audit` does for each method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netdispatch.io.dispatches.labels import control_names
from netdispatch.io.files import Reading
from netdispatch.model.controls import CONTROLS
from netdispatch.model.errors import abridge, worded
from netdispatch.model.notes import gathered
from netdispatch.model.options import NonNegative, require
from netdispatch.model.printed import Departure, PrintedDispatch
from netdispatch.model.rounding import MOST_ROUNDING_MW, MOST_ROUNDING_PU, Rounding
from netdispatch.model.scenario import Scenario
from netdispatch.model.tolerance import own_tolerance_mw
from netdispatch.model.verdict import Verdict, Violation
from netdispatch.results.dispatch_result import Result
from netdispatch.results.printed_findings import (
    claim_as_dict,
    claim_warnings,
    departure_as_dict,
    departure_warnings,
    false_claims,
    tolerated_warnings,
)
from netdispatch.results.record import jsonable
from netdispatch.running.judging import Judge
from netdispatch.running.printed.claims import Leeway, judge_figures, leeway_without_network
from netdispatch.running.printed.first_values import better_first_values
from netdispatch.running.result_fields.assemble import add_kron_losses, assemble, has_costs
from netdispatch.verify.printed_rounding import HAIR, allowed_rounding, on_steps, within_rounding

PRINTED_TOLERANCE_MW = 0.01
PRINTED_SHARE = 1e-3
_MOVED_BY_SETTINGS = ("voltage", "q_limit", "loading", "angle", "balance")


@dataclass(frozen=True, eq=False)
class _Findings:
    """What is found beside the limits of the state that is checked."""

    verdict: Verdict
    leeway: Leeway
    tolerances: dict[str, float]
    tolerated: list[tuple[Violation, float]]
    departures: list[Departure]


def _set_point_warnings(scenario: Scenario, printed: PrintedDispatch, verdict: Verdict) -> list[str]:
    if scenario.grid is None or verdict.network is None:
        return []
    generators = scenario.grid.generators
    regulators = scenario.grid.regulators
    if printed.vm_pu is None or np.isnan(printed.vm_pu[:, generators.regulates]).all():
        return ["The dispatch gives no voltage set-points, so it is checked at the network's own."]
    is_given = np.zeros((len(regulators.node), scenario.periods), dtype=bool)
    np.logical_or.at(is_given, regulators.group, np.isfinite(printed.vm_pu[:, regulators.units]).T)
    is_wanted = np.isfinite(verdict.network.vm_set_pu[:, regulators.units]) & generators.adjustable[regulators.units]
    missing = regulators.units[(is_wanted & ~is_given[regulators.group].T).any(axis=0)]
    if not len(missing):
        return []
    names = abridge(np.array(scenario.units.names)[missing])
    return [f"The dispatch lacks a voltage set-point for {names}, so the network's own is used there."]


def _idle_unit_warnings(scenario: Scenario, verdict: Verdict, tolerance_mw: float) -> list[str]:
    idle = (np.abs(verdict.p_mw) <= tolerance_mw) & (scenario.limits_mw[0] - verdict.p_mw > tolerance_mw)
    if scenario.commitment or not idle.any():
        return []
    names = abridge(np.array(scenario.units.names)[idle.any(axis=0)])
    return [
        f"{names}: 0 MW is under the unit's least output. If it means that the unit is off, set units.commit to true."
    ]


def _control_warnings(scenario: Scenario, printed: PrintedDispatch) -> list[str]:
    if CONTROLS not in printed.others:
        return []
    missing = np.isnan(printed.others[CONTROLS])
    names = np.array(control_names(scenario))[missing.any(axis=0)]
    if not len(names):
        return []
    noun = "hour" if scenario.hours == 1 else "period"
    hours = "" if missing.any(axis=1).all() else f" in {noun} {abridge(np.flatnonzero(missing.any(axis=1)) + 1)}"
    return [f"The dispatch lacks a value for {abridge(names)}{hours}, so the network's own setting is used there."]


def _rounded_balance_warnings(scenario: Scenario, verdict: Verdict, rounding: Rounding) -> list[str]:
    """Without a network the tolerance is a fixed one, and the rounding of many outputs can add up to more."""
    total_mw = rounding.p_mw.sum(axis=1)
    if scenario.grid or verdict.feasible:
        return []
    if not all(one.kind == "balance" and one.amount <= total_mw[(one.period or 1) - 1] for one in verdict.violations):
        return []
    setting = worded(python="tolerance_mw={}", command="--tolerance-mw {}").format(f"{total_mw.max():.3g}")
    return [f"The rounding of the outputs could explain the miss in the balance. To allow it, give {setting}."]


def _coarse_setting_warnings(scenario: Scenario, printed: PrintedDispatch, most_pu: float) -> list[str]:
    """Set-points and taps with fewer than three decimals may be rounded by more than is allowed for."""
    if scenario.grid is None:
        return []
    controls = scenario.grid.control_arrays
    of_set_points = printed.rounding_of("vm_pu", scenario.shape)[:, scenario.grid.generators.adjustable]
    of_controls = printed.rounding_of(CONTROLS, (scenario.periods, len(controls.step))) * (controls.step == 0)
    rounding_pu = max(of_set_points.max(initial=0.0), of_controls[:, controls.taps].max(initial=0.0))
    if rounding_pu <= HAIR * most_pu:
        return []
    setting = worded(python="tolerance_pu={}", command="--tolerance-pu {}").format(f"{rounding_pu:.3g}")
    return [
        f"The set-points or taps have so few digits that they may be rounded by {rounding_pu:.3g} pu, and only "
        f"{most_pu:g} pu was allowed for. To see whether rounding explains what was found, give {setting}."
    ]


def _rounding_figures(scenario: Scenario, rounding: Rounding) -> dict[str, float]:
    figures = {"output_rounding_mw": rounding.p_mw.max(initial=0.0)}
    if scenario.grid:
        figures["set_point_rounding_pu"] = rounding.vm_pu.max(initial=0.0)
        figures["tap_rounding_pu"] = rounding.controls[:, scenario.grid.control_arrays.taps].max(initial=0.0)
    return figures


class Checker:
    """Judges printed dispatches of one scenario. A tolerance that is None follows from each one's rounding."""

    def __init__(
        self, scenario: Scenario, tolerance_mw: float | None, tolerance_pu: float | None, tolerance_mvar: float | None
    ) -> None:
        self._scenario = scenario
        self._given_mw = require(tolerance_mw, NonNegative, "tolerance in MW")
        self._given_pu = require(tolerance_pu, NonNegative, "tolerance in pu")
        self._given_mvar = require(tolerance_mvar, NonNegative, "tolerance in Mvar")
        size_mw = np.abs(scenario.draw_mva).sum(axis=1).max() if scenario.grid else scenario.demand_mw.max()
        self._usual_mw = float(np.clip(PRINTED_SHARE * size_mw, own_tolerance_mw(scenario), PRINTED_TOLERANCE_MW))
        self.tolerance_mw: float = self._usual_mw if self._given_mw is None else self._given_mw
        self._most_pu = MOST_ROUNDING_PU if self._given_pu is None else self._given_pu
        self._most_mw = max(MOST_ROUNDING_MW * self._usual_mw / PRINTED_TOLERANCE_MW, self.tolerance_mw)

    @property
    def flags(self) -> dict[str, float | None]:
        """For the command that repeats the run."""
        return {"tolerance-mw": self._given_mw, "tolerance-pu": self._given_pu, "tolerance-mvar": self._given_mvar}

    @property
    def options(self) -> dict[str, Any]:
        given = {"tolerance_pu": self._given_pu, "tolerance_mvar": self._given_mvar}
        return {"tolerance_mw": self.tolerance_mw} | {name: one for name, one in given.items() if one is not None}

    def _on_network(self, printed: PrintedDispatch, verdict: Verdict, rounding: Rounding) -> _Findings:
        from netdispatch.running.printed.rounding_spread import RoundingSpreads
        from netdispatch.verify.printed_state import PrintedState
        from netdispatch.verify.printed_tolerances import GivenTolerances, PrintedTolerances

        scenario = self._scenario
        own_mw = own_tolerance_mw(self._scenario)
        assert scenario.grid is not None and verdict.network is not None
        spreads = RoundingSpreads(scenario, verdict, rounding)
        given = GivenTolerances(self._given_mw, self._given_pu, self._given_mvar)
        tolerances = PrintedTolerances(scenario, printed, verdict, rounding, spreads, self.tolerance_mw, given)
        state = PrintedState(scenario, scenario.grid, printed, verdict, verdict.network, tolerances, self._usual_mw)
        verdict, tolerated = within_rounding(verdict, tolerances.of)
        verdict = replace(verdict, violations=verdict.violations + state.violations())
        intact = [spreads(t) for t in range(scenario.periods)]
        leeway = Leeway(  # two load flows agree on the slack's output only so closely
            tolerances.output_spread_mw + own_mw * scenario.grid.generators.is_slack,
            own_mw + np.array([spread.loss_mw for spread in intact]),
            np.array([spread.vm_pu for spread in intact]),
        )
        return _Findings(verdict, leeway, tolerances.widest(), tolerated, state.departures())

    def __call__(self, printed: PrintedDispatch, reading: Reading, source: str) -> tuple[Result, Verdict]:
        """The result has no bound yet."""
        scenario = self._scenario
        judge = Judge(scenario, self.tolerance_mw)
        dispatch = on_steps(scenario, printed, self._most_pu, self._most_mw)
        verdict = judge(dispatch)
        if first_values := better_first_values(scenario, verdict, self.tolerance_mw):
            verdict = judge(replace(dispatch, others={**dispatch.others, **first_values}))
        rounding = allowed_rounding(scenario, printed, verdict, self._most_pu, self._most_mw)
        if scenario.grid:
            found = self._on_network(printed, verdict, rounding)
        else:
            found = _Findings(verdict, leeway_without_network(scenario, verdict.p_mw, rounding.p_mw), {}, [], [])
        verdict = found.verdict
        others = verdict.dispatch.others
        rounded = [name for name, own in printed.rounding.items() if name in others and own.shape == others[name].shape]
        leeway = replace(
            found.leeway, others={name: np.minimum(printed.rounding[name], self._most_mw) for name in rounded}
        )
        claims, of_totals = judge_figures(scenario, verdict, printed.figures, leeway, has_costs(scenario))

        result = assemble(scenario, "check", verdict, method="check", options=self.options)
        result.claims = jsonable([claim_as_dict(claim) for claim in claims])
        result.departures = jsonable([departure_as_dict(one) for one in (*found.departures, *of_totals)])
        result.tolerances = jsonable(
            {"power_mw": self.tolerance_mw, **found.tolerances, **_rounding_figures(scenario, rounding)}
        )
        result.tolerated = [jsonable(one) | {"tolerance": tolerance} for one, tolerance in found.tolerated]
        result.warnings += claim_warnings(result.claims, scenario.periods)
        result.warnings += departure_warnings(result.departures, scenario.periods)
        result.warnings += tolerated_warnings(result.tolerated, scenario.periods) if verdict.feasible else []
        result.warnings += gathered(reading.warnings) + _set_point_warnings(scenario, printed, verdict)
        result.warnings += _control_warnings(scenario, printed)
        result.warnings += _idle_unit_warnings(scenario, verdict, self.tolerance_mw)
        result.warnings += _rounded_balance_warnings(scenario, verdict, rounding) if self._given_mw is None else []
        follows_from_settings = any(one.kind in _MOVED_BY_SETTINGS for one in verdict.violations)
        if self._given_pu is None and (follows_from_settings or false_claims(result.claims)):
            result.warnings += _coarse_setting_warnings(scenario, printed, self._most_pu)
        result.assumptions += gathered(reading.assumptions)
        result.inputs["printed_dispatch"] = source
        result.inputs["files"] |= reading.files
        result._input_paths += tuple(reading.paths)
        add_kron_losses(result, scenario)
        return result, verdict
