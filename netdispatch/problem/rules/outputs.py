"""Each output lies within its unit's limits and outside its prohibited zones.

The zones are open intervals in `Units.segments`, where each form finds them: a smooth program chooses a segment by
its bounds, and a relaxation lays its envelopes over the segments alone.
"""

import numpy as np

from netdispatch.model.core import Core
from netdispatch.model.dispatch import P_MW
from netdispatch.model.network import LOWER
from netdispatch.model.scenario import Scenario
from netdispatch.problem.curves import Curves
from netdispatch.problem.statement import EMISSION, FUEL, Statement


def _stated_range_mw(core: Core, ramp_limited_mw: np.ndarray) -> np.ndarray:
    """After the first period the ramps' rows say it all. Saying it again in a bound would take their price away."""
    if core.commitment:  # there the ramp-limited range holds only what the rows leave out
        return ramp_limited_mw
    range_mw = core.allowed_range_mw.copy()
    ends = [0] if core.ends_within_mw is None else [0, -1]
    range_mw[:, ends] = ramp_limited_mw[:, ends]
    return range_mw


def state_outputs(statement: Statement, scenario: Scenario) -> None:
    core = statement.core
    units = statement.core.units
    ramp_limited_mw = np.array(core.ramp_limited_mw)
    if core.is_free_to_commit:
        ramp_limited_mw[LOWER][:, core.switchable] = 0.0
    range_mw = _stated_range_mw(core, ramp_limited_mw)
    p = statement.decision(P_MW, "the outputs", units.names, *range_mw, of_units=True)
    statement.imply(p, *ramp_limited_mw)
    statement.inject(P_MW, core.grid.generators.node if core.grid else None)
    phrases = ("the minimum output of {}", "the capacity of {}")
    statement.name_bounds("p_limit", units.names, p, phrases, sides=np.equal(range_mw, core.allowed_range_mw))
    if any(units.zones):
        statement.name_bounds("zone", units.names, p)
    statement.total(FUEL, Curves.of_fuel(units))
    statement.total(EMISSION, Curves.of_emission(units))
