"""The list of components: every feature but the units, the network, commitment and security.

Each is a folder with up to three parts, whose contracts are in `contract/`, and has its check in `verify/checks/`. The
rest of netdispatch loops over this list, and imports none of them.
"""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

# Their decisions stand in this order in a heuristic's candidate, and their tables in a report.
COMPONENTS = [
    "reserve",
    "energy_limits",
    "emission",
    "storage",
    "shedding",
    "controls",
    "heat",
    "reservoirs",
    "areas",
    "uncertainty",
    "l_index",
    "formulas",  # last, since a formula may speak of what any other has stated
]


@cache
def each(pattern: str, attribute: str) -> tuple[Any, ...]:
    """This attribute of each component's module, for those that have the module."""
    names = [pattern.format(component) for component in COMPONENTS]
    return tuple(getattr(import_module(name), attribute) for name in names if find_spec(name))
