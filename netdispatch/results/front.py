"""The front of cost against emission, as `pareto` returns it, and its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from netdispatch.model.fields import doc
from netdispatch.results.dispatch_record import other_costs
from netdispatch.results.dispatch_result import Result, read_results, security_lines
from netdispatch.results.dispatch_tables import DISPATCH_TABLES
from netdispatch.results.figures.kinds import FigureKind, Need
from netdispatch.results.outage_table import security_columns
from netdispatch.results.outage_terms import status_text
from netdispatch.results.record import Record, fields_in_help, number
from netdispatch.results.tabulation import Column, TableKind, columns_by_attribute
from netdispatch.results.told_apart import telling_apart

if TYPE_CHECKING:
    import pandas as pd


@fields_in_help
@dataclass(eq=False, repr=False, kw_only=True)
class Front(Record):
    """The trade-off between cost and emission, as `pareto` returns it. The cost is all that is paid.

    Each point is a whole Result. Beside its own tables and figure, a front has those of its best compromise.

        found = nd.pareto("ieee30-eed")
        found.tables["front"]                     # one row a point
        found.plot("front")
        found.front[found.least_cost].dispatch
    """

    status: str = doc("`feasible`, or else the status of the single least violating dispatch in `front`.", "")
    front: list[Result] = doc(
        "The points as verified results, from the cheapest. None beats another in both cost and emission.",
        [],
        read_results,
    )
    compromise: int = doc(
        "The index in `front` of the best compromise: the point with the greatest sum of its two "
        "scores, each running from 0 at the front's worst cost or emission to 1 at its best.",
        0,
    )
    least_cost: int = doc("The index of the cheapest point.", 0)
    least_emission: int = doc("The index of the point that emits least.", 0)
    hypervolume: float = doc(
        "The area between the front and `reference_point`, in cost × emission. Larger is better. "
        "It is 0 if no point is feasible.",
        0.0,
    )
    reference_point: list[float] = doc(
        "The cost and the emission up to which `hypervolume` is measured. Unless it is given, it is the scenario's "
        "worst case, so all fronts of one scenario share it.",
        [],
    )
    method: str = doc("The method's name.", "")
    seed: int | None = doc("The seed of the random generator.")
    evaluations: int = doc("Over the whole front.", 0)
    _told_apart = (("fuel_cost", "cost"), ("emission",))

    def summary_lines(self) -> list[tuple[str, str]]:
        named = {
            "Least cost": self.least_cost,
            "Best compromise": self.compromise,
            "Least emission": self.least_emission,
        }
        cost = telling_apart(point.cost for point in self.front)
        emission = telling_apart(point.emission for point in self.front)
        points = [
            (label, f"{cost(self.front[at].cost)} at emission {emission(self.front[at].emission)}")
            for label, at in named.items()
        ]
        return [
            ("Status", status_text(self.status, self.front[0].outages)),
            ("Points", str(len(self.front))),
            *points,
            ("Hypervolume", f"{self.hypervolume:.6g}"),
            ("Reference point", " at emission ".join(map(number, self.reference_point))),
            *security_lines(best_compromise_of(self)),
        ]

    def main_table(self) -> "pd.DataFrame":
        return self.tables["front"]

    @classmethod
    def _figure_kinds(cls) -> Mapping[str, FigureKind]:
        from netdispatch.results.figures.front_figures import front_figure

        # One point's convergence says nothing of the front's.
        of_a_point = {name: kind for name, kind in Result._figure_kinds().items() if name != "convergence"}
        of_the_compromise = {name: _figure_of_the_compromise(kind) for name, kind in of_a_point.items()}
        return {"front": FigureKind(lambda front: front_figure([front])), **of_the_compromise}

    @classmethod
    def _table_kinds(cls) -> Sequence[TableKind["Front"]]:
        return FRONT_TABLES


def best_compromise_of(front: Front) -> Result:
    return front.front[front.compromise]


def _points(front: Front) -> list[Column]:
    numbers = range(len(front.front))
    others = [other_costs(point) for point in front.front]
    return [
        Column("point", int, numbers),
        *columns_by_attribute(front.front, {"fuel_cost": float, "emission": float, "gap": float}),
        Column("compromise", bool, [at == front.compromise for at in numbers]),
        Column("loss_mwh", float, [point.period_hours * float(point.loss_mw.sum()) for point in front.front]),
        *columns_by_attribute(front.front, {"lower_bound": float, "status": str}),
        *(Column(f"{term}_cost", float, [own.get(term) for own in others]) for term in others[0]),
        *columns_by_attribute(front.front, {"cost": float} if others[0] else {}),
        *security_columns(front.front),
    ]


def _dispatches(front: Front) -> list[Column]:
    """One row for each point and period."""
    points = len(front.front)
    periods = len(front.front[0].p_mw)
    p_mw = np.vstack([point.p_mw for point in front.front])
    return [
        Column("point", int, np.repeat(np.arange(points), periods)),
        Column("period", int, np.tile(np.arange(1, periods + 1), points)),
        *(Column(name, float, outputs) for name, outputs in zip(front.front[0].units, p_mw.T)),
    ]


def _of_the_compromise(kind: TableKind[Any]) -> TableKind[Front]:
    return replace(kind, columns=lambda front: kind.columns(best_compromise_of(front)))


def _figure_of_the_compromise(kind: FigureKind) -> FigureKind:
    def draw(front: Front) -> Any:
        figure = kind.draw(best_compromise_of(front))
        figure.set_label(f"Best compromise. {figure.get_label()}")
        return figure

    def ask(need: Need) -> Need:
        return Need(need.what, lambda front: need.is_met(best_compromise_of(front)))

    return FigureKind(draw, tuple(map(ask, kind.needs)))


FRONT_TABLES: tuple[TableKind[Front], ...] = (
    TableKind("front", "front", _points, labels=1),
    TableKind("front_dispatches", "front_dispatches", _dispatches, labels=2),
    *map(_of_the_compromise, DISPATCH_TABLES),
)
