"""A MATPOWER case from fields that hold arrays: a PYPOWER dict, or the content of a .mat file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netdispatch.io.matpower.case import MATRICES, UNMODELLED, Case, Matrix, completed, unmodelled_fault
from netdispatch.model.errors import bad_input, raise_faults


def _is_empty(value: Any) -> bool:
    if hasattr(value, "shape"):
        return 0 in value.shape
    return value is None or (isinstance(value, list | tuple | Mapping | str) and not value)


def _real_numbers(value: Any) -> np.ndarray | None:
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        return array.astype(float) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        return None


def _matrix(name: str, given: Any, file: str) -> Matrix:
    if _is_empty(given):
        return Matrix.of([])
    if (whole := _real_numbers(given)) is not None and whole.ndim in (1, 2):
        return Matrix.of(np.atleast_2d(whole))
    if not isinstance(given, list | tuple | np.ndarray) or getattr(given, "ndim", 1) == 0:
        raise bad_input(file, f"mpc.{name}", "it is not a matrix of numbers", "Give a full array or a list of rows.")
    rows = []
    for number, row in enumerate(given, 1):  # rows of different lengths, or one that is at fault
        if (values := _real_numbers(row)) is None or values.ndim != 1:
            raise bad_input(file, f"mpc.{name} row {number}", "it is not a row of real numbers", "Correct it.")
        rows.append(values.tolist())
    return Matrix.of(rows)


def _stated_version(fields: Mapping[str, Any], file: str) -> int | None:
    if _is_empty(stated := fields.get("version")):
        return None
    for version in (1, 2):
        if str(stated).strip("[]'") in (f"{version}", f"{version}.", f"{version}.0"):
            return version
    raise bad_input(file, "mpc.version", "it is neither 1 nor 2", "Save the case with MATPOWER's savecase.")


def _names(given: Any) -> list[str]:
    try:
        return [str(name).strip() for name in np.ravel(given)]
    except ValueError:  # lists of different lengths
        return []


def case_from_fields(fields: Mapping[str, Any], name: str, file: str, warnings: list[str]) -> Case:
    given = {field: value for field, value in fields.items() if not _is_empty(value)}
    raise_faults(unmodelled_fault(file, "", field) for field in given if field in UNMODELLED)
    matrices = {field: _matrix(field, fields[field], file) for field in MATRICES if field in fields}
    version = _stated_version(fields, file)
    base_mva = _real_numbers(given.get("baseMVA", 0))
    if base_mva is None or base_mva.size != 1:
        raise bad_input(file, "mpc.baseMVA", "it is not one number", "Give the base power in MVA, such as 100.")
    skipped = [field for field in given if field not in (*MATRICES, "baseMVA", "version", "gen_name")]
    found = Case(name, base_mva.item(), matrices, _names(given.get("gen_name", [])))
    return completed(found, version, skipped, file, warnings)
