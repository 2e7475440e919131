"""Everything about a unit column follows from its one declaration."""

from dataclasses import fields

import numpy as np
import pytest

import netdispatch as nd
from netdispatch.io.layout import scales
from netdispatch.io.records.declaration import other_headers
from netdispatch.io.sheets.cells import key
from netdispatch.model.columns import Column
from netdispatch.model.units import COLUMNS, Units

UNIT = {"name": "A", "p_min_mw": 10, "p_max_mw": 100, "cost_c1": 2}


def names(columns):
    return [column.name for column in columns]


def test_no_column_is_read_and_then_dropped():
    kept_elsewhere = {"name", "type", "fuel", "bus", "machine_id", "q_min_mvar", "q_max_mvar", "startup_cost"}
    in_polynomials = {f"{curve}_c{power}" for curve in ("cost", "emis") for power in range(4)}
    assert set(names(COLUMNS)) - kept_elsewhere - in_polynomials <= set(names(fields(Units)))


def test_no_header_means_two_columns():
    headers = [header for column in COLUMNS for header in {key(column.name), *other_headers(column)}]
    assert len(headers) == len(set(headers))


def test_a_header_may_give_its_unit_in_brackets():
    header = "energy_max (MWh)"
    assert key(header) in other_headers(Column("energy_max_mwh", ""))
    assert (scales.scale_in_header(header), scales.unknown_measure(header)) == (None, None)
    assert scales.scale_in_header("energy_max (GWh)")


@pytest.mark.parametrize("name", names(column for column in COLUMNS if column.not_negative))
def test_a_negative_size_is_refused(study, name):
    with pytest.raises(nd.InputError, match=rf"row 2, column 5 \({name}\): A has a negative {name}"):
        study([UNIT | {name: -1}], 50)


@pytest.mark.parametrize("name", names(column for column in COLUMNS if column.default == np.inf))
def test_an_optional_limit_may_be_empty_or_infinite(study, name):
    rows = [UNIT | {"name": f"G{at}", name: cell} for at, cell in enumerate([70, "", "inf"])]
    assert getattr(study(rows, 50).units, name).tolist() == [70, np.inf, np.inf]
