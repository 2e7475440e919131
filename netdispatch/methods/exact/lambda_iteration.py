"""Lambda iteration with penalty factors (H. Saadat, Power System Analysis, chapter 7).

Every unit inside its limits runs where its incremental cost, over one minus its incremental loss, equals λ.
The penalty factors are brought up to date until the outputs stand still. On a network they come from the load
flow at the network's own set-points.
"""

from dataclasses import replace

import numpy as np

from netdispatch.methods.exact.bounds.lower_bound import quick_bound
from netdispatch.methods.exact.bounds.semidefinite import tightened_if_quick
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.methods.exact.smooth.price_parts import parts_at_units
from netdispatch.model.core import Core
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import InputError, abridge, bad_input, worded
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import Grid, Loads
from netdispatch.model.units import piece_slopes
from netdispatch.model.verdict import Prices
from netdispatch.problem.curves import Curves, has_zones
from netdispatch.problem.statement import Statement

MOST_ROUNDS = 2000
A_LITTLE_MW = 1e-6
SAMPLES = 1025  # of each incremental cost, which is exact between them for a quadratic or piecewise-linear cost


def _refusal(core: Core, what: str) -> InputError:
    return bad_input(
        core.source or core.name,
        "method lambda",
        f"it cannot handle {what}",
        worded(python='Use the method "auto".', command="Use --method auto."),
    )


def _require_convex(statement: Statement) -> None:
    """Any further row is forgotten, and the study is refused if the answer then breaks it."""
    core = statement.core
    curves = statement.objective.curves
    names = np.array(core.units.names)
    kinds = {
        "valve points": curves.nonconvex & (curves.ripple > 0),
        "several fuels": curves.has_fuels,
        "prohibited zones": has_zones(core.units),
        "costs that are not convex": curves.nonconvex & (curves.ripple == 0) & ~curves.has_fuels,
    }
    found = [f"{kind} ({abridge(names[concerned], 3)})" for kind, concerned in kinds.items() if concerned.any()]
    found += dict.fromkeys(decision.title for decision in statement.other_decisions)
    beyond_outputs = [
        term for term in statement.terms if term.weight and (term.value.variables >= statement.outputs.size).any()
    ]
    found += [f"the cost '{term.name}'" for term in beyond_outputs if not statement.other_decisions]
    totals = statement.totals_in_use.items()
    found += [f"the {name.replace('_', ' ')}" for name, total in totals if not isinstance(total, Curves)]
    if core.grid and (len(core.grid.slack_nodes) > 1 or core.grid.links.names):
        found.append("several islands or DC lines")
    if core.loss and not core.grid and not core.loss.is_convex:
        found.append("a B matrix that is not positive semidefinite")
    if found:
        raise _refusal(core, " or ".join(found))


