"""A first search on a network compiles on two cores.

Numba compiles one function at a time in a process. So a second process compiles the loops that every search uses and
leaves them in the cache, while this one compiles those of the network. If it fails, they are compiled here as usual.
"""

import subprocess
import sys
from contextlib import suppress

import numpy as np

from netdispatch.io.scenario.loading import load_scenario
from netdispatch.kernels.jit import as_compiling, has_yet_to_be_kept
from netdispatch.kernels.threads import usable_cores
from netdispatch.methods.heuristics.problem import Problem
from netdispatch.methods.heuristics.repair.outputs import repair
from netdispatch.model.network import Grid
from netdispatch.model.processes import python_calling

SMALL_SCENARIO = "ed3"  # the loops are compiled for types, which do not depend on the study
MOST_SECONDS = 30.0


def compile_search_loops() -> None:
    problem = Problem(load_scenario(SMALL_SCENARIO))
    population = problem.evaluate(problem.sample(np.random.default_rng(0), 2))
    population.adopt(problem.evaluate(population.x))


def _compile_network_loops(grid: Grid) -> None:
    from netdispatch.network.load_flow.batch import BatchNewton
    from netdispatch.network.load_flow.limits import NetworkLimits

    BatchNewton(grid)
    NetworkLimits(grid).total_excess_mw(np.ones((1, grid.nodes), dtype=complex), None)


def compile_on_two_cores(grid: Grid) -> None:
    """It does nothing unless both halves have yet to be compiled."""
    from netdispatch.network.load_flow.newton_kernel import solve_blocks

    if not (has_yet_to_be_kept(repair) and has_yet_to_be_kept(solve_blocks)) or usable_cores() < 2:
        return
    if not sys.executable or getattr(sys, "frozen", False):  # there is no Python to start
        return
    command = python_calling(__name__, compile_search_loops.__name__)
    nowhere = subprocess.DEVNULL
    try:
        other = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    except OSError:
        return
    try:
        _compile_network_loops(grid)
        with as_compiling(), suppress(subprocess.TimeoutExpired):
            other.wait(MOST_SECONDS)
    finally:
        other.kill()
        other.wait()
