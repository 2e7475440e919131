"""What the numbers in a paper's symbols count: the 5 of PG5 may be a bus, a position or part of a unit's name.

One label cannot tell. So each way of counting is tried on all the labels of a family, and must fit every one.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from netdispatch.io.dispatches import symbols
from netdispatch.io.dispatches.labels import CONTROL, Decision, DispatchLabels, control_mend
from netdispatch.io.dispatches.symbols import Symbol, symbol_of
from netdispatch.model.errors import abridge
from netdispatch.model.printed import BUS_VM_PU
from netdispatch.model.scenario import Scenario

BY_NAME = "those in the units' names"
BY_BUS = "bus numbers"
BY_POSITION = "positions in the scenario's list"
BY_SHUNT_BUS = "the buses of shunts"
BY_BRANCH = "the transformers' own numbers"
BY_ENDS = "the buses at the transformers' ends"
MOST_LABELS_STATED = 40

_UNIT_QUANTITY = {
    symbols.OUTPUT: "p_mw",
    symbols.SET_POINT: "vm_pu",
    symbols.VOLTAGE: "vm_pu",
    symbols.UNIT_MVAR: "q_mvar",
    symbols.MVAR: "q_mvar",
}
_EXPLICIT_LABELS = "Write the scenario's own names, as in {}."

Meanings = dict[str, Decision | None]  # by label; None for one that finds nothing


@dataclass
class Numbering:
    """What became of the labels that are symbols."""

    meanings: Meanings = field(default_factory=dict)
    faults: dict[str, tuple[str, str]] = field(default_factory=dict)  # by label: the problem and the mend
    readings: dict[str, Meanings] = field(default_factory=dict)  # each in words, with the labels that it covers
    doubts: list[str] = field(default_factory=list)


def _where_unique(pairs: Iterable[tuple[int, Decision]]) -> dict[int, Decision]:
    listed = list(pairs)
    count = Counter(number for number, _ in listed)
    return {number: decision for number, decision in listed if count[number] == 1}


def transformer_ends(scenario: Scenario) -> dict[int, tuple[int, int]]:
    """For each tap of a two-winding transformer, by its position among the controls: the numbers of its buses."""
    if scenario.grid is None:
        return {}
    number_of = dict(zip(scenario.grid.buses.index.tolist(), scenario.grid.buses.number.tolist()))
    transformers = scenario.grid.net.trafo
    ends = {}
    for at, control in enumerate(scenario.grid.controls):
        if control.kind == "tap" and control.net_parameter.table == "trafo":
            row = transformers.loc[control.net_parameter.index]
            ends[at] = (number_of.get(row["hv_bus"], -1), number_of.get(row["lv_bus"], -1))
    return ends


def _shunt_buses(scenario: Scenario) -> dict[int, int]:
    """For each shunt, by its position among the controls: the number of its bus."""
    if scenario.grid is None:
        return {}
    number_of = dict(zip(scenario.grid.buses.index.tolist(), scenario.grid.buses.number.tolist()))
    shunts = scenario.grid.net.shunt
    return {
        at: number_of[shunts.at[control.net_parameter.index, "bus"]]
        for at, control in enumerate(scenario.grid.controls)
        if control.kind == "shunt"
    }


class _Counting:
    """The ways in which each family's numbers may count, in one scenario."""

    def __init__(self, scenario: Scenario, labels: DispatchLabels) -> None:
        self.labels = labels
        self.grid = scenario.grid
        self.unit_buses: list[int] = self.grid.generators.bus_number.tolist() if self.grid else []
        self.bus_numbers: list[int] = self.grid.buses.number.tolist() if self.grid else []
        self.tap_ends = transformer_ends(scenario)
        self.shunt_buses = _shunt_buses(scenario)

    def _units_by_bus(self, quantity: str) -> dict[int, Decision]:
        if quantity != "vm_pu" or self.grid is None:
            return _where_unique((bus, (quantity, unit)) for unit, bus in enumerate(self.unit_buses))
        # The units on a bus have one voltage, and the first that holds it sets it.
        first_last = np.argsort(~self.grid.generators.regulates, kind="stable")[::-1].tolist()
        return {self.unit_buses[unit]: (quantity, unit) for unit in first_last}

    def _of_units(self, quantity: str, numbers: Sequence[int]) -> dict[str, dict[int, Decision]]:
        named = {number: self.labels.numbered(number) for number in numbers}
        return {
            BY_NAME: {number: (quantity, unit) for number, unit in named.items() if unit is not None},
            BY_BUS: self._units_by_bus(quantity),
            BY_POSITION: {unit + 1: (quantity, unit) for unit in range(len(self.labels.names))},
        }

    def _of_controls(self, kind: str, numbers: Sequence[int]) -> dict[str, dict[int, Decision]]:
        controls = [at for at, one in enumerate(self.grid.controls if self.grid else ()) if one.kind == kind]
        ways = dict[str, dict[int, Decision]]()
        if kind == "shunt":
            ways[BY_BUS] = _where_unique((bus, (CONTROL, at)) for at, bus in self.shunt_buses.items())
        elif self.grid:
            ways[BY_BRANCH] = _where_unique(
                (self.grid.controls[at].net_parameter.index, (CONTROL, at)) for at in controls
            )
            joined = ((int(f"{abs(hv)}{abs(lv)}"), (CONTROL, at)) for at, (hv, lv) in self.tap_ends.items())
            ways[BY_ENDS] = _where_unique(joined)  # T69, for a subscript 6-9 that lost its dash
        if len(numbers) == len(controls):  # of a few, nothing says which they are
            ways[BY_POSITION] = {position: (CONTROL, at) for position, at in enumerate(controls, 1)}
        return ways

    def _taps_between(self, symbol: Symbol | None) -> list[int]:
        buses = set(symbol.buses or ()) if symbol else set()
        return [at for at, ends in self.tap_ends.items() if set(ends) == buses]

    def _tap_between(self, symbol: Symbol) -> Decision | None:
        assert self.grid is not None
        between = self._taps_between(symbol)
        if len(between) > 1:  # in parallel
            between = [at for at in between if self.grid.controls[at].net_parameter.index == symbol.number]
        return (CONTROL, between[0]) if between else None

    def readings(self, family: str, members: Mapping[str, Symbol]) -> dict[str, Meanings]:
        """For each way of counting, what each label would stand for."""
        numbers = [symbol.number or 0 for symbol in members.values()]
        any_bus = {number: (BUS_VM_PU, at) for at, number in enumerate(self.bus_numbers)}
        if family == symbols.LOAD_VOLTAGE:
            ways = {BY_BUS: any_bus}
        elif family in (symbols.TAP, symbols.SHUNT):
            ways = self._of_controls(family, numbers)
        else:
            ways = self._of_units(_UNIT_QUANTITY[family], numbers)
        if family == symbols.VOLTAGE:
            ways[BY_BUS] = any_bus | ways[BY_BUS]
        if family == symbols.MVAR:
            ways[BY_SHUNT_BUS] = self._of_controls("shunt", numbers)[BY_BUS]
        if any(symbol.buses for symbol in members.values()):
            ways = {BY_ENDS: ways.get(BY_BRANCH, {})}
        return {
            way: {
                label: self._tap_between(symbol) if symbol.buses and self.grid else by_number.get(symbol.number or 0)
                for label, symbol in members.items()
            }
            for way, by_number in ways.items()
        }

    def name_of(self, decision: Decision) -> str:
        quantity, at = decision
        if quantity == BUS_VM_PU:
            return f"the voltage at bus {self.bus_numbers[at]}"
        if quantity != CONTROL:
            return self.labels.names[at]
        ends = self.tap_ends.get(at)
        return self.labels.controls[at] + (f" ({ends[0]}-{ends[1]})" if ends else "")

    def own_label(self, decision: Decision) -> str:
        quantity, at = decision
        if quantity == BUS_VM_PU:
            return f"{BUS_VM_PU}:{self.bus_numbers[at]}"
        if quantity == CONTROL:
            return self.labels.controls[at]
        return self.labels.names[at] if quantity == "p_mw" else f"{quantity}:{self.labels.names[at]}"

    def unknown(self, label: str, family: str) -> tuple[str, str]:
        """The problem and the mend for a label that finds nothing."""
        shown = f"'{label[:40]}'"
        if len(parallel := self._taps_between(symbol_of(label))) > 1:
            names = abridge(self.labels.controls[at] for at in parallel)
            return f"{shown} may be any of {len(parallel)} parallel transformers", _EXPLICIT_LABELS.format(names)
        if family in (symbols.TAP, symbols.SHUNT):
            kinds = [control.kind for control in self.grid.controls] if self.grid else []
            known = [self.name_of((CONTROL, at)) for at, kind in enumerate(kinds) if kind == family]
            mend = control_mend(label, self.labels.controls if known else ())
            if known and not mend.startswith("Did you mean"):
                mend = f"Name one of: {abridge(known, 24)}."
            return f"{shown} is not a control of the scenario", mend
        if family == symbols.LOAD_VOLTAGE:
            return f"{shown} is not a bus of the scenario", "Give the number that the network's file uses."
        units = [f"{name} at bus {bus}" for name, bus in zip(self.labels.names, self.unit_buses)] or self.labels.names
        mend = f"The units are {abridge(units, 24)}. Number them all in one way, or write their names."
        return f"{shown} is not a unit of the scenario", mend

    def leaves_out_a_set_point(self, meanings: Meanings) -> bool:
        """Whether bus voltages name some load bus, yet not every bus whose voltage a unit holds."""
        found = [decision for decision in meanings.values() if decision]
        if self.grid is None or all(quantity != BUS_VM_PU for quantity, _ in found):
            return False
        return not set(self.grid.regulators.first.tolist()) <= {at for quantity, at in found if quantity == "vm_pu"}


