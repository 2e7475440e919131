"""A rule, and the model that it is stated in.

A rule adds variables and linear rows, which mean the same in every form of the problem. For anything else it calls
one of the model's few operations, and each form in `forms/` carries that out in its own way: exactly for IPOPT, by
envelopes or cones for a bound, and by plain evaluation to rank a heuristic's candidates.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netdispatch.formulation.curves import Curves
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.supplies import most_draw_mva
from netdispatch.solvers.envelopes import Count
from netdispatch.solvers.program import OBJECTIVE, Program


@dataclass(frozen=True)
class Rule:
    name: str
    applies: Callable[[Scenario], Any]
    add: Callable[["Model"], None]
    # Without the rule, every dispatch that was allowed still is, at the same cost. Forgetting it is then a relaxation.
    only_restricts: bool = False
    couples_periods: Callable[[Scenario], Any] = lambda scenario: True


def never(scenario: Scenario) -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Constraint:
    """The rows, or the variables' bounds, that state one kind of limit, so that it can be priced and diagnosed."""

    kind: str  # as the verifier calls it
    elements: Sequence[str]  # by the verifier's names
    at: np.ndarray  # (periods, elements), or (1, elements) for a limit over the horizon; NO_ROW where there is none
    per_unit: Any  # how far a bound moves for one unit of the limit: numbers, or a function of the solution
    phrases: tuple[str, str] | None = None  # how a diagnosis names the lower and the upper limit; {} is the elements
    stretch_price: float | None = None  # what the elastic solve pays to break the rows. None: it may not
    on_variables: bool = False
    sides: Any = True  # (2, periods, elements): where the lower and the upper bound are this limit
    over_horizon: bool = False
    outage: str | None = None  # after which it holds


class Supply(NamedTuple):
    """Variables, by (periods, sources), that give power to the system."""

    variables: np.ndarray
    node: np.ndarray | None  # of each source, on a network
    mva: Any = 1.0  # what each gives for one unit of its variable, as a complex power


class Decision(NamedTuple):
    variables: np.ndarray  # (periods, ...)
    scale: float  # the decision, in its own unit, is the variable times this
    step: Any = 0.0  # where it is not 0, the variable is a whole number of these above its lower bound


class CurveTerm(NamedTuple):
    row: np.ndarray
    curves: Curves
    scale: float


class NodeBalance(NamedTuple):
    """Indices by (periods, ...): the rows that balance each node, and the reactive variables."""

    p_rows: np.ndarray
    q_rows: np.ndarray
    regulated_q: np.ndarray  # for each node whose voltage is regulated
    free_q: np.ndarray  # for each unit that holds no voltage


class States(NamedTuple):
    """Variables by (periods, units), while the commitment is free: how many units run, start and stop."""

    on: np.ndarray
    start: np.ndarray
    stop: np.ndarray


class Model:
    """Powers are in units of `base_mw`. This base class only records what the rules ask for."""

    p: np.ndarray  # (periods, units): the outputs
    balance_rows: np.ndarray  # (periods, nodes), with one node if there is no network
    node_balance: NodeBalance
    stored_energy_rows: np.ndarray  # (periods, stores)

    def __init__(self, scenario: Scenario, program: Program, base_mw: float = 1.0, cost_size: float = 1.0) -> None:
        """`cost_size` is about what one unit of power is to cost in the program."""
        self.scenario, self.program, self.base_mw = scenario, program, base_mw
        self.cost_scale = cost_size / (Curves.objective(scenario).typical_slope * base_mw)
        self.states: States | None = None
        self.copies = np.ones(len(scenario.units))  # one unit's variables may stand for its twins too, which have 0
        self.constraints: list[Constraint] = []
        self.supplies: list[Supply] = []
        self.decisions: dict[str, Decision] = {}  # besides the units' outputs and set-points
        self.curve_terms: list[CurveTerm] = []
        self.alternatives = np.zeros((2, 0), dtype=int)  # pairs of variables of which at most one is above zero

    def state(self, rules: Iterable[Rule]) -> None:
        for rule in rules:
            rule.add(self)

    def other_decisions(self, x: np.ndarray) -> dict[str, np.ndarray]:
        return {name: x[decision.variables] * decision.scale for name, decision in self.decisions.items()}

    def count_of(self, t: int, unit: int) -> Count | None:
        """How many run of the units that this output stands for, unless that is always one."""
        return Count(self.states.on[t, unit], self.copies[unit]) if self.states else None

    def output_range_mw(self) -> np.ndarray:
        """(2, periods, units): the bounds of the outputs."""
        return np.array(self.scenario.reach_mw)

    def reactive_range_mvar(self, grid: Grid) -> np.ndarray:
        """(2, units): the bounds of the reactive outputs. They are finite if they are to be multiplied by a state."""
        if self.states:
            return grid.finite_q_limits_mvar(most_draw_mva(self.scenario, grid))
        return np.array([grid.machines.q_min_mvar, grid.machines.q_max_mvar])

    def add_curves(self, row: Any, curves: Curves, scale: float) -> None:
        """Add each unit's curve, in each period, to a row that is minimised or limited from above."""
        self.curve_terms.append(CurveTerm(row, curves, scale))

    def add_price(self, variables: np.ndarray, price: Any) -> None:
        """Add to the objective this much for each MW, or each MWh, that the variables stand for."""
        self.program.add(OBJECTIVE, variables, price * self.cost_scale * self.base_mw)

    def add_constant(self, cost: float) -> None:
        self.program.add(OBJECTIVE, self.program.variable(1.0, 1.0), cost * self.cost_scale)

    def one_or_the_other(
        self, first: np.ndarray, second: np.ndarray, most: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        """Of two variables from 0 to their `most`, only one may be above 0. Returns the share that the first is given.

        As it stands this is the convex hull. The mixed-integer form makes the share whole, and IPOPT's solutions are
        branched on.
        """
        share = self.program.variable(0.0, 1.0, shape=first.shape)
        for variables, top, slope in ((first, 0.0, -most[0]), (second, most[1], most[1])):
            rows = self.program.row(-np.inf, top, shape=first.shape)
            self.program.add(rows, variables)
            self.program.add(rows, share, slope)
        self.alternatives = np.hstack([self.alternatives, [first.ravel(), second.ravel()]])
        return share

    def smaller_of(self, most: np.ndarray, top: np.ndarray, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """New variables for min(most, top − variables), in rows where more is better, and the rows that hold `top`."""
        smaller = self.program.variable(0.0, most, shape=variables.shape)
        rows = self.program.row(-np.inf, top, shape=variables.shape)
        self.program.add(rows, smaller)
        self.program.add(rows, variables)
        return smaller, rows

    def subtract_losses(self, rows: np.ndarray, loss: LossFormula) -> None:
        """Subtract P·B·P from each period's row."""

    def subtract_flows(self, grid: Grid, balance: NodeBalance) -> None:
        """Subtract what the branches and shunts take from each node, and keep the voltages and flows within limits."""

    def add_voltage_deviation(self, nodes: np.ndarray, scale: float) -> None:
        """Add |V − 1| at these nodes, in each period, to the objective."""
