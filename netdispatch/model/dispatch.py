"""Every decision of a dispatch. A method proposes this one object, the verifier completes it, and a result shows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

P_MW = "p_mw"  # the outputs' name among the decisions


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Every decision, one row a period. Set-points left out, or NaN, are the network's own."""

    p_mw: np.ndarray  # (periods, units), as are the next two
    vm_pu: np.ndarray | None = None
    q_mvar: np.ndarray | None = None
    bus_voltage_pu: np.ndarray | None = None  # (periods, buses), complex: where the verifier's load flow may start
    others: Mapping[str, np.ndarray] = field(default_factory=dict)  # every other decision, under its name
    # What each column of those belongs to. A decision without labels has its columns in the scenario's order.
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)

    def of_periods(self, periods: slice) -> "Dispatch":
        """Without the set-points."""
        others = {name: values[periods] for name, values in self.others.items()}
        return Dispatch(self.p_mw[periods], others=others, labels=self.labels)

    def columns_for(self, name: str, labels: Sequence[str]) -> np.ndarray:
        """A decision with its columns in the order of these labels, which include its own. The others get 0."""
        values = self.others[name]
        own = self.labels.get(name, labels)
        if list(own) == list(labels):
            return values
        column_of = {label: column for column, label in enumerate(labels)}
        ordered = np.zeros((len(values), len(labels)), dtype=values.dtype)
        ordered[:, [column_of[label] for label in own]] = values
        return ordered


def joined(parts: Sequence[Dispatch]) -> Dispatch:
    """The labelled decisions of consecutive parts of a horizon, without the set-points. Their labels may differ."""
    labels = {
        name: list(dict.fromkeys(label for part in parts for label in part.labels[name])) for name in parts[0].others
    }
    others = {name: np.concatenate([part.columns_for(name, own) for part in parts]) for name, own in labels.items()}
    return Dispatch(np.concatenate([part.p_mw for part in parts]), others=others, labels=labels)