def _families(texts: Sequence[str], labels: DispatchLabels, bare_numbers: bool) -> dict[str, dict[str, Symbol]]:
    """The labels that are symbols. A name of the scenario's own is none, unless it is an output's such as G5."""
    families: dict[str, dict[str, Symbol]] = defaultdict(dict)
    for text in texts:
        symbol = symbol_of(f"P{text}" if bare_numbers and re.fullmatch(r"\d{1,9}", text) else text)
        if symbol is None:
            continue
        own = labels.decision(text, bare_numbers)
        is_an_output = symbol.family == symbols.OUTPUT and own == ("p_mw", labels.numbered(symbol.number or 0))
        if own is None or is_an_output or (symbol.buses and own[0] == CONTROL):
            families[symbol.family][text] = symbol
    return families


def _fitting(readings: Mapping[str, Meanings], required: set[Decision]) -> dict[str, Meanings]:
    """The ways of counting under which every label finds something, and every required output is found."""
    fitting = {
        way: meanings
        for way, meanings in readings.items()
        if None not in meanings.values() and required <= set(meanings.values())
    }
    if BY_NAME in fitting:  # a unit that is called G2 is the second, wherever it is listed
        fitting.pop(BY_POSITION, None)
    return fitting


def _ways_for_all(fitting: Mapping[str, Mapping[str, Meanings]], counting: _Counting) -> set[str]:
    """The ways that fit the outputs, the set-points and the reactive outputs alike."""
    shared = {BY_NAME, BY_BUS, BY_POSITION}
    for family, ways in fitting.items():
        if family in _UNIT_QUANTITY and ways and BY_SHUNT_BUS not in ways:
            shared &= {way for way, meanings in ways.items() if not counting.leaves_out_a_set_point(meanings)}
    return shared


