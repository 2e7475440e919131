"""V(t) = V(t − 1) + hours × (inflow + what arrives from above − discharge − spill), and the output is a quadratic.

That is in the volume V at the period's end and the discharge Q.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.components.contract.kept import Kept
from netdispatch.components.contract.model import Model, Window
from netdispatch.components.reservoirs.cascade import DISCHARGE, HYDRO_OUTPUT, RESERVOIRS, SPILL, VOLUME, Cascade
from netdispatch.components.reservoirs.plan import plan_water
from netdispatch.components.reservoirs.spec import cascade_of
from netdispatch.model.scenario import Scenario
from netdispatch.problem.expression import Expression
from netdispatch.problem.nonlinear import derived, quadratic
from netdispatch.problem.quantities import follow, level
from netdispatch.problem.records import AskedPrice
from netdispatch.problem.statement import Statement


def _state_flow(statement: Statement, cascade: Cascade, name: str, low: np.ndarray | float) -> Expression:
    flow = statement.decision(name, "the reservoirs", cascade.names, low, cascade[f"{name}_max"])
    statement.name_bounds(name, cascade.names, flow, (f"the least {name} of {{}}", f"the greatest {name} of {{}}"))
    return flow


def _arriving(statement: Statement, cascade: Cascade, released: Expression) -> Expression:
    least, most = cascade.released_before
    before = Expression.of_numbers(least)
    if (least != most).any():
        before = statement.auxiliary(least, most, periods=np.zeros(least.shape, dtype=int))
    periods = np.arange(statement.core.periods)
    arriving = Expression.of_numbers(np.zeros(released.shape))
    for upper, delay, share in cascade.routes():
        flow = released[:, [upper]].previous(delay, before=0.0)
        if delay:
            flow += before[np.minimum(periods - delay, -1)][:, [upper]] * (periods < delay)[:, None]
        arriving += flow * share * (np.arange(len(cascade.names)) == cascade.downstream[upper])
    return arriving


def _output_mw(statement: Statement, cascade: Cascade, volume: Expression, discharge: Expression) -> Expression:
    across = cascade["power_vq"] / 2
    matrices = np.array([[cascade["power_vv"], across], [across, cascade["power_qq"]]]).T
    linear = cascade["power_v"] * volume + cascade["power_q"] * discharge + cascade["power_c"]
    return derived(statement, linear + quadratic(statement, volume, discharge, matrices))


def _with_volumes(cascade: Cascade, **volumes: np.ndarray) -> Cascade:
    return replace(cascade, columns={**cascade.columns, **volumes})


def _after_releases(cascade: Cascade, kept: Kept) -> Cascade:
    released = kept.dispatch.others[DISCHARGE] + kept.dispatch.others[SPILL]
    return cascade.after(np.array([released, released]))


class ReservoirModel(Model):
    def state(self, statement: Statement, scenario: Scenario) -> None:
        if not (cascade := cascade_of(scenario)):
            return
        released = discharge = _state_flow(statement, cascade, DISCHARGE, cascade["discharge_min"])
        if cascade["spill_max"].any():
            released = discharge + _state_flow(statement, cascade, SPILL, 0.0)
        if cascade.released_last is not None:
            statement.require(released - cascade.released_last, 0.0, 0.0)
        is_free = np.isnan(cascade["volume_final"])
        volume = level(
            statement,
            VOLUME,
            cascade.names,
            initial=cascade["volume_initial"],
            change=scenario.hours * (cascade.inflow + _arriving(statement, cascade, released) - released),
            low=cascade["volume_min"],
            high=cascade["volume_max"],
            least_final=np.where(is_free, cascade["volume_min"], cascade["volume_final"]),
            most_final=np.where(is_free, np.inf, cascade["volume_final"]),
            phrases=("the least volume of {}", "the greatest volume of {}"),
            final_phrase="the final volume of {}",
        )
        statement.asked_prices["water_value"] = AskedPrice(statement.levels[-1].rows[..., None], factor=-1.0)
        output_mw = _output_mw(statement, cascade, volume, discharge)
        follow(statement, HYDRO_OUTPUT, cascade.units, output_mw, "the output curve of {}")

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        """First to leave both the planned volumes and the planned water on its way, and then only the volumes."""
        if not (whole := cascade_of(scenario)):
            return ()
        own = replace(whole, inflow=whole.inflow[window.start : window.stop])
        if window.kept:
            so_far = window.kept.carried(RESERVOIRS, whole, _after_releases)
            own = replace(own, released_before=so_far.released_before)
            own = _with_volumes(own, volume_initial=window.kept.handed_on[VOLUME][-1])
        if "water plan" not in window.notes:
            window.notes["water plan"] = plan_water(whole, scenario.demand_mw, scenario.hours)
        if window.is_last or (plan := window.notes["water plan"]) is None:
            return [{RESERVOIRS: own}]
        own = _with_volumes(own, volume_final=plan.volume[window.stop - 1])
        periods_left = window.stop - np.arange(window.start, window.stop)[:, None]
        is_on_its_way = periods_left <= np.ceil(whole.delay_periods)
        released_last = np.where(is_on_its_way, plan.released[window.start : window.stop], np.nan)
        return [{RESERVOIRS: replace(own, released_last=released_last)}, {RESERVOIRS: own}]


MODEL = ReservoirModel()
