"""The variables and matrices that the statements of a MATLAB file make, found without running it."""

import re
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import cast

import numpy as np

from netdispatch.io.matpower.arithmetic import MOST_WORK, Budget, NotEvaluated, TooMuchWork, scalar
from netdispatch.io.matpower.case import LEAST_WIDTH, Matrix
from netdispatch.io.matpower.case_text import STRING, matrix_rows, statements
from netdispatch.io.matpower.expressions import evaluate, with_block_assigned
from netdispatch.model.errors import MOST_FAULTS_SHOWN, Fault, raise_faults

MOST_COLUMNS = 2_000
_WORK_OF_A_LISTED_NUMBER = 4  # it takes that much more memory in a list than in an array
_LITERAL = re.compile(r"\[([^\[\]]*+)\]")
# `part` is what narrows the assignment to a part of the target, as in mpc.order.state or mpc.gen(1, :).
ASSIGNMENT = re.compile(
    r"(?s)(?P<target>[A-Za-z]\w*+(\.\w++)?+)\s*+(?P<part>[.({](?:[<>=~!]=|[^=])*+)?=(?!=)\s*+(?P<value>.*)"
)


def only_assigns(statement: str) -> bool:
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


class Workspace(ABC):
    """What the statements so far have made. Each kind of file says which statements it follows."""

    mend: str  # for a statement that is refused

    def __init__(self, file: str) -> None:
        self.file = file
        self.variables: dict[str, np.ndarray | str] = {}
        self.matrices: dict[str, Matrix] = {}  # the variables that hold the data, with the lines of their rows
        self.faults: list[Fault] = []
        self.budget = Budget()

    @abstractmethod
    def follow(self, statement: str, line: int) -> None:
        """Raises NotEvaluated for a statement that could change the data and cannot be followed."""

    @abstractmethod
    def has_returned(self, statement: str) -> bool: ...

    def read(self, text: str) -> bool:
        """Follow a text without comments. True if a `return` ended it."""
        for line, statement in statements(text, self.file):
            if self.has_returned(statement):
                return True
            try:
                self.follow(statement, line)
            except NotEvaluated as reason:
                code = " ".join(statement[:1000].split())[:70]
                problem = f"the code `{code}` could change the data, and the file is never run ({reason})"
                self.refuse(f"line {line}", problem, self.mend)
            except TooMuchWork:
                problem = f"by here the file asks for more work than making {MOST_WORK:,} numbers, which is the limit"
                self.refuse(f"line {line}", problem, f"Check the sizes in it. {self.mend}")
                raise_faults(self.faults)
        return False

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

    def assigned_value(self, target: str, part: str, text: str) -> np.ndarray:
        value = self.value(text)
        return with_block_assigned(target, part, value, self.variables, self.budget) if part else value

    def assign_variable(self, assignment: re.Match[str], line: int) -> None:
        """One that cannot be evaluated does no harm until it is used."""
        name = assignment["target"]
        part = assignment["part"] or ""
        text = assignment["value"]
        try:
            self.variables[name] = self.assigned_value(name, part, text)
        except NotEvaluated as reason:
            if not only_assigns(assignment[0]):
                raise
            self.variables[name] = f"{name[:40]} is not known from line {line}: {str(reason)[:200]}"

    def assign_matrix(self, target: str, part: str, text: str, line: int) -> None:
        if not part and (literal := _LITERAL.fullmatch(text)):
            matrix = self.written_matrix(target, literal[1], line)
        else:
            value = self.assigned_value(target, part, text)
            self.budget.spend(len(value) * max(LEAST_WIDTH, value.shape[1]))
            matrix = Matrix.of(value, line)
            if part:  # the rows are still those that were written, and a short one is still short
                matrix = replace(self.matrices[target], values=matrix.values)
        self.matrices[target] = matrix
        self.variables[target] = matrix.values[:, : matrix.lengths.max(initial=0)]

    def written_matrix(self, name: str, body: str, first_line: int) -> Matrix:
        """Unlike MATLAB, this takes rows of different lengths: costs may be so, and the checks name any other."""
        rows: list[list[float]] = []
        lines: list[int] = []
        known: dict[str, float | None] = {}
        for line, text in matrix_rows(body, first_line):
            for row in self.written_rows(text, known, f"line {line}, {name} row {len(rows) + 1}"):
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
