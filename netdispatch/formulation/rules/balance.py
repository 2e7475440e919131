"""Without a network, in each period: Σ P + storage + shedding = demand + P·B·P + B0·P + B00."""

import numpy as np

from netdispatch.formulation.base import Model, Rule, never


def add_balance(model: Model) -> None:
    scenario, loss = model.scenario, model.scenario.loss
    need = (scenario.demand_mw[:, None] + (loss.b00 if loss else 0.0)) / model.base_mw
    model.balance_rows = rows = model.program.row(need, need)
    for supply in model.supplies:
        model.program.add(rows, supply.variables, np.real(supply.mva))
    if loss:
        model.program.add(rows, model.p, -loss.b0)
        model.subtract_losses(rows, loss)


BALANCE = Rule("power balance", lambda scenario: scenario.grid is None, add_balance, couples_periods=never)
