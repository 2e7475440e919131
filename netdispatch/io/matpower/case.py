"""A MATPOWER case's data, whether it came from a .m file, a .mat file or a PYPOWER dict."""

from dataclasses import dataclass

import numpy as np

from netdispatch.model.errors import Fault, abridge, bad_input

MATRICES = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost")
REQUIRED_MATRICES = ("bus", "gen", "branch")
LEAST_WIDTH = 25  # every column that MATPOWER names can be indexed, whether or not the case has it
VERSION_2_GEN_WIDTH = 21
# In version 1, what follows these columns is a solved case's results, not capability curves and angle limits.
_VERSION_1_WIDTHS = {"gen": 10, "branch": 11}
_VERSION_1_BRANCH_WIDTHS = (11, 15, 17)  # unsolved, after a load flow, and after an optimal power flow
# The fields that change the problem, in MATPOWER or in a program that extends its format. Any other is skipped.
UNMODELLED = {
    **dict.fromkeys(("A", "l", "u", "user_constraints"), "extra constraints"),
    **dict.fromkeys(("N", "H", "Cw", "fparm"), "extra costs"),
    **dict.fromkeys(("z0", "zl", "zu"), "extra variables"),
    "userfcn": "callbacks",
    "reserves": "reserve requirements",
    **dict.fromkeys(("if", "iflims"), "interface limits"),
    "softlims": "soft limits",
    **dict.fromkeys(("bus3p", "gen3p", "load3p", "line3p", "xfmr3p", "shunt3p", "buslink"), "a three-phase network"),
    "storage": "storage units",
    "switch": "switches",
    "branch_currents": "current ratings",
    **dict.fromkeys(("ne_branch", "ne_storage", "busdc_ne", "convdc_ne", "branchdc_ne"), "candidates for expansion"),
    **dict.fromkeys(("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"), "a DC grid"),
    # pandapower's exports add these.
    **dict.fromkeys(("bus_dc", "branch_dc", "source_dc", "vsc"), "a DC grid"),
    **dict.fromkeys(("svc", "ssc", "tcsc"), "FACTS devices"),
    "branch_g": "the branches' shunt conductances",
    **dict.fromkeys(("branch_r_asym", "branch_x_asym", "branch_g_asym", "branch_b_asym"), "asymmetric branches"),
}


@dataclass(frozen=True)
class Matrix:
    """Rows padded with NaN to one width, with each row's length, line in the file and number, counted from 1.

    A row that does not come from a text has line 0.
    """

    values: np.ndarray
    lengths: np.ndarray
    lines: np.ndarray
    numbers: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray | list[list[float]], lines: int | list[int] = 0) -> "Matrix":
        lengths = np.array([len(row) for row in rows], dtype=int)
        values = np.full((len(rows), max(LEAST_WIDTH, lengths.max(initial=0))), np.nan)
        for padded, row in zip(values, rows):
            padded[: len(row)] = row
        return cls(values, lengths, np.broadcast_to(lines, len(rows)), np.arange(1, len(rows) + 1))

    def without(self, rows: np.ndarray) -> "Matrix":
        return Matrix(self.values[~rows], self.lengths[~rows], self.lines[~rows], self.numbers[~rows])

    def place(self, name: str, row: int) -> str:
        in_matrix = f"mpc.{name} row {row + 1}"
        return f"line {self.lines[row]}, {in_matrix}" if self.lines[row] else in_matrix


@dataclass(frozen=True)
class Case:
    name: str
    base_mva: float
    matrices: dict[str, Matrix]
    gen_names: list[str]  # one for each row that mpc.gen has in the file
    has_dispatchable_loads: bool = True  # whether a generator that only consumes is one, as in MATPOWER


def unmodelled_fault(file: str, place: str, field: str) -> Fault:
    problem = f"mpc.{field} is not modelled: it holds {UNMODELLED[field]}"
    return Fault(file, place, problem, "Remove it if the study holds without it.")


def _looks_like_version_1(matrices: dict[str, Matrix]) -> bool:
    """As in MATPOWER, a case that states no version is of the first if its matrices are as narrow as that one's."""
    gen_width = matrices["gen"].lengths.max(initial=0)
    branch_width = matrices["branch"].lengths.max(initial=0)
    return gen_width < VERSION_2_GEN_WIDTH and branch_width in _VERSION_1_BRANCH_WIDTHS


def _clear_version_1_results(matrices: dict[str, Matrix], file: str, warnings: list[str]) -> None:
    for name, width in _VERSION_1_WIDTHS.items():
        results = matrices[name].values[:, width:]
        if np.nan_to_num(results).any():
            warnings.append(
                f"{file}: skipped mpc.{name} from column {width + 1} on, where a case of version 1 has its results. "
                "If they are limits, set mpc.version to '2'."
            )
        results[:] = np.nan


def completed(found: Case, version: int | None, skipped: list[str], file: str, warnings: list[str]) -> Case:
    """What a reader found, if it is a whole case, with a name for each generator and a warning of what was skipped.

    `version` is the one that the case states, if any.
    """
    matrices = {name: matrix for name, matrix in found.matrices.items() if len(matrix.lines) or name == "branch"}
    missing = [name for name in REQUIRED_MATRICES if name not in matrices]
    if missing or not 0 < found.base_mva < np.inf:
        lacking = f"mpc.{missing[0]}" if missing else "a positive mpc.baseMVA"
        raise bad_input(file, "", f"it lacks {lacking}", "Give a MATPOWER version 2 case.")
    if version == 1 or (version is None and _looks_like_version_1(matrices)):
        _clear_version_1_results(matrices, file, warnings)
    if "dclinecost" in matrices and "dcline" not in matrices:
        del matrices["dclinecost"]
        skipped = [*skipped, "dclinecost"]
    if skipped:
        fields = abridge((f"mpc.{field}" for field in dict.fromkeys(skipped)), 30)
        warnings.append(f"{file}: skipped {fields}, which MATPOWER's optimal power flow does not use either.")
    generators = matrices["gen"].numbers
    gen_names = found.gen_names
    if len(gen_names) != len(generators):
        if gen_names:
            warnings.append(f"{file}: skipped mpc.gen_name, which does not have one name for each generator.")
        gen_names = [f"G{number}" for number in generators]
    return Case(found.name, found.base_mva, matrices, gen_names)
