"""What a dispatch says of which units are on, as the verifier takes it."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from netdispatch.model.commitment import ON
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import abridge, bad_input
from netdispatch.model.scenario import Scenario

AnyDispatch = TypeVar("AnyDispatch", bound=Dispatch)


def with_states(dispatch: AnyDispatch, on: np.ndarray, scenario: Scenario, file: str) -> AnyDispatch:
    """`on` is (periods, units): 1, 0, or NaN where it is not stated."""
    off = on == 0
    if scenario.commitment:
        p_mw = np.where(off & np.isnan(dispatch.p_mw), 0.0, dispatch.p_mw)  # a slack's output may be left out
        return replace(dispatch, p_mw=p_mw, others={**dispatch.others, ON: on})
    if off.any():
        names = abridge(np.array(scenario.units.names)[off.any(axis=0)])
        problem = f"the dispatch switches {names} off, but in the scenario every unit is always on"
        raise bad_input(file, ON, problem, "Set units.commit to true.")
    return dispatch
