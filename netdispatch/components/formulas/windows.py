"""The formulas of a rolling window: with what earlier periods gave, and a guess at what later ones will."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from netdispatch.components.contract.model import Window
from netdispatch.components.formulas.tree import FORMULAS, Formula, Formulas, Node, Previous, Total, sense_of_arguments
from netdispatch.model.network import LOWER, UPPER

# For the argument of each total: (2, periods), the least and the most that each period of the horizon can add.
Ranges = Mapping[str, np.ndarray]


def _in_window(node: Node, window: Window, sense: int, ranges: Ranges | None) -> Node:
    inner = sense_of_arguments(node, sense)
    node = node.with_arguments(lambda argument: _in_window(argument, window, inner, ranges))
    if not isinstance(node, Previous | Total):
        return node
    text = node.text
    if isinstance(node, Previous):
        earlier = window.kept.handed_on.get(text, np.empty(0)) if window.kept else np.empty(0)
        return replace(node, before=float(earlier[-1]) if len(earlier) and np.isfinite(earlier[-1]) else None)
    so_far = 0.0
    if window.kept:
        summed = window.kept.total((FORMULAS, text), lambda kept: np.nansum(kept.handed_on.get(text, 0.0)))
        so_far = window.scenario.hours * float(summed)
    if ranges is not None and sense:
        most_helpful = ranges[node.text][LOWER if sense > 0 else UPPER, window.stop :].sum()
        return replace(node, elsewhere=so_far + float(most_helpful))
    return replace(node, factor=1.0 if window.is_last else 1 / window.fair_share, elsewhere=so_far)


def _sides(formula: Formula) -> list[Formula]:
    if formula.sense:
        return [formula]
    return [replace(formula, high=np.array(np.inf)), replace(formula, low=np.array(-np.inf))]


def with_a_fair_share(window: Window) -> Formulas:
    """The later periods are taken to add to each total as this window does, in proportion to their demand."""
    own: Formulas = window.scenario.data(FORMULAS)
    each = [
        replace(one, value=_in_window(one.value, window, one.sense, None), share=window.fair_share) for one in own.each
    ]
    return replace(own, each=tuple(each))


def with_all_that_is_left(window: Window, ranges: Ranges) -> Formulas:
    """For each side of a limit, the later periods are taken to help as much as they could."""
    fair = with_a_fair_share(window)
    each = []
    for own, with_its_share in zip(window.scenario.data(FORMULAS).each, fair.each):
        if own.is_cost or not any(isinstance(node, Total) for node in own.value.walk()):
            each.append(with_its_share)
        else:
            each += [replace(side, value=_in_window(side.value, window, side.sense, ranges)) for side in _sides(own)]
    return replace(fair, each=tuple(each))
