"""The load that is shed, in a result's tables and figures."""

from collections.abc import Iterator, Mapping

import numpy as np

from netdispatch.components.contract.tables import Relief, Supply, Tables
from netdispatch.components.shedding.given import SHED_MW
from netdispatch.components.shedding.spec import SPEC
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.tabulation import Column, optional_column

HATCHED = {"facecolor": "#F8D5CC", "edgecolor": "#B2182B", "hatch": "xxxx"}


class SheddingTables(Tables):
    def dispatch_columns(self, result: DispatchRecord) -> list[Column]:
        if result.buses is None or result.bus_shed_mw is None:
            return optional_column(SHED_MW, float, result.shed_mw)
        by_bus = zip(result.buses, result.bus_shed_mw.T)
        return [Column(f"{SHED_MW}:{bus}", float, shed_mw) for bus, shed_mw in by_bus if shed_mw.any()]

    def period_columns(self, result: DispatchRecord) -> list[Column]:
        return optional_column(SHED_MW, float, result.shed_mw)

    def headline_powers_mw(self, result: DispatchRecord) -> Mapping[str, np.ndarray]:
        return {} if result.shed_mw is None else {"Load shed": result.shed_mw}

    def supplies(self, result: DispatchRecord) -> Iterator[Supply]:
        if result.shed_mw is not None:
            yield Supply("Shed", result.shed_mw, hatched=HATCHED)

    def reliefs(self, result: DispatchRecord) -> Iterator[Relief]:
        """A load keeps its power factor."""
        if result.bus_shed_mw is not None and result.load_mw is not None and result.load_mvar is not None:
            share = np.divide(
                result.bus_shed_mw, result.load_mw, np.zeros_like(result.load_mw), where=result.load_mw > 0
            )
            yield Relief("shed", result.bus_shed_mw + 1j * share * result.load_mvar)


TABLES = SheddingTables(SPEC)
