"""What diagram.js needs to draw the one-line diagram in other periods and after outages, and to tell its values.

A *frame* is one state of the network: first the periods, intact, and then the outages, each in its worst period.
A *reading* is one quantity of one element, with a value for each frame. If it is not known after an outage, its values
end with the periods.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex

from netdispatch.components.contract.tables import all_tables, reliefs_of
from netdispatch.io.sheets.table_writers import printable
from netdispatch.results.dispatch_record import price_note
from netdispatch.results.dispatch_result import Result
from netdispatch.results.figures.one_line_diagram import DiagramFigure
from netdispatch.results.figures.shown_period import diagram_periods, shown_period
from netdispatch.results.objective_terms import terms_of
from netdispatch.results.outage_terms import counted, limits_after_outages
from netdispatch.results.record import jsonable, number

COLOURS_OF_A_SCALE = 64
POINTS_PER_INCH = 72  # an SVG from matplotlib is measured in points


def _rating_text(limits: dict[str, Any], branch: int, limit_name: str) -> str:
    if (rating_mva := limits["rating_mva"][branch]) is None:
        return "no rating"
    return f"rating {number(rating_mva)} MVA, {limit_name} {number(limits['max_loading_percent'][branch])} %"


class _Elements:
    """The buses and branches, with their readings in the frames that the page carries."""

    def __init__(self, result: Result, periods: list[int]) -> None:
        self._result = result
        self._periods = periods
        self._row_of = {bus: at for at, bus in enumerate(result.buses or [])}
        self._reliefs_mw = [(relief.name, relief.mva.real) for relief in reliefs_of(result)]
        self._states = states = result.after_outages or []
        self._after_limits = limits_after_outages(result.limits, result.inputs["security"]) if states else None
        frames = [(None, at + 1) for at in periods] + [(state["name"], state["period"]) for state in states]
        frame_of = {key: frame for frame, key in enumerate(frames)}
        self._period_of_frame = [period - 1 for _, period in frames]
        self._out = {name: [frame] for (name, _), frame in frame_of.items() if name is not None}
        self._broken: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for found in result.violations:
            if (frame := frame_of.get((found.outage, found.period))) is not None:
                self._broken[found.element].append((frame, printable(str(found))))

    def _after(self, key: str, at: int) -> list[float | None]:
        return [state[key][at] for state in self._states]

    def _reading(
        self, name: str, by_period: np.ndarray | None, at: int, unit: str, decimals: int, after: Sequence[Any] = ()
    ) -> list[Any]:
        """A list of one reading, or of none if the result has no such values. `after` has one for each outage."""
        if by_period is None:
            return []
        values = np.append(by_period[self._periods, at], np.array(after, dtype=float))
        if np.isnan(values).all():
            return []
        return [{"name": name, "unit": unit, "decimals": decimals, "values": jsonable(values.round(decimals) + 0.0)}]

    def _line(self, name: str, readings: list[Any], remark: str = "", after: str = "") -> dict[str, Any]:
        """One line of the readout.

        `broken` has the frame and the text of each limit that the element breaks, and `out` any frame that lacks it.
        """
        return {
            "name": printable(name),
            "readings": readings,
            "remark": remark,
            "remarkAfterOutage": after or remark,
            "broken": self._broken.get(name, []),
            "out": self._out.get(name, []),
        }

    def bus_lines(self, bus: int) -> list[dict[str, Any]]:
        """The bus itself, with its voltage first, then each unit and other element there.

        Only a unit's line has `off`: the frames in which it is off.
        """
        result = self._result
        at = self._row_of[bus]
        terms = terms_of(self._result.inputs)
        readings = [
            *self._reading("", result.vm_pu, at, "pu", 4, self._after("vm_pu", at)),
            *self._reading("angle", result.va_degree, at, "degrees", 2),
            *self._reading("price", result.bus_price, at, terms.price_unit, terms.price_decimals),
        ]
        for name, by_period in (("load", result.load_mw), *self._reliefs_mw):
            if by_period is not None and by_period[self._periods, at].round(3).any():
                readings += self._reading(name, by_period, at, "MW", 3)
        low_pu = result.limits["vm_min_pu"][at]
        high_pu = result.limits["vm_max_pu"][at]
        band = f"limits {low_pu:g} to {high_pu:g} pu"
        band_after = ""
        if self._after_limits:
            low_pu = self._after_limits["vm_min_pu"][at]
            high_pu = self._after_limits["vm_max_pu"][at]
            band_after = f"limits after an outage {low_pu:g} to {high_pu:g} pu"
        lines = [self._line(f"bus {bus}", readings, band, band_after)]
        for unit, unit_bus in enumerate(result.limits["unit_bus"]):
            if unit_bus == bus:
                readings = self._reading("", result.p_mw, unit, "MW", 3, self._after("p_mw", unit))
                readings += self._reading("", result.q_mvar, unit, "Mvar", 3)
                off = [] if result.on is None else np.flatnonzero(~result.on[self._period_of_frame, unit]).tolist()
                lines.append(self._line(result.units[unit], readings) | {"off": off})
        for name, own in (element for tables in all_tables() for element in tables.elements_at(result, bus)):
            readings = []
            for label, values, unit_of_measure, holds_after_outages in own:
                after = [values[state["period"] - 1] for state in self._states] if holds_after_outages else ()
                readings += self._reading(label, values[:, None], 0, unit_of_measure, 3, after)
            lines.append(self._line(name, readings))
        return lines

    def branch_line(self, branch: int | None) -> dict[str, Any]:
        """Its only reading is its loading, if it has a rating."""
        result = self._result
        if branch is None or result.branches is None:
            return self._line("closed switch", [], "no rating")
        remark = _rating_text(result.limits, branch, "limit")
        readings = self._reading(
            "loading", result.loading_percent, branch, "%", 1, self._after("loading_percent", branch)
        )
        after = _rating_text(self._after_limits, branch, "limit after an outage") if self._after_limits else ""
        return self._line(result.branches[branch], readings, remark, after)


def _svg_points(figure: DiagramFigure) -> dict[int, list[float]]:
    """Where each bus is in the SVG, whose y runs downward."""
    place = figure.drawn.place
    inches = figure.axes[0].transData.transform(list(place.values())) / figure.dpi
    inches[:, 1] = figure.get_figheight() - inches[:, 1]
    return dict(zip(place, (POINTS_PER_INCH * inches).round(2).tolist()))


def _scale(colours: ScalarMappable) -> dict[str, Any]:
    steps = colours.get_cmap()(np.linspace(0, 1, COLOURS_OF_A_SCALE))
    low, high = colours.get_clim()
    return {"low": float(low), "high": float(high), "colours": [to_hex(colour) for colour in steps]}


def _frame(result: Result, at: int, reasons: list[str], title: str, description: str) -> dict[str, str]:
    name = result.horizon.name(at)
    loss_mw = result.loss_mw[at]
    state = f"losses {number(loss_mw)} MW" if np.isfinite(loss_mw) else "the load flow does not converge"
    label = f"{name[0].upper()}{name[1:]}: demand {number(result.demand_mw[at])} MW, {state}."
    if reasons:
        label += f" It has {', '.join(reasons)}."
    when = f" in {name}" if len(result.p_mw) > 1 else ""
    return {"label": label, "caption": f"{title}{when}. {description}"}


def _outage_frames(
    result: Result, periods: list[int], drawn_names: set[str], title: str, description: str
) -> list[dict[str, Any]]:
    """`option` is a frame's text in the list of outages, and `nearestPeriod` its place on the slider."""
    entry_of = {entry["name"]: entry for entry in result.outages or []}
    frames = []
    for state in result.after_outages or []:
        name = printable(state["name"])
        at = state["period"] - 1
        entry = entry_of[state["name"]]
        when = f" in {result.horizon.name(at)}" if len(result.p_mw) > 1 else ""
        loading = "" if entry["loading_percent"] is None else f", worst loading {entry['loading_percent']:.1f} %"
        lost = "A cross marks what is lost." if name in drawn_names else "What is lost lies outside the part shown."
        limits = "Orange marks go by the limits after an outage; values beyond a colour bar take its last colour."
        frames.append(
            {
                "option": f"{name}: {entry['status']}{loading}",
                "nearestPeriod": int(np.abs(np.array(periods) - at).argmin()),
                "label": f"Without {name}{when}, its worst. Moving the slider returns to the intact network.",
                "caption": f"{title} without {name}{when}. {lost} {limits} {description}",
            }
        )
    return frames


