"""The stores' decisions in a user's dispatch."""

from typing import Any

import numpy as np

from netdispatch.components.contract.given import Given, GivenValues
from netdispatch.components.storage.stores import INITIAL_MWH, STORAGE_MVAR, STORAGE_MW
from netdispatch.io.files import Reading
from netdispatch.model.errors import abridge, bad_input


class GivenStorage(Given):
    """A cyclic store's first energy stands under `initial_mwh:NAME`, in the first period or the same in several."""

    like_a_unit = {"p_mw": STORAGE_MW, "q_mvar": STORAGE_MVAR}
    made_once = (INITIAL_MWH,)

    def take_from_result(self, result: Any, values: GivenValues, file: str) -> None:
        super().take_from_result(result, values, file)
        if not result.stores or result.initial_mwh is None:
            return
        if np.shape(result.initial_mwh) != (len(result.stores),) or np.isinf(result.initial_mwh).any():
            raise bad_input(file, INITIAL_MWH, "it does not fit the result", "Give one finite value for each store.")
        for name, initial_mwh in zip(result.stores, result.initial_mwh):
            values[INITIAL_MWH, self.labels.names.index(name)][0] = initial_mwh

    def _first_mwh(self, values: GivenValues, at: int, file: str) -> float:
        """NaN if it is not given."""
        column = values[INITIAL_MWH, at]
        given_mwh = column[~np.isnan(column)]
        if len(given_mwh) and (np.isnan(column[0]) or (given_mwh != column[0]).any()):
            mend = "It is the energy before the first period. Give it there, and the same or nothing in the rest."
            raise bad_input(file, f"{INITIAL_MWH}:{self.labels.names[at]}", "it differs between the periods", mend)
        return column[0]

    def decisions(self, values: GivenValues, file: str, reading: Reading) -> dict[str, np.ndarray]:
        """A first energy that is not given is left to the verifier."""
        found = super().decisions(values, file, reading)
        if not (stores := self.scenario.stores):
            return found
        names = np.array(stores.names)
        first_mwh = np.array([self._first_mwh(values, at, file) for at in range(len(stores))])
        is_given = ~np.isnan(first_mwh)
        if (is_overruled := is_given & ~stores.cyclic & ~np.isclose(first_mwh, stores.initial_mwh)).any():
            reading.warnings.append(
                f"The dispatch gives another initial_mwh for {abridge(names[is_overruled])} than the scenario. "
                "Only a cyclic store's is a decision, so the scenario's was used."
            )
        if (is_open := stores.cyclic & ~is_given).any():
            reading.assumptions.append(
                f"The dispatch gives no initial_mwh for {abridge(names[is_open])}, "
                "so the first energy was chosen to suit its schedule."
            )
        if stores.cyclic.any():
            found[INITIAL_MWH] = np.tile(first_mwh[stores.cyclic], (self.scenario.periods, 1))
        return found
