"""How long a whole run takes under a time limit that is far too short for it."""

from collections.abc import Iterator

import netdispatch as nd
from benchmarks.common import pglib_cases, table, timed

LIMIT_SECONDS = 10
SECURE = {"security.outages": "branches"}


def _studies() -> Iterator[tuple[str, nd.Scenario, str]]:
    cases = pglib_cases()
    for method in ("auto", "hsabc"):
        yield "300_ieee, secure", nd.load_scenario(cases["300_ieee"][0], SECURE), method
    yield "1354_pegase, secure", nd.load_scenario(cases["1354_pegase"][0], SECURE), "auto"
    corrective = SECURE | {"security.redispatch_minutes": 15}
    yield "118_ieee, corrective", nd.load_scenario(cases["118_ieee"][0], corrective), "auto"
    yield "6468_rte", nd.load_scenario(cases["6468_rte"][0]), "auto"
    yield "ieee62-day, secure", nd.load_scenario("ieee62-day", SECURE), "auto"
    for method in ("auto", "hsabc"):
        yield "ieee62-day", nd.load_scenario("ieee62-day"), method
    yield "ded10", nd.load_scenario("ded10"), "auto"


def _row(name: str, scenario: nd.Scenario, method: str) -> list[str]:
    seconds, result = timed(lambda: nd.solve(scenario, method, time_limit=LIMIT_SECONDS))
    return [name, method, result.status, f"{seconds:.1f}"]


def main() -> None:
    nd.solve("ieee62-secure", "hsabc", cycles=1)  # so that nothing is left to import or compile
    table(
        f"A time limit of {LIMIT_SECONDS} s",
        ("Study", "Method", "Status", "Seconds"),
        (_row(*study) for study in _studies()),
    )
