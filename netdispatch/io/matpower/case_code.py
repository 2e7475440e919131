"""A MATPOWER case from the statements of its .m file.

The file is never run. Its assignments of numbers and matrices are evaluated here, with the `if` blocks around them, and
any other code that could change the data is refused.
"""

import re
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from netdispatch.io.matpower.arithmetic import MOST_WORK, WORK_OF_A_STEP, Budget, NotEvaluated, TooMuchWork, scalar
from netdispatch.io.matpower.case import LEAST_WIDTH, MATRICES, UNMODELLED, Case, Matrix, completed, unmodelled_fault
from netdispatch.io.matpower.case_text import STRING, matrix_rows, statements, without_comments
from netdispatch.io.matpower.column_names import INDEX_FUNCTIONS
from netdispatch.io.matpower.expressions import evaluate, with_block_assigned
from netdispatch.io.network_formats import CONVERT
from netdispatch.model.errors import MOST_FAULTS_SHOWN, Fault, bad_input, raise_faults

MOST_COLUMNS = 2_000
_WORK_OF_A_LISTED_NUMBER = 4  # it takes that much more memory in a list than in an array
_SAVE_IT = "In MATPOWER or Octave, write the finished data with savecase('new.m', loadcase('old.m'))."
_HEADER = re.compile(r"function\b\s*+\[?\s*+(?P<struct>\w++)\s*+\]?\s*+=\s*+(?P<name>\w++)\s*+(\(\s*+\))?")
_VERSION_1_HEADER = re.compile(r"function\s*+\[\s*+baseMVA\b")
_LITERAL = re.compile(r"\[([^\[\]]*+)\]")
_INDEX_NAMES = re.compile(r"\[(?P<names>[\w\s,~]*+)\]\s*+=\s*+(?P<function>idx_\w++)(\(\s*+\))?")
# `part` is what narrows the assignment to a part of the target, as in mpc.order.state or mpc.gen(1, :).
_ASSIGNMENT = re.compile(
    r"(?s)(?P<target>[A-Za-z]\w*+(\.\w++)?+)\s*+(?P<part>[.({](?:[<>=~!]=|[^=])*+)?=(?!=)\s*+(?P<value>.*)"
)
_PRINTING = re.compile(rf"(disp|fprintf|warning)\s*+\(\s*+({STRING})\s*+\)")
_EMPTY = re.compile(r"\[\s*\]|\{\s*\}|''|struct(\(\s*+(\[\s*\])?\s*+\))?|(zeros|sparse)\(\s*0\s*,\s*\d+\s*\)")
_BRANCHING = re.compile(r"(?s)(?P<word>if|elseif|else|end|endif)\b\s*+(?P<condition>.*)")
_OTHER_BLOCK = re.compile(r"(function|for|parfor|while|do|switch|try|spmd|unwind_protect)\b|(?s:.*)\bend(if)?\Z")


@dataclass
class _IfBlock:
    line: int
    running: bool  # the statements of the present branch count
    decided: bool  # no later branch counts


def _only_assigns(statement: str) -> bool:
    """Whether a statement can change nothing but what stands left of its equals sign."""
    code = re.sub(rf"{STRING}|[<>=~!]=", "", statement)
    return code.count("=") == 1 and not re.search(r"\b(f?eval[a-z]*|assignin)\b|\+\+|--", code)


def _literal_number(token: str) -> float | None:
    try:
        return float(token.replace("_", "?"))  # Python would read 1_0 as 10
    except ValueError:
        return None


def _plain_table(text: str) -> np.ndarray | None:
    """The value of brackets that hold rows of one length, and nothing but numbers."""
    if not re.fullmatch(r"\[[-+.\deE,;\s]*+\]", text):
        return None
    rows = [row.replace(",", " ") for _, row in matrix_rows(text[1:-1], 1)]
    try:
        return np.loadtxt(rows, ndmin=2) if rows else None
    except ValueError:
        return None


