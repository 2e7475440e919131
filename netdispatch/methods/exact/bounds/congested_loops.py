"""A part of the semidefinite relaxation, for when the whole would take too long.

The cone leaves the angles round each loop free, and so sends power round a full line. That pays only where prices
differ. So the loops with the widest spread of prices are cut into triangles, and each is made semidefinite.
"""

from itertools import pairwise

import networkx as nx
import numpy as np

from netdispatch.forms.cone import ConeModel
from netdispatch.forms.semidefinite import add_clique, links
from netdispatch.model.budget import Budget
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import widened

SECONDS_A_TRIANGLE = 0.0063  # roughly, with its share of the rest of the program
# In each period. Fewer would not pay for solving the rest again.
LEAST_TRIANGLES = 30
LEAST_TRIANGLES_A_NODE = 0.25


def short_loops(pairs: np.ndarray) -> list[list[int]]:
    """A basis of the network's loops, each as its nodes in order.

    The links are laid outwards from one node of each island. One that closes a loop does so by the shortest
    way laid so far.
    """
    network = nx.Graph(pairs[pairs[:, 0] != pairs[:, 1]].tolist())
    first_nodes = [min(island) for island in nx.connected_components(network)]
    laid = nx.Graph()
    loops = []
    for near, far in nx.edge_bfs(network, first_nodes):
        if near in laid and far in laid:
            loops.append(nx.bidirectional_shortest_path(laid, near, far))
        laid.add_edge(near, far)
    return loops


def _triangles(loop: list[int]) -> list[tuple[int, ...]]:
    return [tuple(sorted((loop[0], second, third))) for second, third in pairwise(loop[1:])]


def dearest_triangles(loops: list[list[int]], node_price: np.ndarray, most: int) -> list[tuple[int, ...]]:
    """Those of whole loops, by the spread of prices for each triangle that a loop takes."""

    def worth(loop: list[int]) -> float:
        priced = [node for node in loop if node < node_price.shape[1]]  # a tap's inner node has no price
        return np.ptp(node_price[:, priced], axis=1).sum() / (len(loop) - 2) if priced else 0.0

    chosen = dict[tuple[int, ...], None]()
    for loop in sorted(loops, key=worth, reverse=True):
        if len(chosen) + len(loop) - 2 <= most:
            chosen |= dict.fromkeys(_triangles(loop))
    return list(chosen)


def loop_bound(
    statement: Statement, budget: Budget, near_mw: np.ndarray, node_price: np.ndarray, known_cost: float, seconds: float
) -> float:
    """With as many loops as are expected to take these seconds. Any prices, (periods, nodes), give a true bound."""
    core = statement.core
    assert core.grid is not None
    most = int(seconds / SECONDS_A_TRIANGLE / core.periods)
    least = max(LEAST_TRIANGLES, LEAST_TRIANGLES_A_NODE * core.grid.nodes * len(statement.networks))
    if most < least or budget.spent:
        return -np.inf
    if (wide := widened(statement)) is None:
        return -np.inf
    model = ConeModel(wide, near_mw)
    intact = model.networks[0]
    triangles = dearest_triangles(short_loops(links(intact)), np.nan_to_num(node_price), most)
    if not triangles:
        return -np.inf
    budget.tell("bounding by the semidefinite relaxation of the congested loops")
    for triangle in triangles:
        add_clique(intact, list(triangle))
    return model.lower_bound(budget, known_cost, may_retry=False)
