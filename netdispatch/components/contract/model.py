"""A component's `model.py`: what it adds to the statement, and what it carries from one rolling window to the next."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netdispatch.components import each
from netdispatch.components.contract.kept import Kept
from netdispatch.model.scenario import Scenario
from netdispatch.problem.expression import Expression
from netdispatch.problem.statement import Statement


class Window(NamedTuple):
    """Some periods of a rolling horizon, which are about to be solved."""

    scenario: Scenario  # of these periods alone
    start: int
    stop: int
    kept: Kept | None  # of the periods before, if there are any
    is_last: bool
    fair_share: float  # its demand, over that from its start to the end of the horizon
    is_shortsighted: bool  # a heuristic takes one period at a time, and would see no reason to provide for later ones
    notes: dict[str, Any]  # the same for every window: a place for what is worked out only once


class Model:
    """The module calls its instance `MODEL`."""

    def state(self, statement: Statement, scenario: Scenario) -> None:
        """Its decisions, injections, limits and terms. It says nothing if the scenario does not use it."""

    def offered(self, statement: Statement, scenario: Scenario, name: str, sense: int) -> Expression | None:
        """(periods, labels): one of its spec's offers that is no decision or level, stated only when it is named."""
        return None

    def window_data(self, scenario: Scenario, window: Window) -> Sequence[Mapping[str, Any]]:
        """Its data for a window of this scenario, by name, where they are not those of the whole.

        It may give several choices, from the most careful on. The next is tried only if the window has no solution.
        """
        return ()

    def expected_level_prices(self, scenario: Scenario, period: int) -> Mapping[str, np.ndarray]:
        """What one unit of each of its levels is worth before this period, for a bound without prices."""
        return {}

    def impossibilities(self, scenario: Scenario) -> Iterator[str]:
        """Sentences for a diagnosis. Each proves, from its own data alone, that no dispatch exists."""
        return iter(())

    def idle_keys(self, scenario: Scenario) -> Iterator[tuple[str, str]]:
        """Each of its keys that can have no effect, with the reason."""
        return iter(())


def models() -> Sequence[Model]:
    return each("netdispatch.components.{}.model", "MODEL")


def impossibilities(scenario: Scenario) -> list[str]:
    """None for a part of a horizon, whose data are not the user's own."""
    if scenario.share_of_whole < 1:
        return []
    return [sentence for model in models() for sentence in model.impossibilities(scenario)]