class _Workspace:
    """What the statements so far have made. The case's own fields are variables too, named like `mpc.bus`."""

    def __init__(self, file: str) -> None:
        self.file, self.struct, self.name = file, "mpc", ""
        self.variables: dict[str, np.ndarray | str] = {}
        self.matrices: dict[str, Matrix] = {}
        self.base_mva = 0.0
        self.version: int | None = None
        self.gen_names: list[str] = []
        self.skipped: list[str] = []
        self.faults: list[Fault] = []
        self.blocks: list[_IfBlock] = []
        self.budget = Budget()

    @property
    def running(self) -> bool:
        return not self.blocks or self.blocks[-1].running

    def value(self, text: str) -> np.ndarray:
        """Tables of names and of plain numbers may be long, and are spared the cost of parsing."""
        if text.startswith(("{", "'", '"')):
            raise NotEvaluated("it is not a number")
        if (table := _plain_table(text)) is not None:
            self.budget.spend(table.size)
            return table
        return evaluate(text, self.variables, self.budget)

    def refuse(self, place: str, problem: str, mend: str) -> None:
        self.faults.append(Fault(self.file, place, problem, mend))
        if len(self.faults) >= MOST_FAULTS_SHOWN:
            raise_faults(self.faults)

    def follow(self, statement: str, line: int) -> None:
        self.budget.spend(WORK_OF_A_STEP)
        if not self.name and not self.variables and (header := _HEADER.fullmatch(statement)):
            self.struct, self.name = header["struct"], header["name"]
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
        elif assignment := _ASSIGNMENT.fullmatch(statement):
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
        target, part, text = assignment["target"], assignment["part"] or "", assignment["value"]
        owner, _, field = target.partition(".")
        if owner != self.struct:
            if field:
                raise NotEvaluated(f"{owner} is not the case")
            self.assign_variable(assignment, line)
        elif not field:
            raise NotEvaluated("it replaces the whole case")
        elif field in MATRICES:
            self.assign_matrix(field, part, text, line)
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
        elif not _only_assigns(assignment[0]):
            raise NotEvaluated("it does more than assign")
        elif not _EMPTY.fullmatch(text):
            self.skipped.append(field)

    def assigned_value(self, target: str, part: str, text: str) -> np.ndarray:
        value = self.value(text)
        return with_block_assigned(target, part, value, self.variables, self.budget) if part else value

    def assign_variable(self, assignment: re.Match[str], line: int) -> None:
        """One that cannot be evaluated does no harm until it is used."""
        name, part, text = assignment["target"], assignment["part"] or "", assignment["value"]
        try:
            self.variables[name] = self.assigned_value(name, part, text)
        except NotEvaluated as reason:
            if not _only_assigns(assignment[0]):
                raise
            self.variables[name] = f"{name[:40]} is not known from line {line}: {str(reason)[:200]}"

    def assign_matrix(self, field: str, part: str, text: str, line: int) -> None:
        target = f"{self.struct}.{field}"
        if not part and (literal := _LITERAL.fullmatch(text)):
            matrix = self.written_matrix(field, literal[1], line)
        else:
            value = self.assigned_value(target, part, text)
            self.budget.spend(len(value) * max(LEAST_WIDTH, value.shape[1]))
            matrix = Matrix.of(value, line)
            if part:  # the rows are still those that were written, and a short one is still short
                matrix = replace(self.matrices[field], values=matrix.values)
        self.matrices[field] = matrix
        self.variables[target] = matrix.values[:, : matrix.lengths.max(initial=0)]

    def written_matrix(self, field: str, body: str, first_line: int) -> Matrix:
        """Unlike MATLAB, this takes rows of different lengths: costs may be so, and the checks name any other."""
        rows: list[list[float]] = []
        lines: list[int] = []
        known: dict[str, float | None] = {}
        for line, text in matrix_rows(body, first_line):
            for row in self.written_rows(text, known, f"line {line}, mpc.{field} row {len(rows) + 1}"):
                self.budget.spend(max(LEAST_WIDTH, len(row)))
                rows.append(row)
                lines.append(line)
        lengths = [max(LEAST_WIDTH, len(row)) for row in rows]
        self.budget.spend(len(rows) * max(lengths, default=0) - sum(lengths))  # the padding
        return Matrix.of(rows, lines)

    def written_rows(self, text: str, known: dict[str, float | None], place: str) -> list[list[float]]:
        """Nearly every row is plain numbers, or terms without spaces such as 135/sqrt(3) that recur in each row."""
        tokens = text.replace(",", " ").split(maxsplit=MOST_COLUMNS)
        if len(tokens) > MOST_COLUMNS:
            raise NotEvaluated(f"a row has more than {MOST_COLUMNS:,} numbers")
        numbers = [_literal_number(token) for token in tokens]
        if None in numbers:
            numbers = [self.term(token, known) if number is None else number for token, number in zip(tokens, numbers)]
        if None not in numbers:
            return [cast(list[float], numbers)]
        try:
            rows = self.value(f"[{text}]")
            self.budget.spend(rows.size * _WORK_OF_A_LISTED_NUMBER)
            return rows.tolist()
        except NotEvaluated as reason:
            column = numbers.index(None)
            problem = f"'{tokens[column][:40]}' is not a number ({reason})"
            self.refuse(f"{place}, column {column + 1}", problem, "Write a number.")
            return [[np.nan] * len(tokens)]

    def term(self, token: str, known: dict[str, float | None]) -> float | None:
        if token not in known:
            try:
                known[token] = scalar(self.value(token))
            except NotEvaluated:
                known[token] = None
        return known[token]


def parse_case(text: str, file: str, warnings: list[str]) -> Case:
    text = without_comments(text)
    if not re.search(r"\b(baseMVA|bus|gen|branch)\s*=|\bmpc\b", text):
        raise bad_input(file, "", "this is not a MATPOWER case", CONVERT)
    space = _Workspace(file)
    for line, statement in statements(text, file):
        if statement == "return" and space.running:
            space.blocks.clear()
            break
        try:
            space.follow(statement, line)
        except NotEvaluated as reason:
            code = " ".join(statement[:1000].split())[:70]
            problem = f"the code `{code}` could change the data, and the file is never run ({reason})"
            space.refuse(f"line {line}", problem, _SAVE_IT)
        except TooMuchWork:
            problem = f"by here the file asks for more work than making {MOST_WORK:,} numbers, which is the limit"
            space.refuse(f"line {line}", problem, f"Check the sizes in it. {_SAVE_IT}")
            raise_faults(space.faults)
    if space.blocks:
        space.refuse(f"line {space.blocks[-1].line}", "this `if` has no `end`", "The file may be cut short.")
    raise_faults(space.faults)
    found = Case(space.name, space.base_mva, space.matrices, space.gen_names)
    return completed(found, space.version, space.skipped, file, warnings)
