"""The load flow of one period as a textbook prints it: the buses, the branches and the balance of their totals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.components.contract.tables import reliefs_of
from netdispatch.results.dispatch_result import Result
from netdispatch.results.figures.shown_period import shown_period, when
from netdispatch.results.layout import Layout, ShownTable, fixed
from netdispatch.results.load_flow_values import flows_in_shown_period

MOST_PAGE_ROWS = 500
MOST_TERMINAL_ROWS = 50
_BRANCH_TITLES = {
    "p_from_mw": "From MW",
    "q_from_mvar": "From Mvar",
    "p_to_mw": "To MW",
    "q_to_mvar": "To Mvar",
    "p_third_mw": "Third MW",
    "q_third_mvar": "Third Mvar",
    "loss_mw": "Loss MW",
    "loss_mvar": "Loss Mvar",
}


def _powers(result: Result, values: Any) -> list[str]:
    """To the kW, or finer in a small network, so that its generation has five digits."""
    assert result.power_balance is not None
    generation_mw = max(abs(result.power_balance["generation_mw"][shown_period(result)]), 1e-4)
    return fixed(values, max(3, 4 - math.floor(math.log10(generation_mw))))


def _table(
    result: Result,
    title: str,
    columns: Mapping[str, Sequence[str]],
    totals: Mapping[str, float],
    size: np.ndarray,
    note: str,
) -> ShownTable:
    """Of too many rows for the page, the largest in their own order. The totals are always of all."""
    rows = list(zip(*columns.values()))
    largest = np.sort(np.argsort(-size, kind="stable")[:MOST_PAGE_ROWS])
    if len(largest) < len(rows):
        title += f", the {len(largest)} with the most power of {len(rows):,}"
    total_cells = [_powers(result, [totals[name]])[0] if name in totals else "" for name in list(columns)[1:]]
    layout = Layout(most_page_rows=MOST_PAGE_ROWS, in_terminal=len(rows) <= MOST_TERMINAL_ROWS)
    return ShownTable(title, list(columns), [rows[at] for at in largest], layout, note, ["Total", *total_cells])


def _buses(result: Result, values: Mapping[str, np.ndarray]) -> ShownTable:
    assert result.vm_pu is not None and result.va_degree is not None
    at = shown_period(result)
    columns = {
        "Bus": [str(bus) for bus in result.buses or []],
        "Voltage pu": fixed(result.vm_pu[at], 4),
        "Angle °": fixed(result.va_degree[at]),
    }
    if_any = {relief.name: relief.name.capitalize() for relief in reliefs_of(result)} | {"shunt_draw": "Shunt"}
    powers = {
        f"{title} {unit}": values[name]
        for quantity, title in ({"generation": "Gen.", "load": "Load"} | if_any).items()
        for unit in ("MW", "Mvar")
        if (name := f"{quantity}_{unit.lower()}") in values
    }
    for title in [f"{title} {unit}" for title in if_any.values() for unit in ("MW", "Mvar")]:
        if title in powers and not powers[title].any():
            del powers[title]
    columns |= {title: _powers(result, power) for title, power in powers.items()}
    totals = {title: power.sum() for title, power in powers.items()}
    note = "A shunt's power is what it draws, so a capacitor's Mvar are negative." if "Shunt Mvar" in powers else ""
    size = np.abs(list(powers.values())).sum(axis=0)
    return _table(result, f"Load flow at the buses{when(result)}", columns, totals, size, note)


def _branches(result: Result, flows: Mapping[str, Mapping[str, np.ndarray]]) -> ShownTable:
    assert result.loading_percent is not None
    others = result.other_branches or []
    names = list(result.branches or [])
    names += [one["name"] if one["state"] == "in service" else f"{one['name']}, {one['state']}" for one in others]
    no_value = np.full(len(others), np.nan)
    powers = {
        _BRANCH_TITLES[name]: np.append(values, flows.get("other_branches", {}).get(name, no_value))
        for name, values in flows["branches"].items()
    }
    columns = {"Branch": names}
    columns |= {title: _powers(result, powers[title]) for title in _BRANCH_TITLES.values() if title in powers}
    loading_percent = np.append(result.loading_percent[shown_period(result)], no_value)
    if np.isfinite(loading_percent).any():
        columns["Loading %"] = fixed(loading_percent, 1)
    totals = {title: powers[title].sum() for title in ("Loss MW", "Loss Mvar")}
    note = "Power counts into the branch at each end, in the order of its name. Mvar losses are net of charging."
    size = np.hypot(powers["From MW"], powers["From Mvar"])
    return _table(result, f"Load flow in the branches{when(result)}", columns, totals, size, note)


def _balance(result: Result, totals: Mapping[str, np.ndarray]) -> ShownTable:
    at = shown_period(result)
    over_horizon = len(result.p_mw) > 1 and bool(np.isfinite(totals["mismatch_mw"]).all())
    rows = []
    titles = {"generation": "Generation", "load": "Load"}
    titles |= {relief.name: f"less load {relief.name}" for relief in reliefs_of(result)}
    titles |= {"shunt_draw": "Drawn by shunts", "branch_loss": "Lost in branches", "mismatch": "Mismatch"}
    for quantity, title in titles.items():
        if f"{quantity}_mw" in totals:
            mw = totals[f"{quantity}_mw"]
            mvar = totals[f"{quantity}_mvar"]
            energies = [result.period_hours * mw.sum(), result.period_hours * mvar.sum()] if over_horizon else []
            rows.append([title, *_powers(result, [mw[at], mvar[at], *energies])])
    header = ["", "MW", "Mvar", *(["Horizon MWh", "Horizon Mvarh"] if over_horizon else [])]
    has_lossy_shunts = np.nan_to_num(totals["shunt_draw_mw"]).any()
    note = "The result's losses are the MW lost in branches and drawn by shunts." if has_lossy_shunts else ""
    return ShownTable(f"Power balance{when(result)}", header, rows, note=note)


def shown_load_flow(result: Result) -> list[ShownTable]:
    """Nothing if the result has no flows, or if that period's load flow does not converge."""
    if result.power_balance is None or np.isnan(result.power_balance["mismatch_mw"][shown_period(result)]):
        return []
    flows = flows_in_shown_period(result)
    return [_balance(result, result.power_balance), _buses(result, flows["buses"]), _branches(result, flows)]
