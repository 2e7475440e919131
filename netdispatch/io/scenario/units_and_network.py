"""A scenario's units and network, which are read together."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from netdispatch.components.contract.spec import Draft, specs
from netdispatch.io.files import Reading
from netdispatch.io.scenario.network_settings import network_sources, working_net
from netdispatch.io.scenario.profile_settings import profile_wishes
from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.io.units.checks import lacks_cost, unit_faults
from netdispatch.io.units.machines import PSSE_HEADERS, has_machines, machines_without_costs, match_machines
from netdispatch.io.units.row import UnitRow
from netdispatch.io.units.table import units_from_sheets
from netdispatch.model.errors import Fault, abridge, raise_faults, suggest
from netdispatch.model.network import Grid


class System(NamedTuple):
    rows: list[UnitRow]
    of_components: Sequence[Any]  # what each spec has read with the system
    grid: Grid | None = None
    missing_limits: Mapping[tuple[int, int], str] = {}  # by unit and side: what was assumed for an output limit
    followed: Any = None  # the net's own profiles, if the study follows them

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(row.values["name"] for row in self.rows)


def _waive_costs(rows: list[UnitRow], reading: Reading) -> None:
    """Give the units without a cost one of 0, for a study that needs none."""
    free = [part for row in rows for part in row.fuels or [row] if lacks_cost(part)]
    if free and any(row.has_curve("cost_") for row in rows):
        names = abridge(dict.fromkeys(row.values["name"] for row in free))
        reading.assumptions.append(f"No cost is given for {names}, so the fuel cost is that of the other units.")
    for row in free:
        row.values["cost_c0"] = 0.0


def _check_units_without_table(inputs: Inputs) -> None:
    section = inputs.settings.units
    if section is None or section.file is not None:
        return
    if section.sheet is not None or section.columns:
        key = "columns" if section.columns else "sheet"
        raise inputs.refuse(f"units.{key}", "there is no unit table to apply it to", f"Add file, or remove {key}.")
    own = inputs.found.content.get("units")
    if isinstance(own, dict) and own.get("file") is not None and "file" not in inputs.content["units"]:
        inputs.reading.warnings.append(
            "The override of `units` replaces that whole table, so the unit table is not read and the units are the "
            "network's. To keep it, override one key, such as units.commit."
        )


def _check_sheets_without_files(inputs: Inputs) -> None:
    for declared in (declared for spec in specs() for declared in spec.data_keys if declared.name == "file"):
        section = getattr(inputs.settings, declared.table)
        if section.sheet is not None and section.file is None:
            problem = "there is no workbook to take it from"
            raise inputs.refuse(f"{declared.table}.sheet", problem, "Add file, or remove sheet.")


def _read_components(inputs: Inputs, draft: Draft, reading: Reading) -> list[Any]:
    return [spec.read_with_system(inputs, draft, reading) for spec in specs()]


def _refuse_beside_held_angles(inputs: Inputs) -> None:
    """The searches for a commitment and for a secure dispatch know only one angle on each island."""
    asked = {"units.commit": inputs.settings.commits, "security": inputs.settings.security is not None}
    for key, is_asked in asked.items():
        if is_asked:
            problem = f"the angles of several ext_grids cannot be held in a study with {key}"
            raise inputs.refuse("network.ext_grid_angles", problem, f'Set it to "free", or remove {key}.')


def read_system(inputs: Inputs, priced: bool) -> System:
    table = inputs.table("units.file")
    network = network_sources(inputs)
    settings = inputs.settings
    if not table and not network:
        raise inputs.refuse("units", "there are no units", "Add [units] with a file, or a [network] that has costs.")
    _check_units_without_table(inputs)
    _check_sheets_without_files(inputs)

    def read(reading: Reading) -> System:
        rows = list[UnitRow]()
        faults = list[Fault]()
        if table and settings.units:
            sheets = table.sheets(settings.units.sheet, reading)
            is_psse = any(has_machines(getattr(source, "net", None)) for source in network)
            columns = (PSSE_HEADERS if is_psse else {}) | settings.units.columns
            rows, faults = units_from_sheets(sheets, columns, inputs.found.file, reading)
        if network:
            return _on_network(inputs, rows, faults, priced, reading)
        for number, row in enumerate(rows, 1):
            row.values.setdefault("name", f"G{number}")
        if not priced:
            _waive_costs(rows, reading)
        raise_faults([*faults, *unit_faults(rows)])
        return System(rows, _read_components(inputs, Draft({row.values["name"] for row in rows}), reading))

    sources = (table, *network, *(inputs.table(declared.key) for spec in specs() for declared in spec.data_keys))
    own_tables = {declared.table: None for spec in specs() for declared in spec.data_keys}
    sections = (settings.units, settings.network, *(getattr(settings, name).model_dump() for name in own_tables))
    system = inputs.step("system", (*sources, *sections, priced, profile_wishes(inputs)), read)
    if system.grid and len(system.grid.generators.holding_angles):
        _refuse_beside_held_angles(inputs)
    return system


def _seat_units_without_power(rows: list[UnitRow]) -> list[str]:
    """A unit whose output limits are 0 needs no bus. It is put at another's, where it gives nothing."""
    buses = [row.values["bus"] for row in rows if "bus" in row.values]
    seated = []
    for row in rows:
        values = row.values
        if buses and "name" in values and "bus" not in values and values.get("p_min_mw") == values.get("p_max_mw") == 0:
            values |= {"bus": buses[0], "q_min_mvar": 0.0, "q_max_mvar": 0.0}
            row.places.update(dict.fromkeys(("bus", "q_min_mvar", "q_max_mvar"), row.place))
            seated.append(values["name"])
    return seated


