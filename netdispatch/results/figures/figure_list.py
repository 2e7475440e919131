"""The figures of each kind of result, in the report's order, and what a result needs to have each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netdispatch.model.errors import bad_input
from netdispatch.results.audit_result import Audit
from netdispatch.results.comparison import Comparison
from netdispatch.results.dispatch_result import Result
from netdispatch.results.figures import (
    audit_figures,
    commitment_chart,
    comparison_figures,
    control_figures,
    dispatch_figures,
    duration_curves,
    loss_figures,
    network_figures,
    outage_figures,
    period_figures,
)
from netdispatch.results.figures.drawing import ReportFigure, styled
from netdispatch.results.figures.front_figures import front_figure
from netdispatch.results.figures.network_figures import in_shown_period
from netdispatch.results.figures.one_line_diagram import one_line
from netdispatch.results.front import Front, best_compromise_of
from netdispatch.results.loss_result import Losses
from netdispatch.results.period_terms import MOST_PERIODS_AS_ROWS
from netdispatch.results.record import Record


class Need(NamedTuple):
    what: str  # completes "this figure needs ..."
    is_met: Callable[[Any], Any]


class FigureKind(NamedTuple):
    draw: Callable[[Any], ReportFigure]
    needs: tuple[Need, ...] = ()  # each is asked only if those before it are met


def _converged(result: Result) -> bool:
    return not np.isnan(in_shown_period(result, result.vm_pu)).any()


def _has_ratings(result: Result) -> bool:
    return bool(np.isfinite(in_shown_period(result, result.loading_percent)).any())


def _has_outage_loadings(result: Result) -> bool:
    return any(entry["loading_percent"] is not None for entry in result.outages or [])


def _improved(result: Result) -> bool:
    return any(value is not None for value in result.convergence.get("objective", []))


NETWORK = Need("a network", lambda result: result.buses is not None)
LOAD_FLOW = Need("a load flow that converges", _converged)
SEVERAL_BUSES = Need("more than one bus", lambda result: len(result.buses) > 1)
RATINGS = Need("a branch with a rating", _has_ratings)
KRON = Need("the losses by Kron's formula", lambda result: result.kron_loss_mw is not None)
SEVERAL_PERIODS = Need("more than one period", lambda result: len(result.p_mw) > 1)
LONG_HORIZON = Need(f"more than {MOST_PERIODS_AS_ROWS} periods", lambda result: result.horizon.is_long)
COMMITMENT = Need("units that may be off, by units.commit", lambda result: result.on is not None)
STORES = Need("stores", lambda result: result.stores)
PRICES = Need("marginal prices, which only an exact method gives", lambda result: result.marginal_price is not None)
COSTS = Need("costs", lambda result: result.unit_fuel_cost is not None)
CONTROLS = Need("controls", lambda result: result.controls)
SECURITY = Need("outages, by [security]", lambda result: result.outages)
OUTAGE_LOADINGS = Need("a loading after some outage", _has_outage_loadings)
EMISSION = Need("emission data", lambda result: result.unit_emission is not None)
SEARCH = Need("a search that found a feasible dispatch", _improved)
FEASIBLE_RUN = Need("a feasible run", lambda comparison: any(run.feasible for run in comparison.runs))
TRUE_COSTS = Need("costs", lambda audit: any(row["true_cost"] is not None for row in audit.summary))

DISPATCH_FIGURES = {
    "network": FigureKind(one_line, (NETWORK, LOAD_FLOW, SEVERAL_BUSES)),
    "outages": FigureKind(outage_figures.outages, (SECURITY, OUTAGE_LOADINGS)),
    "outputs": FigureKind(dispatch_figures.outputs),
    "stack": FigureKind(period_figures.stack, (SEVERAL_PERIODS,)),
    "commitment": FigureKind(commitment_chart.commitment, (COMMITMENT, SEVERAL_PERIODS)),
    "stored": FigureKind(period_figures.stored, (SEVERAL_PERIODS, STORES)),
    "prices": FigureKind(period_figures.prices, (SEVERAL_PERIODS, PRICES)),
    "duration": FigureKind(duration_curves.duration, (LONG_HORIZON,)),
    "price_duration": FigureKind(duration_curves.price_duration, (LONG_HORIZON, PRICES)),
    "loading_duration": FigureKind(duration_curves.loading_duration, (LONG_HORIZON, NETWORK, LOAD_FLOW, RATINGS)),
    "fuel": FigureKind(dispatch_figures.fuel, (COSTS,)),
    "emission": FigureKind(dispatch_figures.emission, (EMISSION,)),
    "convergence": FigureKind(dispatch_figures.convergence, (SEARCH,)),
    "voltages": FigureKind(network_figures.voltages, (NETWORK, LOAD_FLOW)),
    "reactive": FigureKind(network_figures.reactive, (NETWORK, LOAD_FLOW)),
    "controls": FigureKind(control_figures.controls, (CONTROLS,)),
    "loadings": FigureKind(network_figures.loadings, (NETWORK, LOAD_FLOW, RATINGS)),
    "losses": FigureKind(network_figures.losses, (NETWORK, LOAD_FLOW, KRON)),
}


def _of_the_compromise(kind: FigureKind) -> FigureKind:
    """A dispatch's figure, as a figure of a front."""

    def draw_it(front: Front) -> ReportFigure:
        figure = kind.draw(best_compromise_of(front))
        figure.set_label(f"Best compromise. {figure.get_label()}")
        return figure

    def ask_it(need: Need) -> Need:
        return Need(need.what, lambda front: need.is_met(best_compromise_of(front)))

    return FigureKind(draw_it, tuple(map(ask_it, kind.needs)))


FIGURES: dict[type[Record], dict[str, FigureKind]] = {
    Result: DISPATCH_FIGURES,
    Front: {
        "front": FigureKind(lambda front: front_figure([front])),
        # One point's convergence says nothing of the front's.
        **{name: _of_the_compromise(kind) for name, kind in DISPATCH_FIGURES.items() if name != "convergence"},
    },
    Comparison: {
        "bands": FigureKind(comparison_figures.bands, (FEASIBLE_RUN,)),
        "boxes": FigureKind(comparison_figures.boxes, (FEASIBLE_RUN,)),
    },
    Audit: {"costs": FigureKind(audit_figures.costs, (TRUE_COSTS,))},
    Losses: {"kron_errors": FigureKind(loss_figures.kron_errors)},
}


def _kinds(record: Record) -> dict[str, FigureKind]:
    return next(kinds for record_type, kinds in FIGURES.items() if isinstance(record, record_type))


def _lack(record: Record, kind: FigureKind) -> str | None:
    """The first thing that the figure needs and the result does not have."""
    return next((need.what for need in kind.needs if not need.is_met(record)), None)


def figure_names(record: Record) -> list[str]:
    return [name for name, kind in _kinds(record).items() if _lack(record, kind) is None]


def draw(record: Record, name: str) -> ReportFigure:
    kinds = _kinds(record)
    if not isinstance(name, str) or name not in kinds:
        problem = f"there is no figure {name!r}"
    elif lack := _lack(record, kinds[name]):
        problem = f"the figure {name!r} needs {lack}"
    else:
        with styled():
            return kinds[name].draw(record)
    names = ", ".join(figure_names(record))
    mend = f"This result has: {names}." if names else "This result has no figures; see its tables."
    raise bad_input(record.name, "plot", problem, mend)
