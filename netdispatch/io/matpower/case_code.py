"""A MATPOWER case from the statements of its .m file.

The file is never run. Its assignments of numbers and matrices are evaluated here, with the `if` blocks around them, and
any other code that could change the data is refused.
"""

import re
from dataclasses import dataclass

import numpy as np

from netdispatch.io.matpower.arithmetic import WORK_OF_A_STEP, NotEvaluated, scalar
from netdispatch.io.matpower.case import MATRICES, UNMODELLED, Case, completed, unmodelled_fault
from netdispatch.io.matpower.case_text import STRING, without_comments
from netdispatch.io.matpower.column_names import INDEX_FUNCTIONS
from netdispatch.io.matpower.workspace import ASSIGNMENT, Workspace, only_assigns
from netdispatch.io.network_formats import CONVERT
from netdispatch.model.errors import bad_input, raise_faults

_SAVE_IT = "In MATPOWER or Octave, write the finished data with savecase('new.m', loadcase('old.m'))."
_HEADER = re.compile(r"function\b\s*+\[?\s*+(?P<struct>\w++)\s*+\]?\s*+=\s*+(?P<name>\w++)\s*+(\(\s*+\))?")
_VERSION_1_HEADER = re.compile(r"function\s*+\[\s*+baseMVA\b")
_INDEX_NAMES = re.compile(r"\[(?P<names>[\w\s,~]*+)\]\s*+=\s*+(?P<function>idx_\w++)(\(\s*+\))?")
_PRINTING = re.compile(rf"(disp|fprintf|warning)\s*+\(\s*+({STRING})\s*+\)")
_EMPTY = re.compile(r"\[\s*\]|\{\s*\}|''|struct(\(\s*+(\[\s*\])?\s*+\))?|(zeros|sparse)\(\s*0\s*,\s*\d+\s*\)")
_BRANCHING = re.compile(r"(?s)(?P<word>if|elseif|else|end|endif)\b\s*+(?P<condition>.*)")
_OTHER_BLOCK = re.compile(r"(function|for|parfor|while|do|switch|try|spmd|unwind_protect)\b|(?s:.*)\bend(if)?\Z")


@dataclass
class _IfBlock:
    line: int
    running: bool  # the statements of the present branch count
    decided: bool  # no later branch counts


class _CaseFile(Workspace):
    """The case's own fields are variables too, named like `mpc.bus`."""

    mend = _SAVE_IT

    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.struct = "mpc"
        self.name = ""
        self.base_mva = 0.0
        self.version: int | None = None
        self.gen_names: list[str] = []
        self.skipped: list[str] = []
        self.blocks: list[_IfBlock] = []

    @property
    def running(self) -> bool:
        return not self.blocks or self.blocks[-1].running

    def has_returned(self, statement: str) -> bool:
        return statement == "return" and self.running

    def follow(self, statement: str, line: int) -> None:
        self.budget.spend(WORK_OF_A_STEP)
        if not self.name and not self.variables and (header := _HEADER.fullmatch(statement)):
            self.struct = header["struct"]
            self.name = header["name"]
        elif branching := _BRANCHING.fullmatch(statement):
            self.branch(branching["word"], branching["condition"], line)
        elif _VERSION_1_HEADER.match(statement):
            raise bad_input(self.file, f"line {line}", "only version 2 cases are read", _SAVE_IT)
        elif _OTHER_BLOCK.match(statement):
            raise NotEvaluated("of blocks, only `if` is evaluated")
        elif not self.running or statement == "endfunction" or _PRINTING.fullmatch(statement):
            pass
        elif statement == "define_constants":
            for function, constants in INDEX_FUNCTIONS.items():
                self.name_columns(list(constants), function)
        elif naming := _INDEX_NAMES.fullmatch(statement):
            self.name_columns(naming["names"].replace(",", " ").split(), naming["function"])
        elif assignment := ASSIGNMENT.fullmatch(statement):
            self.assign(assignment, line)
        else:
            raise NotEvaluated("it is not an assignment")

    def branch(self, word: str, condition: str, line: int) -> None:
        if word == "if":
            self.blocks.append(_IfBlock(line, running=False, decided=not self.running))
        elif word != "elseif" and condition:
            raise NotEvaluated(f"what follows `{word}` needs a line of its own")
        if word in ("end", "endif"):
            del self.blocks[-1:]  # outside any block, it ends the function
        elif not self.blocks:
            raise NotEvaluated("it follows no `if`")
        else:
            block = self.blocks[-1]
            block.running = False
            if not block.decided:
                block.decided = True  # so that no branch counts if the condition cannot be evaluated
                block.running = block.decided = word == "else" or self.holds(condition)

    def holds(self, condition: str) -> bool:
        value = self.value(condition)
        self.budget.spend(value.size)
        if np.isnan(value).any():
            raise NotEvaluated("NaN is neither true nor false")
        return bool(value.size and value.all())

    def name_columns(self, names: list[str], function: str) -> None:
        self.budget.spend(WORK_OF_A_STEP * len(names))
        if self.struct in names:
            raise NotEvaluated("it replaces the whole case")
        self.variables |= dict.fromkeys(names, f"that output of {function} is not known")
        for name, number in zip(names, INDEX_FUNCTIONS.get(function, {}).values()):
            self.variables[name] = np.array([[float(number)]])

    def assign(self, assignment: re.Match[str], line: int) -> None:
        target = assignment["target"]
        part = assignment["part"] or ""
        text = assignment["value"]
        owner, _, field = target.partition(".")
        if owner != self.struct:
            if field:
                raise NotEvaluated(f"{owner} is not the case")
            self.assign_variable(assignment, line)
        elif not field:
            raise NotEvaluated("it replaces the whole case")
        elif field in MATRICES:
            self.assign_matrix(target, part, text, line)
        elif field == "baseMVA":
            self.variables[target] = value = self.assigned_value(target, part, text)
            self.base_mva = scalar(value)
        elif field == "version" and not part:
            self.version = 2
            if text.strip("'\"") != "2":
                self.refuse(f"line {line}", "only version 2 cases are read", "Save it with MATPOWER's savecase.")
        elif field == "gen_name" and not part:
            self.gen_names = [found.replace("''", "'") for found in re.findall(r"'((?:[^'\n]|'')*)'", text)]
        elif field in UNMODELLED:
            if not _EMPTY.fullmatch(text):
                self.faults.append(unmodelled_fault(self.file, f"line {line}", field))
        elif not only_assigns(assignment[0]):
            raise NotEvaluated("it does more than assign")
        elif not _EMPTY.fullmatch(text):
            self.skipped.append(field)


def parse_case(text: str, file: str, warnings: list[str]) -> Case:
    text = without_comments(text)
    if not re.search(r"\b(baseMVA|bus|gen|branch)\s*=|\bmpc\b", text):
        raise bad_input(file, "", "this is not a MATPOWER case", CONVERT)
    space = _CaseFile(file)
    has_returned = space.read(text)
    if space.blocks and not has_returned:
        space.refuse(f"line {space.blocks[-1].line}", "this `if` has no `end`", "The file may be cut short.")
    raise_faults(space.faults)
    matrices = {target.partition(".")[2]: matrix for target, matrix in space.matrices.items()}
    found = Case(space.name, space.base_mva, matrices, space.gen_names)
    return completed(found, space.version, space.skipped, file, warnings)
