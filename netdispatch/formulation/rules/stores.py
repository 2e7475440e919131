"""A store's power is within its limits, and E(t) = E(t − 1) + hours × (charge × η_charge − discharge / η_discharge).

The energy stays within its range and ends at no less than `final_mwh`. A store never charges and discharges at once,
which with negative prices would be a way to burn power.
"""

import numpy as np

from netdispatch.formulation.base import Constraint, Decision, Model, Rule, Supply, never
from netdispatch.model.storage import STORAGE_MVAR, STORAGE_MW
from netdispatch.model.supplies import store_nodes


def add_storage(model: Model) -> None:
    scenario, stores, base_mw = model.scenario, model.scenario.stores, model.base_mw
    assert stores is not None
    by_period, node = (scenario.periods, 1), store_nodes(scenario)
    power = model.program.variable(-stores.charge_mw / base_mw, stores.discharge_mw / base_mw, shape=by_period)
    model.decisions[STORAGE_MW] = Decision(power, base_mw)
    model.supplies.append(Supply(power, node))
    phrases = ("the charging limit of {}", "the discharging limit of {}")
    model.constraints.append(Constraint("storage_power", stores.names, power, 1 / base_mw, phrases, on_variables=True))
    if scenario.minimize == "losses":  # they are all that is supplied, less the demand
        model.add_price(power, scenario.hours)
    if scenario.grid and np.any([stores.q_min_mvar, stores.q_max_mvar]):
        reactive = model.program.variable(stores.q_min_mvar / base_mw, stores.q_max_mvar / base_mw, shape=by_period)
        model.decisions[STORAGE_MVAR] = Decision(reactive, base_mw)
        model.supplies.append(Supply(reactive, node, 1j))
        phrases = ("the reactive limit of {}", "the reactive limit of {}")
        model.constraints.append(Constraint("q_limit", stores.names, reactive, 1 / base_mw, phrases, on_variables=True))


def _add_flow_into_store(model: Model, rows: np.ndarray) -> None:
    """Subtract from each period's row the energy that reaches the store."""
    stores, program, hours = model.scenario.stores, model.program, model.scenario.hours
    assert stores is not None
    power = model.decisions[STORAGE_MW].variables
    # With no loss, or only one way to go, the energy is linear in the net power.
    lossy = (stores.charge_efficiency * stores.discharge_efficiency < 1) & (stores.charge_mw * stores.discharge_mw > 0)
    per_mw = np.where(stores.discharge_mw > 0, 1 / stores.discharge_efficiency, stores.charge_efficiency)
    program.add(rows[:, ~lossy], power[:, ~lossy], hours * per_mw[~lossy])
    # Looser than the power's own bounds, which then hold the price of those limits.
    most = 1.001 * stores.discharge_mw[lossy] / model.base_mw, 1.001 * stores.charge_mw[lossy] / model.base_mw
    discharge, charge = (program.variable(0.0, top, shape=power[:, lossy].shape) for top in most)
    model.one_or_the_other(discharge, charge, most)
    ties = program.row(0.0, 0.0, shape=charge.shape)
    for variables, sign in ((power[:, lossy], 1.0), (discharge, -1.0), (charge, 1.0)):
        program.add(ties, variables, sign)
    program.add(rows[:, lossy], discharge, hours / stores.discharge_efficiency[lossy])
    program.add(rows[:, lossy], charge, -hours * stores.charge_efficiency[lossy])


def add_stored_energy(model: Model) -> None:
    stores, program, base_mw, periods = model.scenario.stores, model.program, model.base_mw, model.scenario.periods
    assert stores is not None
    least_mwh, most_mwh = np.tile(stores.min_mwh, (periods + 1, 1)), np.tile(stores.energy_mwh, (periods + 1, 1))
    if stores.opening_price is None:
        least_mwh[0] = most_mwh[0] = stores.initial_mwh
    energy = program.variable(least_mwh / base_mw, most_mwh / base_mw)  # before the first period, and after each
    model.stored_energy_rows = rows = program.row(0.0, 0.0, shape=energy[1:].shape)
    program.add(rows, energy[1:])
    program.add(rows, energy[:-1], -1.0)
    _add_flow_into_store(model, rows)

    at_end = np.full(rows.shape, -np.inf)
    if stores.opening_price is not None:
        model.add_price(energy[0], stores.opening_price)
    if stores.closing_price is not None:
        model.add_price(energy[-1], -stores.closing_price)
    else:
        at_end[-1] = np.where(stores.final_mwh > stores.min_mwh, stores.final_mwh / base_mw, -np.inf)
    final_rows = program.row(at_end, np.inf)
    program.add(final_rows, energy[1:])
    phrases = ("the least energy of {}", "the capacity of {}")
    model.constraints.append(
        Constraint("stored_energy", stores.names, energy[1:], 1 / base_mw, phrases, on_variables=True)
    )
    phrases = ("the final energy of {}", "the final energy of {}")
    model.constraints.append(
        Constraint("stored_energy", stores.names, final_rows, 1 / base_mw, phrases, stretch_price=1.0)
    )


STORAGE = Rule("storage", lambda scenario: scenario.stores, add_storage, couples_periods=never)
STORED_ENERGY = Rule("stored energy", lambda scenario: scenario.stores, add_stored_energy)
