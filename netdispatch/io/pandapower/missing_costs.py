"""The message for a network whose units have no costs at all, as is usual for a distribution grid."""

from collections.abc import Sequence

from netdispatch.io.units.checks import lacks_cost
from netdispatch.io.units.row import UnitRow
from netdispatch.model.errors import Fault, abridge, worded


def _is_free(row: UnitRow) -> bool:
    costs = {column: value for column, value in row.values.items() if column.startswith("cost_")}
    return not row.fuels and costs.keys() <= {"cost_c0"} and not costs.get("cost_c0")


def missing_cost_faults(rows: Sequence[UnitRow], file: str) -> list[Fault]:
    """One fault for them all, with the two ways on. Where some units have a cost, each other is named by itself."""
    lacking = [row.values for row in rows if lacks_cost(row) and row.file == file]
    if not lacking or not all(map(_is_free, rows)):
        return []
    buses = [values["bus"] for values in lacking]
    example = f'{{"bus": {buses}, "cost_c1": {[50] * len(buses)}}}' if len(buses) <= 6 else '"units.csv"'
    mend = worded(
        python="It can be solved for least losses: set objective.minimize, as in "
        '{"network": net, "objective": {"minimize": "losses"}}. '
        f'For the least cost, add a unit table with your own prices: {{"network": net, "units": {example}}}.',
        command="For the least losses, add --set objective.minimize=losses. "
        "For the least cost, add --set units.file=units.csv.",
    )
    mend += " The table has a row for each such unit, with the columns bus and cost_c1, the cost of a MWh."
    names = abridge(f"{values['name']} (bus {values['bus']})" for values in lacking)
    return [Fault(file, "", f"the network has no costs: {names} has no cost", mend)]
