"""A dispatch in any form in which a study takes one: a file, a result, a table in memory or an array."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from netdispatch.components.contract.given import GivenValues, columns_of_field, decisions_of
from netdispatch.components.contract.spec import all_given
from netdispatch.io.dispatches.digits import digits_of_floats, rounding_of_one_kind
from netdispatch.io.dispatches.labels import control_mend, control_names
from netdispatch.io.dispatches.states import with_states
from netdispatch.io.dispatches.table import dispatch_from_sheets, read_dispatch_table
from netdispatch.io.files import Reading
from netdispatch.io.units.labels import UnitLabels
from netdispatch.model.commitment import ON
from netdispatch.model.controls import CONTROLS
from netdispatch.model.errors import Fault, abridge, bad_input, raise_faults
from netdispatch.model.printed import PrintedDispatch
from netdispatch.model.scenario import Scenario
from netdispatch.results.dispatch_result import Result
from netdispatch.results.front import Front
from netdispatch.results.stored import load_result

IN_MEMORY = "the dispatch"


class Tabular(Protocol):
    """A DataFrame, a Series or an array. Naming pandas' classes would import it for every study."""

    def __array__(self) -> np.ndarray: ...


DispatchLike: TypeAlias = str | os.PathLike[str] | Result | Front | Tabular | Mapping[str, Any] | Sequence[Any]


def _by_name(scenario: Scenario, names: list[str], arrays: list[Any], file: str) -> PrintedDispatch:
    wanted = scenario.units.names
    if odd := set(wanted) ^ set(names):
        raise bad_input(
            file, "units", f"its units and the scenario's differ in {abridge(sorted(odd))}", "Name the same ones."
        )
    order = [names.index(name) for name in wanted]
    p_mw, vm_pu, q_mvar = (None if array is None else np.asarray(array)[:, order] for array in arrays)
    return PrintedDispatch(_outputs(scenario, p_mw, file), vm_pu, q_mvar, is_a_result=True)


def _outputs(scenario: Scenario, given: Any, file: str) -> np.ndarray:
    mend = f"Give {scenario.periods} row(s) of {len(scenario.units)} outputs in MW."
    try:
        p_mw = np.atleast_2d(np.array(given, dtype=float))
    except (TypeError, ValueError) as error:
        raise bad_input(file, "", "the dispatch is not a table of numbers", mend) from error
    if p_mw.shape != scenario.shape:
        raise bad_input(file, "", f"the dispatch has the shape {p_mw.shape}", mend)
    return p_mw


def _control_values(scenario: Scenario, result: Result | None, file: str) -> dict[str, np.ndarray]:
    """A dispatch's `others`: the result's settings in the order of the scenario's controls, and NaN for the rest."""
    wanted = control_names(scenario)
    values = np.full((scenario.periods, len(wanted)), np.nan)
    if result is not None and result.controls:
        raise_faults(
            Fault(file, "controls", f"'{name}' is not a control of the scenario", control_mend(str(name), wanted))
            for name in result.controls
            if name not in wanted
        )
        if result.control_values is None or result.control_values.shape != (scenario.periods, len(result.controls)):
            mend = f"Give {scenario.periods} row(s) of {len(result.controls)} values."
            raise bad_input(file, "control_values", "they do not match the periods and the controls", mend)
        values[:, [wanted.index(name) for name in result.controls]] = result.control_values
    return {CONTROLS: values} if wanted else {}


def _states(scenario: Scenario, result: Result, file: str) -> np.ndarray:
    """(periods, units): the result's `on`, in the order of the scenario's units."""
    if result.on is None:
        return np.full(scenario.shape, np.nan)
    on = columns_of_field(result, ON, len(result.units), file).T
    if not np.isin(on[~np.isnan(on)], (0, 1)).all():
        raise bad_input(file, ON, "a value is neither true nor false", "Write true or false, or 1 or 0.")
    return on[:, [result.units.index(name) for name in scenario.units.names]]


def _of_components(scenario: Scenario, result: Result | None, file: str, reading: Reading) -> dict[str, np.ndarray]:
    values = GivenValues(scenario.periods)
    readers = list(all_given(scenario))
    for reader in readers if result else ():
        reader.take_from_result(result, values, file)
    return decisions_of(readers, values, file, reading)


def _check_times(scenario: Scenario, result: Result, file: str, reading: Reading) -> None:
    if result.period_minutes != scenario.period_minutes:
        problem = f"its periods last {result.period_minutes:g} minutes, and the scenario's {scenario.period_minutes:g}"
        raise bad_input(file, "period_minutes", problem, "Give the scenario that length as time.period_minutes.")
    if result.times and scenario.times and result.times[0] != scenario.times[0]:
        reading.warnings.append(f"The result begins at {result.times[0]}, and the scenario at {scenario.times[0]}.")


def _may_have_labels(given: object) -> bool:
    is_list_of_rows = isinstance(given, list | tuple) and any(isinstance(row, Mapping) for row in given)
    return is_list_of_rows or isinstance(given, Mapping) or hasattr(given, "iloc")


def read_dispatch(scenario: Scenario, given: Any, reading: Reading) -> PrintedDispatch:
    file = IN_MEMORY
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        if path.suffix.lower() != ".json" and not os.path.isdir(path):
            return read_dispatch_table(path, scenario, reading)
        file = str(path)
        given = load_result(path)
        reading.paths.append((path / "result.json" if os.path.isdir(path) else path).absolute())
    if isinstance(given, Front):
        given = given.front[given.compromise]
        reading.warnings.append("The result is a front; its best compromise was checked.")
    if isinstance(given, Result):
        dispatch = _by_name(scenario, given.units, [given.p_mw, given.vm_set_pu, given.q_mvar], file)
        _check_times(scenario, given, file, reading)
        others = _of_components(scenario, given, file, reading)
        dispatch = replace(dispatch, others=others | _control_values(scenario, given, file))
        dispatch = with_states(dispatch, _states(scenario, given, file), scenario, file)
        same_buses = scenario.grid is not None and given.buses == scenario.grid.buses.number.tolist()
        if same_buses and given.vm_pu is not None and given.va_degree is not None:
            voltage_pu = given.vm_pu * np.exp(1j * np.radians(given.va_degree))
            return replace(dispatch, bus_voltage_pu=voltage_pu, bus_vm_pu=given.vm_pu)
        return dispatch
    if _may_have_labels(given):
        from netdispatch.io.layout.frame_layouts import sheet_of_dispatch

        if sheet := sheet_of_dispatch(given, file, UnitLabels(scenario.units.names)):
            return dispatch_from_sheets([sheet], scenario, reading)
    others = _of_components(scenario, None, file, reading) | _control_values(scenario, None, file)
    p_mw = _outputs(scenario, given, file)
    return PrintedDispatch(p_mw, others=others, rounding={"p_mw": rounding_of_one_kind(p_mw, digits_of_floats(p_mw))})
