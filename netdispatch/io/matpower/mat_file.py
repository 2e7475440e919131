"""A MATPOWER case from a binary .mat file: one struct, or a variable for each field."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from netdispatch.io.matpower import mat_decoder
from netdispatch.io.matpower.case import Case
from netdispatch.io.matpower.case_arrays import case_from_fields
from netdispatch.model.errors import abridge, bad_input

MOST_SECONDS = 60
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_SAVE_AGAIN = "In MATLAB or Octave, load it and write it again with save('-v7', 'case.mat', 'mpc')."


def _decoded(data: bytes, file: str) -> dict[str, Any]:
    if data.startswith((b"MATLAB 7.3", _HDF5_MARK)):
        raise bad_input(file, "", "MAT files of version 7.3, which are HDF5, are not read", _SAVE_AGAIN)
    if data.startswith(b"# Created by Octave"):
        raise bad_input(file, "", "Octave's own text format is not read", _SAVE_AGAIN)
    command = [sys.executable, "-P", mat_decoder.__file__]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread would reserve memory
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=MOST_SECONDS, env=environment, check=True
        )
    except subprocess.SubprocessError as error:
        problem = "this is not a MAT file, or it is damaged or too large"
        raise bad_input(file, "", problem, "Copy it again, or write the case with MATPOWER's savecase.") from error
    return json.loads(done.stdout.splitlines()[-1])


def parse_mat(data: bytes, path: Path, warnings: list[str]) -> Case:
    file = str(path)
    content = _decoded(data, file)
    variables = content["variables"]
    cases = {name: fields for name, fields in content["structs"].items() if "bus" in fields}
    if "mpc" in cases:
        chosen = "mpc"
    elif "bus" in variables:
        return case_from_fields(variables, path.stem, file, warnings)
    elif len(cases) == 1:
        (chosen,) = cases
    elif cases:
        raise bad_input(file, "", f"it holds several cases: {abridge(cases)}", "Name the one to study mpc.")
    else:
        problem = f"it holds no MATPOWER case, but {abridge(variables) or 'nothing'}"
        raise bad_input(file, "", problem, "Save a struct mpc, or the variables baseMVA, bus, gen and branch.")
    if others := [name for name in variables if name != chosen]:
        warnings.append(f"{file}: read the case {chosen}, and skipped the variable {abridge(others)}.")
    return case_from_fields(cases[chosen], path.stem, file, warnings)
