"""What `check` finds about a printed dispatch besides its verdict: as JSON, as tables and in words."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from netdispatch.model.printed import Claim, Departure
from netdispatch.model.verdict import KINDS, Violation
from netdispatch.results.limit_savings import limit_unit

Finding = Mapping[str, Any]

CLAIM_COLUMNS = {
    **{"label": str, "quantity": str, "period": int, "unit": str},
    **{"printed": float, "true": float, "difference": float, "rounding": float, "within_rounding": bool},
}
DEPARTURE_COLUMNS = {
    **{"kind": str, "element": str, "period": int},
    **{"printed": float, "checked": float, "difference": float, "unit": str, "reason": str},
}
QUANTITY_NAMES = {
    "fuel_cost": "fuel cost",
    "startup_cost": "start-up cost",
    "cost": "cost",
    "emission": "emission",
    "emission_cost": "h·emission",
    "weighted_emission_cost": "(1 − w)·h·emission",
    "blended_cost": "cost + h·emission",
    "weighted_cost": "w·cost + (1 − w)·h·emission",
    "objective": "objective",
    "loss": "loss",
    "branch_loss": "loss in the branches",
    "voltage_deviation": "voltage deviation",
}
DEPARTURE_NAMES = {
    "set_point": "voltage set-point",
    "voltage": "voltage",
    "reactive_output": "reactive output",
    "output": "output",
    "control": "setting",
    "generation": "total",
    "demand": "demand",
}
MOST_WARNINGS_OF_A_KIND = 20
NOTABLE_EXCESS = 0.1  # in MW, Mvar or percent: a tolerated limit that is exceeded by more gets a warning


def claim_as_dict(claim: Claim) -> dict[str, Any]:
    return {name: getattr(claim, name) for name in CLAIM_COLUMNS}


def departure_as_dict(departure: Departure) -> dict[str, Any]:
    content = asdict(departure) | {"difference": departure.difference}
    return {name: content[name] for name in DEPARTURE_COLUMNS}


def figure_text(value: float | None, digits: int = 9) -> str:
    """With enough digits to show a difference in a paper's last one."""
    return "–" if value is None else f"{round(value, 9) + 0.0:,.{digits}g}"


def false_claims(claims: Sequence[Finding]) -> list[Finding]:
    return [claim for claim in claims if claim["within_rounding"] is False]


def claims_sentence(claims: Sequence[Finding]) -> str:
    """For the headline; empty if no claim is false."""
    count = len(false_claims(claims))
    if count == 0:
        return ""
    if count == 1:
        return f"The printed '{false_claims(claims)[0]['label'][:60]}' is not the true figure."
    return f"{count:,} of the {len(claims):,} printed figures are not the true ones."


def departures_sentence(departures: Sequence[Finding]) -> str:
    """For the headline. A control that is put back on its step is only what was meant."""
    count = sum(one["kind"] != "control" for one in departures)
    return f"The state checked differs from the printed one in {count:,} value(s)." if count else ""


def excess_of(tolerated: Finding) -> float:
    return abs(tolerated["value"] - tolerated["limit"])


def _excess_text(tolerated: Finding, periods: int) -> str:
    kind = tolerated["kind"]
    element = tolerated["element"]
    what = "the balance" if kind == "balance" else f"the {KINDS[kind].title.lower()} limit of {element}"
    outage = f" without {tolerated['outage']}" if tolerated["outage"] else ""
    amount = f"{excess_of(tolerated):.2g} {limit_unit(kind, element)}".strip()
    return f"{what}{outage}{_where(tolerated, periods)}, by {amount}"


def _severity(tolerated: Finding) -> float:
    return Violation(tolerated["kind"], tolerated["element"], None, tolerated["value"], tolerated["limit"]).severity


def tolerated_sentence(tolerated: Sequence[Finding], periods: int) -> str:
    """For the headline; empty if no limit needed the tolerance for rounding."""
    if not tolerated:
        return ""
    worst = _excess_text(max(tolerated, key=_severity), periods)
    if len(tolerated) == 1:
        return f"As printed, it misses {worst}, which rounding could explain."
    return f"As printed, it misses {len(tolerated):,} limits by what rounding could explain; the worst is {worst}."


