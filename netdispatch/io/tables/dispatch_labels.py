"""Finding the decision that a label in a dispatch stands for."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from netdispatch.io.sheets.cells import Cell, key, text_of
from netdispatch.io.sheets.table_writers import printable
from netdispatch.io.tables.bus_labels import BusLabels
from netdispatch.io.tables.dispatch_storage import BUS_SHED_MW, bus_numbers_of, store_names
from netdispatch.io.tables.unit_labels import UnitLabels
from netdispatch.model.commitment import ON
from netdispatch.model.errors import suggest
from netdispatch.model.printed import BUS_VM_PU
from netdispatch.model.scenario import Scenario
from netdispatch.model.storage import SHED_MW, STORAGE_MVAR, STORAGE_MW

Decision = tuple[str, int]  # a quantity, and the position of the unit, store, bus or control whose it is

CONTROL = "control"  # the quantity of a control, and the prefix of its label
# What each quantity is when it is a store's.
AS_A_STORES = {"p_mw": STORAGE_MW, "q_mvar": STORAGE_MVAR, STORAGE_MW: STORAGE_MW, STORAGE_MVAR: STORAGE_MVAR}
_PREFIXED = re.compile(
    rf"(vm_pu|{BUS_VM_PU}|{ON}|{SHED_MW}|{'|'.join(AS_A_STORES)})\s*:\s*(.*)", re.IGNORECASE | re.DOTALL
)
_OF_A_BUS = {SHED_MW: BUS_SHED_MW, BUS_VM_PU: BUS_VM_PU}  # by the prefix of its label
_ALL_SHED = re.compile(r"((load)?shed(ding)?|shedload|unserved(load)?)(mw)?")
_SLACK = re.compile(r"(pg?)?(slack|swing)(bus|power|output)*(mw)?")
_CONTROL_PREFIX = re.compile(rf"^{CONTROL}[\s:]+", re.IGNORECASE)
_CONTROL_NAME = re.compile(r"(tap|shift|shunt)(trafo)?\d")


def control_mend(label: str, controls: Sequence[str]) -> str:
    """The mend for a control that the scenario does not have."""
    return suggest(_CONTROL_PREFIX.sub("", label), controls) if controls else "Add it under [controls], or remove it."


def store_mend(name: str, stores: Sequence[str]) -> str:
    return suggest(name, stores) if stores else "Add it under [storage], or remove it."


def _split(label: str) -> tuple[str, str]:
    """The quantity before the colon, which is the output if there is none, and the name after it."""
    prefixed = _PREFIXED.fullmatch(label)
    return (prefixed[1].lower(), prefixed[2]) if prefixed else ("p_mw", label)


def _as_read(heading: str) -> str:
    """What is left of a heading in any of our files."""
    return printable(re.sub(r"\r\n?", "\n", heading)).strip()


def control_names(scenario: Scenario) -> list[str]:
    return [control.name for control in scenario.grid.controls] if scenario.grid else []


class DispatchLabels(UnitLabels):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario.units.names)
        self.controls, self.stores = control_names(scenario), UnitLabels(store_names(scenario))
        self._control_at = {key(name): at for at, name in enumerate(self.controls)}
        self._bus_numbers = bus_numbers_of(scenario)
        self._buses = BusLabels(self._bus_numbers)
        machines = scenario.grid.machines if scenario.grid else None
        self._slacks: list[int] = [] if machines is None else machines.slacks.tolist()
        by_load_flow = () if machines is None else (*self._slacks, *machines.holding_angles)
        self.units_with_an_output = {unit for unit in range(len(self.names)) if unit not in by_load_flow}

    @property
    def all_names(self) -> tuple[str, ...]:
        return (*self.names, *self.stores.names)

    def in_our_layout(self, header: Sequence[Cell]) -> list[Decision] | None:
        """The decision under each heading after the first, if this is a header as we write it.

        That is `period`, each unit's very name, and then labels such as `vm_pu:G1`. Its order tells a unit from
        whatever else its name may look like.
        """
        first, *headings = map(text_of, header)
        if first != "period":
            return None
        unread: dict[str, list[Decision]] = defaultdict(list)
        for heading, decision in self._own_headings():
            unread[_as_read(heading)].append(decision)
        decisions = []
        for at, heading in enumerate(headings):
            is_output = at < len(self.names)
            candidates = unread[_as_read(heading)]
            fitting = [one for one in candidates if (one[0] == "p_mw") == is_output]
            if not fitting:
                return None
            candidates.remove(fitting[0])
            decisions.append(fitting[0])
        return decisions if len(decisions) >= len(self.names) else None

    def _own_headings(self) -> Iterator[tuple[str, Decision]]:
        """Each heading that `dispatch.csv` may have, with its decision."""
        for unit, name in enumerate(self.names):
            yield name, ("p_mw", unit)
        owners = {
            **dict.fromkeys(("vm_pu", "q_mvar", ON), self.names),
            **dict.fromkeys((STORAGE_MW, STORAGE_MVAR), self.stores.names),
            CONTROL: self.controls,
        }
        for quantity, names in owners.items():
            for at, name in enumerate(names):
                yield f"{quantity}:{name}", (quantity, at)
        for at, number in enumerate(self._bus_numbers):
            yield f"{SHED_MW}:{number}", (BUS_SHED_MW, at)
            yield f"{BUS_VM_PU}:{number}", (BUS_VM_PU, at)
        yield SHED_MW, (SHED_MW, 0)

    def decision(self, label: Cell, bare_numbers: bool = False) -> Decision | None:
        """The quantity, and whose it is, of a label such as `P1`, `vm_pu:G1`, `tap 7`, `Battery` or `shed_mw:12`."""
        text = text_of(label)
        if (unit := self.exactly(text)) is not None:
            return "p_mw", unit
        if (store := self.stores.exactly(text)) is not None:
            return STORAGE_MW, store
        quantity, name = _split(text)
        if quantity in _OF_A_BUS:
            bus = self._buses.find(name)
            return None if bus is None else (_OF_A_BUS[quantity], bus)
        is_a_stores = quantity in (STORAGE_MW, STORAGE_MVAR) or self.stores.exactly(name) is not None
        if not is_a_stores and (unit := self.find(name, bare_numbers)) is not None:
            return quantity, unit
        if quantity in AS_A_STORES and (store := self.stores.find(name)) is not None:
            return AS_A_STORES[quantity], store
        if _SLACK.fullmatch(key(text)) and len(self._slacks) == 1:
            return "p_mw", self._slacks[0]
        if _ALL_SHED.fullmatch(key(text)):
            return SHED_MW, 0
        control = self._control_at.get(key(_CONTROL_PREFIX.sub("", text)))
        return None if control is None else (CONTROL, control)

    def unknown(self, label: str) -> tuple[str, str] | None:
        """The problem and the mend, if a label that finds nothing is meant as a control's, a store's or a bus's."""
        quantity, name = _split(label)
        if quantity in _OF_A_BUS:
            is_all_shed = quantity == SHED_MW and not self._buses
            mend = f"Without a network, head it {SHED_MW}." if is_all_shed else self._buses.mend(name)
            return f"'{name[:40]}' is not a bus of the scenario", mend
        if quantity in (STORAGE_MW, STORAGE_MVAR):
            return f"'{name[:40]}' is not a store of the scenario", store_mend(name, self.stores.names)
        if _CONTROL_PREFIX.match(label) or _CONTROL_NAME.match(key(label)):
            return f"'{label[:40]}' is not a control of the scenario", control_mend(label, self.controls)
        return None

    def is_exact(self, label: str) -> bool:
        """Whether a label has a unit's or a store's very name, so that any brackets in it announce nothing."""
        texts = (label, _split(label)[1])
        return any(labels.exactly(text) is not None for labels in (self, self.stores) for text in texts)
