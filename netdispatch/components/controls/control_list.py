"""A scenario's controls: the table's rows, and then those of the net's own that no row overrides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from netdispatch.components.controls.columns import ControlRow
from netdispatch.components.controls.places import find_bus, find_transformer, transformer_name
from netdispatch.io.files import Reading
from netdispatch.model.controls import Control, ControlKind, NetParameter
from netdispatch.model.errors import Fault, abridge
from netdispatch.model.network import Element
from netdispatch.model.notes import Note
from netdispatch.network.from_pandapower import net_controls, net_tables
from netdispatch.network.from_pandapower.net_controls import TRANSFORMER_TABLES, Positions, UnfitError

_NOT_ENERGISED = "is out of service or has no path to a slack"
_NOT_ENERGISED_MEND = "Put it in service, or remove this row."


def _name(kind: ControlKind, transformer: Element) -> str:
    table, index = transformer
    return f"{kind} {index}" if table == "trafo" else f"{kind} {table} {index}"


def _stepped(name: str, kind: ControlKind, net_parameter: NetParameter, positions: Positions) -> Control:
    low, high = sorted(net_parameter.offset + net_parameter.slope * position for position in positions)
    if kind == "tap" and low <= 0:
        raise UnfitError(f"has a tap range that reaches a ratio of {low:g}", "Correct its range or its step.")
    return Control(name, kind, low, high, abs(net_parameter.slope), net_parameter)


class ControlList:
    """Gathers the controls of a working copy, and makes their parameters in it. Faults gather in `faults`."""

    def __init__(self, net: Any, file: str, reading: Reading) -> None:
        self.net = net
        self.file = file
        self.reading = reading
        self.controls = list[Control]()
        self.faults = list[Fault]()
        self._supplied = net_controls.supplied_buses(net)
        self._own_shunts = net_controls.own_shunts(net)  # before a row adds any
        self._rows: dict[str, ControlRow] = {}  # by the name of the control that each gives

    def _bus_number(self, bus: int) -> int:
        return int(net_tables.bus_numbers(self.net, [bus])[0])

    def _claim(self, name: str, row: ControlRow) -> str:
        first = self._rows.setdefault(name, row)
        if first is not row:
            raise UnfitError(f"{name} is given twice, first in {first.place}", "Keep one of the two rows.")
        return name

    def _transformer_row(self, row: ControlRow) -> tuple[str, NetParameter]:
        transformer = find_transformer(self.net, row.at)
        name = self._claim(_name(row.kind, transformer), row)
        label = transformer_name(self.net, transformer)
        if not net_controls.is_energised(self.net, transformer, self._supplied):
            raise UnfitError(f"{label} {_NOT_ENERGISED}", _NOT_ENERGISED_MEND)
        changer = net_controls.tap_changer(self.net, transformer)
        try:
            if {_name("shift", transformer), _name("position", transformer)} <= set(self._rows):
                raise UnfitError("has a shift and a position, which both set its angle", "Keep one of the two rows.")
            if row.kind == "position":
                net_parameter = net_controls.position_parameter(self.net, transformer, (row.low, row.high))
            elif row.kind == "tap":
                net_parameter = net_controls.ratio_parameter(self.net, transformer)
            else:
                net_parameter = net_controls.shift_parameter(self.net, transformer)
        except UnfitError as error:
            raise UnfitError(f"{label} {error.problem}", error.mend) from None
        if row.kind == "tap" and changer.side and not changer.acts:
            text = f"pandapower's load flow ignores the tap changer of {label}, so {name} is a new one on its hv side."
            of_several = " are new ones on the hv side, since pandapower's load flow ignores the transformers' own."
            self.reading.assumptions.append(Note(text, name, "taps", of_several))
        elif row.kind == "tap" and changer.side not in ("", "hv"):
            ratio = f"the ratio of the {changer.side} winding, which has the tap."
            self.reading.assumptions.append(Note(f"{name} is {ratio}", name, "taps", f" are each {ratio}"))
        return name, net_parameter

    def _switchable(self, index: int) -> bool:
        return self.net.shunt.at[index, "q_mvar"] != 0 and net_controls.shunt_positions(self.net, index).last >= 1

    def _shunt_row(self, row: ControlRow, overrides_own: bool) -> tuple[str, NetParameter]:
        bus = find_bus(self.net, row.at)
        number = self._bus_number(bus)
        name = self._claim(f"shunt {number}", row)
        if bus not in self._supplied:
            raise UnfitError(f"bus {number} {_NOT_ENERGISED}", _NOT_ENERGISED_MEND)
        own = [index for index, at in self._own_shunts.items() if at == bus and self._switchable(index)]
        if not (overrides_own and own):
            return name, net_controls.new_shunt_parameter(self.net, bus, name)
        if len(own) > 1:
            problem = f"bus {number} has the switched shunts {abridge(own)}, and a row can override only one"
            raise UnfitError(problem, "Set their ranges in the net and remove this row, or switch controls.shunts off.")
        try:
            net_parameter = net_controls.own_shunt_parameter(self.net, own[0])
        except UnfitError as error:
            raise UnfitError(f"the net's shunt {own[0]} {error.problem}", error.mend) from None
        if (
            self.net.shunt.at[own[0], "p_mw"] != 0
            and min(row.low / net_parameter.slope, row.high / net_parameter.slope) < 0
        ):
            problem = f"this range reverses the net's shunt {own[0]}, whose losses would then be negative"
            raise UnfitError(problem, "Keep the range on the shunt's own side of 0.")
        text = f"{name} is the net's own shunt {own[0]}, with the control table's range."
        of_several = " are the net's own shunts, with the control table's ranges."
        self.reading.assumptions.append(Note(text, name, "controls", of_several))
        return name, net_parameter

    def add_rows(self, rows: Sequence[ControlRow], overrides_own_shunts: bool) -> None:
        for row in rows:
            try:
                is_shunt = row.kind == "shunt"
                name, net_parameter = (
                    self._shunt_row(row, overrides_own_shunts) if is_shunt else self._transformer_row(row)
                )
            except UnfitError as error:
                self.faults.append(row.fault("at", error.problem, error.mend))
            else:
                self.controls.append(Control(name, row.kind, row.low, row.high, row.step, net_parameter))

    def _refuse_own(self, place: str, error: UnfitError, key: str) -> None:
        mend = f"{error.mend} Or list the other controls in a table, in place of controls.{key}."
        self.faults.append(Fault(self.file, place, f"it {error.problem}", mend))

    def add_own_taps(self) -> bool:
        """Returns whether the net has any."""
        found = False
        fixed = []
        for transformer in [(table, int(index)) for table in TRANSFORMER_TABLES for index in self.net[table].index]:
            changer = net_controls.tap_changer(self.net, transformer)
            label = transformer_name(self.net, transformer)
            kind: ControlKind = "position" if changer.moves_both else "shift" if changer.type == "Ideal" else "tap"
            name = _name(kind, transformer)
            if name in self._rows or (changer.moves_both and _name("shift", transformer) in self._rows):
                found = True
            elif changer.has_range and net_controls.is_energised(self.net, transformer, self._supplied):
                found = True
                try:
                    net_parameter = net_controls.own_tap_parameter(self.net, transformer)
                    self.controls.append(_stepped(name, kind, net_parameter, changer.positions))
                except UnfitError as error:
                    self._refuse_own(label, error, "taps")
            elif changer.acts or changer.has_range or net_controls.tap_changer(self.net, transformer, "tap2").acts:
                fixed.append(label)
        if fixed:
            self.reading.assumptions.append(
                f"{abridge(fixed, 20)}: the tap stays, since it has no tap_min below a tap_max or is not energised."
            )
        return found

    def add_own_shunts(self) -> bool:
        """Returns whether the net has any."""
        overridden = {control.net_parameter.index for control in self.controls if control.kind == "shunt"}
        found = False
        fixed = []
        for index, bus in self._own_shunts.items():
            name = f"shunt {index} at bus {self._bus_number(bus)}"
            if bus not in self._supplied or not self._switchable(index):
                fixed.append(name)
                continue
            found = True
            positions = net_controls.shunt_positions(self.net, index)
            try:
                if not positions.last.is_integer():
                    raise UnfitError(f"has a max_step of {positions.last:g}", "Give a whole number.")
                if index not in overridden:
                    net_parameter = net_controls.own_shunt_parameter(self.net, index)
                    control = _stepped(name, "shunt", net_parameter, positions)
                    is_continuous = net_tables.flags(self.net.shunt.loc[[index]], "is_continuous")[0]
                    self.controls.append(replace(control, step=0.0) if is_continuous else control)
            except UnfitError as error:
                self._refuse_own(name, error, "shunts")
        if fixed:
            self.reading.assumptions.append(
                f"{abridge(fixed, 20)}: the step stays, since it has no q_mvar or max_step, or is not energised."
            )
        return found