def _disagreement(ways: Mapping[str, Meanings]) -> tuple[str, dict[str, Decision]] | None:
    """A label that these ways read differently, and what each makes of it."""
    for label in next(iter(ways.values())):
        found = {way: decision for way, meanings in ways.items() if (decision := meanings[label])}
        if len(set(found.values())) > 1:
            return label, found
    return None


def read_numbering(
    texts: Sequence[str], scenario: Scenario, labels: DispatchLabels, bare_numbers: bool, only_by_bus: bool = False
) -> Numbering:
    families = _families(texts, labels, bare_numbers)
    if not families:
        return Numbering()
    counting = _Counting(scenario, labels)
    numbering = Numbering()
    if scenario.grid is None:  # nothing else can be meant, so the others are unknown labels like any
        families = {family: members for family, members in families.items() if family == symbols.OUTPUT}
    outputs = families.get(symbols.OUTPUT, {})
    named = {labels.decision(text, bare_numbers) for text in texts if text not in outputs}
    unnamed = {("p_mw", unit) for unit in labels.units_with_an_output if ("p_mw", unit) not in named}
    readings = {family: counting.readings(family, members) for family, members in families.items()}
    if only_by_bus and outputs:
        readings[symbols.OUTPUT] = {BY_BUS: readings[symbols.OUTPUT][BY_BUS]}
    fitting = {
        family: _fitting(ways, unnamed if family == symbols.OUTPUT else set()) for family, ways in readings.items()
    }
    if BY_NAME in fitting.get(symbols.OUTPUT, ()) and all(labels.exactly(text) is not None for text in outputs):
        numbering.meanings |= fitting.pop(symbols.OUTPUT)[BY_NAME]
    shared = _ways_for_all(fitting, counting)
    for family, ways in fitting.items():
        if family in _UNIT_QUANTITY and shared & set(ways):
            ways = {way: meanings for way, meanings in ways.items() if way in shared | {BY_SHUNT_BUS}}
        if ways:
            _choose(numbering, counting, ways, names_decide=set(families) == {symbols.OUTPUT})
        else:
            _blame(numbering, counting, family, readings[family])
    return numbering


