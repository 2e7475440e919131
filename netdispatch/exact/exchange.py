"""The local search over valve points and zones, run in short stretches so that it can be watched and stopped."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from netdispatch.exact import exchange_kernel as kernel
from netdispatch.formulation.curves import Curves, has_zones
from netdispatch.formulation.rule_list import OutputRows, Shortcut
from netdispatch.formulation.rules.balance import BALANCE
from netdispatch.formulation.rules.control_ranges import CONTROL_RANGES
from netdispatch.formulation.rules.costs import COSTS, PRICES
from netdispatch.formulation.rules.emission_cap import EMISSION_CAP
from netdispatch.formulation.rules.node_balance import NETWORK
from netdispatch.formulation.rules.other_objectives import VOLTAGE_DEVIATION
from netdispatch.formulation.rules.outputs import OUTPUTS, ZONES
from netdispatch.formulation.rules.ramps import RAMPS
from netdispatch.formulation.rules.reserve import RESERVE
from netdispatch.formulation.rules.shedding import SHEDDING
from netdispatch.formulation.rules.stores import STORAGE, STORED_ENERGY
from netdispatch.formulation.rules.switching import CHOSEN_STARTS
from netdispatch.kernels.packed_curves import pack_curves, pack_zones, pad
from netdispatch.model.scenario import Scenario

# The kernel keeps these rules itself, and leaves the other decisions as they are.
# The cap and the network reach it as prices, and the polish then enforces them.
# Under any other rule that is rows on the outputs, a move that breaks those rows is taken back.
EXCHANGE = Shortcut(
    valid_under=(
        OUTPUTS,
        ZONES,
        RAMPS,
        RESERVE,
        EMISSION_CAP,
        COSTS,
        BALANCE,
        NETWORK,
        CONTROL_RANGES,
        VOLTAGE_DEVIATION,
        PRICES,
        STORAGE,
        STORED_ENERGY,
        SHEDDING,
        CHOSEN_STARTS,
    )
)
KICKS_AT_A_TIME = 10
HOT, COLD = 0.15, 0.01  # temperatures, as shares of what a unit's ripple can cost


def landscape(scenario: Scenario) -> kernel.Landscape:
    units, loss, landmarks = scenario.units, scenario.loss, []
    for unit, corners in enumerate(units.corners_mw):
        ramps = scenario.ramps_mw[:, unit]
        steps = np.outer([-2, -1, 1, 2], ramps[np.isfinite(ramps) & (scenario.periods > 1)])
        marks = np.unique(np.add.outer(corners, np.append(steps, 0.0)))
        landmarks.append(np.append(marks[(marks >= corners[0]) & (marks <= corners[-1])], np.inf))
    curves = Curves.objective(scenario)
    rough = np.flatnonzero(curves.nonconvex | has_zones(units))
    rows = EXCHANGE.obstacle_rows(scenario) or OutputRows(sparse.csr_matrix((0, 1)), np.zeros(0), np.zeros(0))
    return kernel.Landscape(
        *scenario.reach_mw,
        up=np.where(scenario.ramp_holds, scenario.ramps_mw[1], np.inf),
        down=np.where(scenario.ramp_holds, scenario.ramps_mw[0], np.inf),
        most_reserve=scenario.ramps_mw[1],
        p_max=scenario.limits_mw[1].copy(),
        wraps=scenario.wraps,
        reserve_mw=scenario.required_reserve_mw,
        curves=pack_curves(units),
        zones=pack_zones(units),
        corners=pad([np.append(corners, np.inf) for corners in units.corners_mw]),
        landmarks=pad(landmarks),
        island=grid.island[grid.machines.node] if (grid := scenario.grid) else np.zeros(len(units), dtype=np.int64),
        rough=rough if len(rough) else np.arange(len(units)),
        price=np.zeros(scenario.shape) if scenario.price_change is None else curves.fuel_weight * scenario.price_change,
        fuel_weight=float(curves.fuel_weight),
        emission_weight=float(curves.emission_weight),
        slope=curves.typical_slope,
        b=np.array([loss.b]) if loss else np.zeros((1, 0, 0)),
        b0=np.array([loss.b0]) if loss else np.zeros((1, 0)),
        cuts=np.zeros((scenario.periods, 0, len(units) + 1)),
        row_start=rows.matrix.indptr.astype(np.int64),
        row_output=rows.matrix.indices.astype(np.int64),
        row_coefficient=rows.matrix.data,
        row_limits=np.column_stack([rows.low, rows.high]),
    )


class Exchange:
    """Improves balanced outputs. `best` is the cheapest found; it still has to be polished and verified."""

    def __init__(self, scenario: Scenario, land: kernel.Landscape, p_mw: np.ndarray, rng: np.random.Generator) -> None:
        if EXCHANGE.obstacle_rows(scenario) is None:  # it cannot tell what a move would break, so it makes none
            land = land._replace(low=np.array(p_mw, order="C"), high=np.array(p_mw, order="C"))
        self._land, self._work, self._rng = land, kernel.new_scratch(land), rng
        ripples = land.fuel_weight * np.concatenate(
            [units.valve_e for units in (scenario.units, *scenario.units.fuels) if units]
        )
        self._ripple = float(np.median(ripples[ripples > 0])) if ripples.any() else land.slope
        self.best, self.kicks = np.array(p_mw, order="C"), 0
        kernel.seed_search(self._seed())
        periods, count = scenario.shape
        for first in (0, periods // 2) if land.wraps else (0,):
            kernel.descend(land, self._work, self.best, np.ones(count, dtype=bool), first, periods - land.wraps)

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    def anneal(self, kicks: int) -> Iterator[None]:
        """One cooling from the best so far, which pauses after each stretch."""
        present, temperatures = self.best.copy(), self._ripple * np.geomspace(HOT, COLD, kicks)
        for first in range(0, kicks, KICKS_AT_A_TIME):
            stretch = temperatures[first : first + KICKS_AT_A_TIME]
            kernel.iterate(self._land, self._work, present, self.best, stretch, self._seed())
            self.kicks += len(stretch)
            yield
