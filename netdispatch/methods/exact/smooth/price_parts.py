"""Why a bus is dear: its price as energy, losses and congestion.

One more MW at a node, served from its island's reference, moves the load flow's state s by ds = J⁻¹·e, where J holds
the slopes of the balances. The optimum is stationary in s, so the node's price is exactly

    λ  +  λ·(the reference's further output − 1)  +  Σ each limit's multiplier × its slopes · ds

with λ the price at the reference. All slopes are the solved program's own, so whatever it models is accounted for.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netdispatch.forms.smooth import SmoothModel
from netdispatch.model.commitment import running_slacks
from netdispatch.model.loss_formula import LossFormula
from netdispatch.model.verdict import CONGESTION_CAUSES
from netdispatch.solvers.program import NO_ROW

BRANCHES, VOLTAGES, OUTAGES, OTHERS = range(len(CONGESTION_CAUSES))
NO_CAUSE = -1


def _causes(model: SmoothModel) -> np.ndarray:
    """For each row and then each variable: the part of the congestion to which its multiplier belongs."""
    assert model.ac is not None
    of_rows = np.full(model.program.rows, OTHERS)
    for limit in model.limits:
        if not limit.on_variables and (limit.outage is not None or limit.kind in ("loading", "angle")):
            of_rows[limit.at[limit.at != NO_ROW]] = BRANCHES if limit.outage is None else OUTAGES
    of_rows[model.node_balance.p_rows] = NO_CAUSE
    of_rows[model.node_balance.q_rows] = NO_CAUSE
    of_variables = np.full(model.program.variables, VOLTAGES)
    of_variables[model.ac.va] = BRANCHES  # a second external grid's angle is held
    return np.concatenate([of_rows, of_variables])


class PeriodSplit:
    """The load flow of one period, to first order. Where a unit holds the voltage, its Mvar are the unknown."""

    def __init__(self, splitter: "PriceSplitter", t: int) -> None:
        ac = splitter.ac
        grid = ac.grid
        balance = ac.balance
        references = splitter.references[t]
        holds_voltage = splitter.has_reactive_range[t] | np.isin(grid.regulators.node, references)
        voltage_states = ac.vm[t].copy()
        voltage_states[grid.regulators.node[holds_voltage]] = balance.regulated_q[t, holds_voltage]
        states = np.concatenate([np.delete(ac.va[t], grid.slack_nodes), voltage_states])
        self._slopes = splitter.slopes[:, states].tocoo()
        self._causes = splitter.causes[self._slopes.row]
        by_state = self._slopes.tocsr()
        self._nodes = np.delete(np.arange(grid.nodes), references)
        balances = np.concatenate([balance.p_rows[t, self._nodes], balance.q_rows[t]])
        self._transposed = splu(by_state[balances].T)
        self._reference_rows = balance.p_rows[t, references][grid.island]
        of_references = by_state[balance.p_rows[t, references]].toarray().sum(axis=0)
        self._loss_factors = np.zeros(grid.nodes)
        self._loss_factors[self._nodes] = -self._transposed.solve(of_references)[: len(self._nodes)] - 1

    def parts(self, multipliers: np.ndarray) -> np.ndarray:
        """(parts, nodes), in the program's units: energy, losses, and the congestion by its causes."""
        slopes = self._slopes
        is_limit = self._causes != NO_CAUSE
        pulls = np.zeros((slopes.shape[1], len(CONGESTION_CAUSES)))
        weighted = slopes.data * multipliers[slopes.row]
        np.add.at(pulls, (slopes.col[is_limit], self._causes[is_limit]), weighted[is_limit])
        congestion = np.zeros((len(self._loss_factors), len(CONGESTION_CAUSES)))
        congestion[self._nodes] = self._transposed.solve(pulls)[: len(self._nodes)]
        energy = -multipliers[self._reference_rows]
        return np.vstack([energy, energy * self._loss_factors, congestion.T])


class PriceSplitter:
    """What the periods of one optimum share."""

    def __init__(self, model: SmoothModel, slopes: sparse.csr_matrix) -> None:
        assert model.ac is not None
        self.ac = model.ac
        grid = model.ac.grid
        self.slopes = sparse.vstack([slopes, sparse.identity(slopes.shape[1], format="csr")], "csr").tocsc()
        self.causes = _causes(model)
        self.references = grid.generators.node[running_slacks(model.core.units, grid, model.core.running)]
        least_q, most_q = model.program.variable_bounds()[:, model.node_balance.regulated_q]
        self.has_reactive_range = least_q < most_q

    def of_period(self, t: int) -> PeriodSplit | None:
        """None at the point of voltage collapse, where there are no loss factors."""
        try:
            return PeriodSplit(self, t)
        except RuntimeError:
            return None


def parts_at_units(loss: LossFormula, p_mw: np.ndarray, price: np.ndarray, balance_price: np.ndarray) -> np.ndarray:
    """(periods, parts, units) under B-coefficients, whose reference is the load. They know no limit of the network."""
    parts = np.zeros((len(p_mw), 2 + len(CONGESTION_CAUSES), p_mw.shape[1]))
    parts[:, 0] = price[:, None]
    parts[:, 1] = -balance_price[:, None] * loss.incremental(p_mw)
    return parts
