"""The screen of a statement's outages. It stands apart because the batch load flow is slow to import."""

from functools import partial

from netdispatch.formulation.statement import Statement
from netdispatch.formulation.supplies import net_loads
from netdispatch.grid.screening import OutageScreen


def outage_screen(statement: Statement, intact: bool = False) -> OutageScreen:
    return OutageScreen(statement.core, partial(net_loads, statement), intact)
