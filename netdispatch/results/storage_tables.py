"""The tables of a result's stores."""

from typing import NamedTuple

import numpy as np

from netdispatch.results.dispatch_result import Result
from netdispatch.results.tabulation import Column, columns_by_key, optional_column


class StoreTotals(NamedTuple):
    """For each store, over the horizon. Charge and discharge are measured at the grid."""

    charged_mwh: np.ndarray
    discharged_mwh: np.ndarray
    lowest_mwh: np.ndarray
    highest_mwh: np.ndarray
    end_mwh: np.ndarray


def store_totals(result: Result) -> StoreTotals:
    assert result.storage_mw is not None and result.stored_mwh is not None
    initial_mwh = [store["initial_mwh"] for store in result.limits["stores"]]
    levels_mwh = np.vstack([initial_mwh, result.stored_mwh])
    return StoreTotals(
        charged_mwh=result.period_hours * np.maximum(-result.storage_mw, 0.0).sum(axis=0),
        discharged_mwh=result.period_hours * np.maximum(result.storage_mw, 0.0).sum(axis=0),
        lowest_mwh=levels_mwh.min(axis=0),
        highest_mwh=levels_mwh.max(axis=0),
        end_mwh=levels_mwh[-1],
    )


def store_columns(result: Result) -> list[Column]:
    """One row a store."""
    declared = result.limits["stores"]
    limits = ("charge_mw", "discharge_mw", "energy_mwh", "min_mwh", "initial_mwh", "final_mwh")
    return [
        Column("store", str, result.stores or []),
        *optional_column("bus", int, [store["bus"] for store in declared] if result.buses else None),
        *columns_by_key(declared, dict.fromkeys(limits, float)),
        *(Column(title, float, values) for title, values in store_totals(result)._asdict().items()),
    ]


def storage_columns(result: Result) -> list[Column]:
    """One row for each period and store."""
    assert result.stores and result.storage_mw is not None
    assert result.storage_mvar is not None and result.stored_mwh is not None
    periods, stores = result.storage_mw.shape
    return [
        Column("period", int, np.repeat(np.arange(1, periods + 1), stores)),
        Column("store", str, result.stores * periods),
        *optional_column("time", str, np.repeat(result.times, stores) if result.times else None),
        Column("storage_mw", float, result.storage_mw.ravel()),
        *optional_column("storage_mvar", float, result.storage_mvar.ravel() if result.buses else None),
        Column("stored_mwh", float, result.stored_mwh.ravel()),
    ]
