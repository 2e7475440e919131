"""A net's profiles in the periods of a study: the loads at its buses, and its units' limits and prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netdispatch.io.files import Reading
from netdispatch.io.profiles.followers import with_varying_reactive
from netdispatch.io.profiles.profile import NetProfiles, Target
from netdispatch.io.profiles.unit_roles import Role, known_as
from netdispatch.io.tables.series_table import Profiles
from netdispatch.model.element_series import ElementSeries
from netdispatch.model.errors import abridge, bad_input
from netdispatch.model.network import Element, Grid
from netdispatch.model.notes import about
from netdispatch.network.from_pandapower.net_tables import numbers, running

_LIMIT_SERIES = {"min_p_mw": "p_min_mw", "max_p_mw": "p_max_mw"}


@dataclass(frozen=True, eq=False)
class Followed:
    """The profiles that a study follows."""

    profiles: NetProfiles
    net: Any  # as the user gave it
    roles: Mapping[int, Role]

    def _column(self, table: str, index: Sequence[int], column: str, periods: slice) -> np.ndarray:
        """(periods, elements): each one's profile, or else its own value."""
        rows = self.net[table]
        own = numbers(rows, column)[rows.index.get_indexer(index)]
        values = np.tile(own, (periods.stop - periods.start, 1))
        for position, at in enumerate(index):
            if (target := Target(table, at, column)) in self.profiles.by_target:
                values[:, position] = self.profiles.values(target, periods)
        return values

    def _scaled(self, table: str, index: Sequence[int], column: str, periods: slice) -> np.ndarray:
        return self._column(table, index, column, periods) * self._column(table, index, "scaling", periods)

    def _given(self, element: Element, column: str, periods: slice) -> np.ndarray:
        """Into the network. A storage counts its power as a load does."""
        table, at = element
        return (-1 if table == "storage" else 1) * self._scaled(table, [at], column, periods)[:, 0] + 0.0

    def _reactive_outputs(self, grid: Grid, names: Sequence[str], periods: slice, reading: Reading) -> dict[int, Any]:
        """By unit, for those whose reactive output follows a profile."""
        varying = {
            (table, at)
            for table in ("sgen", "storage")
            for at in self.net[table].index[with_varying_reactive(self.net, self.profiles, table)]
        }
        outputs_mvar = {}
        for unit, element in enumerate(known_as(grid.net, list(grid.generators.elements))):
            if element in varying:
                outputs_mvar[unit] = self._given(element, "q_mvar", periods)
                text = "the profile of reactive power is counted in the reactive load of the bus."
                reading.assumptions.append(about(names[unit], "units", text))
        return outputs_mvar

    def loads(
        self, grid: Grid, names: Sequence[str], periods: slice, scale: float, reading: Reading
    ) -> tuple[np.ndarray, ElementSeries]:
        """(periods, buses), and what those totals do not tell of single elements."""
        loads = running(grid.net, "load")
        index = loads.index.tolist()
        own_mva = scale * (self._scaled("load", index, "p_mw", periods) + 0j)
        own_mva.imag = scale * self._scaled("load", index, "q_mvar", periods)
        buses = pd.Index(grid.buses.index)
        position = buses.get_indexer(loads["bus"])
        is_supplied = position >= 0
        if (cut_off := ~is_supplied & own_mva.any(axis=0)).any():
            mend = "Connect the island, give it an ext_grid, or take its buses out of service."
            problem = "it has a profile, but is on an island with no path to a slack"
            raise bad_input(self.profiles.file, f"load {abridge(loads.index[cut_off])}", problem, mend)
        load_mva = np.zeros((len(own_mva), len(buses)), dtype=complex)
        np.add.at(load_mva.T, position[is_supplied], own_mva.T[is_supplied])

        outputs_mvar = self._reactive_outputs(grid, names, periods, reading)
        for unit, q_mvar in outputs_mvar.items():
            _, at = grid.generators.elements[unit]
            load_mva[:, buses.get_loc(grid.net.sgen.at[at, "bus"])] -= 1j * q_mvar
        shares_a_bus = loads["bus"].duplicated(keep=False).to_numpy() & is_supplied
        unit_mvar = np.array(list(outputs_mvar.values())).reshape(-1, len(own_mva)).T
        sharing = tuple(loads.index[shares_a_bus].tolist())
        return load_mva, ElementSeries(sharing, own_mva[:, shares_a_bus], tuple(outputs_mvar), unit_mvar)

    def _prices(self, units: Mapping[Element, int], periods: slice, reading: Reading) -> dict[int, np.ndarray]:
        prices = {}
        for target in [target for target in self.profiles.by_target if target.table == "poly_cost"]:
            table, at = self.net.poly_cost.loc[target.at, ["et", "element"]]
            if table in ("ext_grid", "gen", "sgen") and (table, at) in units:
                prices[units[table, at]] = self.profiles.values(target, periods)
            else:
                text = "the profile is not followed, since the cost is not that of a generator which is dispatched."
                reading.warnings.append(about(f"poly_cost {target.at}", "costs", text))
        return prices

    def of_units(self, grid: Grid, names: Sequence[str], periods: slice, reading: Reading) -> dict[str, Profiles]:
        """As the tables of `[series]` would give them."""
        units = {element: unit for unit, element in enumerate(known_as(grid.net, list(grid.generators.elements)))}
        series: dict[str, dict[int, np.ndarray]] = {"p_min_mw": {}, "p_max_mw": {}}
        series["cost_c1"] = self._prices(units, periods, reading)
        for target in self.profiles.by_target:
            if target.column in _LIMIT_SERIES:
                series[_LIMIT_SERIES[target.column]][units[target.element]] = self.profiles.values(target, periods)
        for unit, role in self.roles.items():
            output_mw = self._given(role.element, "p_mw", periods)
            least_mw = output_mw
            if role.is_curtailable:
                most_mw = series["p_max_mw"].get(unit, role.most_mw)
                if (output_mw > most_mw).any():
                    text = "the profile passes the greatest output, which still applies."
                    reading.assumptions.append(about(names[unit], "units", text))
                output_mw = np.minimum(output_mw, most_mw)
                least_mw = np.minimum(output_mw, series["p_min_mw"].get(unit, role.least_mw))
            elif unit in series["p_min_mw"] or unit in series["p_max_mw"]:
                text = "the profiles of the limits are not followed, since the output follows its own."
                reading.warnings.append(about(names[unit], "units", text))
            series["p_max_mw"][unit] = output_mw
            if not role.is_curtailable or unit in series["p_min_mw"] or (least_mw != role.least_mw).any():
                series["p_min_mw"][unit] = least_mw
        axis = self.profiles.axis.part(periods)
        return {
            name: Profiles(axis, np.column_stack(list(by_unit.values())), list(by_unit))
            for name, by_unit in series.items()
            if by_unit
        }
