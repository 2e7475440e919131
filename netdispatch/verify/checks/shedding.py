"""No more is shed than a bus has, at its own power factor, and each MWh is paid for."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netdispatch.components.shedding.given import SHED_MW
from netdispatch.model.dispatch import Dispatch
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import TermValue
from netdispatch.verify.check import Check, Checked, Supplied
from netdispatch.verify.limits import Limit


def _loads_mva(scenario: Scenario) -> np.ndarray:
    """(periods, the buses that ever have a load), or one column without a network."""
    return scenario.bus_load_mva[:, scenario.load_buses] if scenario.grid else scenario.demand_mw[:, None] + 0j


class SheddingCheck(Check):
    def decisions(self, scenario: Scenario) -> Mapping[str, Sequence[str]]:
        return {} if scenario.shedding_cost is None else {SHED_MW: scenario.load_names}

    def supplied(self, scenario: Scenario, dispatch: Dispatch) -> Iterator[Supplied]:
        if scenario.shedding_cost is None:
            return
        load_mva = _loads_mva(scenario)
        mvar_per_mw = np.divide(load_mva.imag, load_mva.real, out=np.zeros(load_mva.shape), where=load_mva.real > 0)
        shed_mva = dispatch.others[SHED_MW] * (1 + 1j * mvar_per_mw)
        yield Supplied(shed_mva, scenario.load_buses if scenario.grid else None)

    def limits(self, checked: Checked) -> Iterator[Limit]:
        scenario = checked.scenario
        if scenario.shedding_cost is not None:
            most_mw = np.maximum(_loads_mva(scenario).real, 0.0)
            shed_mw = checked.dispatch.others[SHED_MW]
            yield Limit("shedding", scenario.load_names, shed_mw, 0.0, most_mw, checked.tolerance_mw, can_bind=False)

    def costs(self, checked: Checked) -> Iterator[TermValue]:
        scenario = checked.scenario
        if scenario.shedding_cost is not None:
            shed_mwh = scenario.hours * checked.dispatch.others[SHED_MW].sum(axis=1)
            yield TermValue.of_periods("shedding", scenario.shedding_cost * shed_mwh, weight=1.0)


CHECK = SheddingCheck()
