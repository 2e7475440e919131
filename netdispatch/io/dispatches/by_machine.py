"""A dispatch with a row for each machine and period, keyed by a PSS/E file's bus numbers and identifiers."""

from collections.abc import Sequence

from netdispatch.io.dispatches.decision_cells import DecisionCells
from netdispatch.io.dispatches.labels import DispatchLabels
from netdispatch.io.files import MOST_ROWS, Reading
from netdispatch.io.layout.series import Spot
from netdispatch.io.records.declaration import Record, RecordTable
from netdispatch.io.records.record_reader import read_records
from netdispatch.io.sheets.cells import Sheet, key
from netdispatch.io.sheets.table import Table
from netdispatch.io.units.machines import find_identifier, has_machines, machines_by_bus
from netdispatch.io.units.switching_cells import read_flag
from netdispatch.model.columns import Column
from netdispatch.model.commitment import ON
from netdispatch.model.errors import abridge
from netdispatch.model.printed import PrintedDispatch
from netdispatch.model.scenario import Scenario

_QUANTITIES = ("p_mw", "q_mvar", "vm_pu", ON)
_TABLE = RecordTable(
    name="machines",
    noun="machine",
    columns=(
        Column("bus", "", "i ibus busno busnumber", holds="bus"),
        Column("id", "", "machineid machid genid generatorid unitid identifier", holds="name"),
        Column("period", "", "hour"),
        Column("unit", "", "name", holds="name"),
        Column("p_mw", "", "pg pgen mw output", holds="word"),
        Column("q_mvar", "", "qg qgen mvar", holds="word"),
        Column("vm_pu", "", "vs vsched v", holds="word"),
        Column(ON, "", "stat status inservice", holds="word"),
    ),
    header_mend="Its header should name the columns bus, id and p_mw.",
    needed=("bus", "id", "p_mw"),
    remarks=("busname",),
    cell_readers=dict.fromkeys(_QUANTITIES, lambda table, row, at: Spot(row, at)),  # read later, with their digits
    most_rows=MOST_ROWS,
)


def is_by_machine(sheets: Sequence[Sheet], scenario: Scenario) -> bool:
    """Whether a row near the top heads columns of buses and of identifiers."""
    if len(sheets) != 1 or not scenario.grid or not has_machines(scenario.grid.net):
        return False
    for row in sheets[0].rows[:10]:
        columns = [_TABLE.column_headed(key(cell)) for cell in row.cells]
        if {"bus", "id"} <= {column.name for column in columns if column}:
            return True
    return False


class _Reader:
    def __init__(self, table: Table, scenario: Scenario) -> None:
        assert scenario.grid is not None
        self.table = table
        self.periods = scenario.periods
        self.labels = DispatchLabels(scenario)
        self.cells = DecisionCells(table, scenario, self.labels)
        self._generators = scenario.grid.generators
        self._machines = machines_by_bus(scenario.grid.net)
        self._unit_of = {element: unit for unit, element in enumerate(self._generators.elements)}
        self._places: dict[tuple[int, int], str] = {}  # by unit and period

    def _refuse(self, record: Record, column: str, problem: str, mend: str) -> None:
        self.table.faults.append(record.fault(column, problem, mend))

    def _unit(self, record: Record) -> int | None:
        """A unit that the study added has no identifier, and goes by its name. A machine that is out is no unit."""
        values = record.values
        if "id" not in values and (named := self.labels.exactly(values.get("unit", ""))) is not None:
            return named
        machines = self._machines.get(values.get("bus", -1), [])
        found = find_identifier(values.get("id", ""), [machine.id for machine in machines])
        if found is None:
            known = abridge((f"'{machine.id}'" for machine in machines), 20)
            mend = f"The machines of that bus are {known}." if known else "Correct the bus, or remove the row."
            self._refuse(record, "id", "no machine has this bus and id", mend)
            return None
        is_said_to_be_off = ON in values and not read_flag(self.table, *values[ON])
        has_output = "p_mw" in values and self.table.peek(values["p_mw"].cell) != 0
        if not machines[found].is_running and has_output and not is_said_to_be_off:
            self._refuse(record, "p_mw", "this machine is out of service, but has an output", "Remove the row.")
        return self._unit_of.get(machines[found].element)

    def read(self, record: Record) -> None:
        if (unit := self._unit(record)) is None:
            return
        period = record.values.get("period", 1 if self.periods == 1 else 0)
        spots = {quantity: record.values[quantity] for quantity in _QUANTITIES if quantity in record.values}
        if self._generators.regulates[unit] and "vm_pu" in spots:  # its reactive output is then a load flow's result
            spots.pop("q_mvar", None)
        if not (1 <= period <= self.periods and period % 1 == 0):
            mend = f"Give 1 to {self.periods} in a column `period`."
            self._refuse(record, "period", "the row is for no period of the scenario", mend)
        elif (first := self._places.setdefault((unit, int(period)), record.place)) != record.place:
            self._refuse(record, "id", f"this machine and period are also in {first}", "Remove one.")
        elif "p_mw" not in spots and unit in self.labels.units_with_an_output:
            self._refuse(record, "p_mw", "the output is missing", "Add it.")
        else:
            for quantity, spot in spots.items():
                self.cells.put((quantity, unit), int(period) - 1, spot)

    def without_a_row(self) -> list[str]:
        return [
            self.labels.names[unit] + (f" in period {period}" if self.periods > 1 else "")
            for period in range(1, self.periods + 1)
            for unit in sorted(self.labels.units_with_an_output)
            if (unit, period) not in self._places
        ]


def read_by_machine(sheets: Sequence[Sheet], scenario: Scenario, reading: Reading) -> PrintedDispatch:
    table, records, _ = read_records(sheets, _TABLE, reading)
    reader = _Reader(table, scenario)
    for record in records:
        reader.read(record)
    if not table.faults and (missing := reader.without_a_row()):
        table.fault(table.header, None, f"there is no output for {abridge(missing)}", "Add a row for each.")
    table.finish()
    return reader.cells.dispatch([])
