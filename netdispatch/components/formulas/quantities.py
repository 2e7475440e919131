"""The quantities that a formula may name, and the units, buses and branches that their arguments find."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from netdispatch.components.contract.spec import Offer, specs
from netdispatch.components.formulas.tree import Node, OfBranch, Offered, Quantity, Sum, constant
from netdispatch.io.tables.bus_labels import BusLabels
from netdispatch.model.errors import abridge, suggest
from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario

OF_UNITS = ("p", "q", "on", "fuel_cost", "emission")
OF_ONE_ELEMENT = {"vm": "12", "flow": "'line 7'", "loading": "'line 7'"}  # each with an example
OF_THE_SYSTEM = ("demand", "loss", "voltage_deviation")
ON_A_NETWORK = ("q", "voltage_deviation", *OF_ONE_ELEMENT)
Label = str | int


class QuantityError(ValueError):
    """`argument` is the position or the keyword of the one to blame, if one is."""

    def __init__(self, problem: str, mend: str, argument: int | str | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.mend = mend
        self.argument = argument


def _plain(name: str) -> str:
    return "".join(name.split()).casefold()


def _nearest(name: str, known: Iterable[str]) -> str:
    known = list(known)
    return suggest(next((one for one in known if _plain(one) == _plain(name)), name), known)


def _first_end(grid: Grid, circuit: int) -> tuple[int, int]:
    """A three-winding transformer's first branch is that of its first winding."""
    return int(np.flatnonzero(grid.branches.circuit == circuit)[0]), 0


def _rated_ends(grid: Grid, circuit: int) -> OfBranch:
    branches = grid.branches
    circuits = grid.circuits
    by_current = bool(circuits.by_current[circuit])
    limits_pu = branches.current_limit_pu if by_current else branches.power_limit_pu
    is_rated = (branches.circuit == circuit)[:, None] & np.isfinite(limits_pu)
    if not is_rated.any() or not np.isfinite(circuits.rating_mva[circuit]):
        raise QuantityError(f"{circuits.names[circuit]} has no rating", "Give it one, or limit its flow(...) in MW.", 0)
    if by_current and (branches.current_limited_by[is_rated] != circuit).any():
        raise QuantityError(f"{circuits.names[circuit]} is limited by a switch", "Limit its flow(...) in MW.", 0)
    rating_pu = 100 * limits_pu[is_rated] / circuits.limit_percent[circuit]
    ends = tuple((branch, end) for branch, end in np.argwhere(is_rated).tolist())
    return OfBranch((), "loading", (circuit,), ends, tuple(rating_pu.tolist()), by_current)


