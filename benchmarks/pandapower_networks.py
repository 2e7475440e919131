"""How many of `pandapower.networks` solve, and why the others do not.

Those without costs are solved for least losses.
"""

from collections import defaultdict

import netdispatch as nd
from benchmarks.common import table
from netdispatch.io.networks import pandapower_makers

SECONDS = 60
SOLVED = "Solved and verified"


def _solved(name: str) -> nd.Result:
    try:
        scenario = nd.load_scenario(f"pandapower:{name}")
    except nd.InputError as error:
        if not all("has no cost" in fault.problem for fault in error.faults):
            raise
        scenario = nd.load_scenario(f"pandapower:{name}", {"objective.minimize": "losses"})
    return nd.solve(scenario, time_limit=SECONDS)


def _outcome(name: str) -> str:
    try:
        result = _solved(name)
    except nd.InputError as error:
        return f"Refused: {error.faults[0].problem}"
    if result.feasible:
        return SOLVED
    worst = max(result.violations, key=lambda found: found.severity)
    verdict = "Proved infeasible" if result.status == "infeasible" else "Nothing feasible found"
    assumed = ", under assumed limits" if "were assumed" in result.diagnosis[0] else ""
    return f"{verdict}{assumed}; the worst is a `{worst.kind}` limit"


def main() -> None:
    names, by_outcome = sorted(pandapower_makers()), defaultdict(list)
    for name in names:
        by_outcome[_outcome(name)].append(name)
    solved = by_outcome.pop(SOLVED, [])
    rows = [(outcome, ", ".join(group)) for outcome, group in sorted(by_outcome.items())]
    table(f"pandapower's networks: {len(solved)} of {len(names)} solve", ("The others", "Networks"), rows)
