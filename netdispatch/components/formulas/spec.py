"""The tables `[parameters]`, `[constraints.own]` and `[objective.own]`, and their fields in a result."""

import keyword
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from netdispatch.components.contract.spec import Spec
from netdispatch.components.formulas.grammar import FUNCTIONS, Reader
from netdispatch.components.formulas.quantities import Quantities
from netdispatch.components.formulas.source import Source
from netdispatch.components.formulas.tree import FORMULAS, OWN, Formula, Formulas
from netdispatch.io.files import LARGEST_NUMBER
from netdispatch.io.scenario.keys import ScenarioInputs
from netdispatch.model.errors import Fault, InputError, raise_faults
from netdispatch.model.fields import doc, floats_by_name
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Kind, Verdict

MOST_FORMULAS = 500
MOST_NAME_CHARACTERS = 80
# A name may be none of these, nor a function's. Some are kept for studies that this one may grow into.
TAKEN_NAMES = frozenset(
    [
        "fuel",
        "startup",
        "shedding",
        "emission",
        "emission_price",
        "storage",
        "uncertainty",
        "losses",
        "voltage_deviation",
        "l_index",
        "cost",
        "heat",
        "volume",
        "discharge",
    ]
)
_LIMITS: Any = Field(
    {}, description="Your own limits: for each name, a [formula](formulas.md) such as `p('G1', 'G3') <= 480`."
)
_COSTS: Any = Field(
    {}, description="Your own costs for an hour: for each name, a formula such as `0.002 * p('G1') ** 2`."
)


@dataclass(eq=False, repr=False, kw_only=True)
class FormulaFields:
    formulas: list[str] | None = doc("The names of your own limits and costs. Without any, this and the next are null.")
    formula_values: dict[str, np.ndarray] | None = doc(
        "For each name, `[period]`: the value that is limited, or the cost for an hour; null before the formula "
        "begins. One that is made of totals has a single value.",
        read=floats_by_name,
    )


def formulas_of(scenario: Scenario) -> Sequence[Formula]:
    formulas: Formulas | None = scenario.data(FORMULAS)
    return formulas.each if formulas else ()


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST_NUMBER


def _given(table: Mapping[str, Any] | None) -> dict[str, Any]:
    """An override takes an entry away by null."""
    return {name: value for name, value in (table or {}).items() if value is not None}


def _parameter_faults(inputs: ScenarioInputs, name: str, value: Any, periods: int, taken: set[str]) -> Iterator[Fault]:
    key = f"parameters.{name}"
    if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name) or name in taken:
        problem = "a function or a term has this name" if name in taken else "a formula could not use this name"
        yield from inputs.refuse(key, problem, "Choose another, of letters, digits and _.").faults
    elif not all(map(_is_number, value if isinstance(value, list) else [value])):
        mend = f"Give a number of at most {LARGEST_NUMBER:g}, or a list with one for each period."
        yield from inputs.refuse(key, f"{str(value)[:60]!r} is not a number or a list of numbers", mend).faults
    elif isinstance(value, list) and len(value) != periods:
        problem = f"it has {len(value)} value(s), and the study has {periods} period(s)"
        yield from inputs.refuse(key, problem, "Give one number, or one for each period.").faults


def _require_usable(inputs: ScenarioInputs, key: str, name: str, text: Any, taken: set[str]) -> None:
    if isinstance(text, Mapping) or "." in name or "=" in name:
        raise inputs.refuse(key, "a name may not hold . or =", "Rename it.")
    if not name.strip() or not name.isprintable() or len(name) > MOST_NAME_CHARACTERS:
        raise inputs.refuse(
            key, "this cannot serve as a name", f"Give 1 to {MOST_NAME_CHARACTERS} printable characters."
        )
    if name in taken or name.partition(":")[0] == "emission":
        raise inputs.refuse(key, "a function, a term or another formula has this name", "Rename it.")
    if not (isinstance(text, str) or _is_number(text)):
        raise inputs.refuse(key, f"{str(text)[:60]!r} is not a formula", "Put it in quotes, like \"p('G1') <= 100\".")


class FormulaSpec(Spec):
    keys = {
        "parameters": {},
        "constraints": {"own": (dict[str, Any] | None, _LIMITS)},
        "objective": {"own": (dict[str, Any] | None, _COSTS)},
    }
    open_tables = ("parameters",)
    kinds = {OWN: Kind("Own limit", "value", "", may_vary=True)}
    fields = FormulaFields
    names_field = "formulas"

    def read_last(self, inputs: ScenarioInputs, scenario: Scenario) -> Mapping[str, Any]:
        settings = inputs.settings
        given = _given(settings.parameters.model_extra)
        entries = [
            (table, *entry)
            for table in ("constraints", "objective")
            for entry in _given(getattr(settings, table).own).items()
        ]
        if not (given or entries):
            return {}
        if len(entries) > MOST_FORMULAS:
            raise inputs.refuse("constraints.own", f"there are more than {MOST_FORMULAS} formulas", "Leave some out.")
        quantities = Quantities(scenario)
        taken = {*TAKEN_NAMES, *FUNCTIONS, *quantities.words}
        raise_faults(
            fault for entry in given.items() for fault in _parameter_faults(inputs, *entry, scenario.periods, taken)
        )
        parameters = {name: np.array(value, dtype=float) for name, value in given.items()}

        formulas: list[Formula] = []
        faults: list[Fault] = []
        used: set[str] = set()
        for table, name, text in entries:
            key = f"{table}.own.{name}"
            try:
                _require_usable(inputs, key, name, text, taken)
                if table == "objective" and scenario.minimize != "cost":
                    problem = f"it is a cost, but objective.minimize is '{scenario.minimize}'"
                    raise inputs.refuse(key, problem, "Remove it, or minimize the cost.")
                taken.add(name)
                reader = Reader(Source(str(text), inputs.file, key), scenario, quantities, parameters)
                formulas += [reader.cost(name)] if table == "objective" else reader.limits(name)
                used |= reader.used_parameters
            except InputError as error:
                faults += error.faults
        raise_faults(faults)
        unused = tuple(name for name in given if name not in used)
        return {FORMULAS: Formulas(tuple(formulas), scenario.periods, given, unused)}

    def names(self, scenario: Scenario) -> Sequence[str]:
        return list(dict.fromkeys(formula.name for formula in formulas_of(scenario)))

    def declared(self, scenario: Scenario) -> Mapping[str, Any]:
        if not formulas_of(scenario):
            return {}
        texts = {
            one.name: {"formula": one.text, "is_cost": one.is_cost, "over_horizon": one.is_over_horizon}
            for one in reversed(formulas_of(scenario))
        }
        return {"formulas": texts, "parameters": dict(scenario.data(FORMULAS).parameters)}

    def result_values(self, scenario: Scenario, verdict: Verdict) -> Mapping[str, Any]:
        return {"formulas": list(names)} if (names := self.names(scenario)) else {}


SPEC = FormulaSpec()
