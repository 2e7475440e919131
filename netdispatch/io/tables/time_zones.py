"""The time zones that labels and headings name. They are compared and never converted: CST and IST are ambiguous."""

import re

Zone = frozenset[str]  # the names that a time may go by, such as CET and CEST; empty if it states none

_NAME = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt) ?(?P<sign>[-+]) ?(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
    r"|utc|gmt|(?<=\d)z|(?:a[ecw]?|ak|nz|[ecmphn])[sdp]t|[cew]es?t|mes?z|[bijk]st|sast|sgt|hkt|msk|brt"
    r"|(?:africa|america|asia|australia|europe|pacific|us)/[a-z_]+)(?![a-z])"
)
_SAME_AS = {"GMT": "UTC", "Z": "UTC", "MEZ": "CET", "MESZ": "CEST"}
_IN_WINTER = {"CEST": "CET", "EEST": "EET", "WEST": "WET", "BST": "UTC"}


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


def zone_text(zone: Zone) -> str:
    return "/".join(sorted(zone))