def _incremental_costs(curves: Curves, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(samples, units) outputs and the incremental cost at each. A kink is sampled on both sides."""
    outputs = np.linspace(low, high, SAMPLES)
    pieces = np.zeros((SAMPLES, len(low)))
    for unit, points in enumerate(curves.points):
        if points is not None:
            kinks = np.clip(np.add.outer(points[1:-1, 0], [-1e-10, 1e-10]).ravel(), low[unit], high[unit])[
                : SAMPLES - 2
            ]
            outputs[:, unit] = np.sort([*kinks, *np.linspace(low[unit], high[unit], SAMPLES - len(kinks))])
            pieces[:, unit] = piece_slopes(points)[np.searchsorted(points[1:-1, 0], outputs[:, unit])]
    return outputs, curves.smooth(outputs, 1) + pieces


def _equalise(
    outputs: np.ndarray, costs: np.ndarray, delivered: np.ndarray, need_mw: float
) -> tuple[np.ndarray, float]:
    """Bisect for the λ at which the units deliver what is needed."""
    units = np.arange(costs.shape[1])

    def at(price: float) -> np.ndarray:
        k = np.clip((costs <= price).sum(axis=0), 1, len(costs) - 1)
        below = costs[k - 1, units]
        rise = costs[k, units] - costs[k - 1, units]
        share = np.clip(np.divide(price - below, rise, out=1.0 * (price >= below), where=rise > 0), 0, 1)
        return outputs[k - 1, units] + share * (outputs[k, units] - outputs[k - 1, units])

    low = costs.min() - 1e-9 * (1 + abs(costs.min()))
    high = costs.max()
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if delivered @ at(middle) < need_mw else (low, middle)
    less, more = at(low), at(high)  # units with a flat incremental cost share the rest
    share = np.clip((need_mw - delivered @ less) / max(delivered @ (more - less), 1e-300), 0, 1)
    return less + share * (more - less), float(high)


def _price_of_one_more(outputs: np.ndarray, costs: np.ndarray, delivered: np.ndarray, need_mw: float) -> float:
    """λ just above this need, which differs from λ just below it when every unit is at a limit or a kink."""
    if need_mw + A_LITTLE_MW > delivered @ outputs[-1]:
        return np.nan
    return _equalise(outputs, costs, delivered, need_mw + A_LITTLE_MW)[1]


class _NetworkLosses:
    """By load flows at the network's own set-points."""

    def __init__(self, grid: Grid) -> None:
        from netdispatch.network.load_flow.batch import BatchNewton
        from netdispatch.network.load_flow.equations import admittance_matrix

        self._grid = grid
        self._flow = BatchNewton(grid, enforce_q_lims=True)
        self._ybus = admittance_matrix(grid)

    def formula(self, p_mw: np.ndarray, loads: Loads) -> LossFormula | None:
        """Kron's B, with B0 and B00 set to give the load flow's own loss and incremental losses."""
        from netdispatch.network.kron import with_true_slopes

        grid = self._grid
        regulators = self._grid.regulators
        state = self._flow.solve_dispatch(Dispatch(p_mw[None]), loads)
        if not state.converged[0]:
            return None
        voltage = state.node_voltage_pu[0]
        p_mw = state.p_mw[0]
        pv_nodes = regulators.node[np.abs(np.abs(voltage[regulators.node]) - regulators.vm_pu) < 1e-7]
        b, b0, _ = with_true_slopes(
            grid, self._ybus, voltage, p_mw, state.q_mvar[0], pv_nodes, state.nominal_draw_mva[0]
        )
        beyond_demand_mw = state.loss_mw[0] + state.load_change_mw[0]
        return LossFormula(b, b0, float(beyond_demand_mw - (b @ p_mw + b0) @ p_mw))

    def slack_mw_per_mw(self, p_mw: np.ndarray, loads: Loads) -> float:
        """What the slack gives for one more MW of demand. λ is the price at its bus, not at the loads'."""
        if not (pattern_mw := loads.patterns_mva[loads.pattern].real.sum()):
            return 1.0
        step_mw = 1e-3 * self._grid.base_mva
        twice = loads.take([0, 0])
        moved = replace(twice, scale=twice.scale + np.array([-step_mw, step_mw]) / pattern_mw)
        less, more = self._flow.solve_dispatch(Dispatch(np.array([p_mw, p_mw])), moved).slack_mw
        return float(more - less) / (2 * step_mw)


def lambda_iteration(statement: Statement, best: Incumbent, rng: np.random.Generator) -> None:
    _require_convex(statement)
    core = statement.core
    objective = statement.objective
    network = _NetworkLosses(core.grid) if core.grid else None
    dispatch = np.zeros(core.shape)
    prices = np.zeros(core.periods)
    for t, need_mw in enumerate(core.net_demand_mw):
        outputs, costs = _incremental_costs(objective.curves, *(limit[t] for limit in core.ramp_limited_mw))
        costs += objective.rest[statement.outputs[t]]
        delivered = np.ones(outputs.shape[1])
        p_mw, price = _equalise(outputs, costs, delivered, need_mw)
        for _ in range(MOST_ROUNDS):
            loss = network.formula(p_mw, core.loads.take([t])) if network else core.loss
            if best.budget.spent or loss is None:
                break
            incremental = np.minimum(loss.incremental(p_mw), 0.99)
            before = p_mw
            # Charging for distance from the last outputs, by no less than B can bend, keeps the rounds from cycling.
            damping = 2 * abs(price) * np.abs(loss.b).sum(axis=1) * (outputs - p_mw)
            wanted_mw = need_mw + loss.loss_mw(p_mw) - incremental @ p_mw
            delivered = 1 - incremental
            p_mw, price = _equalise(outputs, (costs + damping) / delivered, delivered, wanted_mw)
            best.evaluations += 1
            if np.abs(p_mw - before).max() < (1e-5 if core.grid else 1e-7):
                break
        dispatch[t], prices[t] = p_mw, _price_of_one_more(outputs, costs / delivered, delivered, delivered @ p_mw)
        if network:
            prices[t] *= network.slack_mw_per_mw(p_mw, core.loads.take([t]))
    verdict = best.offer(Dispatch(dispatch))
    if verdict.insecure_outages:
        raise _refusal(core, "the limits after outages, which bind here")
    best.confirm()
    if coupling := sorted({found.kind for found in verdict.violations} - {"balance", "p_limit", "load_flow"}):
        words = [kind.replace("_", " ") for kind in coupling]
        raise _refusal(core, f"the {' and '.join(words)} limits, which bind here")
    system = (prices + objective.per_mw_of_demand) / core.hours
    parts = parts_at_units(core.loss, dispatch, system, prices / core.hours) if core.loss and not network else None
    best.prices = Prices(system, parts=parts) if verdict.feasible else None
    best.tell("proving a bound")
    best.prove(quick_bound(statement, best.budget.afterwards(), best.p_mw))
    best.prove(tightened_if_quick(statement, best.budget.afterwards(), best.p_mw, best.objective, best.bound))
    if core.grid and core.grid.generators.adjustable.any():
        best.remarks.append("Lambda iteration keeps the network's own set-points; `auto` also optimises them.")
