"""The keys and the result fields of the controls, and how they are read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pydantic import Field

from netdispatch.components.contract.elements import table_keys
from netdispatch.components.contract.spec import Draft, Spec
from netdispatch.components.controls.columns import controls_from_sheets
from netdispatch.io.files import Reading
from netdispatch.io.scenario.keys import DataKey, ScenarioInputs
from netdispatch.model.controls import CONTROLS, Control
from netdispatch.model.errors import Fault, raise_faults
from netdispatch.model.fields import doc, floats
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import Kind, Verdict

_TABLE = table_keys("The taps, shifts and shunts that are decisions: a table of `kind, at, min, max, step`.")
_TAPS = Field(False, description="A pandapower net's tap changers are decisions, in their own ranges and steps.")
_SHUNTS = Field(False, description="The net's shunts are decisions, from step 0 to their `max_step`.")


@dataclass(eq=False, repr=False, kw_only=True)
class ControlFields:
    controls: list[str] | None = doc("The taps, shifts and shunts that are decisions, by name; null if there are none.")
    control_values: np.ndarray | None = doc(
        "`[period][control]`: a tap's ratio, a shift's degrees, a tap changer's position, or the Mvar that a shunt "
        "injects at 1 pu.",
        read=floats,
    )


def _controls_of(inputs: ScenarioInputs, draft: Draft, reading: Reading) -> list[Control]:
    """The cells that set them are made on the working copy of the net."""
    from netdispatch.components.controls.control_list import ControlList
    from netdispatch.network.from_pandapower.calling import blaming

    section = inputs.settings.controls
    table = inputs.table("controls.file")
    rows, faults = controls_from_sheets(table.sheets(section.sheet, reading), reading) if table else ([], [])
    lacking = {}
    with blaming(draft.net_label):
        found = ControlList(draft.net, draft.net_label, reading)
        found.add_rows(rows, overrides_own_shunts=section.shunts)
        if section.taps and not found.add_own_taps():
            lacking["controls.taps"] = "the network has no tap changer in service with a tap_min and a tap_max"
        if section.shunts and not found.add_own_shunts():
            lacking["controls.shunts"] = "the network has no shunt in service with a q_mvar and a max_step"
    raise_faults([*faults, *found.faults])
    if not found.controls:
        mend = "Give the ranges in a table under controls.file, or remove this key."
        raise_faults(Fault(inputs.file, key, problem, mend) for key, problem in lacking.items())
    reading.warnings += [f"{key} adds no control: {problem}." for key, problem in lacking.items()]
    return found.controls


class ControlsSpec(Spec):
    keys = {"controls": _TABLE | {"taps": (bool, _TAPS), "shunts": (bool, _SHUNTS)}}
    data_keys = (DataKey("controls.file", "records", "the control table", "controls.csv", stands_for_table=True),)
    kinds = {
        "control": Kind("Control", "setting", ""),
        "control_step": Kind("Control step", "setting, against the nearest step,", ""),
    }
    fields = ControlFields
    names_field = "controls"

    def read_with_system(self, inputs: ScenarioInputs, draft: Draft, reading: Reading) -> None:
        section = inputs.settings.controls
        if section.file is None and not (section.taps or section.shunts):
            return
        if draft.net is None:
            raise inputs.refuse("controls", "taps and shunts need a network", "Add [network], or remove [controls].")
        draft.controls.extend(_controls_of(inputs, draft, reading))

    def names(self, scenario: Scenario) -> Sequence[str]:
        return [control.name for control in scenario.grid.controls] if scenario.grid else ()

    def declared(self, scenario: Scenario) -> Mapping[str, Any]:
        rows = [
            {
                "name": one.name,
                "kind": one.kind,
                "min": one.low,
                "max": one.high,
                "step": one.step,
                "knob": asdict(one.net_parameter),
            }
            for one in (scenario.grid.controls if scenario.grid else ())
        ]
        return {"controls": rows} if rows else {}

    def result_values(self, scenario: Scenario, verdict: Verdict) -> Mapping[str, Any]:
        names = self.names(scenario)
        return {"controls": list(names), "control_values": verdict.dispatch.others[CONTROLS]} if names else {}


SPEC = ControlsSpec()
