"""The fields of two results side by side."""

from dataclasses import dataclass
from typing import Any

from netdispatch.model.fields import doc
from netdispatch.results.record import Record

SIDES = ("before", "after")
Row = dict[str, Any]


@dataclass(eq=False, repr=False, kw_only=True)
class DiffRecord(Record):
    before: dict[str, Any] = doc(
        "The first result's `name`, `study`, `method`, `status`, `objective`, `lower_bound`, `periods`, "
        "`period_minutes` and `price_unit`, and the `file` that it was read from, if any.",
        {},
    )
    after: dict[str, Any] = doc("The same of the second.", {})
    compared_hours: float = doc("How long both horizons run together. All figures are of that time.", 0.0)
    optimum_change: list[float | None] | None = doc(
        "The least and the most by which the true optimum can have changed, by the two proved bounds. An end that is "
        "not proved is null. Null unless both are feasible and their objectives can be compared."
    )
    within_gaps: bool | None = doc(
        "True if that range includes zero, so that the change of the objective may be due to the searches alone. Null "
        "if a missing bound leaves it open."
    )
    totals: list[Row] = doc(
        "For the objective, each cost, the emission and the energies: `quantity`, `unit`, `before`, `after`, `change` "
        "and `change_percent`. The change is null where the two are not in the same unit.",
        [],
    )
    units: list[Row] = doc(
        "For each unit and store: `unit`, `only_in`, and `p_mw`, `energy_mwh`, `fuel_cost`, `emission` and "
        "`hours_on`, each as `p_mw_before`, `p_mw_after` and `p_mw_change`; and `p_mw_largest_change`, in any "
        "one period.",
        [],
    )
    branches: list[Row] = doc("The same for each `branch`, with `p_from_mw`, `loss_mw` and `loading_percent`.", [])
    buses: list[Row] = doc(
        "The same for each `bus`, with `price`, its parts `energy`, `losses` and `congestion`, and `vm_pu`.", []
    )
    periods: list[Row] = doc("The same for each `period`, with `demand_mw`, `loss_mw` and `marginal_price`.", [])
    binding: list[Row] = doc(
        "For each limit that binds or is broken in either: `kind`, `element`, `side`, `outage`, `unit`, its "
        "`state_before` and `state_after`, which are `binding`, `broken`, `free` or `absent`, and its `limit`, "
        "`periods`, `saving` and `worth_per_h` on each side.",
        [],
    )
    changed_inputs: list[Row] = doc(
        "Each setting, file, element, kind of data or declared limit that differs: `input`, `before`, `after`.",
        [],
    )
