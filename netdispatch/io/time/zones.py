"""The time zones that labels and headings name. They are compared and never converted: CST and IST are ambiguous."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

Zone = frozenset[str]  # the names that a time may go by, such as CET and CEST; empty if it states none

ABBREVIATION = r"utc|gmt|(?:a[ecw]?|ak|nz|[ecmphn])[sdp]t|[cew]es?t|mes?z|[bijk]st|sast|sgt|hkt|msk|brt"
_NAME = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt) ?(?P<sign>[-+]) ?(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
    rf"|(?<=\d)z|{ABBREVIATION}|(?:africa|america|asia|atlantic|australia|europe|pacific|us)/[a-z_]+)(?![a-z])"
)
_SAME_AS = {"GMT": "UTC", "Z": "UTC", "MEZ": "CET", "MESZ": "CEST"}
_IN_WINTER = {"CEST": "CET", "EEST": "EET", "WEST": "WET", "BST": "UTC"}
# A place that keeps each standard time in winter, and whose clocks change when most of that zone's do.
_PLACES = {
    "UTC": "Europe/London",
    "WET": "Europe/Lisbon",
    "CET": "Europe/Brussels",
    "EET": "Europe/Athens",
    "NST": "America/St_Johns",
    "AST": "America/Halifax",
    "EST": "America/New_York",
    "CST": "America/Chicago",
    "MST": "America/Denver",
    "PST": "America/Los_Angeles",
    "AKST": "America/Anchorage",
    "ACST": "Australia/Adelaide",
    "AEST": "Australia/Sydney",
    "NZST": "Pacific/Auckland",
}


def offset_name(minutes: float) -> str:
    """Such as `UTC+01:00`."""
    hours, rest = divmod(round(abs(minutes)), 60)
    return f"UTC{'+' if minutes > 0 else '-'}{hours:02}:{rest:02}" if minutes else "UTC"


def _name(found: re.Match[str]) -> str:
    if found["sign"]:
        return offset_name(int(f"{found['sign']}1") * (int(found["hours"]) * 60 + int(found["minutes"] or 0)))
    return _SAME_AS.get(found[0].upper(), found[0].upper())


def zone_in(text: str) -> Zone:
    return frozenset(map(_name, _NAME.finditer(text[:200].lower())))


def in_winter(zone: Zone) -> Zone:
    """The zone without daylight saving."""
    return frozenset(_IN_WINTER.get(name, re.sub(r"[DP]T$", "ST", name)) for name in zone)


def is_summer_time(abbreviation: str) -> bool:
    name = _SAME_AS.get(abbreviation.upper(), abbreviation.upper())
    return name in _IN_WINTER or name.endswith("DT")


def follows_the_clock(zone: Zone) -> bool:
    """Whether the names say that times change with daylight saving. `CET` alone may be kept all year."""
    return any("/" in name or name.endswith("PT") for name in zone) or len(zone) > len(in_winter(zone))


def _rules(place: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(place)
    except (ZoneInfoNotFoundError, OSError):  # the second is for a region such as America/Indiana
        return None


def rules_of(zone: Zone) -> ZoneInfo | None:
    """When the zone's clocks change; None if its names do not tell."""
    places = {name.title().replace("Us/", "US/") for name in zone if "/" in name}
    if not places and zone != {"UTC"}:
        places = {_PLACES.get(name, "") for name in in_winter(zone)}
    return _rules(places.pop()) if len(places) == 1 and all(places) else None


def known_rules() -> list[ZoneInfo]:
    return [rules for place in _PLACES.values() if (rules := _rules(place))]


def zone_text(zone: Zone) -> str:
    return "/".join(sorted(zone))
