"""When a search has stopped gaining. It goes by counts and never by the clock, so a seed fixes the answer."""

from netdispatch.methods.heuristics.population import Population

LEAST_CYCLES = 100  # before them, a search is young
LEAST_PATIENCE = 40  # cycles
NO_GAIN = 1e-9  # of the objective


class Stagnation:
    """A search has stagnated once the last two thirds of its cycles gained no more than a share of its best fitness.

    If its distance from the optimum falls as 1 / cycles or faster, then at most half that share is left to gain.
    A young search stagnates only if it gains nothing, since it has hardly looked round.
    """

    def __init__(self, share: float) -> None:
        self._share = share
        self._bests: list[tuple[float, float]] = []  # violation and fitness, before each cycle

    def is_reached(self, best: Population) -> bool:
        """To be asked once before each cycle."""
        cycles = len(self._bests)
        violation = float(best.violation[0])
        fitness = float(best.fitness[0])
        self._bests.append((violation, fitness))
        if cycles < LEAST_PATIENCE:
            return False
        earlier_violation, earlier_fitness = self._bests[min(cycles // 3, cycles - LEAST_PATIENCE)]
        if earlier_violation > 0:
            return cycles >= LEAST_CYCLES and earlier_violation - violation < self._share * earlier_violation
        share = self._share if cycles >= LEAST_CYCLES else min(self._share, NO_GAIN)
        return earlier_fitness - fitness <= share * abs(fitness)
