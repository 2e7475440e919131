"""The order in which the nodes are eliminated, and the fixed pattern of the factors that follows from it."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Pattern(NamedTuple):
    """The admittance matrix and its LU pattern, with nodes renumbered in elimination order.

    The factors are 2×2 blocks: node k's pivot at k, then one lower block for each entry of `later`,
    then one upper block for each.
    """

    y_start: np.ndarray  # the admittance matrix by rows
    y_column: np.ndarray
    y: np.ndarray  # flat (real, imaginary) pairs
    y_block: np.ndarray  # where each entry goes in the factors
    start: np.ndarray  # node k's neighbours at its elimination are later[start[k]:start[k + 1]]
    later: np.ndarray
    target: np.ndarray  # the block that each pair of those neighbours updates
    fill: np.ndarray  # the blocks with no admittance behind them


def _minimum_degree(ybus: sparse.csr_matrix) -> tuple[list[int], list[set[int]]]:
    links = [set(ybus.indices[a:b].tolist()) - {k} for k, (a, b) in enumerate(zip(ybus.indptr, ybus.indptr[1:]))]
    heap = [(len(near), node) for node, near in enumerate(links)]
    heapq.heapify(heap)
    order: dict[int, None] = {}
    while heap:
        degree, node = heapq.heappop(heap)
        if node in order or degree != len(links[node]):
            continue
        order[node] = None
        for other in links[node]:
            links[other] |= links[node]
            links[other] -= {node, other}
            heapq.heappush(heap, (len(links[other]), other))
    return list(order), links


def analyse(ybus: sparse.csr_matrix) -> tuple[np.ndarray, Pattern]:
    """Each node's position in the elimination order, and the pattern. `ybus` must be structurally symmetric."""
    order, links = _minimum_degree(ybus)
    nodes = len(order)
    position = np.argsort(order)
    later = [sorted(int(position[other]) for other in links[node]) for node in order]
    pairs = [(k, other) for k, near in enumerate(later) for other in near]
    block = {(k, k): k for k in range(nodes)}
    for entry, (k, other) in enumerate(pairs):
        block[other, k], block[k, other] = nodes + entry, nodes + len(pairs) + entry
    entries = ybus.tocoo()
    rows = position[entries.row]
    columns = position[entries.col]
    by_row = np.lexsort((columns, rows))
    rows = rows[by_row]
    columns = columns[by_row]
    values = entries.data[by_row]
    y_block = [block[pair] for pair in zip(rows.tolist(), columns.tolist())]

    def indices(items: object) -> np.ndarray:
        return np.array(items, dtype=np.uint32)

    return position, Pattern(
        y_start=indices(np.searchsorted(rows, np.arange(nodes + 1))),
        y_column=indices(columns),
        y=np.ascontiguousarray(values, dtype=complex).view(float),
        y_block=indices(y_block),
        start=indices(np.cumsum([0, *map(len, later)])),
        later=indices([other for _, other in pairs]),
        target=indices([block[i, j] for near in later for i in near for j in near]),
        fill=indices(np.setdiff1d(np.arange(len(block)), y_block)),
    )
