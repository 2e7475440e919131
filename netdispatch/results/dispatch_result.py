"""One verified dispatch, as `solve` and `check` return it."""

import copy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netdispatch.model.errors import bad_input
from netdispatch.model.verdict import Violation
from netdispatch.results.record import Record, doc, floats, number, percent

if TYPE_CHECKING:
    import pandas as pd

NETWORK_FILE = "solved-network.json"


def _violations(items: list[dict[str, Any]]) -> list[Violation]:
    return [Violation(**item) for item in items]


@dataclass(eq=False, repr=False, kw_only=True)
class Result(Record):
    """One verified dispatch."""

    status: str = doc(
        "`feasible`; `violated`: the dispatch shown breaks the limits listed; `infeasible`: it is proved that no "
        "feasible dispatch exists, and the one shown breaks the least.",
        "",
    )
    objective: float | None = doc("w·fuel + (1 − w)·h·emission over the horizon, from the verified dispatch.")
    fuel_cost: float | None = doc("Over the horizon.")
    emission: float | None = doc("Over the horizon; null without emission data.")
    lower_bound: float | None = doc("No feasible dispatch has a lower objective. Proved, or null.")
    gap: float | None = doc("(objective − lower_bound) / \\|objective\\|. It can be negative if limits are broken.")
    violations: list[Violation] = doc(
        "Each `{kind, element, period, value, limit}`. Periods count from 1.", [], _violations
    )
    binding: list[Violation] = doc(
        "The limits that are just met, in the same form. `price` is what one more unit of that limit would save, in "
        "that period; it is null unless `auto` gives one.",
        [],
        _violations,
    )
    diagnosis: list[str] = doc("If nothing feasible was found: the hour, the limits in conflict and by how much.", [])
    units: list[str] = doc("In the unit table's order, else that of the network file's generators in service.", [])
    demand_mw: np.ndarray = doc("`[period]`", read=floats)
    loss_mw: np.ndarray = doc("`[period]`", read=floats)
    p_mw: np.ndarray = doc("`[period][unit]`", read=floats)
    unit_fuel_cost: np.ndarray = doc("`[unit]`, over the horizon.", read=floats)
    unit_emission: np.ndarray | None = doc("`[unit]`, over the horizon.", read=floats)
    marginal_price: np.ndarray | None = doc(
        "`[period]`: the objective's rise for one more MW of demand. Null for a heuristic or a checked dispatch, "
        "and in a period where no more can be served.",
        read=floats,
    )
    q_mvar: np.ndarray | None = doc(
        "`[period][unit]`. From here to `kron_loss_mw`, null without a network.", read=floats
    )
    vm_set_pu: np.ndarray | None = doc(
        "`[period][unit]`: set-points; null for a unit that holds no voltage.", read=floats
    )
    buses: list[int] | None = doc("The energised buses, by the numbers in the network's file.")
    vm_pu: np.ndarray | None = doc("`[period][bus]`; null in a period whose load flow does not converge.", read=floats)
    va_degree: np.ndarray | None = doc("`[period][bus]`", read=floats)
    bus_price: np.ndarray | None = doc("`[period][bus]`: the objective's rise for one more MW there.", read=floats)
    branches: list[str] | None = doc("The lines, transformers, impedances and rated switches in service.")
    loading_percent: np.ndarray | None = doc("`[period][branch]`; null where there is no rating.", read=floats)
    kron_loss_mw: np.ndarray | None = doc(
        "`[period]`: the loss by Kron's formula as derived at the network's own operating point.", read=floats
    )
    limits: dict[str, Any] = doc(
        "The declared limits and the network's connections, from which the report is drawn.", {}
    )
    method: str = doc("The method's name.", "")
    options: dict[str, Any] = doc("All its options, defaults included.", {})
    seed: int | None = doc("The seed of the random generator.")
    evaluations: int = doc("Candidates evaluated by a heuristic; kicks and dispatches tried by `auto`.", 0)
    stopped_by: str = doc("`method` (its own rule), `evaluations`, `time` or `interrupt`.", "method")
    convergence: dict[str, list[Any]] = doc(
        "Each improvement: `objective`, with `evaluations` and `cycle` for a heuristic, or `seconds` and "
        "`lower_bound` for an exact method.",
        {},
    )
    _network: Any = None  # the net, or the file that holds it
    _network_load_mw: float = 0.0
    _leans_on_tolerance: bool = False

    @property
    def feasible(self) -> bool:
        return self.status == "feasible"

    @property
    def has_network(self) -> bool:
        """Whether `to_pandapower` has a net to work on."""
        return self._network is not None

    @property
    def dispatch(self) -> "pd.DataFrame":
        """MW, with one row a period and one column a unit."""
        import pandas as pd

        return pd.DataFrame(self.p_mw, pd.RangeIndex(1, len(self.p_mw) + 1, name="period"), self.units)

    def main_table(self) -> "pd.DataFrame":
        return self.dispatch

    def summary_lines(self) -> list[tuple[str, str]]:
        lines = [("Status", self.status)] + [("Objective", number(self.objective))] * (self.inputs.get("w", 1) < 1)
        lines += [("Fuel cost", number(self.fuel_cost))] + [("Emission", number(self.emission))] * (
            self.emission is not None
        )
        lines.append(("Losses", f"{number(float(self.loss_mw.sum()))} {'MW' if len(self.loss_mw) == 1 else 'MWh'}"))
        return [*lines, ("Lower bound", number(self.lower_bound)), ("Gap", percent(self.gap))]

    def to_pandapower(self, period: int = 1) -> Any:
        """A copy of the network with this period's loads, outputs and set-points, solved if it converges."""
        if self._network is None or self.q_mvar is None or self.vm_set_pu is None:
            raise bad_input(
                self.name, "", "this result has no network", f"A loaded one needs {NETWORK_FILE} beside it."
            )
        if period not in range(1, len(self.p_mw) + 1):
            raise bad_input(self.name, "period", f"there is no period {period}", f"Give 1 to {len(self.p_mw)}.")
        from netdispatch.io.networks import read_network
        from netdispatch.results.solved_network import put_on_network

        net = read_network(self._network) if isinstance(self._network, Path) else copy.deepcopy(self._network)
        at = int(period) - 1
        if self._network_load_mw:
            net.load["scaling"] *= self.demand_mw[at] / self._network_load_mw
        put_on_network(self, at, net)
        return net
