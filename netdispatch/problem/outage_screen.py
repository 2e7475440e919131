"""The screen of a statement's outages. It stands apart because the batch load flow is slow to import."""

from functools import partial

from netdispatch.network.outages.corrective import screen_for
from netdispatch.network.outages.screening import OutageScreen
from netdispatch.problem.statement import Statement
from netdispatch.problem.supplies import net_loads


def outage_screen(statement: Statement, intact: bool = False) -> OutageScreen:
    return screen_for(statement.core, partial(net_loads, statement), intact)
