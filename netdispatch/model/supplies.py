"""What stores and shed load give to the system, beside the units."""

from dataclasses import replace

import numpy as np

from netdispatch.model.network import Grid, Loads
from netdispatch.model.scenario import Dispatch, Scenario
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW


def shed_mva_per_mw(scenario: Scenario) -> np.ndarray:
    load_mva = scenario.sheddable_mva
    return np.divide(load_mva, load_mva.real, out=np.ones_like(load_mva), where=load_mva.real > 0)


def store_nodes(scenario: Scenario) -> np.ndarray | None:
    return scenario.grid.buses.node[scenario.stores.bus] if scenario.grid and scenario.stores else None


def shed_nodes(scenario: Scenario) -> np.ndarray | None:
    return scenario.grid.buses.node[scenario.sheddable_buses] if scenario.grid else None


def net_loads(scenario: Scenario, dispatch: Dispatch) -> Loads:
    """The loads less those supplies. The dispatch may hold several candidates' periods, one under another."""
    period, others = np.arange(len(dispatch.p_mw)) % scenario.periods, dispatch.others
    loads, nodes, relief = scenario.loads.take(period), [], []
    if (at_nodes := store_nodes(scenario)) is not None and STORAGE_MW in others:
        nodes.append(at_nodes)
        relief.append(others[STORAGE_MW] + 1j * others.get(STORAGE_MVAR, 0.0))
    if (at_nodes := shed_nodes(scenario)) is not None and SHED_MW in others:
        nodes.append(at_nodes)
        relief.append(others[SHED_MW] * shed_mva_per_mw(scenario)[period])
    return replace(loads, relief_node=np.concatenate(nodes), relief_mva=np.hstack(relief)) if nodes else loads


def most_draw_mva(scenario: Scenario, grid: Grid) -> np.ndarray:
    """(1, nodes): a size that what each node takes, or gives, beside its units cannot pass."""
    most_mva = np.abs(scenario.draw_mva).max(axis=0)
    if stores := scenario.stores:
        size_mva = stores.charge_mw + stores.discharge_mw + np.abs([stores.q_min_mvar, stores.q_max_mvar]).max(axis=0)
        np.add.at(most_mva, grid.buses.node[stores.bus], size_mva)
    if scenario.shedding_cost is not None:
        np.add.at(most_mva, grid.buses.node[scenario.sheddable_buses], np.abs(scenario.sheddable_mva).max(axis=0))
    return most_mva[None]
