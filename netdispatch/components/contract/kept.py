"""What the earlier windows of a rolling horizon kept."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import numpy as np

from netdispatch.model.dispatch import Dispatch

State = TypeVar("State")


class Kept:
    """The periods that one window kept, and through `carried` and `total` all those before them.

    What is worked out for a window's periods is remembered, so a late window takes no longer than an early one.
    """

    def __init__(self, dispatch: Dispatch, handed_on: Mapping[str, np.ndarray], earlier: "Kept | None") -> None:
        self.dispatch = dispatch
        self.handed_on = handed_on  # by the checks, for each of these periods
        self.first: Dispatch = earlier.first if earlier else dispatch  # what the first window kept
        self._earlier = earlier
        self._states: dict[Hashable, Any] = {}

    def carried(self, name: Hashable, initial: State, after: Callable[[State, "Kept"], State]) -> State:
        """A state at the end of these periods. `after` gives it at the end of a window's from that at their start.

        Under one `name`, the other two must be the same for every window.
        """
        waiting = []
        kept: Kept | None = self
        while kept and name not in kept._states:
            waiting.append(kept)
            kept = kept._earlier
        state = kept._states[name] if kept else initial
        for kept in reversed(waiting):
            state = kept._states[name] = after(state, kept)
        return state

    def total(self, name: Hashable, of_window: Callable[["Kept"], Any]) -> Any:
        """The sum over all windows so far."""
        return self.carried(name, 0.0, lambda so_far, kept: so_far + of_window(kept))