def _outage_choice(result: Result) -> str:
    carried = len(result.after_outages or [])
    outages = len(counted(result.outages))
    if carried in (0, outages):
        return ""
    return f"The list has {carried:,} of the {outages:,} outages: the worst of those whose load flow converges."


def _choice(result: Result, carried: int) -> str:
    if carried == len(result.p_mw):
        return ""
    return (
        f"The slider has {carried} of the {result.horizon.counted(len(result.p_mw))}: the extremes, the day round the "
        "peak, a spread from low to high demand, and the worst of any that break a limit. result.json has them all."
    )


def diagram_data(result: Result, figure: DiagramFigure, title: str) -> dict[str, Any]:
    """For a figure that has been laid out."""
    periods = diagram_periods(result)
    drawn = figure.drawn
    points = _svg_points(figure)
    elements = _Elements(result, list(periods))
    unit_buses = set(result.limits["unit_bus"])
    circuits_between: dict[tuple[int, int], list[int | None]] = defaultdict(list)
    for start, end, branch in result.limits["connections"]:
        if start in points and end in points:
            circuits_between[min(start, end), max(start, end)].append(branch)
    description = f"{drawn.description} {price_note(result)}".strip()  # the readout has each bus's price
    buses: list[dict[str, Any]] = [
        {"at": points[bus], "hasUnit": bus in unit_buses, "lines": elements.bus_lines(bus)} for bus in sorted(points)
    ]
    branches: list[dict[str, Any]] = [
        {"from": points[start], "to": points[end], "lines": [elements.branch_line(branch) for branch in circuits]}
        for (start, end), circuits in circuits_between.items()
    ]
    drawn_names = {line["name"] for element in buses + branches for line in element["lines"]}
    return {
        "frames": [
            *(_frame(result, at, reasons, title, description) for at, reasons in periods.items()),
            *_outage_frames(result, list(periods), drawn_names, title, drawn.description),
        ],
        "periods": len(periods),
        "firstFrame": list(periods).index(shown_period(result)),
        "choice": f"{_choice(result, len(periods))} {_outage_choice(result)}".strip(),
        "busRadius": drawn.bus_area_pt2**0.5 / 2,
        "voltageScale": _scale(drawn.voltage_colours),
        "loadingScale": _scale(drawn.loading_colours),
        "buses": buses,
        "branches": branches,
    }
