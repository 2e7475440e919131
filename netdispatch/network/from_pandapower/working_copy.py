"""Our own copy of the user's net. Whatever is changed in it is listed among its assumptions."""

import copy
from typing import Any

import numpy as np

from netdispatch.model.errors import abridge, raise_faults
from netdispatch.network.from_pandapower.calling import blaming
from netdispatch.network.from_pandapower.declared_limits import end_ratings_mva
from netdispatch.network.from_pandapower.equivalents import put_equivalents
from netdispatch.network.from_pandapower.load_shares import even_out_shares, restore_shares
from netdispatch.network.from_pandapower.net_schema import MODELLED_OPTIONS
from netdispatch.network.from_pandapower.net_tables import (
    FIXED_OUTPUTS,
    UNIT_TABLES,
    UNLIMITED,
    flags,
    keeps_its_output,
    numbers,
    outside_limits,
)
from netdispatch.network.from_pandapower.refusals import drop_unreadable_idle_rows, refusals
from netdispatch.network.from_pandapower.runopp_differences import runopp_differences
from netdispatch.network.from_pandapower.slacks import angle_faults, free_angle_warnings
from netdispatch.network.from_pandapower.unfollowed import unfollowed_columns, unfollowed_tables_and_options
from netdispatch.network.from_pandapower.voltage_band import VoltageBand, set_voltage_band
from netdispatch.network.from_pandapower.voltage_limits import drop_zero_voltage_limits, voltage_limit_faults

SWITCH_DROP_PU = 1e-5  # across a rated bus-to-bus switch that carries its rating, or the whole load if that is less
LEAST_IMPEDANCE_PU = 3e-7  # on the net's own base; under it, rounding keeps pandapower from converging
UNRATED_MVA = 1e5  # what pandapower's own column shows for a MATPOWER branch without a rating


def _write_infinite_limits_as_pandapower_does(net: Any) -> None:
    """Its load flow and its JSON both turn infinity into NaN."""
    for table in UNIT_TABLES:
        for column in ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"):
            if np.isinf(limits := numbers(net[table], column)).any():
                net[table][column] = limits.clip(-UNLIMITED, UNLIMITED)


def _keep_fixed_outputs_within_limits(net: Any) -> list[str]:
    """As pandapower does when it enforces limits: before the scaling."""
    notes = []
    for table, column in FIXED_OUTPUTS:
        rows = net[table]
        is_fixed = keeps_its_output(net, table) & flags(rows, "in_service") & (numbers(rows, "scaling") != 0)
        value = numbers(rows, column)
        low = numbers(rows, f"min_{column}", -np.inf)
        high = numbers(rows, f"max_{column}", np.inf)
        if (outside := is_fixed & outside_limits(rows, column, value)).any():
            rows[column] = np.where(outside, value.clip(low, high), value)
            names = abridge(rows.index[outside], 20)
            notes.append(f"{table} {names}: {column} is outside its limits, so the nearest limit is used.")
    return notes


def _follow_edited_ratings(net: Any) -> list[str]:
    """A MATPOWER rating stands in `max_mva` and in pandapower's own column. If they differ, the edited one counts."""
    notes = []
    for table, column in (("line", "max_i_ka"), ("trafo", "sn_mva")):
        rows = net[table]
        if np.isnan(max_mva := numbers(rows, "max_mva")).all():
            continue
        as_read_mva = numbers(rows, "max_mva_as_read", max_mva)
        own_mva = end_ratings_mva(net, table)[:, 0]
        if table == "trafo":
            own_mva = numbers(rows, "sn_mva") * numbers(rows, "df", 1.0) * numbers(rows, "parallel", 1.0)
        edited = ~np.isnan(max_mva) & ~np.isclose(own_mva, np.where(as_read_mva > 0, as_read_mva, UNRATED_MVA), 1e-6)
        if edited.any():
            rows["max_mva"] = np.where(edited, np.nan, max_mva)
            notes.append(
                f"{table} {abridge(rows.index[edited], 20)}: the rating by {column} no longer agrees with the MATPOWER "
                f"file's, so {column} is used, as a limit on the current."
            )
    return notes


def _give_rated_switches_an_impedance(net: Any) -> list[str]:
    """An ideal switch fuses its two buses, and a load flow then cannot tell what it carries."""
    switch = net.switch
    ideal = (numbers(switch, "in_ka") > 0) & flags(switch, "closed") & ~(numbers(switch, "z_ohm") > 0)
    if not ideal.any() or not (ideal := ideal & (switch["et"] == "b").to_numpy()).any():
        return []
    load_mva = np.hypot(numbers(net.load, "p_mw", 0.0), numbers(net.load, "q_mvar", 0.0)).sum()
    carried_mva = np.minimum(end_ratings_mva(net, "switch")[:, 0], load_mva or np.inf)
    short_circuit_mva = np.minimum(carried_mva / SWITCH_DROP_PU, net.sn_mva / LEAST_IMPEDANCE_PU)
    z_ohm = net.bus["vn_kv"].loc[switch["bus"]].to_numpy(dtype=float) ** 2 / short_circuit_mva
    switch["z_ohm"] = np.where(ideal, z_ohm, numbers(switch, "z_ohm", 0.0))
    return [
        f"switch {abridge(switch.index[ideal], 20)}: an impedance of at most {z_ohm[ideal].max():.2g} ohm is assumed, "
        "so that its current can be held to in_ka."
    ]


def working_copy(net: Any, file: str, hold_angles: bool = False, band: VoltageBand | None = None) -> Any:
    """A copy to work on, after refusing whatever in the net we do not model."""
    with blaming(file):
        raise_faults(refusals(net, file))
        net = copy.deepcopy(net)
        restore_shares(net)
        notes = drop_unreadable_idle_rows(net)
        if band:
            notes += set_voltage_band(net, band)
        notes += drop_zero_voltage_limits(net)
        raise_faults(voltage_limit_faults(net, file))
        notes += [*unfollowed_columns(net), *runopp_differences(net)]
        warnings = unfollowed_tables_and_options(net)
        # Any other option would override ours.
        net.user_pf_options = {key: value for key, value in net.user_pf_options.items() if key in MODELLED_OPTIONS}
        if hold_angles:
            raise_faults(angle_faults(net, file))
        else:
            warnings += free_angle_warnings(net)
        warnings += even_out_shares(net)
        notes += put_equivalents(net, hold_angles)
        _write_infinite_limits_as_pandapower_does(net)
        notes += _keep_fixed_outputs_within_limits(net)
        notes += _follow_edited_ratings(net)
        notes += _give_rated_switches_an_impedance(net)
    for kind, found in (("assumptions", notes), ("warnings", warnings)):
        if found:
            net[kind] = list(dict.fromkeys([*net.get(kind, []), *found]))
    return net
