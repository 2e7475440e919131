"""The cliques of a graph once it has been filled to be chordal."""

import heapq
from itertools import combinations

import numpy as np

MOST_NEIGHBOURS_COUNTED = 24  # past this, a node's fill is taken to be the most that it could be


def _fill(links: list[set[int]], node: int) -> int:
    near = links[node]
    if len(near) > MOST_NEIGHBOURS_COUNTED:
        return len(near) ** 2
    return sum(second not in links[first] for first, second in combinations(near, 2))


def chordal_cliques(nodes: int, edges: np.ndarray) -> list[list[int]]:
    """The maximal ones, each sorted. The node whose neighbours lack the fewest links is eliminated first."""
    links: list[set[int]] = [set() for _ in range(nodes)]
    for first, second in edges[edges[:, 0] != edges[:, 1]].tolist():
        links[first].add(second)
        links[second].add(first)
    heap = [(_fill(links, node), len(links[node]), node) for node in range(nodes)]
    heapq.heapify(heap)
    cliques = list[list[int]]()
    done = set[int]()
    holding: list[list[set[int]]] = [[] for _ in range(nodes)]  # for each node, the cliques so far that it is in
    while heap:
        *rank, node = heapq.heappop(heap)
        if node in done:
            continue
        if rank != (now := [_fill(links, node), len(links[node])]):
            heapq.heappush(heap, (now[0], now[1], node))
            continue
        done.add(node)
        clique = links[node] | {node}
        if not any(clique <= earlier for earlier in holding[node]):
            cliques.append(sorted(clique))
            for other in links[node]:
                holding[other].append(clique)
        for other in links[node]:
            links[other] |= links[node]
            links[other] -= {node, other}
        for other in links[node]:
            heapq.heappush(heap, (_fill(links, other), len(links[other]), other))
    return cliques
