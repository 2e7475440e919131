"""A scenario's `[network]`: where the network comes from, and the copy of it that the study works on."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from netdispatch.io.files import Reading
from netdispatch.io.printed_networks.printed_network import PrintedNetwork
from netdispatch.io.records.declaration import Record
from netdispatch.io.scenario.profile_settings import take_profiles
from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.io.scenario.schema import NetworkSection
from netdispatch.io.scenario.sources import NetworkSource, Source
from netdispatch.model.errors import Fault, InputError

_KEYS = ("network.source", "network.buses", "network.lines")


def _check_keys(inputs: Inputs, section: NetworkSection) -> None:
    if section.source is not None:
        for name in ("buses", "lines"):
            if getattr(section, name) is not None:
                raise inputs.refuse(f"network.{name}", "the network is also given as `source`", "Keep one of them.")
        for name in sorted(section.model_fields_set & {"base_mva", "sheets"}):
            problem = "it belongs to the tables `buses` and `lines`, and a `source` has its own"
            raise inputs.refuse(f"network.{name}", problem, "Remove this key.")
    elif section.buses is None and section.lines is None:
        mend = "Add it, with a network's file or name; or give the tables network.buses and network.lines."
        raise inputs.refuse("network.source", "this key is missing", mend)
    elif section.buses is None or section.lines is None:
        missing = "buses" if section.buses is None else "lines"
        raise inputs.refuse(f"network.{missing}", "this key is missing", "Give both tables, `buses` and `lines`.")
    for name in sorted(section.sheets.keys() - {"buses", "lines"}):
        raise inputs.refuse(f"network.sheets.{name}", "there is no such table", "Use buses or lines.")


def network_sources(inputs: Inputs) -> list[Source]:
    """The one network, or its two tables. None for a scenario without a network."""
    if inputs.settings.network:
        _check_keys(inputs, inputs.settings.network)
    return [source for key in _KEYS if (source := inputs.source(key))]


def _from_tables(inputs: Inputs, section: NetworkSection, reading: Reading) -> PrintedNetwork:
    from netdispatch.io.printed_networks.bus_table import buses_from_sheets
    from netdispatch.io.printed_networks.line_table import lines_from_sheets
    from netdispatch.io.printed_networks.printed_checks import check_printed

    tables: list[list[Record]] = []
    faults: list[Fault] = []
    for name, read in (("buses", buses_from_sheets), ("lines", lines_from_sheets)):
        table = inputs.table(f"network.{name}")
        assert table is not None
        try:
            tables.append(read(table.sheets(section.sheets.get(name), reading), section.base_mva, reading))
        except InputError as error:  # so that both tables' faults are named at once
            faults += error.faults
    if faults:
        raise InputError(*dict.fromkeys(faults))
    buses, lines = tables
    label = " and ".join(dict.fromkeys(Path(rows[0].file).name for rows in tables))
    return check_printed(PrintedNetwork(label, section.base_mva, buses, lines), reading)


class WorkingNet(NamedTuple):
    net: Any
    label: str  # how messages name it
    as_given: Any
    profiles: Any  # those of its own that the study follows, or None


def working_net(inputs: Inputs, units: Sequence[Record], priced: bool, reading: Reading) -> WorkingNet:
    """`units` are those of the unit table that the network is meant to have."""
    from netdispatch.io.pandapower.net_taps import type_tap_changers
    from netdispatch.network.from_pandapower.calling import blaming
    from netdispatch.network.from_pandapower.voltage_band import VoltageBand
    from netdispatch.network.from_pandapower.working_copy import working_copy

    section = inputs.settings.network
    source = inputs.source("network.source")
    assert section is not None and isinstance(source, NetworkSource | None)
    if source:
        reading.add(source.reading)
    net = source.net if source else _from_tables(inputs, section, reading)
    label = section.source or net.name
    if isinstance(net, PrintedNetwork):
        from netdispatch.io.printed_networks.bus_generators import require_costs
        from netdispatch.io.printed_networks.printed_net import net_from_printed

        if priced:
            require_costs(net, units)
        net = net_from_printed(net, units, reading)
    band = VoltageBand(section.vm_limits_pu, section.load_vm_limits_pu)
    with blaming(label):
        if inputs.settings.controls.taps:
            net = copy.copy(net)
            net["trafo"] = net.trafo.copy()
            reading.assumptions += type_tap_changers(net)
        bare, profiles = take_profiles(inputs, net, label, reading)
    working = working_copy(bare, label, hold_angles=section.ext_grid_angles == "fixed", band=band)
    return WorkingNet(working, label, net, profiles)