class Quantities:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._offers = [offer for spec in specs() for offer in spec.offers(scenario)]
        self.words = list(
            dict.fromkeys([*OF_UNITS, *OF_ONE_ELEMENT, *OF_THE_SYSTEM, *(one.word for one in self._offers)])
        )

    def find(self, word: str, labels: Sequence[Label], keywords: Mapping[str, Label]) -> Node:
        scenario = self._scenario
        offers = [offer for offer in self._offers if offer.word == word]
        if scenario.grid is None and (word in ON_A_NETWORK or any(offer.needs_network for offer in offers)):
            raise QuantityError(f"there is no {word}(...) without a network", "Add [network], or leave it out.")
        if word == "emission" and not scenario.units.has_emission:
            raise QuantityError("the units have no emission data", "Add emis_c0, emis_c1 and emis_c2 to their table.")
        if word in OF_THE_SYSTEM or any(offer.is_of_system for offer in offers):
            if labels or keywords:
                raise QuantityError(f"{word}() is of the whole system", "Leave its brackets empty.")
            if offers:
                return Offered((), offers[0].in_statement, offers[0].in_verdict, (0,), offers[0].per_mw)
            return constant(scenario.demand_mw) if word == "demand" else Quantity((), word)
        if word in OF_ONE_ELEMENT:
            if len(labels) != 1 or keywords:
                raise QuantityError(f"{word} takes one name", f"Write it like {word}({OF_ONE_ELEMENT[word]}).")
            return self._of_bus(labels[0]) if word == "vm" else self._of_branch(word, str(labels[0]))
        if word == "emission" and "pollutant" in keywords:
            return self._of_pollutant([str(label) for label in labels], dict(keywords))
        return self._summed(word, [str(label) for label in labels], keywords)

    def _of_pollutant(self, labels: list[str], keywords: dict[str, Label]) -> Node:
        known = self._scenario.units.pollutants
        if (pollutant := str(keywords.pop("pollutant"))) not in known:
            mend = _nearest(pollutant, known) if known else "Name it in the unit table's columns, as in emis_c1:SO2."
            raise QuantityError(f"there is no pollutant '{pollutant}'", mend, "pollutant")
        of_all = self._summed("emission", labels, keywords)
        assert isinstance(of_all, Quantity)
        return replace(of_all, pollutant=pollutant)

    def _of_bus(self, label: Label) -> Node:
        assert self._scenario.grid is not None
        buses = BusLabels(self._scenario.grid.buses.number)
        if (bus := buses.find(str(label))) is None:
            raise QuantityError(f"there is no bus {label!r} in service", buses.mend(str(label)), 0)
        return Quantity((), "vm", (bus,))

    def _of_branch(self, word: str, name: str) -> Node:
        grid = self._scenario.grid
        assert grid is not None
        in_full = {at: grid.circuits.names[at] for at in np.unique(grid.branches.circuit).tolist() if at >= 0}
        short = {at: own.partition(" (")[0] for at, own in in_full.items()}
        found = [at for at in in_full if _plain(name) in (_plain(in_full[at]), _plain(short[at]))]
        if not found:
            ends = name.replace(" ", "").removeprefix("line").strip("()").split("-")
            brackets = [f"({'-'.join(pair)})" for pair in (ends, ends[::-1])]
            between = abridge(own for own in in_full.values() if own.endswith(tuple(brackets)))
            mend = f"Between those buses: {between}." if between else suggest(name, short.values())
            raise QuantityError(f"'{name}' is not a line, transformer or impedance in service", mend, 0)
        if word == "loading":
            return _rated_ends(grid, found[0])
        return OfBranch((), word, (found[0],), (_first_end(grid, found[0]),))

    def _units_by(self, keywords: Mapping[str, Label]) -> list[int]:
        """All that generate and have each keyword's word."""
        scenario = self._scenario
        groups: dict[str, Sequence[str]] = {"type": scenario.units.types}
        for spec in specs():
            groups |= spec.unit_groups(scenario)
        is_chosen = np.array(scenario.generates)
        for keyword, wanted in keywords.items():
            if keyword not in groups:
                raise QuantityError(f"'{keyword}' chooses nothing", suggest(keyword, groups), keyword)
            known = [one for one in dict.fromkeys(groups[keyword]) if one]
            if str(wanted) not in known:
                mend = _nearest(str(wanted), known) if known else f"Add the column {keyword} to the unit table."
                raise QuantityError(f"no unit has the {keyword} {wanted!r}", mend, keyword)
            is_chosen &= np.array(groups[keyword]) == str(wanted)
        return np.flatnonzero(is_chosen).tolist()

    def _require_whole_buses(self, units: list[int]) -> None:
        """How the units on one bus share its reactive output is no decision."""
        assert self._scenario.grid is not None
        regulators = self._scenario.grid.regulators
        is_named = np.isin(regulators.units, units)
        if len(left_out := regulators.units[np.isin(regulators.group, regulators.group[is_named]) & ~is_named]):
            names = abridge(self._scenario.units.names[unit] for unit in left_out)
            raise QuantityError("units that hold one bus's voltage share their reactive output", f"Name {names} too.")

    def _summed(self, word: str, labels: list[str], keywords: Mapping[str, Label]) -> Node:
        offers = [offer for offer in self._offers if offer.word == word]
        unit_names = self._scenario.units.names if word in OF_UNITS else ()
        known = [*unit_names, *(label for offer in offers for label in offer.labels)]
        if not known:
            raise QuantityError(f"nothing in this study has {word}(...)", "Add such an element, or leave it out.")
        if keywords and not labels and any(offer.is_of_units for offer in offers):
            chosen = [self._scenario.units.names[unit] for unit in self._units_by(keywords)]
            if not (labels := [name for name in chosen if name in known]):
                raise QuantityError(f"none of those units has {word}(...)", f"These have: {abridge(known)}.")
        elif keywords and (labels or not unit_names):
            raise QuantityError("a keyword chooses among all the units", "Give names, or a keyword alone.")
        for at, label in enumerate(labels):
            if label not in known:
                raise QuantityError(f"there is no {word} of '{label}'", _nearest(label, known), at)
            if label in labels[:at]:
                raise QuantityError(f"'{label}' is named twice", "Name it once.", at)
        units = [unit for unit, name in enumerate(unit_names) if name in labels]
        if not labels and unit_names:
            units = self._units_by(keywords)
            offers = []
        if word == "q":
            self._require_whole_buses(units)
        parts: list[Node] = [Quantity((), word, tuple(units))] if units else []
        parts += filter(None, (self._offered(offer, labels) for offer in offers))
        return parts[0] if len(parts) == 1 else Sum((constant(0.0), *parts))

    @staticmethod
    def _offered(offer: Offer, labels: list[str]) -> Node | None:
        at = tuple(at for at, label in enumerate(offer.labels) if label in labels or not labels)
        return Offered((), offer.in_statement, offer.in_verdict, at, offer.per_mw) if at else None