def _choose(numbering: Numbering, counting: _Counting, ways: Mapping[str, Meanings], names_decide: bool) -> None:
    """Outputs alone are read by the units' names wherever those fit. Anywhere else, two readings are refused."""
    way, meanings = next(iter(ways.items()))
    numbering.meanings |= meanings
    if disagreement := _disagreement(ways):
        label, found = disagreement
        either = ", or ".join(f"{counting.name_of(one)} if they are {how}" for how, one in found.items())
        problem = f"the numbers in {abridge(meanings, 3)} can be read in two ways: '{label[:40]}' is {either}"
        mend = _EXPLICIT_LABELS.format(abridge(map(counting.own_label, dict.fromkeys(found.values()))))
        if names_decide and way == BY_NAME:
            numbering.doubts.append(f"{problem}. The first was taken. {mend.removesuffix('.')}")
        else:
            numbering.faults[label] = (problem, mend)
    elif way != BY_NAME or not names_decide:
        pairs = (f"{label[:40]} is {counting.name_of(one)}" for label, one in meanings.items() if one)
        numbering.readings[f"the numbers were read as {way}, so {abridge(pairs, MOST_LABELS_STATED)}"] = meanings


def _blame(numbering: Numbering, counting: _Counting, family: str, readings: Mapping[str, Meanings]) -> None:
    """No way of counting fits. The one that comes nearest shows which labels are wrong or missing."""
    nearest = min(readings.values(), key=lambda meanings: list(meanings.values()).count(None))
    numbering.meanings |= nearest
    for label, decision in nearest.items():
        if decision is None:
            numbering.faults[label] = counting.unknown(label, family)
