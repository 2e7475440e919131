"""The terms of the objective at a verified dispatch."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import NetworkState, TermValue
from netdispatch.verify.check import checks


class Measured(NamedTuple):
    """A completed dispatch, with the slacks' outputs as solved, and what the verifier has found of it."""

    scenario: Scenario
    dispatch: Dispatch
    on: np.ndarray
    lost_mw: np.ndarray
    network: NetworkState | None
    fuel_cost: float
    emission: float
    cost_of_starts: np.ndarray | None


def _of_least_cost(measured: Measured) -> Iterator[TermValue]:
    scenario = measured.scenario
    if scenario.minimize != "cost":
        return
    yield TermValue("fuel", measured.fuel_cost, scenario.w)
    if measured.cost_of_starts is not None:
        yield TermValue("startup", float(np.nansum(measured.cost_of_starts)), scenario.w)
    for check in checks():
        yield from check.costs(scenario, measured.dispatch)
    if scenario.units.has_emission:
        yield TermValue("emission", measured.emission, (1 - scenario.w) * scenario.h)


def _losses(measured: Measured) -> Iterator[TermValue]:
    if measured.scenario.minimize == "losses":
        yield TermValue("losses", measured.scenario.hours * float(measured.lost_mw.sum()), 1.0)


def _voltage_deviation(measured: Measured) -> Iterator[TermValue]:
    grid = measured.scenario.grid
    state = measured.network
    if measured.scenario.minimize == "voltage_deviation" and grid and state:
        is_load_bus = ~np.isin(grid.buses.node, grid.generators.node[grid.generators.regulates])
        yield TermValue("voltage_deviation", float(np.abs(state.vm_pu[:, is_load_bus] - 1).sum()), 1.0)


TERMS: list[Callable[[Measured], Iterator[TermValue]]] = [_of_least_cost, _losses, _voltage_deviation]


def objective_terms(measured: Measured) -> list[TermValue]:
    return [term for measure in TERMS for term in measure(measured)]
