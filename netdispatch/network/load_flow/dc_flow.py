"""The DC load flow, as an estimate of how the branches' flows and losses follow the injections."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netdispatch.model.network import Grid


class DcFlow:
    """In per unit, with one row a case. What an island's injections add up to is taken out again at its loads."""

    def __init__(self, grid: Grid, load_mw: np.ndarray) -> None:
        branches = grid.branches
        count = len(grid.branches.ends)
        impedance = -np.exp(1j * branches.shift_rad) / branches.y_pu[:, 0, 1]
        susceptance = np.where(impedance.imag < 0, -1.0, 1.0) / np.abs(impedance)
        self.resistance = np.maximum(impedance.real, 0.0)
        self.on_island = np.eye(len(grid.slack_nodes))[grid.island]  # (nodes, islands)
        self.branch_on_island = self.on_island[branches.ends[:, 0]]
        weights = self.on_island * (np.maximum(load_mw, 0.0) + 1e-9)[:, None]
        self._shares = weights / weights.sum(axis=0)
        entries = np.tile([1.0, -1.0], count), (np.repeat(np.arange(count), 2), branches.ends.ravel())
        incidence = sparse.csr_matrix(entries, (count, grid.nodes))
        self._free = np.delete(np.arange(grid.nodes), grid.slack_nodes)
        self._by_angle = (sparse.diags(susceptance) @ incidence)[:, self._free]
        self._factors = splu((incidence[:, self._free].T @ self._by_angle).tocsc()) if len(self._free) else None
        shifted = susceptance * branches.shift_rad
        self._by_shifts = self._change((incidence.T @ shifted)[None])[0] - shifted

    def _solved(self, rows: np.ndarray) -> np.ndarray:
        return rows if self._factors is None else self._factors.solve(np.ascontiguousarray(rows.T)).T

    def _change(self, injections: np.ndarray) -> np.ndarray:
        balanced = injections - injections @ self.on_island @ self._shares.T
        return self._solved(balanced[:, self._free]) @ self._by_angle.T

    def flows(self, injections: np.ndarray) -> np.ndarray:
        """Into each branch's first end."""
        return self._change(injections) + self._by_shifts

    def slopes(self, weights: np.ndarray | sparse.csr_matrix) -> np.ndarray:
        """Of weighted sums of the flows, by each node's injection."""
        slopes = np.zeros((weights.shape[0], len(self.on_island)))
        slopes[:, self._free] = self._solved((sparse.csr_matrix(weights) @ self._by_angle).toarray())
        return slopes - slopes @ self._shares @ self.on_island.T

    def losses(self, injections: np.ndarray) -> np.ndarray:
        """Of each island."""
        return (self.resistance * self.flows(injections) ** 2) @ self.branch_on_island
