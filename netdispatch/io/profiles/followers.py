"""Which elements follow their profiles, and the net in which the generators and stores among them are units."""

import copy
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.profiles import simbench
from netdispatch.io.profiles.profile import NetProfiles, Target
from netdispatch.model.network import Element
from netdispatch.model.notes import about
from netdispatch.network.from_pandapower.equivalents import EQUIVALENT_SGEN
from netdispatch.network.from_pandapower.net_tables import FOLLOWS_PROFILE, flags, keeps_its_output, numbers, running

POWERS = ("p_mw", "q_mvar", "scaling")


def without_profiles(net: Any, controllers: Collection[int], has_named_profiles: bool) -> Any:
    """A shallow copy. A study copies its net often, and the profiles must not scale a solved net's powers again."""
    net = copy.copy(net)
    net["controller"] = net.controller.drop(index=list(controllers))
    if has_named_profiles:
        del net["profiles"]
    for table in simbench.GROUPS:
        net[table] = net[table].drop(columns=["profile"] if has_named_profiles else [], errors="ignore")
    return net


def _where(net: Any, table: str, mask: np.ndarray) -> set[Element]:
    return {(table, index) for index in net[table].index[mask]}


def _decided_targets(net: Any) -> dict[Target, str]:
    """The cells that cannot follow a profile, each with the reason."""
    reasons: dict[Target, str] = {}
    slacks = _where(net, "gen", flags(net.gen, "slack")) | {("ext_grid", index) for index in net.ext_grid.index}
    flexible = {one for table in ("load", "storage") for one in _where(net, table, flags(net[table], "controllable"))}
    for elements, reason in ((slacks, "a slack gives what the network needs"), (flexible, "it is controllable")):
        reasons |= {Target(table, at, column): reason for table, at in elements for column in POWERS}
    for element in _where(net, "sgen", flags(net.sgen, "controllable") & _has_reactive_limits(net.sgen)):
        reasons[Target(*element, "q_mvar")] = "it is controllable between reactive limits"
    for table in ("gen", "sgen"):
        for element in _where(net, table, keeps_its_output(net, table)):
            reasons |= {Target(*element, column): "it is not controllable" for column in ("min_p_mw", "max_p_mw")}
    return reasons


def _has_reactive_limits(rows: Any) -> np.ndarray:
    return ~np.isnan(numbers(rows, "min_q_mvar")) | ~np.isnan(numbers(rows, "max_q_mvar"))


def followed(net: Any, profiles: NetProfiles, reading: Reading) -> NetProfiles:
    """Without those of elements that are out of service, or whose power the study decides. The latter are named."""
    in_service = {(table, index) for table in simbench.GROUPS for index in running(net, table).index}
    decided = _decided_targets(net)
    kept = {}
    for target, profile in profiles.by_target.items():
        if target.table != "poly_cost" and target.element not in in_service:
            continue
        if target in decided:
            text = f"the profile of {target.column} is not followed, since {decided[target]}."
            reading.warnings.append(about(f"{target.table} {target.at}", "elements", text))
        else:
            kept[target] = profile
    return replace(profiles, by_target=kept)


def _has_profile(net: Any, profiles: NetProfiles, table: str) -> np.ndarray:
    return np.isin(net[table].index, [target.at for target in profiles.by_target if target.table == table])


def with_varying_reactive(net: Any, profiles: NetProfiles, table: str) -> np.ndarray:
    """The rows of `sgen` or `storage` whose reactive power is no decision, and changes from period to period."""
    rows = net[table]
    has_own, is_scaled = (
        np.array([Target(table, index, column) in profiles.by_target for index in rows.index], dtype=bool)
        for column in ("q_mvar", "scaling")
    )
    is_decided = flags(rows, "controllable") & _has_reactive_limits(rows)
    return (has_own | (is_scaled & (numbers(rows, "q_mvar") != 0))) & ~is_decided


def size_empty_loads(net: Any, profiles: NetProfiles) -> None:
    """A load that a controller sets is often left at 0. The per-unit base comes from the loads, so it gets its peak."""
    for target, profile in profiles.by_target.items():
        if (target.table, target.column) == ("load", "p_mw") and net.load.at[target.at, "p_mw"] == 0:
            size_mw = np.abs(profile.factor * profile.shape)
            net.load.at[target.at, "p_mw"] = size_mw.max(initial=0.0, where=np.isfinite(size_mw))


def make_units(net: Any, profiles: NetProfiles) -> None:
    """Make each sgen and storage with a profile a unit. It keeps its reactive power, or 0 if that varies."""
    for table in ("sgen", "storage"):
        net[table]["q_mvar"] = np.where(with_varying_reactive(net, profiles, table), 0.0, numbers(net[table], "q_mvar"))
    sgen = net.sgen
    if (is_new := _has_profile(net, profiles, "sgen") & ~flags(sgen, "controllable")).any():
        for column in ("min_q_mvar", "max_q_mvar"):
            sgen[column] = np.where(is_new, numbers(sgen, "q_mvar") * numbers(sgen, "scaling"), numbers(sgen, column))
        sgen["controllable"] = flags(sgen, "controllable") | is_new
        sgen[FOLLOWS_PROFILE] = is_new.astype(float)  # pandapower can add no row beside a column of flags
    if (follows := _has_profile(net, profiles, "storage")).any():
        last_sgen = max(sgen.index, default=-1)
        net.storage[EQUIVALENT_SGEN] = np.where(follows, last_sgen + np.cumsum(follows), np.nan)
