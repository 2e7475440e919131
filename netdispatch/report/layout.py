"""A table as people read it: its cells as text, and how the page and the terminal lay it out."""

from dataclasses import dataclass

from netdispatch.io.sheets.table_writers import Table


@dataclass(frozen=True)
class Layout:
    wraps: bool = False  # its cells are sentences. Numbers never wrap: a folded number reads as another number
    left_columns: int = 1  # where nothing wraps, the columns after these are aligned right
    above_figures: bool = False  # on the page
    last_in_terminal: bool = False  # where the eye lands when the output stops
    most_page_rows: int = 60
    most_terminal_rows: int = 50

    def aligns_right(self, column: int) -> bool:
        return not self.wraps and column >= self.left_columns


@dataclass(frozen=True)
class ShownTable(Table):
    layout: Layout = Layout()
