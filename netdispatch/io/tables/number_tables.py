"""The files of the demand profile and of the loss coefficients."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from netdispatch.io.files import Reading
from netdispatch.io.sheets.table_file import read_sheets
from netdispatch.io.tables.demand_table import demand_from_sheets
from netdispatch.io.tables.loss_table import coefficients_from_sheet
from netdispatch.model.errors import bad_input


def read_demand(path: Path, sheet: str | None, reading: Reading) -> np.ndarray:
    return demand_from_sheets(read_sheets(path, sheet, reading), reading)


def read_matrix(path: Path, shape: tuple[int, int], names: Sequence[str], reading: Reading) -> np.ndarray:
    sheets = read_sheets(path, None, reading)
    if len(sheets) > 1:
        raise bad_input(path, "", "the workbook has several sheets", "Save the coefficients in a file of their own.")
    return coefficients_from_sheet(sheets[0], shape, names, reading)
