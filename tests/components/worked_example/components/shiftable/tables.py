"""The shifted load, in a result's tables and figures."""

from collections.abc import Iterator

from netdispatch.components.shiftable.spec import SHIFT_MW, SPEC

from netdispatch.components.contract.tables import Relief, Supply, Tables, at_buses
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.tabulation import Column


class ShiftableTables(Tables):
    def period_columns(self, result: DispatchRecord) -> list[Column]:
        if result.shift_mw is None or result.owed_mwh is None:
            return []
        return [
            Column(SHIFT_MW, float, result.shift_mw.sum(axis=1)),
            Column("owed_mwh", float, result.owed_mwh.sum(axis=1)),
        ]

    def supplies(self, result: DispatchRecord) -> Iterator[Supply]:
        if result.shift_mw is not None:
            yield Supply("Deferred", result.shift_mw, remark="Load that is made up is drawn below zero.")

    def reliefs(self, result: DispatchRecord) -> Iterator[Relief]:
        if result.shift_mw is not None and result.buses:
            yield Relief("shift", at_buses(result, result.limits["shiftable_buses"], result.shift_mw))


TABLES = ShiftableTables(SPEC)
