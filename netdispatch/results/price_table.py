"""The parts of the prices as a table, and the words that go with them."""

import numpy as np

from netdispatch.model.errors import abridge
from netdispatch.results.dispatch_record import DispatchRecord
from netdispatch.results.period_terms import MOST_PERIODS_AS_ROWS
from netdispatch.results.tabulation import Column, column_a_period

MAIN_PARTS = ("energy", "losses", "congestion")


def priced_places(result: DispatchRecord) -> tuple[str, list[str]]:
    """What has a price of its own, and their names. Under B-coefficients, each unit stands for its bus."""
    return ("unit", result.units) if result.buses is None else ("bus", [str(bus) for bus in result.buses])


def mean_prices(result: DispatchRecord) -> dict[str, np.ndarray]:
    """Each place's price and then its parts, as means over the periods."""
    parts = result.mean_price_parts
    assert parts is not None
    return {"price": np.sum([parts[name] for name in MAIN_PARTS], axis=0), **parts}


def over_which_periods(result: DispatchRecord) -> str:
    """For a title: ", the mean of 24 hours", or nothing if there is only one."""
    horizon = result.horizon
    return f", the mean of {horizon.counted(horizon.periods)}" if horizon.periods > 1 else ""


def reference_note(result: DispatchRecord) -> str:
    if not result.reference_buses:
        return "Energy is the price at the load. Losses are by the B-coefficients."
    if len(result.reference_buses) == 1:
        return f"Energy is the price at bus {result.reference_buses[0]}, the slack."
    return f"Energy is the price at the slack of each island and period: buses {abridge(result.reference_buses)}."


def price_part_columns(result: DispatchRecord) -> list[Column]:
    """The means, then the main parts of each period of a short horizon. It has no rows without such prices."""
    place = Column("unit", str, result.units) if result.buses is None else Column("bus", int, result.buses)
    if result.mean_price_parts is None:
        return [place._replace(values=[])]
    columns = [place, *(Column(name, float, means) for name, means in mean_prices(result).items())]
    if result.price_parts is not None and 1 < result.horizon.periods <= MOST_PERIODS_AS_ROWS:
        columns += [column for name in MAIN_PARTS for column in column_a_period(name, result.price_parts[name])]
    return columns
