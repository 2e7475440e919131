"""A component's decisions in a user's dispatch: the labels that find them, and what is taken for the rest."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.units.labels import UnitLabels
from netdispatch.model.errors import Fault, abridge, bad_input, raise_faults, suggest
from netdispatch.model.scenario import Scenario

Decision = tuple[str, int]  # a quantity, and the position of the unit, bus or other element whose it is


class GivenValues(dict[Decision, np.ndarray]):
    """As they are read: for each decision, one value a period, with NaN for what is not given."""

    def __init__(self, periods: int) -> None:
        self.periods = periods

    def __missing__(self, decision: Decision) -> np.ndarray:
        return self.setdefault(decision, np.full(self.periods, np.nan))

    def table(self, quantity: str, count: int) -> np.ndarray:
        """(periods, count)"""
        return np.array([self[quantity, at] for at in range(count)]).reshape(count, self.periods).T


def columns_of_field(result: Any, field: str, count: int, file: str) -> np.ndarray:
    """(count, periods): one of a result's arrays, which may have been edited in its file."""
    values = np.asarray(getattr(result, field), dtype=float)
    periods = len(result.p_mw)
    if values.shape[:1] != (periods,) or values.size != periods * count or np.isinf(values).any():
        raise bad_input(file, field, "it does not fit the result", f"Give {periods} row(s) of {count} finite value(s).")
    return values.reshape(periods, count).T


class Given:
    """Each is labelled `quantity:name`. With `like_a_unit`, a label that a unit could have serves too."""

    like_a_unit: Mapping[str, str] = {}  # what each of a unit's quantities stands for
    made_once: Sequence[str] = ()  # further quantities, with one value for all periods, which a subclass takes

    def __init__(
        self,
        scenario: Scenario,
        quantities: Sequence[str] = (),
        names: Sequence[str] = (),
        names_field: str = "",
        noun: str = "",
        section: str = "",
    ) -> None:
        self.scenario = scenario
        self._by_period = quantities
        self.quantities = (*quantities, *self.made_once)
        self.labels = UnitLabels(names)
        self._names_field = names_field
        self._noun = noun
        self._section = section

    @property
    def bare_names(self) -> Sequence[str]:
        """Those that are labels as they stand."""
        return self.labels.names if self.like_a_unit else ()

    def headings(self) -> Iterator[tuple[str, Decision]]:
        """Each that `dispatch.csv` may have, with its decision."""
        for quantity in self.quantities:
            for at, name in enumerate(self.labels.names):
                yield f"{quantity}:{name}", (quantity, at)

    def has_exactly(self, name: str) -> bool:
        return bool(self.like_a_unit) and self.labels.exactly(name) is not None

    def find(self, label: str, quantity: str, name: str) -> Decision | None:
        """Of a label, which is also given as its quantity and the name after the colon."""
        quantity = self.like_a_unit.get(quantity, quantity)
        at = self.labels.find(name) if quantity in self.quantities else None
        return None if at is None else (quantity, at)

    def unknown(self, name: str) -> tuple[str, str]:
        """The problem and the mend, for one of its quantities under a name that finds nothing."""
        names = self.labels.names
        mend = suggest(name, names) if names else f"Add it under [{self._section}], or remove it."
        return f"'{name[:40]}' is not a {self._noun} of the scenario", mend

    def take_from_result(self, result: Any, values: GivenValues, file: str) -> None:
        names = (getattr(result, self._names_field) or []) if self.quantities else []
        wanted = list(self.labels.names)
        raise_faults(Fault(file, self._names_field, *self.unknown(str(name))) for name in names if name not in wanted)
        for quantity in self._by_period:
            if names and getattr(result, quantity) is not None:
                for name, column in zip(names, columns_of_field(result, quantity, len(names), file)):
                    values[quantity, wanted.index(name)] = column

    def decisions(self, values: GivenValues, file: str, reading: Reading) -> dict[str, np.ndarray]:
        """For `Dispatch.others`. What is not given is 0, with a warning for the first quantity."""
        if not (self.quantities and (names := self.labels.names)):
            return {}
        tables = {quantity: values.table(quantity, len(names)) for quantity in self._by_period}
        first = self.quantities[0]
        if (missing := np.isnan(tables[first])).any():
            in_periods = missing.any(axis=1)
            when = "" if in_periods.all() else f" in period {abridge(np.flatnonzero(in_periods) + 1)}"
            what = "power" if self.like_a_unit else first
            zero = "0 MW" if first.endswith("_mw") else "0"
            whose = abridge(np.array(names)[missing.any(axis=0)])
            reading.warnings.append(f"The dispatch gives no {what} for {whose}{when}, so it is taken as {zero}.")
        return {quantity: np.nan_to_num(table) for quantity, table in tables.items()}


def decisions_of(all_given: Iterable[Given], values: GivenValues, file: str, reading: Reading) -> dict[str, np.ndarray]:
    return {name: own for given in all_given for name, own in given.decisions(values, file, reading).items()}
