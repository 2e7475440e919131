"""For a diagnosis: the commitment under which the limits have to be broken least."""

import numpy as np

from netdispatch.methods.exact.commitment.chooser import Chooser
from netdispatch.methods.exact.smooth.elastic import UNSERVED_PRICE, add_slack_variables
from netdispatch.model.budget import Budget
from netdispatch.model.switching import forced_states
from netdispatch.problem.statement import Statement

PRICE_IN_SLOPES = 1e3  # so that the costs hardly count
GAP = 0.01


def least_breaking_commitment(statement: Statement, budget: Budget) -> np.ndarray:
    """If none is found in the time, all units that can be on."""
    core = statement.core
    network = None
    if core.grid:
        from netdispatch.forms.linear_network import LinearNetwork

        network = LinearNetwork(core, core.grid, price=0.0)
    chooser = Chooser(statement, network, counting=False)
    model = chooser.plain_model()
    add_slack_variables(model.program, statement.balance_rows, PRICE_IN_SLOPES * UNSERVED_PRICE)
    for one in model.limits:
        if one.violation_price is not None and one.at.size:
            add_slack_variables(model.program, np.unique(one.at), PRICE_IN_SLOPES * one.violation_price)
    choice = chooser.choose(model, 0.0, GAP, budget, integers=model.switches)[1]
    return choice.on if choice else ~forced_states(core)[1] | ~core.switchable
