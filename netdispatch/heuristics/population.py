"""Evaluated candidates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled

FITNESS, OBJECTIVE, FUEL_COST, EMISSION, VIOLATION, SCORES = range(6)  # the columns of the scores, and their number


class Challenge(NamedTuple):
    """For each candidate: the evaluated point that it is priced against, and the fitness that it has to beat."""

    x: np.ndarray
    fitness: np.ndarray
    place: np.ndarray  # a number that rivals share, of which only the fittest will be kept

    def of(self, rows: np.ndarray | slice) -> "Challenge":
        return Challenge(self.x[rows], self.fitness[rows], self.place[rows])


@compiled
def _challenge(
    x: np.ndarray,
    scores: np.ndarray,
    rival_x: np.ndarray,
    rival_scores: np.ndarray,
    rows: np.ndarray,
    allowance: np.ndarray,
) -> np.ndarray:
    taken = np.zeros(len(x), dtype=np.bool_)
    for rival, row in enumerate(rows):
        if not 0 <= row < len(x):
            raise IndexError("a rival challenges a row that the population does not have")
        if rival_scores[rival, FITNESS] < scores[row, FITNESS] + allowance[rival]:
            taken[row] = True
            for j in range(x.shape[1]):
                x[row, j] = rival_x[rival, j]
            for j in range(scores.shape[1]):
                scores[row, j] = rival_scores[rival, j]
    return taken


@dataclass(eq=False, slots=True)
class Population:
    """Repaired candidates, one a row of `x`, with their scores. Index it with an array, a mask or a slice."""

    x: np.ndarray
    scores: np.ndarray  # one column for each property below

    @property
    def fitness(self) -> np.ndarray:
        """Lower is better: the objective if nothing is broken, else a value above every such objective.

        It is infinite for a candidate that was spared because it could not win, whose other scores are NaN.
        """
        return self.scores[:, FITNESS]

    @property
    def objective(self) -> np.ndarray:
        return self.scores[:, OBJECTIVE]

    @property
    def fuel_cost(self) -> np.ndarray:
        return self.scores[:, FUEL_COST]

    @property
    def emission(self) -> np.ndarray:
        return self.scores[:, EMISSION]

    @property
    def violation(self) -> np.ndarray:
        """The sum of what is broken, in MW, Mvar, MVA and thousandths of a pu; zero if the search sees nothing."""
        return self.scores[:, VIOLATION]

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

    def adopt(
        self, rivals: "Population", rows: np.ndarray | None = None, allowance: np.ndarray | None = None
    ) -> np.ndarray:
        """Each rival takes its own row, or the one given for it in `rows`, if it is fitter than the holder.

        With an `allowance` for each rival, it may be that much less fit. Returns a mask of the rows taken.
        """
        count = len(rivals)
        rows, allowance = (
            np.arange(count) if rows is None else rows,
            np.zeros(count) if allowance is None else allowance,
        )
        if not count == len(rows) == len(allowance) or rivals.x.shape[1] != self.x.shape[1]:
            raise ValueError("each rival needs one row and one allowance, and must be of the same problem")
        return _challenge(self.x, self.scores, rivals.x, rivals.scores, rows, allowance)
