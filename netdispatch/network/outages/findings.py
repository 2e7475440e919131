"""What the screening of a whole dispatch finds, for the verifier to confirm: figures, and broken and binding limits."""

from collections.abc import Iterator

import numpy as np

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.network import LOWER, UPPER
from netdispatch.model.security import INTACT, NOTHING, Outage, OutageFigures
from netdispatch.model.verdict import Screening, Violation
from netdispatch.network.outages.screening import Cases, OutageScreen

RAMP_IN_TOLERANCES = 10  # how near its ramp a move counts as binding


def _findings(screen: OutageScreen, cases: Cases, where: np.ndarray, kept: bool) -> list[Violation]:
    """Of a circuit's ends, only the worse."""
    found: dict[tuple, Violation] = {}
    for row, column in sorted(np.argwhere(where).tolist(), key=lambda at: cases.excess_mw[at[0], at[1]]):
        (kind, _, side) = screen.limits[column]
        element = screen.element(cases, row, column)
        value = float(cases.values[row, column])
        limit = float(cases.limits[row, column])
        outage = cases.outages[row]
        found[row, kind, element] = Violation(
            kind, element, cases.period + 1, value, limit, outage=outage.name, _side=side, _is_kept=kept
        )
    return list(found.values())


def _binding_ramps(screen: OutageScreen, cases: Cases, meets_a_limit: np.ndarray) -> Iterator[Violation]:
    """In an action that only just serves, or that makes up for a unit with nothing to spare."""
    if cases.moves_mw is None or screen.ramps_mw is None:
        return
    near_mw = RAMP_IN_TOLERANCES * screen.tolerance_mw
    is_at_ramp = (np.abs(cases.moves_mw - screen.ramps_mw[:, None]) < near_mw) & (screen.ramps_mw != 0)[:, None]
    is_slack_at_ramp = np.take_along_axis(is_at_ramp[LOWER] | is_at_ramp[UPPER], cases.slacks, axis=1)
    for side, row, unit in np.argwhere(is_at_ramp).tolist():
        outage = cases.outages[row]
        is_tight = meets_a_limit[row] or (outage.unit != NOTHING and is_slack_at_ramp[row].any())
        if is_tight and cases.acts(row) and unit != outage.unit:
            values = float(cases.moves_mw[row, unit]), float(screen.ramps_mw[side, unit])
            name = screen.core.units.names[unit]
            yield Violation("ramp", name, cases.period + 1, *values, outage=outage.name, _side=side, _is_kept=True)


def _note(screen: OutageScreen, figures: OutageFigures, cases: Cases, first: int) -> None:
    rows = np.flatnonzero(cases.converged)
    vm_pu = np.abs(cases.voltage_pu[np.ix_(rows, screen.grid.buses.node)])
    figures.note((cases.period, first + rows), screen.loading_percent(cases)[rows], vm_pu)
    if cases.moves_mw is not None:
        figures.redispatch_mw[cases.period, first + rows] = cases.moves_mw[rows]


def screen_outages(screen: OutageScreen, dispatch: Dispatch, tolerance_mw: float) -> Screening:
    """A period whose intact load flow has no solution is passed over."""
    assert screen.core.security is not None and dispatch.bus_voltage_pu is not None
    outages = screen.core.security.counted
    violations = list[Violation]()
    binding = list[Violation]()
    shape = screen.core.periods, len(outages)
    figures = OutageFigures.unknown(screen.core.periods, screen.core.security, len(screen.core.units))
    excess_mw = np.full(shape, -np.inf)
    in_mw = ~screen.is_of_kind("voltage", "angle")
    is_ramp = screen.is_of_kind("ramp")
    tolerance = np.where(in_mw, tolerance_mw, screen.tolerance_mw)
    for t in np.flatnonzero(np.isfinite(dispatch.bus_voltage_pu).all(axis=1)).tolist():
        first = 0
        intact = screen.cases_after(dispatch, t, [INTACT], None)
        for cases in screen.each(dispatch, t, outages, retry=True):
            _note(screen, figures, cases, first)
            excess_mw[t, first : first + len(cases.outages)], first = cases.worst_mw, first + len(cases.outages)
            has_moved = ~np.isclose(cases.excess_mw, intact.excess_mw, rtol=0, atol=screen.tolerance_mw)
            violations += _findings(screen, cases, cases.excess_mw > tolerance, kept=False)
            is_just_met = (np.abs(cases.excess_mw) <= screen.tolerance_mw) & has_moved & ~is_ramp
            binding += _findings(screen, cases, is_just_met, kept=True)
            binding += _binding_ramps(screen, cases, is_just_met.any(axis=1))
            for row in np.flatnonzero(~cases.converged).tolist():
                violations.append(Violation("load_flow", "network", t + 1, None, None, outage=cases.outages[row].name))

    def bus_voltage_pu(t: int, chosen: list[Outage]) -> np.ndarray:
        found = [cases.voltage_pu for cases in screen.as_noted(dispatch, t, chosen, figures)]
        return np.vstack(found)[:, screen.grid.buses.node]

    return Screening(figures, excess_mw, violations, binding, bus_voltage_pu, screen.grid)
