"""What the semidefinite relaxation adds to the cone form.

The matrix of w and W is positive semidefinite on cliques of nodes. That ties together the angles round each loop, which
the cones leave free. And the current that each node sends into the network is no greater than its power needs.
"""

from itertools import combinations

import numpy as np
from scipy import sparse

from netdispatch.forms.cone import ConeModel
from netdispatch.forms.cone_network import ConeNetwork
from netdispatch.forms.ports import Ports
from netdispatch.model.network import LOWER, UPPER
from netdispatch.solvers.cliques import chordal_cliques

FEW_NEIGHBOURS = 2  # the stars of such nodes hardly add to the cliques
Current = tuple[int, dict[int, complex]]  # a port's node, and its current's coefficient on each node's voltage


def links(network: ConeNetwork) -> np.ndarray:
    """The pairs of nodes whose voltages have a product in the cone form."""
    is_coupled = network.balance.grid.branches.y_pu[:, 0, 1] != 0
    return np.vstack([network.ends[is_coupled], network.held_pairs, network.turns.nodes])


def add_clique(network: ConeNetwork, clique: list[int]) -> None:
    """A Hermitian matrix R + jI is positive semidefinite if and only if [R −I; I R] is."""
    size = len(clique)
    real, imag = np.zeros((2, len(network.w), size, size), dtype=int)
    real[:, range(size), range(size)] = network.w[:, clique]
    for (i, a), (j, b) in combinations(enumerate(clique), 2):
        real[:, i, j], imag[:, i, j] = real[:, j, i], imag[:, j, i] = network.product(a, b)
    ones = np.ones((size, size))
    sign = np.sign(np.subtract.outer(range(size), range(size)))
    network.program.add_semidefinite(np.block([[real, imag], [imag, real]]), np.block([[ones, sign], [-sign, ones]]))


