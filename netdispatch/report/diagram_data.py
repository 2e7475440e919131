"""What diagram.js needs to draw the one-line diagram in other periods, and to tell each element's values.

A *frame* is one state of the network. A *reading* is one quantity of one element, with a value for each frame.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex

from netdispatch.io.sheets.table_writers import printable
from netdispatch.results.dispatch_result import Result, price_note
from netdispatch.results.figures.one_line_diagram import DiagramFigure
from netdispatch.results.figures.shown_period import diagram_periods, shown_period
from netdispatch.results.objective_terms import terms_of
from netdispatch.results.record import jsonable, number

COLOURS_OF_A_SCALE = 64
POINTS_PER_INCH = 72  # an SVG from matplotlib is measured in points


class _Elements:
    """The buses and branches, with their readings in the periods that the page carries."""

    def __init__(self, result: Result, periods: list[int]) -> None:
        self._result, self._periods = result, periods
        self._row_of = {bus: at for at, bus in enumerate(result.buses or [])}
        frame_of = {at + 1: frame for frame, at in enumerate(periods)}
        self._broken: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for found in result.violations:
            if found.period in frame_of:
                self._broken[found.element].append((frame_of[found.period], printable(str(found))))

    def _reading(self, name: str, by_period: np.ndarray | None, at: int, unit: str, decimals: int) -> list[Any]:
        """A list of one reading, or of none if the result has no such values."""
        if by_period is None or np.isnan(values := by_period[self._periods, at]).all():
            return []
        return [{"name": name, "unit": unit, "decimals": decimals, "values": jsonable(values.round(decimals) + 0.0)}]

    def _line(self, name: str, readings: list[Any], remark: str = "") -> dict[str, Any]:
        """One line of the readout. `broken` has the frame and the text of each limit that the element breaks."""
        return {"name": printable(name), "readings": readings, "remark": remark, "broken": self._broken.get(name, [])}

    def bus_lines(self, bus: int) -> list[dict[str, Any]]:
        """The bus itself, with its voltage first, then each unit and store there.

        Only a unit's line has `off`: the frames in which it is off.
        """
        result, at, terms = self._result, self._row_of[bus], terms_of(self._result.inputs)
        readings = [
            *self._reading("", result.vm_pu, at, "pu", 4),
            *self._reading("angle", result.va_degree, at, "degrees", 2),
            *self._reading("price", result.bus_price, at, terms.price_unit, terms.price_decimals),
        ]
        for name, by_period in (("load", result.load_mw), ("shed", result.bus_shed_mw)):
            if by_period is not None and by_period[self._periods, at].round(3).any():
                readings += self._reading(name, by_period, at, "MW", 3)
        band = f"limits {result.limits['vm_min_pu'][at]:g} to {result.limits['vm_max_pu'][at]:g} pu"
        lines = [self._line(f"bus {bus}", readings, band)]
        for unit, unit_bus in enumerate(result.limits["unit_bus"]):
            if unit_bus == bus:
                readings = self._reading("", result.p_mw, unit, "MW", 3)
                readings += self._reading("", result.q_mvar, unit, "Mvar", 3)
                off = [] if result.on is None else np.flatnonzero(~result.on[self._periods, unit]).tolist()
                lines.append(self._line(result.units[unit], readings) | {"off": off})
        for store, declared in enumerate(result.limits.get("stores", [])):
            if declared["bus"] == bus:
                readings = self._reading("", result.storage_mw, store, "MW", 3)
                readings += self._reading("stored", result.stored_mwh, store, "MWh", 3)
                lines.append(self._line(declared["name"], readings))
        return lines

    def branch_line(self, branch: int | None) -> dict[str, Any]:
        """Its only reading is its loading, if it has a rating."""
        result = self._result
        if branch is None or result.branches is None:
            return self._line("closed switch", [], "no rating")
        rating_mva, limit_percent = result.limits["rating_mva"][branch], result.limits["max_loading_percent"][branch]
        remark = (
            "no rating" if rating_mva is None else f"rating {number(rating_mva)} MVA, limit {number(limit_percent)} %"
        )
        readings = self._reading("loading", result.loading_percent, branch, "%", 1)
        return self._line(result.branches[branch], readings, remark)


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
    name, loss_mw = result.horizon.name(at), result.loss_mw[at]
    state = f"losses {number(loss_mw)} MW" if np.isfinite(loss_mw) else "the load flow does not converge"
    label = f"{name[0].upper()}{name[1:]}: demand {number(result.demand_mw[at])} MW, {state}."
    if reasons:
        label += f" It has {', '.join(reasons)}."
    when = f" in {name}" if len(result.p_mw) > 1 else ""
    return {"label": label, "caption": f"{title}{when}. {description}"}


def _choice(result: Result, carried: int) -> str:
    if carried == len(result.p_mw):
        return ""
    return (
        f"The slider has {carried} of the {result.horizon.counted(len(result.p_mw))}: the extremes, the day round the "
        "peak, a spread from low to high demand, and the worst of any that break a limit. result.json has them all."
    )


def diagram_data(result: Result, figure: DiagramFigure, title: str) -> dict[str, Any]:
    """For a figure that has been laid out."""
    periods, drawn, points = diagram_periods(result), figure.drawn, _svg_points(figure)
    elements, unit_buses = _Elements(result, list(periods)), set(result.limits["unit_bus"])
    circuits_between: dict[tuple[int, int], list[int | None]] = defaultdict(list)
    for start, end, branch in result.limits["connections"]:
        if start in points and end in points:
            circuits_between[min(start, end), max(start, end)].append(branch)
    description = f"{drawn.description} {price_note(result)}".strip()  # the readout has each bus's price
    return {
        "frames": [_frame(result, at, reasons, title, description) for at, reasons in periods.items()],
        "firstFrame": list(periods).index(shown_period(result)),
        "choice": _choice(result, len(periods)),
        "busRadius": drawn.bus_area_pt2**0.5 / 2,
        "voltageScale": _scale(drawn.voltage_colours),
        "loadingScale": _scale(drawn.loading_colours),
        "buses": [
            {"at": points[bus], "hasUnit": bus in unit_buses, "lines": elements.bus_lines(bus)}
            for bus in sorted(points)
        ],
        "branches": [
            {"from": points[start], "to": points[end], "lines": [elements.branch_line(branch) for branch in circuits]}
            for (start, end), circuits in circuits_between.items()
        ],
    }
