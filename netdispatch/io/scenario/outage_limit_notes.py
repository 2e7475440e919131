"""What a result says of the limits after an outage: which of them hold, and which the study leaves unused."""

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.model.errors import abridge
from netdispatch.model.network import Grid
from netdispatch.model.security import LOADING_COLUMNS, VOLTAGE_COLUMNS, Security
from netdispatch.network.outages.limits import is_a_percentage, matpower_rating_mva, of_circuits


def _names(grid: Grid, circuits: np.ndarray) -> str:
    return abridge(grid.circuits.names[at] for at in np.flatnonzero(circuits))


def _chosen_rating(inputs: Inputs, grid: Grid, rating: str) -> None:
    """Of rating B or C."""
    reading = inputs.reading
    normal_mva = grid.circuits.rating_mva
    chosen_mva = matpower_rating_mva(grid, rating)
    is_missing = np.isnan(chosen_mva)
    if (negative := chosen_mva < 0).any():
        problem = f"RATE_{rating} is negative for {_names(grid, negative)}"
        raise inputs.refuse("security.rating", problem, "Correct it in the case. A rating of 0 means no limit.")
    if (is_missing | (chosen_mva == normal_mva)).all():
        reason = f"each branch's RATE_{rating} equals its RATE_A"
        if is_missing.all():
            reason = (
                f"only a MATPOWER or PSS/E case has a RATE_{rating}. For a pandapower net, give {LOADING_COLUMNS[0]}"
            )
        reading.warnings.append(f'security.rating = "{rating}" has no effect: {reason}.')
        return
    reading.assumptions.append(f"After an outage, loadings and their limits are in percent of rating {rating}.")
    if (keeps_its_own := is_missing & np.isfinite(normal_mva)).any():
        names = _names(grid, keeps_its_own)
        reading.assumptions.append(f"{names}: no RATE_{rating} applies, so the normal rating holds after an outage.")
    if (freed := np.isinf(chosen_mva) & np.isfinite(normal_mva)).any():
        reading.warnings.append(
            f"{_names(grid, freed)}: RATE_{rating} is 0, which means no limit, "
            "so the loading is not limited after an outage."
        )
    if (tighter := (chosen_mva < normal_mva) & np.isfinite(normal_mva)).any():
        reading.warnings.append(f"{_names(grid, tighter)}: RATE_{rating} is lower than RATE_A.")


def _unused_ratings(reading: Reading, grid: Grid, security: Security) -> None:
    in_use_mva = security.eased(grid).circuits.rating_mva
    unused = []
    for rating in ("B", "C"):
        rating_mva = matpower_rating_mva(grid, rating)
        if (np.isfinite(rating_mva) & (rating_mva != in_use_mva)).any():
            unused.append(rating)
    if unused:
        columns = " and ".join(f"RATE_{rating}" for rating in unused)
        subject = "Ratings B and C are" if len(unused) == 2 else f"Rating {unused[0]} is"
        reading.assumptions.append(
            f"{subject} in the case ({columns}) but not used: rating {security.rating} holds after an outage. "
            "To choose another, set security.rating."
        )


def _own_loading_limits(reading: Reading, grid: Grid, security: Security) -> None:
    by_column = {column: of_circuits(grid, column) for column in LOADING_COLUMNS}
    for column, percent in by_column.items():
        is_given = ~np.isnan(percent)
        is_usable = is_a_percentage(percent)
        if is_given.any() and security.loading_percent is not None:
            reading.assumptions.append(f"security.loading_percent overrides the {column} of {_names(grid, is_given)}.")
            continue
        if is_usable.any():
            reading.assumptions.append(f"After an outage, {column} limits {_names(grid, is_usable)}.")
        if (unusable := is_given & ~is_usable).any():
            reading.warnings.append(f"{_names(grid, unusable)}: {column} is not a positive number, and is not used.")
    first, second = by_column.values()
    disagree = is_a_percentage(first) & is_a_percentage(second) & (first != second)
    if disagree.any() and security.loading_percent is None:
        reading.warnings.append(f"{_names(grid, disagree)}: {' and '.join(by_column)} differ, so the lower holds.")


def _own_voltage_limits(inputs: Inputs, grid: Grid, security: Security) -> None:
    assert security.own_limits is not None
    for column, limit_pu in zip(VOLTAGE_COLUMNS, security.own_limits.vm_limits_pu):
        if buses := abridge(grid.buses.number[~np.isnan(limit_pu)]):
            note = f"After an outage, {column} limits bus {buses}."
            if security.voltage_margin_pu > 0:
                note = f"security.voltage_margin_pu overrides the {column} of bus {buses}."
            inputs.reading.assumptions.append(note)
    after = security.eased(grid).buses
    if (crossed := after.vm_min_pu > after.vm_max_pu).any():
        problem = f"after an outage, the lower voltage limit of bus {abridge(after.number[crossed])} is above the upper"
        raise inputs.refuse("security", problem, f"Correct {' or '.join(VOLTAGE_COLUMNS)} in the network.")


def explain_outage_limits(inputs: Inputs, grid: Grid, security: Security) -> None:
    """Add the notes and warnings to the reading, and refuse a limit that makes no sense."""
    if security.rating != "A":
        _chosen_rating(inputs, grid, security.rating)
    _unused_ratings(inputs.reading, grid, security)
    _own_loading_limits(inputs.reading, grid, security)
    _own_voltage_limits(inputs, grid, security)
