"""Figures of the network in one period."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from netdispatch.report import drawing as d
from netdispatch.report.drawing import Drawing
from netdispatch.results.dispatch_result import Result

MOST_DRAWN_BUSES, NEIGHBOURHOOD_BUSES, MOST_NAMED_BUSES = 150, 70, 80


def _limit(result: Result, key: str) -> np.ndarray:
    return np.array(result.limits[key], dtype=float)


def _voltage_strain(result: Result, vm_pu: np.ndarray) -> np.ndarray:
    return np.maximum(_limit(result, "vm_min_pu") - vm_pu, vm_pu - _limit(result, "vm_max_pu"))


def _one_line(result: Result, buses: list[int], vm_pu: np.ndarray, loading: np.ndarray, when: str) -> Drawing:
    graph, row, scope = nx.Graph(), {bus: at for at, bus in enumerate(buses)}, ""
    graph.add_nodes_from(buses)
    links = [
        (a, b, np.nan if at is None else loading[at])
        for a, b, at in result.limits["connections"]
        if a in row and b in row
    ]
    links.sort(key=lambda link: np.nan_to_num(link[2], nan=-1.0))  # of parallel circuits, the most loaded is drawn
    graph.add_weighted_edges_from(links, weight="loading")
    if len(buses) > MOST_DRAWN_BUSES:
        centre = links[-1][0] if np.isfinite(links[-1][2]) else buses[int(_voltage_strain(result, vm_pu).argmax())]
        graph = graph.subgraph(
            [centre, *(bus for _, bus in islice(nx.bfs_edges(graph, centre), NEIGHBOURHOOD_BUSES - 1))]
        )
        scope = f" Shown are the {len(graph)} of {len(buses):,} buses nearest the most strained point, at bus {centre}."
    xy = result.limits["bus_xy"]
    place = {bus: xy[row[bus]] for bus in graph} if xy else nx.kamada_kawai_layout(graph, weight=None)

    axes: Any = Figure(figsize=(7.6, 5.8), layout="constrained").add_subplot()
    axes.set_axis_off()
    edges, bar = (
        list(graph.edges(data="loading")),
        {"ax": axes, "location": "bottom", "shrink": 0.8, "aspect": 45, "pad": 0.01},
    )
    values = np.array([value for _, _, value in edges], dtype=float)
    widths = 1 + 3 * np.clip(np.nan_to_num(values), 0, 120) / 100
    lines = LineCollection([(place[a], place[b]) for a, b, _ in edges], linewidths=widths, colors=d.GREY, zorder=1)
    axes.add_collection(lines)
    if (rated := np.isfinite(values)).any():
        scale = Normalize(0, max(100.0, values[rated].max()))
        coloured = LineCollection(
            np.array(lines.get_segments())[rated], linewidths=widths[rated] + 0.3, cmap="viridis_r", norm=scale
        )
        coloured.set_array(values[rated])
        axes.figure.colorbar(axes.add_collection(coloured), label="Branch loading (%)", **bar)
    shown, named = np.array([row[bus] for bus in graph]), len(graph) <= MOST_NAMED_BUSES
    band = Normalize(
        min(vm_pu[shown].min(), _limit(result, "vm_min_pu")[shown].min()),
        max(vm_pu[shown].max(), _limit(result, "vm_max_pu")[shown].max()),
    )
    points, generates = np.array([place[bus] for bus in graph]), np.isin(list(graph), result.limits["unit_bus"])
    for kind, marker in ((~generates, "o"), (generates, "s")):
        style = {"marker": marker, "cmap": "PuOr_r", "norm": band, "edgecolors": d.INK, "linewidths": 0.6, "zorder": 3}
        dots = axes.scatter(*points[kind].T, s=62 if named else 30, c=vm_pu[shown][kind], **style)
    axes.figure.colorbar(dots, label="Bus voltage (pu)", **bar)
    for bus, point in zip(graph, points) if named else ():
        axes.annotate(str(bus), point, (4, 5), textcoords="offset points", fontsize=7.5, zorder=4).set_in_layout(False)
    return d.finish(
        axes, "network", f"One-line diagram{when}. Squares have units; grey branches have no rating.{scope}", wide=True
    )


def _against_limits(
    labels: tuple[str, str], names: list[str], values: np.ndarray, low: np.ndarray, high: np.ndarray, broken: np.ndarray
) -> Any:
    axes, x = d.new_axes(*labels), np.arange(len(names))
    reach = 3 * np.abs(values).max() + 1  # an absent or enormous limit runs off the figure
    low, high = np.fmax(low, -reach), np.fmin(high, reach)
    axes.use_sticky_edges = False
    axes.bar(x, high - low, 0.7 if len(x) <= d.MOST_BARS else 1.0, low, color=d.PALE, label="Limits")
    axes.plot(x, values, "o", color=d.BLUE, markersize=4, label=labels[1].split(" (")[0])
    if broken.any():
        axes.plot(x[broken], values[broken], "X", color=d.RED, markersize=9, label="Breaks a limit")
    d.name_ticks(axes, names)
    if len(x) > d.MOST_BARS:
        step = -(-len(x) // 12)
        axes.set_xticks(x[::step], names[::step], rotation=0)
    return axes


def _loadings(result: Result, branches: list[str], loading: np.ndarray, when: str) -> Drawing:
    limit = _limit(result, "max_loading_percent")
    at = np.argsort(-np.nan_to_num(loading / limit, nan=-1.0))[: min(12, np.isfinite(loading).sum())][::-1]
    axes, y = d.new_axes("Loading (% of rating)", ""), np.arange(len(at))
    axes.barh(y, loading[at], 0.7, color=np.where(loading[at] > limit[at] + 0.01, d.RED, d.BLUE), label="Loading")
    axes.plot(limit[at], y, "|", color=d.INK, markersize=13, markeredgewidth=1.5, label="Limit")
    axes.set_yticks(y, [d.label(branches[k], 26) for k in at], fontsize=8.5)
    meanings = {"current" if result.limits["rated_by_current"][k] else "MVA at both ends" for k in at}
    return d.finish(
        axes, "loadings", f"The most loaded branches{when}. Ratings limit the {' or the '.join(sorted(meanings))}."
    )


def _kron(result: Result, kron_mw: np.ndarray) -> Drawing:
    names, colours = ("AC load flow", "Kron's formula"), (d.BLUE, d.ORANGE)
    axes = d.new_axes("Hour" if len(kron_mw) > 1 else "", "Loss (MW)")
    if len(kron_mw) == 1:
        axes.bar_label(axes.bar(names, [result.loss_mw[0], kron_mw[0]], 0.5, color=colours), fmt="{:,.4g}")
    else:
        for values, name, colour, style in zip((result.loss_mw, kron_mw), names, colours, ("o-", "s--")):
            axes.plot(np.arange(1, len(values) + 1), values, style, color=colour, markersize=3, label=name)
        d.whole_ticks(axes)
    return d.finish(
        axes,
        "losses",
        "This dispatch's AC losses, against Kron's formula as derived at the network's own operating point.",
    )


def network_figures(result: Result, t: int, when: str) -> Iterator[Drawing]:
    if (
        result.vm_pu is None
        or result.q_mvar is None
        or result.loading_percent is None
        or np.isnan(result.vm_pu[t]).any()
    ):
        return
    buses, vm_pu, q_mvar, loading = result.buses or [], result.vm_pu[t], result.q_mvar[t], result.loading_percent[t]
    if len(buses) > 1:
        yield _one_line(result, buses, vm_pu, loading, when)

    def broken(kind: str, names: list[str]) -> np.ndarray:
        return np.isin(
            names, [found.element for found in result.violations if (found.kind, found.period) == (kind, t + 1)]
        )

    low, high = _limit(result, "vm_min_pu"), _limit(result, "vm_max_pu")
    each_side = len(buses) if len(buses) <= MOST_DRAWN_BUSES else d.MOST_BARS // 2
    at = np.union1d(d.worst(low - vm_pu, each_side), d.worst(vm_pu - high, each_side))
    low, high = low[at], high[at]
    names = [str(buses[k]) for k in at]
    axes = _against_limits(
        ("Bus", "Voltage (pu)"), names, vm_pu[at], low, high, broken("voltage", [f"bus {n}" for n in names])
    )
    some = f" The {len(at)} of {len(buses):,} buses nearest each limit are shown." * (len(at) < len(buses))
    yield d.finish(axes, "voltages", f"The voltage profile{when}.{some}")

    low, high = _limit(result, "q_min_mvar"), _limit(result, "q_max_mvar")
    at = d.worst(np.fmax(low - q_mvar, q_mvar - high) + 1e-6 * np.abs(q_mvar))
    names = [result.units[k] for k in at]
    axes = _against_limits(
        ("Unit", "Reactive output (Mvar)"), names, q_mvar[at], low[at], high[at], broken("q_limit", names)
    )
    some = f" The {len(at)} of {len(q_mvar)} units nearest a limit are shown." * (len(at) < len(q_mvar))
    yield d.finish(axes, "reactive", f"Reactive outputs against their limits{when}.{some}")
    if np.isfinite(loading).any():
        yield _loadings(result, result.branches or [], loading, when)
    if result.kron_loss_mw is not None:
        yield _kron(result, result.kron_loss_mw)
