"""The outages that `[security]` names."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.model.errors import Fault, InputError, abridge, raise_faults, suggest
from netdispatch.model.network import Grid
from netdispatch.model.security import Outage, Security, unchecked_text
from netdispatch.model.units import Units


def _plain(name: str) -> str:
    return re.sub(r"\s+", "", name).casefold()


class _Known:
    """Every outage that can be named, and the words for groups of them."""

    def __init__(self, inputs: Inputs, units: Units, grid: Grid) -> None:
        from netdispatch.network.from_pandapower.equivalents import originals
        from netdispatch.network.outages.changes import branch_outages
        from netdispatch.network.outages.named import unit_outages

        self._inputs = inputs
        self._grid = grid
        of_branches = branch_outages(grid)
        of_units = unit_outages(grid, units.names)
        is_load = (units.p_min_mw < 0) & (units.p_max_mw <= 0)
        of_wards = {element for element, original in originals(grid.net).items() if original.table == "xward"}
        is_ward = np.array([element in of_wards for element in grid.generators.elements])
        generating = [outage for outage in of_units if not (is_load | is_ward)[outage.unit]]
        self._each = [*of_branches, *of_units]
        self._groups = {"branches": of_branches, "units": generating, "all": of_branches + generating}
        self._terminals = [units.names[unit] for unit in grid.links.terminals]

    def _matches(self, name: str) -> list[Outage]:
        """By the exact name if there is one, else without regard to case and spaces."""
        for spelt in (str, _plain):
            if found := [one for one in self._each if spelt(name) in (spelt(one.name), spelt(one.short_name))]:
                return found
        return []

    def _problem(self, name: str, matches: list[Outage]) -> tuple[str, str]:
        if matches:
            return (
                f"'{name}' could mean {abridge(one.name for one in matches)}",
                "Write it in full, or rename the unit.",
            )
        if _plain(name).startswith("dcline") or name in self._terminals:
            return f"the outage of a DC line, here '{name}', is not modelled", "Study it with that line out of service."
        mend = suggest(name, [*(outage.short_name for outage in self._each), *self._groups])
        if buses := re.search(r"(\d+)\s*-\s*(\d+)", name):
            ends = f"({buses[1]}-{buses[2]})", f"({buses[2]}-{buses[1]})"
            between = abridge(outage.name for outage in self._each if outage.name.endswith(ends))
            mend = "A branch is named by its own number." + (f" Between those buses: {between}." if between else "")
        return f"'{name}' is not a line, transformer, impedance or unit in service", mend

    def find(self, key: str, given: str | list[str]) -> list[Outage]:
        found = list[Outage]()
        faults = list[Fault]()
        for name in [given] if isinstance(given, str) else given:
            matches = self._matches(name)
            if name in self._groups and any(name == outage.name for outage in matches):
                problem = f"'{name}' is both a unit's name and the word for a group of outages"
                faults += self._inputs.refuse(key, problem, "Rename the unit.").faults
            elif name in self._groups or (not matches and _plain(name) in self._groups):
                found += self._groups[_plain(name)]
            elif len(matches) == 1:
                found += matches
            else:
                faults += self._inputs.refuse(key, *self._problem(name, matches)).faults
        raise_faults(faults)
        return list(dict.fromkeys(found))


def _warn_if_narrowed(inputs: Inputs, known: _Known, named: list[Outage]) -> None:
    """`--secure` replaces the file's outages by the branches, so it can make a study less secure."""
    own = inputs.found.content.get("security")
    if not isinstance(own, Mapping):
        return
    with suppress(InputError, TypeError):  # what has been replaced need not be valid
        if lost := [one.name for one in known.find("", own.get("outages", [])) if one not in named]:
            text = f"security.outages was set to branches, so the scenario's outages of {abridge(lost)} are left out."
            inputs.reading.warnings.append(text)


def _tightens_a_rating(loading_percent: float, grid: Grid, security: Security) -> bool:
    normal = grid.circuits
    after_mva = loading_percent / 100 * security.eased(grid).circuits.rating_mva
    is_tighter = after_mva < normal.limit_percent / 100 * normal.rating_mva
    return bool((is_tighter & np.isfinite(normal.rating_mva) & (loading_percent < normal.limit_percent)).any())


def _with_limits(inputs: Inputs, grid: Grid, outages: tuple[Outage, ...], excepted: tuple[Outage, ...]) -> Security:
    from netdispatch.io.scenario.outage_limit_notes import explain_outage_limits
    from netdispatch.network.from_pandapower.calling import blaming
    from netdispatch.network.outages.limits import read_outage_limits

    settings = inputs.settings.security
    assert settings is not None and inputs.settings.network is not None
    with blaming(inputs.settings.network.source or str(grid.net.name)):
        own_limits = read_outage_limits(grid, settings.rating)
    security = Security(
        outages=outages,
        loading_percent=settings.loading_percent,
        voltage_margin_pu=settings.voltage_margin_pu,
        excepted=excepted,
        rating=settings.rating,
        own_limits=own_limits,
        redispatch_minutes=settings.redispatch_minutes,
    )
    explain_outage_limits(inputs, grid, security)
    return security


def _state_missing_ramps(inputs: Inputs, units: Units, grid: Grid) -> None:
    can_move = units.p_min_mw < units.p_max_mw
    can_move[grid.links.terminals] = False
    lacks_a_ramp = can_move & (np.isinf(units.ramp_up_mw) | np.isinf(units.ramp_down_mw))
    if lacks_a_ramp.any():
        names = [name for name, lacks in zip(units.names, lacks_a_ramp) if lacks]
        inputs.reading.assumptions.append(
            f"After an outage, a unit without a ramp may move over its whole range. {len(names):,} of the units lack "
            f"ramp_up_mw or ramp_down_mw: {abridge(names)}."
        )


def read_security(inputs: Inputs, units: Units, grid: Grid | None) -> Security | None:
    if (settings := inputs.settings.security) is None:
        return None
    if grid is None:
        raise inputs.refuse("security", "outages need a network", "Add [network], or leave the security out.")
    known = _Known(inputs, units, grid)
    reading = inputs.reading
    named = known.find("security.outages", settings.outages)
    excepted = known.find("security.except", getattr(settings, "except"))
    if strangers := [outage.short_name for outage in excepted if outage not in named]:
        reading.warnings.append(f"security.except names {abridge(strangers)}, which security.outages does not include.")
    if settings.outages == "branches":
        _warn_if_narrowed(inputs, known, named)
    outages = tuple(outage for outage in named if outage not in excepted)
    security = _with_limits(inputs, grid, outages, tuple(excepted))
    if splitting := [outage.short_name for outage in outages if outage.splits]:
        reading.warnings.append(
            f"{unchecked_text(len(splitting), len(outages))}: {abridge(splitting)}. "
            "The table of outages gives the load that each cuts off."
        )
    if security.is_corrective:
        _state_missing_ramps(inputs, units, grid)
    if not security.counted:
        reading.warnings.append("No outage counts: each one splits the network or is left out. Nothing is secured.")
    if grid.links.names and settings.outages in ("branches", "all"):
        reading.assumptions.append(
            "The outage of a DC line is not studied, and a DC line keeps its power after others."
        )
    if len(excepted) > len(strangers):
        reading.assumptions.append(f"Left out of the security: {abridge((one.short_name for one in excepted), 30)}.")
    if settings.loading_percent is not None and _tightens_a_rating(settings.loading_percent, grid, security):
        text = f"security.loading_percent = {settings.loading_percent:g} is tighter than the normal limit"
        reading.warnings.append(f"{text}. It is in percent of the rating: write 120 for a fifth more.")
    return security
