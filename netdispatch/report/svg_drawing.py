"""A figure that has been drawn. It needs no matplotlib."""

import re
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    svg: str
    wide: bool
    diagram: dict[str, Any] | None = None  # of the one-line diagram: what the page's script needs

    @property
    def inline(self) -> str:
        """For a page that holds several: no XML preamble, and ids of its own."""
        svg = self.svg[self.svg.index("<svg") :]
        svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)

        def with_own_ids(tag: re.Match[str]) -> str:
            return re.sub(r'( id="|url\(#|href="#)', rf"\1{self.name}-", tag[0])

        return re.sub(r"<[^<>]+>", with_own_ids, svg)
