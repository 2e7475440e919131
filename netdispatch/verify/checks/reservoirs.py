"""The water of each reservoir, followed through time, and each hydro unit's output against what its water gives."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.components.reservoirs.cascade import DISCHARGE, HYDRO_OUTPUT, SPILL, VOLUME, Cascade
from netdispatch.components.reservoirs.spec import cascade_of
from netdispatch.model.scenario import Scenario
from netdispatch.verify.check import Check, Checked
from netdispatch.verify.limits import Limit

FLOW_LIKE_A_MW = 100.0  # a greater discharge than this has a tolerance in proportion


def _volumes(cascade: Cascade, checked: Checked) -> np.ndarray:
    """(periods, reservoirs), at each period's end. All that was released up to a delay ago has arrived."""
    hours = checked.scenario.hours
    released = checked.dispatch.others[DISCHARGE] + checked.dispatch.others[SPILL]
    volumes = cascade["volume_initial"] + hours * np.cumsum(cascade.inflow - released, axis=0)
    before = cascade.released_before[0]
    so_far = hours * np.cumsum(np.vstack([np.zeros(len(cascade.names)), before, released]), axis=0)
    times_h = hours * (np.arange(len(so_far)) - len(before))
    for upper, lower in enumerate(cascade.downstream):
        if lower >= 0:
            arrived = np.interp(times_h[len(before) :] - cascade["delay_h"][upper], times_h, so_far[:, upper])
            volumes[:, lower] += arrived[1:] - arrived[0]
    return volumes


def _output_limit(cascade: Cascade, checked: Checked, v: np.ndarray, flow_tolerance: np.ndarray) -> Limit:
    q = checked.dispatch.others[DISCHARGE]
    vv, qq, vq, by_v, by_q, constant = (cascade[f"power_{name}"] for name in ("vv", "qq", "vq", "v", "q", "c"))
    given_mw = vv * v**2 + qq * q**2 + vq * v * q + by_v * v + by_q * q + constant
    slopes = np.abs(2 * qq * q + vq * v + by_q) + np.abs(2 * vv * v + vq * q + by_v)
    spread_mw = np.broadcast_to(checked.spread("p_mw"), checked.dispatch.p_mw.shape)[:, cascade.units]
    tolerance_mw = checked.tolerance_mw + spread_mw + np.nan_to_num(slopes * flow_tolerance)
    surplus_mw = checked.dispatch.p_mw[:, cascade.units] - given_mw
    return Limit(HYDRO_OUTPUT, cascade.names, surplus_mw, 0.0, 0.0, tolerance_mw)


class ReservoirCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        return dict.fromkeys((DISCHARGE, SPILL), cascade.names) if (cascade := cascade_of(scenario)) else {}

    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        if not (cascade := cascade_of(scenario)):
            return
        names = cascade.names
        flows = checked.dispatch.others
        tolerance = checked.tolerance_mw * np.maximum(cascade["discharge_max"] / FLOW_LIKE_A_MW, 1.0)
        yield Limit(DISCHARGE, names, flows[DISCHARGE], cascade["discharge_min"], cascade["discharge_max"], tolerance)
        yield Limit(SPILL, names, flows[SPILL], 0.0, cascade["spill_max"], tolerance, can_bind=False)
        volumes = _volumes(cascade, checked)
        low, high = (np.tile(cascade[end], (scenario.periods, 1)) for end in ("volume_min", "volume_max"))
        is_set = ~np.isnan(cascade["volume_final"])
        low[-1, is_set] = high[-1, is_set] = cascade["volume_final"][is_set]
        elapsed_hours = scenario.hours * np.arange(1, scenario.periods + 1)[:, None]
        yield Limit(VOLUME, names, volumes, low, high, tolerance * elapsed_hours, nearness=checked.tolerance_mw)
        yield _output_limit(cascade, checked, volumes, tolerance)

    def derived(self, checked: Checked) -> Mapping[str, Any]:
        return {VOLUME: _volumes(cascade, checked)} if (cascade := cascade_of(checked.scenario)) else {}

    def handed_on(self, checked: Checked) -> Mapping[str, np.ndarray]:
        return self.derived(checked)


CHECK = ReservoirCheck()
