"""The local search over valve points and zones, run in short batches so that it can be watched and stopped."""

from collections.abc import Iterator

import numpy as np

from netdispatch.forms.derived import Derived, needed_for
from netdispatch.methods.exact.valve_points import exchange_kernel as kernel
from netdispatch.model.dispatch import Dispatch
from netdispatch.problem.curves import has_zones
from netdispatch.problem.packed_curves import pack_curves, pack_zones, pad
from netdispatch.problem.statement import Statement
from netdispatch.problem.structure import holds_totals, is_balance, required_reserve_mw, row_mask, touches

KICKS_AT_A_TIME = 10
HOT, COLD = 0.15, 0.01  # temperatures, as shares of what a unit's ripple can cost


def _further_rows(statement: Statement) -> np.ndarray:
    """The rows on the outputs and other decisions that the kernel does not keep. It takes back a move that breaks them.

    It keeps the balances, the ramps and the reserve, and holds the other decisions fixed. Rows that hold curves, and
    the network, reach it as prices. The polish then enforces those, and any row that is left.
    """
    is_output = np.arange(statement.program.variables) < statement.outputs.size
    is_decided = is_output.copy()
    for decision in statement.other_decisions:
        is_decided[decision.variables] = True
    if statement.further_demand is not None:  # it is always 0
        is_decided[statement.further_demand] = True
    ramps = [limit.at for limit in statement.limits if limit.kind == "ramp" and not limit.on_variables]
    is_kept = is_balance(statement) | holds_totals(statement) | row_mask(statement, *ramps)
    return np.flatnonzero(touches(statement, is_output) & ~touches(statement, ~is_decided) & ~is_kept)


def _slopes_of_derived_costs(statement: Statement, values: np.ndarray) -> np.ndarray | float:
    """(periods, units): how the costs of derived variables rise with each output, at these values of the decisions."""
    decided = np.concatenate([decision.variables.ravel() for decision in statement.decisions.values()])
    is_decided = np.isin(np.arange(len(values)), decided)
    costs = np.where(is_decided, 0.0, statement.objective.rest)
    if not (derivations := needed_for(statement.derivations, costs != 0, is_decided)):
        return 0.0
    derived = Derived(decided, derivations, len(values))
    slopes = derived.slopes(derived.values(values[None, decided]), costs[None, derived.variables])
    return np.nan_to_num(slopes[0, 0, : statement.outputs.size]).reshape(statement.outputs.shape)


def _beside_other_decisions(land: kernel.Landscape, statement: Statement, dispatch: Dispatch) -> kernel.Landscape:
    """With those rows' limits less what the other decisions put into them, and the outputs that follow them held."""
    if not (len(land.row_limits) or statement.derivations):
        return land
    values = np.zeros(statement.program.variables)
    for decision in statement.other_decisions:
        values[decision.variables] = dispatch.others[decision.name]
    row_limits = land.row_limits - (statement.matrix[_further_rows(statement)] @ values)[:, None]
    values[statement.outputs] = dispatch.p_mw
    low, high = np.where(np.isin(statement.outputs, statement.followers[0]), dispatch.p_mw, [land.low, land.high])
    price = land.price + _slopes_of_derived_costs(statement, values)
    return land._replace(row_limits=row_limits, low=low, high=high, price=price)


def with_curve_prices(land: kernel.Landscape, statement: Statement, prices: np.ndarray) -> kernel.Landscape:
    """With each row that holds curves charged at its price."""
    if not (prices > 0).any():
        return land
    charged = [curves * max(price, 0.0) for curves, price in zip(statement.row_curves.values(), prices.tolist())]
    return land._replace(curves=pack_curves(sum(charged, statement.objective.curves)))


def landscape(statement: Statement) -> kernel.Landscape:
    core = statement.core
    curves = statement.objective.curves
    units = core.units
    loss = core.loss
    landmarks = []
    for unit, corners in enumerate(statement.corners_mw):
        ramps = core.ramps_mw[:, unit]
        steps = np.outer([-2, -1, 1, 2], ramps[np.isfinite(ramps) & (core.periods > 1)])
        marks = np.unique(np.add.outer(corners, np.append(steps, 0.0)))
        landmarks.append(np.append(marks[(marks >= corners[0]) & (marks <= corners[-1])], np.inf))
    rough = np.flatnonzero(curves.nonconvex | has_zones(units))
    rows = _further_rows(statement)
    matrix = statement.matrix[rows][:, : statement.outputs.size]
    return kernel.Landscape(
        *core.ramp_limited_mw,
        up=np.where(core.ramp_holds, core.ramps_mw[1], np.inf),
        down=np.where(core.ramp_holds, core.ramps_mw[0], np.inf),
        most_reserve=core.ramps_mw[1],
        p_max=core.limits_mw[1].copy(),
        wraps=core.wraps,
        reserve_mw=required_reserve_mw(statement),
        curves=pack_curves(curves),
        zones=pack_zones(units),
        corners=pad([np.append(corners, np.inf) for corners in statement.corners_mw]),
        landmarks=pad(landmarks),
        island=grid.island[grid.generators.node] if (grid := core.grid) else np.zeros(len(units), dtype=np.int64),
        rough=rough if len(rough) else np.arange(len(units)),
        price=statement.objective.rest[statement.outputs],
        slope=curves.typical_slope,
        b=np.array([loss.b]) if loss else np.zeros((1, 0, 0)),
        b0=np.array([loss.b0]) if loss else np.zeros((1, 0)),
        cuts=np.zeros((core.periods, 0, len(units) + 1)),
        row_start=matrix.indptr.astype(np.int64),
        row_output=matrix.indices.astype(np.int64),
        row_coefficient=matrix.data,
        row_limits=statement.program.row_bounds().T[rows],
    )


class Exchange:
    """Improves balanced outputs. `best` is the cheapest found; it still has to be polished and verified."""

    def __init__(self, statement: Statement, land: kernel.Landscape, start: Dispatch, rng: np.random.Generator) -> None:
        land = _beside_other_decisions(land, statement, start)
        self._land = land
        self._work = kernel.new_scratch(land)
        self._rng = rng
        curves = statement.objective.curves
        ripples = np.concatenate([own.ripple for own in (curves, *curves.fuels) if own])
        self._ripple = float(np.median(ripples[ripples > 0])) if ripples.any() else land.slope
        self.best = np.array(start.p_mw, order="C")
        self.kicks = 0
        kernel.seed_search(self._seed())
        periods, count = statement.core.shape
        for first in (0, periods // 2) if land.wraps else (0,):
            kernel.descend(land, self._work, self.best, np.ones(count, dtype=bool), first, periods - land.wraps)

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    def anneal(self, kicks: int) -> Iterator[None]:
        """One cooling from the best so far, which pauses after each batch."""
        present = self.best.copy()
        temperatures = self._ripple * np.geomspace(HOT, COLD, kicks)
        for first in range(0, kicks, KICKS_AT_A_TIME):
            batch = temperatures[first : first + KICKS_AT_A_TIME]
            kernel.iterate(self._land, self._work, present, self.best, batch, self._seed())
            self.kicks += len(batch)
            yield
