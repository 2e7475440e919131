"""The kinds of thing that a statement records. Variables and rows are known by their indices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.problem.curves import Curves
from netdispatch.problem.expression import Expression

PER_UNIT_AS_MW = 100.0  # where sizes are compared, 0.01 pu counts as 1 MW
Phrases = tuple[str, str]  # how a diagnosis names a lower and an upper limit. {} stands for the elements


@dataclass(frozen=True, eq=False)
class Decision:
    """What a method chooses. It reaches the verifier in the dispatch, under this name."""

    name: str
    title: str  # for a message, such as "the storage"
    labels: Sequence[str]
    variables: np.ndarray  # (periods, labels). One that is made once has the same variables in every period
    step: Any = 0.0  # where it is not 0, the value is a whole number of these above its lower bound
    is_last_resort: bool = False  # a search starts with little or none of it


class Injection(NamedTuple):
    """A decision gives power to the system."""

    decision: Decision
    node: np.ndarray  # for each label. Without a network there is one node
    mva: np.ndarray  # (periods, labels): the complex power for one unit of the decision


@dataclass(frozen=True, eq=False)
class Limit:
    """The rows, or the variables' bounds, that state one kind of limit, so that it can be priced and diagnosed."""

    kind: str  # as the verifier calls it
    elements: Sequence[str]  # by the verifier's names
    at: np.ndarray  # (periods, elements), or (1, elements) for a limit over the horizon; NO_ROW where there is none
    phrases: Phrases | None = None
    violation_price: float | None = None  # what the elastic solve pays to break the rows. None: it may not
    on_variables: bool = False
    sides: Any = True  # (2, periods, elements): where the lower and the upper bound are this limit
    over_horizon: bool = False
    needs_whole_horizon: bool = False  # so it cannot be stated for a part of the periods
    is_negated: bool = False  # the row holds minus the limited value, so its upper bound is the lower limit
    is_projected: bool = False  # a heuristic moves its candidates back inside, and does not only rank them
    outage: str | None = None  # after which it holds
    per_unit: Any = 1.0  # how far a bound moves for one unit of the limit
    times_square_of: np.ndarray | None = None  # shaped as `at`: variables whose squares multiply `per_unit`


class Term(NamedTuple):
    """A named part of the objective, which is the sum of weight × value."""

    name: str
    value: Expression
    weight: float | None  # None: it is only measured
    is_money: bool = False  # it counts in the cost
    per_mw_of_demand: float = 0.0  # how its constant changes with a period's demand, which a price has to include
    at_most: float | None = None  # of its linear part, if that is known to be less than its variables' bounds suggest


class Total(Protocol):
    """A sum over the periods that is neither linear nor the units' curves, with the range that it lies in."""

    @property
    def least(self) -> float: ...

    @property
    def most(self) -> float: ...


class VoltageDeviation(NamedTuple):
    """Σ |V − 1| over these nodes and all periods."""

    nodes: np.ndarray
    most: float
    least: float = 0.0


class RowOfTotals(NamedTuple):
    """A row that is limited from above, and holds these multiples of the totals beside its linear part."""

    row: int
    weights: Mapping[str, float]


class States(NamedTuple):
    """Variables by (periods, units), while the commitment is free: whether each unit runs, starts and stops."""

    on: np.ndarray
    start: np.ndarray
    stop: np.ndarray


class NodeBalance(NamedTuple):
    """Rows from which the flows into a network's branches and shunts are still to be subtracted."""

    grid: Grid
    p_rows: np.ndarray  # (periods, nodes)
    q_rows: np.ndarray
    regulated_q: np.ndarray  # variables for each node whose voltage is regulated,
    free_q: np.ndarray  # and for each unit that holds no voltage


class Reserve(NamedTuple):
    """Variables by (periods, units), each at most min(`most_mw`, `top_mw` − the output), and the rows that say so."""

    variables: np.ndarray
    most_mw: np.ndarray
    top_mw: np.ndarray
    rows: np.ndarray


