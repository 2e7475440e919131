"""Where the cases that pandapower ships differ from their MATPOWER originals.

Each was found by comparing the tables and the load flows of pandapower 3.5's copy with those of MATPOWER 8.1's file.
"""

import math
from typing import Any, NamedTuple

_TAPS = "it has transformer taps on the wrong side"
_RATINGS = "transformers without a rating are rated at 100 MVA"
_CHARGING = "its transformers' charging has become a magnetising current"
_SLACK_Q = "the slack's reactive limits have the wrong signs"
_OTHER_SLACK = "the slack has other limits"


class _Copy(NamedTuple):
    """A copy is known by its branches, so it still is after a change of name, loads, units or costs."""

    name: str
    buses_lines_trafos: tuple[int, int, int]
    total_vk_percent: float  # of the magnitudes
    differences: tuple[str, ...]


_COPIES = (
    _Copy("case24_ieee_rts", (24, 33, 5), 167.863, (_TAPS,)),
    _Copy("case_ieee30", (30, 34, 7), 187.398, (_RATINGS, _SLACK_Q)),
    _Copy("case57", (57, 63, 17), 91586.9, (_TAPS,)),
    _Copy("case89pegase", (89, 160, 50), 4252.13, (_RATINGS,)),
    _Copy("case118", (118, 173, 13), 5616.45, (_CHARGING,)),
    _Copy("case145", (145, 378, 75), 1674.68, (_RATINGS, _CHARGING)),
    _Copy(
        "case_illinois200", (200, 179, 66), 846.009, ("its load is 2,229 MW against case_ACTIVSg200's 1,476", _SLACK_Q)
    ),
    _Copy("case300", (300, 283, 128), 652109, (_TAPS, _CHARGING)),
    _Copy("case1354pegase", (1354, 1751, 240), 2976.21, (_RATINGS,)),
    _Copy("case1888rte", (1888, 1976, 555), 14359.8, (_TAPS, _RATINGS, _CHARGING, _OTHER_SLACK)),
    _Copy("case2848rte", (2848, 2993, 783), 24670.0, (_TAPS, _RATINGS, _CHARGING, _OTHER_SLACK)),
    _Copy("case2869pegase", (2869, 4051, 531), 9406.94, (_RATINGS,)),
    _Copy("case3120sp", (3120, 3487, 206), 14898.8, (_TAPS, _CHARGING)),
    _Copy("case6470rte", (6470, 7426, 1579), 65943.7, (_RATINGS, _CHARGING, _OTHER_SLACK)),
    _Copy("case6495rte", (6495, 7416, 1603), 66820.3, (_RATINGS, _CHARGING, "it has six slacks")),
    _Copy("case6515rte", (6515, 7422, 1615), 66946.5, (_RATINGS, _CHARGING, _OTHER_SLACK)),
    _Copy("case9241pegase", (9241, 13797, 2252), 848098, (_TAPS, _RATINGS)),
)


def differences_from_original(net: Any) -> list[str]:
    """A warning if this net is one of those copies, and does not carry that warning yet."""
    try:
        if "bus_number" in net.bus:  # we converted it, from the original
            return []
        size = (len(net.bus), len(net.line), len(net.trafo))
        total_vk_percent = float(net.trafo["vk_percent"].abs().sum())
        carried = list(net.get("warnings", []))
    except (AttributeError, KeyError, TypeError, ValueError):  # the checks of the net will name what is malformed
        return []
    warnings = [
        f"pandapower's {copy.name}, as shipped, differs from the MATPOWER case: {'; '.join(copy.differences)}. "
        "Read the .m file to study the original."
        for copy in _COPIES
        if size == copy.buses_lines_trafos and math.isclose(total_vk_percent, copy.total_vk_percent, rel_tol=1e-5)
    ]
    return [warning for warning in warnings if warning not in carried]
