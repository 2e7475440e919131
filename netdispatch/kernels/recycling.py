"""Large results in memory that has been used before.

The system hands out a large array as fresh pages, and the first write to each of them stops the thread. That can take
as long as the work that fills them, and a second core does not halve it.
"""

import math
import weakref
from collections import deque
from contextlib import suppress

import numpy as np

SMALL_BYTES = 2**16  # the allocator reuses less than this by itself
MOST_KEPT = 2  # a loop holds its last result while it asks for the next


class Recycler:
    """Arrays for one purpose. Memory is used again only once its array and every view of that are gone."""

    def __init__(self) -> None:
        self._unused = deque[np.ndarray](maxlen=MOST_KEPT)

    def __reduce__(self) -> tuple:
        return Recycler, ()

    def empty(self, *shape: int) -> np.ndarray:
        """Of floats."""
        size = math.prod(shape)
        if 8 * size < SMALL_BYTES:
            return np.empty(shape)
        memory = self._memory_for(size)
        # A view refers to the array that owns its data. Behind a memoryview, `lent` is that array for all of its views.
        lent = np.frombuffer(memory.data, count=size)
        weakref.finalize(lent, self._unused.append, memory).atexit = False
        return lent.reshape(shape)

    def _memory_for(self, size: int) -> np.ndarray:
        """What is too small is let go, and so is what a small result would keep from the system."""
        with suppress(IndexError):
            while True:
                memory = self._unused.pop()
                if size <= len(memory) <= 2 * size:
                    return memory
        return np.empty(size)