class Derivation(NamedTuple):
    """How some variables are computed from earlier ones, so that a heuristic need not search for them.

    Without a function each equals its entry of the `arguments`, which may hold the variables before it. A function
    takes (candidates, variables, arguments of each), and `slopes` gives its derivatives in that shape.
    """

    variables: np.ndarray
    arguments: Expression
    function: Callable[[np.ndarray], np.ndarray] | None = None
    slopes: Callable[[np.ndarray], np.ndarray] | None = None


class CurveRows(NamedTuple):
    """A row for each period, limited from above, that holds that period's curves beside its linear part."""

    rows: np.ndarray
    curves: Curves


class NetworkQuantity(NamedTuple):
    """Variables that each form ties to its own network, and that a heuristic reads from its load flows.

    A `voltage` is at nodes, and is PER_UNIT_AS_MW times its value. A `flow` is in MW, into (branch, end) pairs. A
    `current` or a `power` is there too, as PER_UNIT_AS_MW times the square of its share of the rating. A `reactive`
    output is in Mvar, and is the sum over some units. That and the `loss` are tied by rows of the statement itself.
    A `drop` is PER_UNIT_AS_MW × |1 − V₀/V|² at nodes, where V₀ is the voltage that they would have with no load.
    The `load_change` is in MW: what all voltage-dependent loads draw beyond their nominal power.
    """

    kind: Literal["voltage", "flow", "current", "power", "reactive", "loss", "drop", "load_change"]
    at: np.ndarray
    variables: np.ndarray = np.zeros((0, 0), dtype=int)  # (periods, elements)
    rating_pu: np.ndarray = np.ones(1)

    @property
    def is_tied(self) -> bool:
        return self.kind in ("reactive", "loss")


class Demand(NamedTuple):
    """For a carrier other than electric power, such as heat."""

    nodes: Sequence[str]
    amount: np.ndarray  # (periods, nodes)
    phrase: str
    price_field: str = ""  # of the result


class Supply(NamedTuple):
    carrier: str
    value: Expression  # (periods, elements)
    node: np.ndarray  # for each element


class AskedPrice(NamedTuple):
    """A factor times the objective's rise when some rows' limits all rise by one."""

    rows: np.ndarray  # (periods, ..., rows that rise together), with NO_ROW for fewer
    factor: float
    with_demand: bool = False  # the balance of power rises too, in a study without a network


class Cycle(NamedTuple):
    """For a level whose first value is a decision."""

    first: Expression  # (periods, the labels concerned): a decision that is made once
    kind: str  # of the limit that the last value equals it
    phrase: str


class Drawing(NamedTuple):
    """How a level falls with one decision, so that a heuristic can keep it in range by cutting that back."""

    decision: str
    rates: np.ndarray  # (2, labels): the fall for each unit of the decision, while that is negative and while positive
    # For a heuristic that takes one period at a time: what each unit left at the end is worth, and up to which level.
    worth: np.ndarray | None = None
    useful: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Level:
    """A quantity that each period hands on to the next, such as stored energy."""

    name: str
    variables: np.ndarray  # (periods + 1, labels): before the first period, and after each
    rows: np.ndarray  # (periods, labels): which carry it on
    low: np.ndarray  # for each label, as are the next five
    high: np.ndarray
    retain: np.ndarray  # the share of it that is left after a period
    initial: np.ndarray  # NaN where it is chosen
    least_final: np.ndarray  # NaN where it ends as it began
    most_final: np.ndarray
    final_rows: np.ndarray
    chosen: np.ndarray  # for each label whose first value is chosen: the variable of that decision,
    first_rows: np.ndarray  # and the row by which the level starts there
    drawing: Drawing | None = None

    @property
    def is_chosen(self) -> np.ndarray:
        return np.isnan(self.initial)
