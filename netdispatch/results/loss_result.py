"""Kron's coefficients, as `losses` returns them, and their tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netdispatch.model.fields import doc, floats
from netdispatch.results.figures.kinds import FigureKind
from netdispatch.results.record import Record, fields_in_help, number
from netdispatch.results.tabulation import Column, TableKind, columns_by_key

if TYPE_CHECKING:
    import pandas as pd


@fields_in_help
@dataclass(eq=False, repr=False, kw_only=True)
class Losses(Record):
    """Kron's coefficients, and how well they hold away from where they were derived, as `losses` returns them.

    With the outputs P in MW, the loss in MW is P·b·P + b0·P + b00.

        losses = nd.losses("saadat5")
        losses.tables["kron_b"]          # also "kron_b0", "kron_b00" and "kron_errors"
        losses.plot("kron_errors")
        nd.solve({"units": units, "demand": losses.net_demand_mw, "losses": losses})
    """

    units: list[str] = doc("The order of the coefficients.", [])
    b: np.ndarray = doc("`[unit][unit]` in 1/MW.", read=floats)
    b0: np.ndarray = doc("`[unit]`", read=floats)
    b00: float = doc("In MW.", 0.0)
    base_mva: float = doc("The network's base: per-unit B is b × base_mva, and B00 is b00 / base_mva.", 100.0)
    operating_point: str = doc("Where the formula was derived, in words.", "the network's own outputs")
    period: int | None = doc("The period whose demand and dispatch were taken, counting from 1.")
    demand_mw: float | None = doc("That period's demand.")
    net_demand_mw: float | None = doc(
        "What the units supply there besides the loss: the demand, less fixed generation, stores and shed load. "
        "It is the demand to give a study that has the formula in place of the network."
    )
    p_mw: np.ndarray = doc("`[unit]`: the outputs at the operating point.", read=floats)
    loss_mw: float = doc("The AC loss there.", 0.0)
    kron_loss_mw: float = doc("The formula's loss there.", 0.0)
    max_error_mw: float | None = doc("The worst error found at this demand, over the units' whole ranges.")
    errors: list[dict[str, Any]] = doc(
        "The formula against load flows away from that point. For each kind and size of change: `move`; `percent`, of "
        "each unit's range or of the load; how many dispatches met the demand within the ranges and `converged`; "
        "their mean `ac_loss_mw`; and the formula's `mean_error_mw` and `max_error_mw`.",
        [],
    )

    def summary_lines(self) -> list[tuple[str, str]]:
        figures_mw = {
            "Demand": self.demand_mw,
            "AC loss": self.loss_mw,
            "Kron's formula": self.kron_loss_mw,
            "Worst error": self.max_error_mw,
        }
        return [(label, f"{number(mw)} MW") for label, mw in figures_mw.items() if mw is not None]

    @property
    def where_derived(self) -> str:
        """The operating point, with its period if the study has several."""
        periods = self.inputs.get("periods", 1)
        has_choice = self.period is not None and periods > 1
        return self.operating_point + (f", in period {self.period:,} of {periods:,}" if has_choice else "")

    def main_table(self) -> "pd.DataFrame":
        return self.tables["kron_errors"].set_index("move")

    @classmethod
    def _figure_kinds(cls) -> Mapping[str, FigureKind]:
        from netdispatch.results.figures.loss_figures import kron_errors

        return {"kron_errors": FigureKind(lambda losses: kron_errors(losses.errors))}

    @classmethod
    def _table_kinds(cls) -> Sequence[TableKind["Losses"]]:
        return LOSS_TABLES


def _b(losses: Losses) -> list[Column]:
    by_unit = [Column(name, float, values) for name, values in zip(losses.units, losses.b.T)]
    return [Column("unit", str, losses.units), *by_unit]


def _b0(losses: Losses) -> list[Column]:
    return [Column(name, float, [value]) for name, value in zip(losses.units, losses.b0.tolist())]


def _b00(losses: Losses) -> list[Column]:
    return [Column("b00_mw", float, [losses.b00])]


def _errors(losses: Losses) -> list[Column]:
    move = {"move": str, "percent": int, "converged": int}
    return columns_by_key(losses.errors, move | {"ac_loss_mw": float, "mean_error_mw": float, "max_error_mw": float})


# The first three files are in the form that a scenario's [losses] reads.
LOSS_TABLES: tuple[TableKind[Losses], ...] = (
    TableKind("kron_b", "kron_b", _b, labels=1, labels_in_file=False),
    TableKind("kron_b0", "kron_b0", _b0),
    TableKind("kron_b00", "kron_b00", _b00),
    TableKind("kron_errors", "kron_errors", _errors),
)
