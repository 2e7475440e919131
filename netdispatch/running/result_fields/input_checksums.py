"""Checksums of the data that a result does not repeat, by which `diff` tells which of them changed."""

from typing import Any

import numpy as np

from netdispatch.model.network import Grid
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import Units
from netdispatch.running.fingerprint import fingerprint

CHARACTERS = 12
OF_UNITS = {
    "costs of the units": ("cost", "cost_points", "valve_e", "valve_f", "fuels"),
    "emission of the units": ("emis", "emis_eta", "emis_lambda", "emis_points"),
    "ramps of the units": ("ramp_up_mw", "ramp_down_mw"),
    "initial states of the units": ("p_initial_mw", "initial_h"),
    "energy limits of the units": ("energy_max_mwh",),
    "start-up costs of the units": ("startup_steps",),
    "units that must run": ("must_run",),
}


def _rounded(value: Any) -> Any:
    """To seven digits, so that numbers which went through a file still agree."""
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "fc":
        with np.errstate(over="ignore"):
            single = value.astype(np.complex64 if value.dtype.kind == "c" else np.float32)
        return np.where(np.isnan(single), np.nan, single + 0)  # one pattern of bits for NaN, and one for zero
    return value


def _of_units(units: Units) -> dict[str, Any]:
    """In the order of their names, since that of the table's rows means nothing."""
    order = np.argsort(units.names)

    def in_order(column: Any) -> Any:
        return column[order] if isinstance(column, np.ndarray) else [column[at] for at in order if column]

    data = {label: [in_order(getattr(units, name)) for name in names] for label, names in OF_UNITS.items()}
    for pollutant, curves in units.pollutants.items():
        data[f"emission of {pollutant} of the units"] = [in_order(column) for column in curves]
    return data


def _of_the_network(grid: Grid) -> dict[str, Any]:
    generators = grid.generators
    return {
        "branches' ends, impedances and taps": [grid.branches.ends, grid.branches.y_pu, grid.base_mva],
        "angle limits": grid.branches.angle_rad[np.isfinite(grid.branches.angle_rad)],
        "shunts": grid.shunt_pu,
        "loads at the buses": grid.buses.load_mva,
        "loads' dependence on the voltage": list(vars(grid.zip_loads).values()) if grid.zip_loads else None,
        "wards, motors and fixed storage": grid.other_load_mva,
        "fixed generation": grid.fixed_generation_mva,
        "set-points and slacks": [
            *(generators.regulates, generators.adjustable, generators.vm_pu, generators.q_mvar),
            *(generators.q_per_p, generators.slacks, generators.held_angle_rad),
        ],
        "losses of the DC lines": [grid.links.kept_share, grid.links.loss_mw] if grid.links.names else None,
    }


def input_checksums(scenario: Scenario) -> dict[str, str]:
    data = _of_units(scenario.units)
    if scenario.grid:
        data |= _of_the_network(scenario.grid)
    if scenario.security:
        data["limits after outages"] = scenario.security.own_limits
    data["loss coefficients"] = scenario.loss
    data |= {f"series of {name}": rows for name, rows in vars(scenario.series).items()}
    data |= {name.replace("_", " "): own for name, own in scenario.extras.items()}
    return {label: fingerprint(_rounded(own)).hex()[:CHARACTERS] for label, own in data.items() if own is not None}