def tolerated_warnings(tolerated: Sequence[Finding], periods: int) -> list[str]:
    """A slack's Mvar and the flows can swing widely with a set-point's last digit, which may hide a real breach."""
    notable = [one for one in tolerated if excess_of(one) > NOTABLE_EXCESS]
    if not notable:
        return []
    return [f"{tolerated_sentence(notable, periods)} It may also be a real breach; only more digits can tell."]


def _other_mass_unit(claim: Finding) -> str:
    """A sentence if a false emission is the true one in tons for kg, or the other way round."""
    ratio = claim["printed"] / claim["true"] if claim["quantity"] == "emission" and claim["true"] else 1.0
    if not any(math.isclose(ratio, factor, rel_tol=0.01) for factor in (1e-3, 1e3)):
        return ""
    return " They differ by a factor of 1,000, as kg and tons do. Give it in the unit of the scenario's emission data."


def _worst_of_each(findings: Sequence[Finding], group: Callable[[Finding], Any]) -> list[tuple[Finding, int]]:
    """Each group's greatest difference, and how many others it has."""
    groups = defaultdict(list)
    for finding in findings:
        groups[group(finding)].append(finding)
    return [(max(alike, key=lambda one: abs(one["difference"] or 0)), len(alike) - 1) for alike in groups.values()]


def _where(finding: Finding, periods: int) -> str:
    return f" in period {finding['period']}" if finding["period"] and periods > 1 else ""


def claim_warnings(claims: Sequence[Finding], periods: int) -> list[str]:
    warnings = []
    for claim, others in _worst_of_each(false_claims(claims), lambda one: one["label"]):
        whose = f" of {claim['unit']}" if claim["unit"] else ""
        warnings.append(
            f"'{claim['label']}'{whose}{_where(claim, periods)} is printed as {figure_text(claim['printed'])}, but the "
            f"true {QUANTITY_NAMES[claim['quantity']]} is {figure_text(claim['true'])}. Rounding explains at most "
            f"{claim['rounding']:.2g} of the difference of {figure_text(abs(claim['difference']), 6)}."
            + _other_mass_unit(claim)
            + (f" {others:,} more under this label are false too." if others else "")
        )
    for label in dict.fromkeys(claim["label"] for claim in claims if claim["true"] is None):
        warnings.append(f"'{label}' was not checked: the scenario and the load flow do not give that figure.")
    return warnings


def departure_warnings(departures: Sequence[Finding], periods: int) -> list[str]:
    warnings = []
    for kind, name in DEPARTURE_NAMES.items():
        worst = _worst_of_each([one for one in departures if one["kind"] == kind], lambda one: one["element"])
        for one, others in worst[:MOST_WARNINGS_OF_A_KIND]:
            printed, checked = (f"{figure_text(one[side], 6)} {one['unit']}" for side in ("printed", "checked"))
            warnings.append(
                f"{one['element']}{_where(one, periods)}: the printed {name} is {printed}, but the state checked has "
                f"{checked}, which is {abs(one['difference']):,.4g} {'less' if one['difference'] > 0 else 'more'}: "
                f"{one['reason']}." + (f" It differs in {others:,} more period(s)." if others else "")
            )
        if len(worst) > MOST_WARNINGS_OF_A_KIND:
            warnings.append(f"{len(worst) - MOST_WARNINGS_OF_A_KIND:,} more of this kind are in the departures table.")
    return warnings


def tolerances_text(tolerances: Mapping[str, float]) -> str:
    names = {
        "power_mw": "{} MW",
        "slack_mw": "{} MW at the slack",
        "voltage_pu": "{} pu",
        "reactive_mvar": "{} Mvar",
        "flow_mva": "{} MVA",
    }
    return ", ".join(text.format(f"{tolerances[name]:.2g}") for name, text in names.items() if name in tolerances)
