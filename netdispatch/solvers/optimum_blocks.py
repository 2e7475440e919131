"""A program near its optimum, in blocks that a small move of the bounds in one cannot reach from another.

Periods are such blocks unless a limit between them binds, or nearly does. Working within a block makes the time for all
of a horizon's moves grow with its length, and not with the square of that.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdispatch.solvers.program import OBJECTIVE
from netdispatch.solvers.sensitivity import Move, Sensitivity

NEAR = 1e-2  # a bound that is further away than this is not reached by a small move
USUAL_SIZE = 600  # rows and variables. Smaller blocks are joined, since each takes time to set up
NO_BLOCK = -1


class Block(NamedTuple):
    """Its arrays run over its rows and then its variables."""

    slopes: sparse.csr_matrix
    hessian: sparse.csr_matrix
    room: np.ndarray
    multipliers: np.ndarray
    far_pulls: np.ndarray  # on its variables, by the little price that a solver leaves on rows far from their bounds
    variables: np.ndarray  # their indices in the program
    moves: dict[int, list[Move]]  # in its own indices, under each set's place among all

    def position(self, move: Move) -> int:
        return move.at + self.slopes.shape[0] if move.of_variable else move.at


def _block_numbers(sensitivity: Sensitivity, hessian: sparse.csr_matrix, moved: list[list[int]]) -> np.ndarray:
    """For each row and then each variable. Far rows and fixed variables are in no block, unless they are moved."""
    rows = sensitivity.slopes.shape[0]
    room = sensitivity.room
    takes_part = np.concatenate([room[:, :rows].min(axis=0) < NEAR, room[:, rows:].sum(axis=0) > 0])
    takes_part[[position for together in moved for position in together]] = True
    slopes = sensitivity.slopes.tocoo()
    curvatures = hessian.tocoo()
    together = np.array([(own[0], position) for own in moved for position in own]).T
    links = np.hstack([[slopes.row, rows + slopes.col], [rows + curvatures.row, rows + curvatures.col], together])
    links = links[:, takes_part[links].all(axis=0)]
    graph = sparse.coo_matrix((np.ones(links.shape[1]), links), (len(takes_part), len(takes_part)))
    component = connected_components(graph, directed=False)[1]
    sizes = np.bincount(component, takes_part).astype(int)
    return np.where(takes_part, ((np.cumsum(sizes) - sizes) // USUAL_SIZE)[component], NO_BLOCK)


def blocks_of(sensitivity: Sensitivity, moves: Sequence[Sequence[Move]]) -> Iterator[Block]:
    """Those in which these sets of moves lie, in the order of each one's first set. No set may be empty."""
    rows = sensitivity.slopes.shape[0]
    hessian = sensitivity.hessian()
    moved = [[sensitivity.position(move) for move in together] for together in moves]
    numbers = _block_numbers(sensitivity, hessian, moved)
    far_multipliers = np.where(numbers == NO_BLOCK, sensitivity.multipliers, 0.0)[:rows]
    far_multipliers[OBJECTIVE] = 0.0
    far_pulls = sensitivity.slopes.T @ far_multipliers

    row_order, variable_order = (np.argsort(own, kind="stable") for own in np.split(numbers, [rows]))
    slopes = sensitivity.slopes[row_order][:, variable_order]
    hessian = hessian[variable_order][:, variable_order]
    sorted_numbers = numbers[row_order], numbers[rows + variable_order]
    sets_in = dict[int, list[int]]()
    for at, together in enumerate(moved):
        sets_in.setdefault(int(numbers[together[0]]), []).append(at)
    for number, sets in sets_in.items():
        own_rows, own_variables = (slice(*np.searchsorted(own, [number, number + 1])) for own in sorted_numbers)
        row_indices = row_order[own_rows]
        variables = variable_order[own_variables]
        positions = np.concatenate([row_indices, rows + variables])
        yield Block(
            slopes[own_rows, own_variables],
            hessian[own_variables, own_variables],
            sensitivity.room[:, positions],
            sensitivity.multipliers[positions],
            far_pulls[variables],
            variables,
            {at: [_within(move, row_indices, variables) for move in moves[at]] for at in sets},
        )


def _within(move: Move, rows: np.ndarray, variables: np.ndarray) -> Move:
    """By its place among these sorted rows or variables."""
    upper_slope = None
    if move.upper_slope and move.upper_slope[0] in variables:  # else that variable is fixed
        upper_slope = int(variables.searchsorted(move.upper_slope[0])), move.upper_slope[1]
    at = int((variables if move.of_variable else rows).searchsorted(move.at))
    return Move(move.of_variable, at, move.lower, move.upper, upper_slope)