def _on_network(inputs: Inputs, rows: list[UnitRow], faults: list[Fault], priced: bool, reading: Reading) -> System:
    from netdispatch.io.pandapower.missing_costs import missing_cost_faults
    from netdispatch.io.pandapower.net_switching import add_startup_costs
    from netdispatch.io.pandapower.net_units import assume_output_limits, network_units, unlimited_faults
    from netdispatch.io.profiles.series import Followed
    from netdispatch.io.profiles.unit_roles import complete_rows, unit_roles
    from netdispatch.network.from_pandapower.calling import blaming
    from netdispatch.network.from_pandapower.extract import extract

    network = inputs.settings.network
    assert network is not None
    named = [row.values["name"] for row in rows if "name" in row.values]
    if unknown := [name for name in network.new_units if name not in named]:
        raise inputs.refuse("network.new_units", f"'{unknown[0]}' is not in the unit table", suggest(unknown[0], named))
    new_units = [*network.new_units, *_seat_units_without_power(rows)]
    existing = [row for row in rows if row.values.get("name") not in new_units]
    net, label, as_given, profiles = working_net(inputs, existing, priced, reading)
    with blaming(label):
        for kind, notes in (("assumptions", reading.assumptions), ("warnings", reading.warnings)):
            notes += [note if isinstance(note, str) else str(note) for note in net.get(kind, [])]
        rows = match_machines(net, rows, new_units, faults, reading)
        by_element = network_units(net, label, rows, new_units, faults, reading)
        roles = unit_roles(net, profiles, by_element, network.profiles != "fixed", reading) if profiles else {}
        missing_limits = assume_output_limits(net, by_element)
        if inputs.settings.commits:
            add_startup_costs(net, by_element, reading)
    rows = list(by_element.values())
    if not priced:
        _waive_costs(rows, reading)
    complete_rows(roles, rows, inputs.settings.commits, reading)
    raise_faults(faults or machines_without_costs(net, label, rows))
    raise_faults(list(unlimited_faults(rows)) or missing_cost_faults(rows, label) or unit_faults(rows, on_network=True))
    draft = Draft({row.values["name"] for row in rows}, net, label)
    of_components = _read_components(inputs, draft, reading)
    elements = list(by_element)
    grid = extract(net, label, elements, network.voltage_control, network.max_loading_percent, draft.controls)
    reading.assumptions += grid.assumptions
    clean = [row.values["name"] for row in rows if not row.has_curve("emis_")]
    if 0 < len(clean) < len(rows):
        reading.assumptions.append(f"No emission data for {abridge(clean)}: none is assumed.")
    return System(rows, of_components, grid, missing_limits, Followed(profiles, as_given, roles) if profiles else None)
