"""A formula's value in each period, and its tolerance: how far the tolerances of its quantities can move it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from netdispatch.components.formulas import tree
from netdispatch.verify.check import Checked, checks, unit_costs
from netdispatch.verify.limits import TOLERANCE_PU

ROUNDING = 1e-13  # of the size of what is added up
_FUNCTIONS = {"abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos}
# For a quantity of one element, so many periods back: how far the value moves when that moves by its own tolerance.
Moves = dict[tuple[Hashable, int], np.ndarray]


class Evaluated(NamedTuple):
    values: np.ndarray  # NaN where it has none
    applies: np.ndarray  # false before it begins, and where it needs a load flow that failed
    moves: Moves

    @property
    def tolerance(self) -> np.ndarray:
        of_moves = sum((np.abs(move) for move in self.moves.values()), ROUNDING * np.abs(self.values))
        return np.nan_to_num(of_moves, posinf=0.0)

    def in_first_period(self) -> "Evaluated":
        return Evaluated(self.values[:1], self.applies[:1], {key: move[:1] for key, move in self.moves.items()})


def _combined(values: np.ndarray, *parts: tuple[Evaluated, np.ndarray | float]) -> Evaluated:
    """From each part, and the value's slope by it."""
    moves: Moves = {}
    for part, slope in parts:
        for key, move in part.moves.items():
            moves[key] = moves.get(key, 0.0) + slope * move
    applies = np.all([part.applies for part, _ in parts], axis=0)
    return Evaluated(np.where(np.isfinite(values), values, np.nan), applies, moves)


def _sum_of(name: str, at: tuple[int, ...], values: np.ndarray, moves: np.ndarray | float) -> Evaluated:
    """Of these columns of a (periods, elements) quantity."""
    moves = np.broadcast_to(moves, values.shape)
    total = values[:, list(at)].sum(axis=1)
    return Evaluated(total, np.ones(len(total), dtype=bool), {((name, one), 0): moves[:, one] for one in at})


def _of_curves(node: tree.Quantity, checked: Checked) -> Evaluated:
    scenario = checked.scenario

    def curve(p_mw: np.ndarray) -> np.ndarray:
        if node.word == "emission":
            return scenario.units.emission(p_mw, node.pollutant)
        return unit_costs(scenario, replace(checked.dispatch, p_mw=p_mw))["fuel"]

    p_mw = checked.dispatch.p_mw
    values = curve(p_mw)
    tolerance_mw = checked.tolerance_mw + checked.spread("p_mw")
    above = curve(p_mw + tolerance_mw) - values
    below = values - curve(p_mw - tolerance_mw)
    moves = np.where(np.abs(above) < np.abs(below), above, below)  # the other may jump to another fuel
    return _sum_of("p", node.at, np.where(checked.on, values, 0.0), np.where(checked.on, moves, 0.0))


def _of_network(node: tree.Quantity, checked: Checked) -> Evaluated:
    grid = checked.scenario.grid
    state = checked.network
    assert grid is not None and state is not None
    tolerance_pu = TOLERANCE_PU + checked.spread("vm_pu")
    if node.word == "voltage_deviation":
        is_load_bus = ~np.isin(grid.buses.node, grid.generators.node[grid.generators.regulates])
        load_buses = tuple(np.flatnonzero(is_load_bus).tolist())
        return _sum_of("vm", load_buses, np.abs(state.vm_pu - 1), tolerance_pu * np.where(state.vm_pu < 1, -1, 1))
    values_and_moves: dict[str, tuple[np.ndarray, np.ndarray | float]] = {
        "q": (state.q_mvar, checked.tolerance_mw + checked.spread("q_mvar")),
        "vm": (state.vm_pu, tolerance_pu),
        "flow": (state.branch_mva[:, :, 0].real, checked.tolerance_mw + checked.spread("flow_mw")),
        "loading": (
            state.loading_percent,
            100 * checked.tolerance_mw / grid.circuits.rating_mva + checked.spread("loading_percent"),
        ),
    }
    return _sum_of(node.word, node.at, *values_and_moves[node.word])


def _quantity(node: tree.Quantity, checked: Checked) -> Evaluated:
    if node.word == "on":
        return _sum_of("on", node.at, 1.0 * checked.on, 0.0)
    if node.word == "p":
        return _sum_of("p", node.at, checked.dispatch.p_mw, checked.tolerance_mw + checked.spread("p_mw"))
    if node.word in ("fuel_cost", "emission"):
        return _of_curves(node, checked)
    found = (
        _sum_of("loss", (0,), checked.loss_mw[:, None], checked.tolerance_mw + checked.spread("loss_mw"))
        if node.word == "loss"
        else _of_network(node, checked)
    )
    has_state = ~np.isnan(checked.network.vm_pu).all(axis=1) if checked.network else found.applies
    return found._replace(applies=has_state)


