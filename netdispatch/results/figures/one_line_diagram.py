"""The one-line diagram: branches coloured by loading, and buses by voltage."""

from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from netdispatch.results.dispatch_result import Result
from netdispatch.results.figures import drawing as d
from netdispatch.results.figures.drawing import ReportFigure
from netdispatch.results.figures.network_figures import MOST_DRAWN_BUSES, declared, in_shown_period
from netdispatch.results.figures.shown_period import when

if TYPE_CHECKING:
    import networkx as nx

NEIGHBOURHOOD_BUSES, MOST_NAMED_BUSES = 70, 80
_COLOUR_BAR = {"location": "bottom", "shrink": 0.8, "aspect": 45, "pad": 0.01}

Link = tuple[int, int, float]  # two buses, and the loading between them in percent or NaN


def _links(result: Result) -> list[Link]:
    """The most loaded last, so that of parallel circuits it is the one drawn."""
    energised, loading = set(result.buses or []), in_shown_period(result, result.loading_percent)
    links = []
    for start, end, branch in result.limits["connections"]:
        if start in energised and end in energised:
            links.append((start, end, np.nan if branch is None else loading[branch]))
    return sorted(links, key=lambda link: np.nan_to_num(link[2], nan=-1.0))


def _most_strained_bus(result: Result, links: list[Link]) -> int:
    """An end of the most loaded branch or, without ratings, the bus nearest a voltage limit."""
    start, _, loading = links[-1]
    if np.isfinite(loading):
        return start
    vm_pu = in_shown_period(result, result.vm_pu)
    excess_pu = np.maximum(declared(result, "vm_min_pu") - vm_pu, vm_pu - declared(result, "vm_max_pu"))
    return (result.buses or [])[int(excess_pu.argmax())]


def _draw_branches(axes: Any, graph: "nx.Graph", place: dict[int, Any]) -> None:
    edges = list(graph.edges(data="loading"))
    segments = np.array([(place[start], place[end]) for start, end, _ in edges])
    loading = np.array([value for _, _, value in edges], dtype=float)
    widths = 1 + 3 * np.clip(np.nan_to_num(loading), 0, 120) / 100
    axes.add_collection(LineCollection(list(segments), linewidths=widths, colors=d.GREY, zorder=1))
    rated = np.isfinite(loading)
    if rated.any():
        scale = Normalize(0, max(100.0, loading[rated].max()))
        coloured = LineCollection(list(segments[rated]), linewidths=widths[rated] + 0.3, cmap="viridis_r", norm=scale)
        coloured.set_array(loading[rated])
        axes.add_collection(coloured)
        axes.figure.colorbar(coloured, ax=axes, label="Branch loading (%)", **_COLOUR_BAR)


def _draw_buses(axes: Any, result: Result, buses: list[int], rows: list[int], points: np.ndarray) -> None:
    """`rows` are these buses' positions in the result's arrays."""
    vm_pu = in_shown_period(result, result.vm_pu)[rows]
    lowest_pu = min(vm_pu.min(), declared(result, "vm_min_pu")[rows].min())
    highest_pu = max(vm_pu.max(), declared(result, "vm_max_pu")[rows].max())
    named = len(buses) <= MOST_NAMED_BUSES
    colours = {"cmap": "PuOr_r", "norm": Normalize(lowest_pu, highest_pu), "edgecolors": d.INK}
    shape = {"s": 62 if named else 30, "linewidths": 0.6, "zorder": 3}
    has_unit = np.isin(buses, result.limits["unit_bus"])
    axes.scatter(*points[~has_unit].T, c=vm_pu[~has_unit], marker="o", **colours, **shape)
    squares = axes.scatter(*points[has_unit].T, c=vm_pu[has_unit], marker="s", **colours, **shape)
    axes.figure.colorbar(squares, ax=axes, label="Bus voltage (pu)", **_COLOUR_BAR)
    if named:
        for bus, point in zip(buses, points):
            text = axes.annotate(str(bus), point, (4, 5), textcoords="offset points", fontsize=7.5, zorder=4)
            text.set_in_layout(False)


def one_line(result: Result) -> ReportFigure:
    import networkx as nx  # a study without a network need not wait for it

    buses, links = result.buses or [], _links(result)
    graph = nx.Graph()
    graph.add_nodes_from(buses)
    graph.add_weighted_edges_from(links, weight="loading")
    caption = f"One-line diagram{when(result)}. Squares have units; grey branches have no rating."
    if len(buses) > MOST_DRAWN_BUSES:
        centre = _most_strained_bus(result, links)
        nearest = [bus for _, bus in islice(nx.bfs_edges(graph, centre), NEIGHBOURHOOD_BUSES - 1)]
        graph = graph.subgraph([centre, *nearest])
        caption += (
            f" Shown are the {len(graph)} of {len(buses):,} buses nearest the most strained point, at bus {centre}."
        )

    row_of = {bus: at for at, bus in enumerate(buses)}
    if coordinates := result.limits["bus_xy"]:
        place = {bus: coordinates[row_of[bus]] for bus in graph}
    else:
        place = nx.kamada_kawai_layout(graph, weight=None)

    axes = ReportFigure(figsize=(7.6, 5.8), layout="constrained").add_subplot()
    axes.set_axis_off()
    _draw_branches(axes, graph, place)
    _draw_buses(axes, result, list(graph), [row_of[bus] for bus in graph], np.array([place[bus] for bus in graph]))
    return d.finish(axes, caption, wide=True)
