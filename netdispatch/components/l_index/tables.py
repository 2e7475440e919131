"""The L-index in a result's tables."""

from collections.abc import Mapping

import numpy as np

from netdispatch.components.contract.tables import Tables
from netdispatch.components.l_index.spec import L_INDEX, SPEC
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.figures.kinds import SEVERAL_PERIODS, FigureKind, Need
from netdispatch.results.tabulation import Column, optional_column


def _is_known(result: DispatchRecord) -> bool:
    return result.l_index is not None and bool(np.isfinite(result.l_index).any())


class LIndexTables(Tables):
    def figures(self) -> Mapping[str, FigureKind]:
        from netdispatch.components.l_index.figure import through_time

        return {L_INDEX: FigureKind(through_time, (SEVERAL_PERIODS, Need("a network", _is_known)), after="voltages")}

    def period_columns(self, result: DispatchRecord) -> list[Column]:
        return optional_column(L_INDEX, float, result.l_index)

    def summary_lines(self, result: DispatchRecord) -> list[tuple[str, str]]:
        if not _is_known(result):
            return []
        worst = int(np.nanargmax(result.l_index))
        where = "" if (bus := result.l_index_bus[worst]) is None else f" at bus {bus}"
        when = f" in {result.horizon.name(worst)}" if len(result.p_mw) > 1 else ""
        return [("L-index", f"{result.l_index[worst]:.5f}{where}{when}")]


TABLES = LIndexTables(SPEC)