def _offered(node: tree.Offered, checked: Checked) -> Evaluated:
    values = checked.dispatch.others.get(node.in_verdict)
    if values is None:  # the component that derives it comes before the formulas in the list
        values = next(
            found[node.in_verdict] for check in checks() if node.in_verdict in (found := check.derived(checked))
        )
    return _sum_of(node.in_verdict, node.at, values.reshape(len(values), -1), node.per_mw * checked.tolerance_mw)


def _function(function: Callable[[np.ndarray], np.ndarray], argument: Evaluated, needs_no_negative: bool) -> Evaluated:
    """The slope is the gentler secant over the argument's tolerance, so it is finite even where a root is upright."""
    step = argument.tolerance
    x = argument.values
    if needs_no_negative:
        x = np.where((x < 0) & (x >= -step), 0.0, x)
    values = function(x)
    secants = np.array([(function(x + side * step) - values) / (side * step) for side in (1, -1)])
    sizes = np.where(np.isfinite(secants), np.abs(secants), np.inf)
    slope = np.take_along_axis(secants, sizes.argmin(axis=0)[None], axis=0)[0]
    is_at_a_turn = secants[0] * secants[1] <= 0  # such as |x| at 0, which is kept as closely as x is
    slope = np.where(is_at_a_turn, sizes.max(axis=0), slope)
    return _combined(values, (argument, np.nan_to_num(slope, posinf=0.0, neginf=0.0)))


def _clear_of_zero(divisor: Evaluated) -> Evaluated:
    """Within its tolerance of 0, a divisor could give any quotient."""
    return divisor._replace(values=np.where(np.abs(divisor.values) > divisor.tolerance, divisor.values, np.nan))


def _extreme(sign: float, first: Evaluated, second: Evaluated) -> Evaluated:
    is_first = sign * first.values >= sign * second.values
    values = sign * np.maximum(sign * first.values, sign * second.values)
    return _combined(values, (first, 1.0 * is_first), (second, 1.0 * ~is_first))


def _total(node: tree.Total, argument: Evaluated, hours: float) -> Evaluated:
    weights = node.factor * hours * argument.applies
    own = np.where(argument.applies, argument.values, 0.0)
    by_quantity: dict[Hashable, np.ndarray] = {}
    for (quantity, lag), move in argument.moves.items():
        by_quantity[quantity] = by_quantity.get(quantity, 0.0) + np.roll(np.nan_to_num(weights * move), -lag)
    spread = sum(np.abs(move).sum() for move in by_quantity.values()) + ROUNDING * np.abs(weights * own).sum()
    everywhere = np.ones(len(own))
    total = weights @ own + node.elsewhere
    return Evaluated(
        total * everywhere, everywhere * ~np.isnan(node.elsewhere) > 0, {(node.text, 0): spread * everywhere}
    )


def _previous(node: tree.Previous, argument: Evaluated) -> Evaluated:
    before = np.nan if node.before is None else node.before
    moves = {(quantity, lag + 1): np.append(0.0, move[:-1]) for (quantity, lag), move in argument.moves.items()}
    return Evaluated(
        np.append(before, argument.values[:-1]), np.append(np.isfinite(before), argument.applies[:-1]), moves
    )


def _evaluate(node: tree.Node, checked: Checked) -> Evaluated:
    arguments = [_evaluate(argument, checked) for argument in node.arguments]
    match node:
        case tree.Constant():
            values = np.broadcast_to(node.values, checked.scenario.periods)
            return Evaluated(values, ~np.isnan(values), {})
        case tree.Quantity():
            return _quantity(node, checked)
        case tree.Offered():
            return _offered(node, checked)
        case tree.Sum():
            found = _combined(np.sum([term.values for term in arguments], axis=0), *((term, 1.0) for term in arguments))
            found.moves[id(node), 0] = ROUNDING * np.abs([term.values for term in arguments]).max(axis=0)
            return found
        case tree.Product():
            first, second = arguments
            return _combined(first.values * second.values, (first, second.values), (second, first.values))
        case tree.Power(exponent=exponent):
            base = _clear_of_zero(arguments[0]) if exponent < 0 else arguments[0]
            return _function(lambda x: x**exponent, base, needs_no_negative=not exponent.is_integer())
        case tree.Total():
            return _total(node, arguments[0], checked.scenario.hours)
        case tree.Previous():
            return _previous(node, arguments[0])
        case tree.Call(function="min" | "max"):
            return reduce(partial(_extreme, 1.0 if node.function == "max" else -1.0), arguments)
    assert isinstance(node, tree.Call)
    return _function(_FUNCTIONS[node.function], arguments[0], needs_no_negative=False)


def evaluate(node: tree.Node, checked: Checked) -> Evaluated:
    with np.errstate(all="ignore"):
        return _evaluate(node, checked)
