"""Which bus is the slack, which hold a voltage and which are loads, from words or from one of the usual codings."""

from collections.abc import Sequence
from typing import NamedTuple

from netdispatch.io.printed_networks.printed_network import GENERATOR, ISOLATED, LOAD, SLACK, listed, shows_generation
from netdispatch.io.records.declaration import Record
from netdispatch.io.sheets.cells import key
from netdispatch.io.sheets.table import Table
from netdispatch.model.errors import InputError, raise_faults

_WORDS = {
    SLACK: "slack swing ref reference sl sw s vθ vδ",
    GENERATOR: "generator generation gen pv g voltagecontrolled regulated",
    LOAD: "load pq l",
    ISOLATED: "isolated",
}
_TYPE_OF_WORD = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_IN_WORDS = "Write the types as words: slack, generator or load."


class Coding(NamedTuple):
    slack: int
    generator: int
    load: int
    isolated: int | None = None

    def __str__(self) -> str:
        return f"{self.slack} for the slack, {self.generator} for a generator and {self.load} for a load"

    @property
    def types(self) -> dict[float | None, str]:
        return dict(zip(self, (SLACK, GENERATOR, LOAD, ISOLATED)))


SAADAT = Coding(1, 2, 0)
CODINGS = (SAADAT, Coding(3, 2, 1, isolated=4), Coding(3, 2, 0), Coding(1, 2, 3))
USUAL_CODINGS = "1/2/0, 3/2/1, 3/2/0 or 1/2/3"


def _refusal(bus: Record, problem: str, mend: str) -> InputError:
    return InputError(bus.fault("type", problem, mend))


def _coding_of(buses: Sequence[Record], codes: Sequence[float]) -> Coding:
    """The one under which there is one slack. If there is none, the nearest, whose slacks are named."""
    possible = list(CODINGS)
    for bus, code in zip(buses, codes):
        possible = [coding for coding in possible if code in coding]
        if not possible:
            problem = f"the type {code:g} fits none of the codings of slack, generator and load that the rows above do"
            if all(code not in coding for coding in CODINGS):
                problem = f"{code:g} is not a bus type"
            raise _refusal(bus, problem, f"Code slack, generator and load as {USUAL_CODINGS}, or write those words.")
    with_one_slack = {coding.slack: coding for coding in reversed(possible) if codes.count(coding.slack) == 1}
    if len(with_one_slack) > 1:
        slacks = [bus for bus, code in zip(buses, codes) if code in with_one_slack]
        problem = f"the types 1 and 3 each stand once, so either of the buses {listed(slacks)} could be the slack"
        raise _refusal(slacks[0], problem, _IN_WORDS)
    if with_one_slack:
        return next(iter(with_one_slack.values()))
    nearest = min(possible, key=lambda coding: codes.count(coding.slack))
    slacks = [bus for bus, code in zip(buses, codes) if code == nearest.slack]
    if slacks:
        problem = f"with {nearest}, more than one bus is the slack: {listed(slacks)}"
        mend = "Keep one, and make the others generator buses. If your codes differ, write slack, generator and load."
        raise _refusal(slacks[1], problem, mend)
    return nearest


def _refuse_if_exchanged(buses: Sequence[Record], coding: Coding) -> None:
    """Some authors write 2 for a load, which no count of the slacks would show."""
    generators = [bus for bus in buses if bus.values["type"] == GENERATOR]
    generating_loads = [bus for bus in buses if bus.values["type"] == LOAD and bus.values.get("gen_mw", 0) > 0]
    if generating_loads and generators and not any(map(shows_generation, generators)):
        problem = f"with {coding}, load bus {listed(generating_loads)} would generate and no generator bus would"
        raise _refusal(generating_loads[0], problem, _IN_WORDS)


def _read_codes(table: Table, buses: Sequence[Record], codes: Sequence[float]) -> None:
    coding = _coding_of(buses, codes)
    for bus, code in zip(buses, codes):
        bus.values["type"] = coding.types[code]
    _refuse_if_exchanged(buses, coding)
    table.note("bus types", f"read as {coding}")


def _read_words(buses: Sequence[Record]) -> None:
    faults = []
    for bus in buses:
        written = bus.values["type"]
        if kind := _TYPE_OF_WORD.get(key(written).removesuffix("bus")):
            bus.values["type"] = kind
        else:
            mend = "Write slack, generator or load in every row, or a number in every row."
            faults.append(bus.fault("type", f"'{written[:40]}' is not a word for a bus type", mend))
    raise_faults(faults)


def read_types(table: Table, buses: Sequence[Record]) -> None:
    """Put one of our words in each bus's `type`. An empty cell is a load, if the table marks no load otherwise."""
    typed = [bus for bus in buses if "type" in bus.values]
    untyped = [bus for bus in buses if "type" not in bus.values]
    codes = [table.peek(bus.values["type"]) for bus in typed]
    worded = [bus for bus, code in zip(typed, codes) if code != code]
    if 2 * len(worded) >= len(typed):
        _read_words(typed)
    elif worded:
        problem = f"'{worded[0].values['type'][:40]}' stands among types that are numbers"
        raise _refusal(worded[0], problem, "Write a number in every row, or slack, generator or load in every row.")
    else:
        _read_codes(table, typed, codes)
    if untyped and any(bus.values["type"] == LOAD for bus in typed):
        raise_faults(bus.fault("type", "the bus has no type", "Give it one, as the others have.") for bus in untyped)
    for bus in untyped:
        bus.values["type"] = LOAD
    if untyped:
        table.note("bus types", "an empty cell is read as a load bus")
