"""The order in which the nodes are eliminated, and the fixed pattern of the factors that follows from it."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from netdispatch.kernels.bundles import Indices, Pairs, bundle

HARMLESS_ERROR = 0.02  # of a step; convergence begins to slow at about ten times this


@bundle
class Pattern(NamedTuple):
    """The admittance matrix and its LU pattern, with nodes renumbered in elimination order.

    The factors are 2×2 blocks: node k's pivot at k, then one lower block for each entry of `later`,
    then one upper block for each.
    """

    y_start: Indices  # the admittance matrix by rows, each with its diagonal first
    y_row: Indices
    y_column: Indices
    y: Pairs
    rounded_y: Pairs  # in the precision of the factors
    y_block: Indices  # where each entry goes in the factors
    start: Indices  # node k's neighbours at its elimination are later[start[k]:start[k + 1]]
    later: Indices
    target: Indices  # the block that each pair of those neighbours updates
    fill: Indices  # the blocks with no admittance behind them

    @property
    def blocks(self) -> int:
        return len(self.start) - 1 + 2 * len(self.later)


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


def _by_levels(order: list[int], links: list[set[int]], entries: list[int]) -> list[int]:
    """An order with the same factors, in which like rows that do not wait for each other come together.

    The processor then foresees how long each loop is, and works on several rows at once.
    """
    level = [0] * len(order)
    for node in order:
        for other in links[node]:
            level[other] = max(level[other], level[node] + 1)
    return sorted(order, key=lambda node: (level[node], len(links[node]), entries[node]))


def factor_precision(ybus: sparse.csr_matrix, slack_nodes: np.ndarray) -> type:
    """The factors only steer, while the mismatch decides, so single precision serves unless the network is stiff.

    Rounding a node's admittance is like a false shunt there. Its effect is at most that shunt times the impedance of
    the shortest path to a slack, and the nodes' errors are independent.
    """
    y_pu = abs(ybus)
    y_pu.eliminate_zeros()
    path_pu = dijkstra(y_pu.power(-1.0), indices=slack_nodes, min_only=True)
    error = np.finfo(np.float32).eps * np.linalg.norm(y_pu.diagonal() * path_pu)
    return np.float32 if error < HARMLESS_ERROR else np.float64


def analyse(ybus: sparse.csr_matrix, precision: type) -> tuple[np.ndarray, Pattern]:
    """Each node's position in the elimination order, and the pattern.

    `ybus` must be structurally symmetric, and store its whole diagonal.
    """
    order, links = _minimum_degree(ybus)
    order = _by_levels(order, links, np.diff(ybus.indptr).tolist())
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
    by_row = np.lexsort((columns, columns != rows, rows))
    rows = rows[by_row]
    columns = columns[by_row]
    y = entries.data[by_row].astype(complex).view(float).reshape(-1, 2)
    y_block = [block[pair] for pair in zip(rows.tolist(), columns.tolist())]

    def indices(items: object) -> np.ndarray:
        return np.array(items, dtype=np.uint32)

    return position, Pattern(
        y_start=indices(np.searchsorted(rows, np.arange(nodes + 1))),
        y_row=indices(rows),
        y_column=indices(columns),
        y=y,
        rounded_y=y.astype(precision),
        y_block=indices(y_block),
        start=indices(np.cumsum([0, *map(len, later)])),
        later=indices([other for _, other in pairs]),
        target=indices([block[i, j] for near in later for i in near for j in near]),
        fill=indices(np.setdiff1d(np.arange(len(block)), y_block)),
    )
