"""Decisions that move in steps, such as taps: from the optimum with free values to a good one on the steps."""

from collections.abc import Callable

import numpy as np

from netdispatch.forms.model import Model
from netdispatch.model.budget import Budget
from netdispatch.solvers.ipopt import Point

Solve = Callable[[Point, np.ndarray], Point]  # from a point, under other bounds

ON_A_STEP = 1e-4  # in steps
MOST_NEIGHBOURS = 30
FEW_DECISIONS = 16
MOST_BRANCHES = 150


def cost_of(point: Point) -> float:
    return point.objective if point.solved else np.inf


class Stepping:
    def __init__(self, model: Model) -> None:
        pairs = [np.broadcast_arrays(one.variables, one.step) for one in model.statement.decisions.values()]
        self.variables = np.concatenate([np.zeros(0, dtype=int), *(at[step > 0] for at, step in pairs)])
        self._step = np.concatenate([np.zeros(0), *(step[step > 0] for _, step in pairs)])
        self._low, self._high = model.program.variable_bounds()[:, self.variables]

    def _steps_of(self, values: np.ndarray) -> np.ndarray:
        return (values - self._low) / self._step

    def _within(self, point: Point, steps: np.ndarray, solve: Solve) -> Point:
        """Solved with each decision between two numbers of steps, given as (2, decisions)."""
        bounds = point.bounds.copy()
        bounds[:, self.variables] = np.clip(self._low + steps * self._step, self._low, self._high)
        return solve(point, bounds)

    def _range_at(self, point: Point) -> np.ndarray:
        return np.rint(self._steps_of(point.bounds[:, self.variables]))

    def _dive(self, point: Point, solve: Solve, budget: Budget) -> Point:
        """Fix the third that is nearest to a step, let the others make up for it, and so on."""
        steps = self._range_at(point)
        while len(free := np.flatnonzero(steps[0] < steps[1])):
            position = self._steps_of(point.x[self.variables])
            nearest = np.rint(position)
            free = free[np.argsort(np.abs(position - nearest)[free], kind="stable")]
            group = free if budget.spent or not point.solved else free[: len(free) // 3 + 1]
            other_side = np.where(position > nearest, nearest + 1, nearest - 1)
            choices = [(group, nearest), (group[:1], nearest), (group[:1], np.clip(other_side, *steps))]
            for fixed, values in choices[: 3 if point.solved else 1]:
                trial_steps = steps.copy()
                trial_steps[:, fixed] = values[fixed]
                if (trial := self._within(point, trial_steps, solve)).solved or budget.spent:
                    break
            point = trial
            steps = trial_steps
        return point

    def _try_neighbours(self, best: Point, solve: Solve, budget: Budget) -> Point:
        """Move one decision by one step at a time, first where its multiplier promises most."""
        tried = set[bytes]()
        most = np.rint(self._steps_of(self._high))
        for _ in range(MOST_NEIGHBOURS):
            position = self._range_at(best)[0]
            gain = best.variable_duals[self.variables] * self._step
            for at in np.argsort(-np.abs(gain)):
                moved = position.copy()
                moved[at] += np.sign(gain[at])
                if (
                    0 <= moved[at] <= most[at]
                    and moved.tobytes() not in tried
                    and abs(gain[at]) > 1e-7 * abs(best.objective)
                ):
                    break
            else:
                break
            if budget.spent:
                break
            tried |= {position.tobytes(), moved.tobytes()}
            best = min(best, self._within(best, np.array([moved, moved]), solve), key=cost_of)
        return best

    def _branch(self, free: Point, best: Point, solve: Solve, budget: Budget) -> Point:
        """Depth first, on the decision that is furthest from a step."""
        waiting = [(free, self._range_at(free))]
        for _ in range(MOST_BRANCHES):
            waiting = [
                (parent, steps)
                for parent, steps in waiting
                if parent.objective < cost_of(best) - 1e-7 * abs(free.objective)
            ]
            if not waiting or budget.spent:
                break
            parent, steps = waiting.pop()
            point = self._within(parent, steps, solve)
            if cost_of(point) >= cost_of(best):
                continue
            position = self._steps_of(point.x[self.variables])
            distance = np.abs(position - np.rint(position))
            if distance[at := distance.argmax()] < ON_A_STEP:
                best = min(best, self._within(point, np.rint([position, position]), solve), key=cost_of)
                continue
            below = steps.copy()
            above = steps.copy()
            below[1, at], above[0, at] = np.floor(position[at]), np.ceil(position[at])
            nearer_last = (above, below) if position[at] % 1 < 0.5 else (below, above)
            waiting += [(point, side) for side in nearer_last]
        return best

    def settle(self, free: Point, solve: Solve, budget: Budget, thorough: bool) -> Point:
        best = self._dive(free, solve, budget)
        if thorough and best.solved:
            best = self._try_neighbours(best, solve, budget)
        if free.solved and (not best.solved or (thorough and len(self.variables) <= FEW_DECISIONS)):
            best = self._branch(free, best, solve, budget)
        return best
