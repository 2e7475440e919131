"""The dispatch of a PSS/E network, keyed by the file's own bus numbers and machine identifiers."""

import numpy as np

from netdispatch.model.commitment import ON
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.tabulation import Column


def machine_columns(result: DispatchRecord) -> list[Column]:
    """One row for each machine and period. `check` reads it back."""
    periods, units = result.p_mw.shape
    columns = [
        Column("bus", int, list(result.limits["unit_bus"]) * periods),
        Column("id", str, list(result.limits["unit_id"]) * periods),
        Column("period", int, np.repeat(np.arange(1, periods + 1), units)),
        Column("unit", str, list(result.units) * periods),
    ]
    for title, values in (("p_mw", result.p_mw), ("q_mvar", result.q_mvar), ("vm_pu", result.vm_set_pu)):
        if values is not None:
            columns.append(Column(title, float, values.ravel()))
    if result.on is not None:
        columns.append(Column(ON, int, result.on.astype(int).ravel()))
    return columns
