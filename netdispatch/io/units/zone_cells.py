"""Prohibited zones that are written in one cell."""

import re

from netdispatch.io.sheets.cells import Row, plain, text_of
from netdispatch.io.sheets.table import Table


def read_zones(table: Table, row: Row, column: int) -> list[tuple[float, float]]:
    """`210-240 350-380`, `210 – 240; 350 – 380` or `[210 240], [350 380]`."""
    pairs: list[list[str]] = []
    text = re.sub(r"(?i)mw", "", re.sub(r"(?i)\bto\b|\.\.|~", "-", plain(text_of(row.at(column)))[:5000]))
    if re.search(r"[\[(]", text):
        bodies = [part.strip() for body in re.findall(r"[\[(]([^\[\]()]*)[\])]", text) for part in body.split(";")]
        rest = re.sub(r"[\[(][^\[\]()]*[\])]", "", text).strip("[]")
        for body in bodies:
            ends = re.split(r",?\s+-\s+|,?\s+|(?<=\d)-", body)
            pairs.append(ends if len(ends) > 1 else body.split(","))
        if len(pairs) == 2 and all(len(ends) == 1 for ends in pairs):  # [210; 240]
            pairs = [pairs[0] + pairs[1]]
    else:
        number = r"-?\d+(?:\.\d+|,\d+(?![\d.]|\s*-\s*\d+(?:$|[\s;])))?"
        zone = re.compile(rf"(-?\d+(?:[.,]\d+)?)\s*-\s*({number})")
        pairs = [list(pair) for pair in zone.findall(text)]
        rest = zone.sub("", text)
    zones = [[table.parse(end) for end in ends] for ends in pairs]
    found = [(z[0], z[1]) for z in zones if len(z) == 2 and isinstance(z[0], float) and isinstance(z[1], float)]
    if len(found) < len(zones) or not found or re.sub(r"[\s,;&|/]|and", "", rest):
        table.fault(row, column, f"'{text[:60]}' is not a list of zones", "Write them like 210-240 350-380.")
    elif any(low >= high for low, high in found):
        table.fault(row, column, f"a zone in '{text[:60]}' does not end above its start", "Write the lower edge first.")
    return found
