"""Cuts from the other side of the cone: a current may be no greater than its power needs.

A *port* is a node's voltage V with a current I that is linear in the voltages: that into a branch, or all that a node
sends into the network. Its power P + jQ = V·I*, its squared current L = |I|² and w = |V|² are all linear in the cone's
variables, and truly L/w = (P/w)² + (Q/w)². The cones keep only ≥, so they allow currents that carry no power.

If P/w and Q/w have known ranges, each square lies under its secant, which multiplied by w is a linear row. It becomes
exact as the ranges shrink. Across a branch, those two ratios are the complex ratio of its ends' voltages, turned and
scaled, so their ranges limit both the angle and the voltages' product.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdispatch.model.network import LOWER, UPPER
from netdispatch.solvers.conic import ConeProgram

ROOM = 1e-7  # of L, over the port's squared admittance. The solver needs some where a current is known exactly


@dataclass(frozen=True, eq=False)
class Ports:
    """Each matrix has a row for each port, and a column for each variable.

    Ranges are arrays of (2, 2, ports): the least and the greatest, of P/w and of Q/w.
    """

    w: np.ndarray  # the variables
    p: sparse.csr_matrix
    q: sparse.csr_matrix
    squared_current: sparse.csr_matrix
    admittance_pu: np.ndarray  # the size of the current's greatest coefficient

    def __len__(self) -> int:
        return len(self.w)

    def __getitem__(self, at: np.ndarray) -> "Ports":
        return Ports(self.w[at], self.p[at], self.q[at], self.squared_current[at], self.admittance_pu[at])

    @classmethod
    def joined(cls, parts: Sequence["Ports"]) -> "Ports":
        return cls(
            np.concatenate([part.w for part in parts]),
            sparse.vstack([part.p for part in parts], format="csr"),
            sparse.vstack([part.q for part in parts], format="csr"),
            sparse.vstack([part.squared_current for part in parts], format="csr"),
            np.concatenate([part.admittance_pu for part in parts]),
        )

    @property
    def powers(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        return self.p, self.q

    def _times_w(self, factors: np.ndarray) -> sparse.csr_matrix:
        return sparse.csr_matrix((factors, (np.arange(len(self)), self.w)), self.p.shape)

    def ratios(self, x: np.ndarray) -> np.ndarray:
        """(2, ports): P/w and Q/w at a point."""
        return np.array([power @ x[: power.shape[1]] for power in self.powers]) / x[self.w]

    def over_secants(self, ranges: np.ndarray) -> sparse.csr_matrix:
        """By how much L passes the secants over these ranges, as the power in pu that it would take in a branch."""
        excess = self.squared_current
        for power, low, high in zip(self.powers, ranges[LOWER], ranges[UPPER]):
            excess = excess - sparse.diags(low + high) @ power + self._times_w(low * high)
        return sparse.diags(1 / self.admittance_pu) @ excess

    def over_tangents(self, x: np.ndarray) -> sparse.csr_matrix:
        """The same for the tangents at a point."""
        return self.over_secants(np.array([self.ratios(x)] * 2))

    def false_power_pu(self, x: np.ndarray) -> np.ndarray:
        """What the currents take at this point beyond what true ones would."""
        return self.over_tangents(x) @ x[: self.p.shape[1]]

    def add_secants(self, program: ConeProgram, ranges: np.ndarray) -> None:
        at = np.flatnonzero(np.isfinite(ranges).all(axis=(0, 1)))
        program.add_terms(program.row(-np.inf, ROOM * self.admittance_pu[at]), self[at].over_secants(ranges[..., at]))

    def add_ranges(self, program: ConeProgram, ranges: np.ndarray) -> None:
        for sign, ends in zip((1.0, -1.0), ranges):
            for power, end in zip(self.powers, ends):
                is_known = np.isfinite(end)
                rows = program.row(np.where(is_known, 0.0, -np.inf), np.inf)
                program.add_terms(rows, sign * (power - self._times_w(np.where(is_known, end, 0.0))))