class SemidefiniteNetwork:
    """A node's current can be limited only if the node and its neighbours, its *star*, lie in one clique.

    The cliques are made to hold the star of each node that has at most `most_neighbours`.
    """

    def __init__(self, network: ConeNetwork, most_neighbours: int) -> None:
        self.network = network
        self._program = network.program
        self._grid = network.balance.grid
        self._nodes = network.w.shape[1]
        self._ybus = self._admittance_matrix()
        stars = np.split(self._ybus.indices, self._ybus.indptr[1:-1])
        is_plain = ~np.isin(np.arange(self._grid.nodes), network.turns.nodes)  # a tap's current is not linear
        self._stars = {node: sorted({node, *stars[node].tolist()}) for node in np.flatnonzero(is_plain).tolist()}
        small_stars = [star for star in self._stars.values() if len(star) <= most_neighbours + 1]
        in_stars = np.array([pair for star in small_stars for pair in combinations(star, 2)], dtype=int).reshape(-1, 2)
        cliques = chordal_cliques(self._nodes, np.vstack([links(network), in_stars]))
        self.cliques = [clique for clique in cliques if len(clique) > 2]  # for two nodes, the cone says the same

    def _admittance_matrix(self) -> sparse.csr_matrix:
        ends = self.network.ends
        own = np.arange(self._grid.nodes)
        rows = np.append(ends[:, [0, 0, 1, 1]], own)
        columns = np.append(ends[:, [0, 1, 0, 1]], own)
        values_pu = np.append(self._grid.branches.y_pu, self._grid.shunt_pu)
        ybus = sparse.csr_matrix((values_pu, (rows, columns)), (self._nodes, self._nodes))
        ybus.eliminate_zeros()
        return ybus

    def _sums_of_products(self, terms: list[tuple[int, int, int, complex]], count: int) -> sparse.csr_matrix:
        """A complex row for each period and sum. A term is its sum's number, a, b, and the factor on Vₐ·V_b*."""
        network = self.network
        periods = len(network.w)
        entries = []
        for at, a, b, factor in terms:
            if a == b:
                entries.append((at, network.w[:, a], factor))
            else:
                real, imag = network.products[min(a, b), max(a, b)]
                entries += [(at, real, factor), (at, imag, factor * (1j if a < b else -1j))]
        sums, variables, factors = (np.array([entry[part] for entry in entries]) for part in range(3))
        rows = np.add.outer(sums, count * np.arange(periods))
        shape = periods * count, self._program.variables
        return sparse.csr_matrix((factors.repeat(periods), (rows.ravel(), variables.ravel())), shape)

    def _ports(self, currents: list[Current]) -> Ports:
        """They go period by period."""
        powers = []
        squares = []
        for at, (node, current) in enumerate(currents):
            powers += [(at, node, b, y.conjugate()) for b, y in current.items()]
            squares += [(at, a, b, x * y.conjugate()) for a, x in current.items() for b, y in current.items()]
        power = self._sums_of_products(powers, len(currents))
        w = self.network.w[:, [node for node, _ in currents]]
        admittance_pu = np.tile([max(map(abs, current.values())) for _, current in currents], len(w))
        squared_current = self._sums_of_products(squares, len(currents)).real
        return Ports(w.ravel(), power.real, power.imag, squared_current, admittance_pu)

    def _node_currents(self, least_neighbours: int) -> list[Current]:
        """Of the nodes whose stars have all their products."""
        ybus = self._ybus
        currents = []
        for node, star in self._stars.items():
            if len(star) > least_neighbours and all(pair in self.network.products for pair in combinations(star, 2)):
                row = slice(*ybus.indptr[node : node + 2])
                currents.append((node, dict(zip(ybus.indices[row].tolist(), ybus.data[row].tolist()))))
        return currents

    def _branch_currents(self) -> list[Current]:
        """Into one branch between each two nodes, at the end whose voltage is surer to be high."""
        least_w = self._program.variable_bounds()[LOWER, self.network.w[0]]
        y_pu = self._grid.branches.y_pu
        by_pair = {}
        for branch in np.argsort(np.abs(y_pu[:, 0, 1]), kind="stable"):  # so the strongest stays
            ends = self.network.ends[branch].tolist()
            end = int(least_w[ends].argmax())
            if y_pu[branch, 0, 1] != 0 and ends[0] != ends[1]:
                by_pair[frozenset(ends)] = ends[end], dict(zip(ends, y_pu[branch, end].tolist()))
        return list(by_pair.values())

    def _turn_currents(self) -> list[Current]:
        """The inner voltage times the branch's admittance stands for a current. P/w then goes by the tap's ratio."""
        turns = self.network.turns
        y_pu = np.abs(self._grid.branches.y_pu[turns.branch, 0, 1]) * np.exp(1j * turns.shift_rad.mean(axis=0))
        return [(outer, {inner: y}) for (outer, inner), y in zip(turns.nodes.tolist(), y_pu.tolist()) if y != 0]

    def ports(self) -> list[Ports]:
        """Of the branches, the taps and the nodes. Where none of them has a false current, the network is exact."""
        currents = self._branch_currents() + self._turn_currents() + self._node_currents(least_neighbours=2)
        return [self._ports(currents)] if currents else []

    def _injection_ranges_pu(self, nodes: list[int], matrix: sparse.csr_matrix) -> np.ndarray:
        """(2, 2, periods × nodes): what the balances leave for the branches and the fixed shunts, in P and in Q."""
        network = self.network
        rows = np.array([network.balance.p_rows[:, nodes], network.balance.q_rows[:, nodes]]).ravel()
        is_injection = np.ones(matrix.shape[1], dtype=bool)
        is_injection[network.w] = False
        is_injection[np.array(list(network.products.values()))] = False
        terms = matrix[rows].tocoo()
        extremes = self._program.variable_bounds()[:, terms.col] * terms.data
        extremes = np.where(is_injection[terms.col], np.sort(extremes, axis=0), 0.0)
        sums = np.array([np.bincount(terms.row, side, len(rows)) for side in extremes])
        return (sums - self._program.row_bounds()[::-1, rows]).reshape(2, 2, -1)

    def limit_node_currents(self, matrix: sparse.csr_matrix) -> None:
        """By the limits of each node's units and loads. `matrix` is the program's.

        So a node with neither passes on exactly the current that it gets, which its balance of power does not say.
        """
        if not (currents := self._node_currents(least_neighbours=1)):
            return
        ports = self._ports(currents)
        power_pu = self._injection_ranges_pu([node for node, _ in currents], matrix)
        w_range = self._program.variable_bounds()[:, ports.w]
        w_range[:, w_range[LOWER] <= 0] = np.nan  # at no voltage, the power says nothing of the current
        corners = power_pu / w_range[:, None, None]
        ports.add_secants(self._program, np.array([corners[:, LOWER].min(axis=0), corners[:, UPPER].max(axis=0)]))


class SemidefiniteForm:
    """The cliques that a cone model could have, from the smallest to the largest."""

    def __init__(self, model: ConeModel, most_neighbours: int) -> None:
        self.model = model
        self._networks = [SemidefiniteNetwork(network, most_neighbours) for network in model.networks]
        owned = [(clique, network) for network in self._networks for clique in network.cliques]
        self._owned = sorted(owned, key=lambda pair: len(pair[0]))
        self.cliques = [clique for clique, _ in self._owned]

    def add_to_model(self, count: int | None = None) -> None:
        """The first `count` cliques, or all, and the limits on the nodes' currents that they allow."""
        for clique, owner in self._owned[:count]:
            add_clique(owner.network, clique)
        matrix = self.model.program.matrix()
        for network in self._networks:
            network.limit_node_currents(matrix)

    def ports(self) -> Ports | None:
        """Those whose voltage cannot be zero. None if the networks have no branch."""
        if not (parts := [ports for network in self._networks for ports in network.ports()]):
            return None
        ports = Ports.joined(parts)
        return ports[np.flatnonzero(self.model.program.variable_bounds()[LOWER, ports.w] > 0)]
