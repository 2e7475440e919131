"""What candidates have to beat, as an optimiser tells it to `Problem.evaluate`."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netdispatch.methods.heuristics.population import Population, checked_allowance, checked_rows
from netdispatch.model.errors import InputError, bad_input

CALLER = "Problem.evaluate"


class Challenge(NamedTuple):
    """For each candidate: the evaluated point that it is priced against, and the fitness that it has to beat."""

    x: np.ndarray
    fitness: np.ndarray
    place: np.ndarray  # a number that rivals share, of which only the fittest will be kept

    def of(self, rows: np.ndarray | slice) -> "Challenge":
        return Challenge(self.x[rows], self.fitness[rows], self.place[rows])


def _does_not_fit(count: int) -> InputError:
    mend = f"Give a population or fitness values, one for each of the {count} candidates or one for all."
    return bad_input(CALLER, "to_beat", "it does not fit the candidates", mend)


def _points_and_fitness(
    x: np.ndarray, to_beat: Population | ArrayLike, best: Population | None
) -> tuple[np.ndarray, np.ndarray]:
    """Against bare numbers, a candidate is priced beside the best one."""
    if isinstance(to_beat, Population):
        return to_beat.x, to_beat.fitness
    with suppress(TypeError, ValueError):
        fitness = np.atleast_1d(np.asarray(to_beat, dtype=float))
        return (x[:1] if best is None else best.x).repeat(len(fitness), axis=0), fitness
    raise _does_not_fit(len(x))


def make_challenge(
    x: np.ndarray,
    to_beat: Population | ArrayLike,
    rows: ArrayLike | None,
    allowance: ArrayLike | None,
    best: Population | None,
) -> Challenge:
    count = len(x)
    sources, fitness = _points_and_fitness(x, to_beat, best)
    if fitness.ndim != 1 or sources.shape[1] != x.shape[1] or (rows is None and len(fitness) not in (1, count)):
        raise _does_not_fit(count)
    allowance = checked_allowance(CALLER, allowance, count)
    place = np.arange(count)
    if rows is None:
        rows = place % len(fitness)
    else:
        rows = checked_rows(CALLER, rows, count, len(fitness))
        if isinstance(to_beat, Population) and not allowance.any():  # against a broken source, cost tells no winner
            place = np.where(to_beat.violation[rows] == 0, count + rows, place)
    return Challenge(sources[rows], fitness[rows] + allowance, place)
