"""Evaluated candidates."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Population:
    """Repaired candidates, one a row of `x`, with their scores. Index it with an array, a mask or a slice."""

    x: np.ndarray
    scores: np.ndarray  # one column for each property below

    @property
    def fitness(self) -> np.ndarray:
        """Lower is better: the objective if nothing is broken, else a value above every such objective."""
        return self.scores[:, 0]

    @property
    def objective(self) -> np.ndarray:
        return self.scores[:, 1]

    @property
    def fuel_cost(self) -> np.ndarray:
        return self.scores[:, 2]

    @property
    def emission(self) -> np.ndarray:
        return self.scores[:, 3]

    @property
    def violation(self) -> np.ndarray:
        """The sum of what is broken, in MW, Mvar, MVA and thousandths of a pu; zero if the search sees nothing."""
        return self.scores[:, 4]

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: np.ndarray | slice | list[int]) -> "Population":
        return Population(self.x[rows], self.scores[rows])

    def __setitem__(self, rows: np.ndarray | slice | list[int], other: "Population") -> None:
        self.x[rows], self.scores[rows] = other.x, other.scores

    def __add__(self, other: "Population") -> "Population":
        return Population(np.vstack([self.x, other.x]), np.vstack([self.scores, other.scores]))

    def fittest(self, count: int) -> "Population":
        return self[np.argsort(self.fitness, kind="stable")[:count]]

    def ranks(self) -> np.ndarray:
        """0 for the fittest."""
        return np.argsort(np.argsort(self.fitness, kind="stable"))

    def adopt(self, rivals: "Population", where: np.ndarray | None = None) -> None:
        """Replace each candidate by its rival in the same row where that is at least as fit, or where told to."""
        rows = (rivals.fitness <= self.fitness if where is None else where)[:, None]
        np.copyto(self.x, rivals.x, where=rows)
        np.copyto(self.scores, rivals.scores, where=rows)

    def challenge(self, rows: np.ndarray, rivals: "Population") -> np.ndarray:
        """Each rival challenges the row given for it, and the best of a row's winners takes it. Returns those rows."""
        order = np.argsort(rivals.fitness, kind="stable")
        challenged, first = np.unique(rows[order], return_index=True)
        won = rivals.fitness[order[first]] < self.fitness[challenged]
        self[challenged[won]] = rivals[order[first][won]]
        return challenged[won]
