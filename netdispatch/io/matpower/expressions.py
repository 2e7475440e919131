"""The value of an expression in the small part of MATLAB that case files use. Every value is a matrix."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from netdispatch.io.matpower import arithmetic
from netdispatch.io.matpower.arithmetic import WORK_OF_A_STEP, Budget, NotEvaluated, scalar

MOST_NESTING = 20
_TOKEN = re.compile(
    r"(?P<number>(?:\d++(?:\.(?![*/^'])\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?+)"
    r"|(?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)"
    r"|(?P<symbol>\.[*/^']|[<>=~!]=|&&|\|\||\+\+|--|[^ \t\x0b])",
    re.ASCII,
)
# From the loosest binding to the tightest. Signs, then powers, bind tighter still.
_RANGE = (":",)
_PRECEDENCE = (
    *(("||",), ("&&",), ("|",), ("&",)),
    ("<", "<=", ">", ">=", "==", "~=", "!="),
    _RANGE,
    ("+", "-"),
    ("*", "/", ".*", "./"),
)

# A name stands for a matrix, or for the reason why its value is not known.
Variables = Mapping[str, np.ndarray | str]


class _Token(NamedTuple):
    kind: str
    text: str
    space_before: bool
    space_after: bool


_END = _Token("end", "", False, False)


class _Parser:
    """Recursive descent, which evaluates as it goes."""

    def __init__(self, text: str, variables: Variables, budget: Budget) -> None:
        self.variables = variables
        self.budget = budget
        self.tokens: list[_Token] = []
        for found in _TOKEN.finditer(text):
            budget.spend(WORK_OF_A_STEP)
            before = text[found.start() - 1 : found.start()]
            after = text[found.end() : found.end() + 1]
            self.tokens.append(_Token(found.lastgroup or "", found[0], before.isspace(), after.isspace()))
        self.at = 0
        self.open_brackets: list[str] = []
        self.last_indices: list[int] = []  # what `end` means in each open subscript

    @property
    def next(self) -> _Token:
        return self.tokens[self.at] if self.at < len(self.tokens) else _END

    def unexpected(self) -> NotEvaluated:
        return NotEvaluated("it ends too soon" if self.next is _END else f"{self.next.text[:40]!r} is not expected")

    def take(self, *texts: str) -> str:
        """The next token, if it is one of these."""
        if (text := self.next.text) not in texts:
            return ""
        self.at += 1
        return text

    def take_operator(self, *texts: str) -> str:
        """In square brackets a space can start a new element: [1 -2] and [a (1)] have two, and [1 - 2] has one."""
        token = self.next
        if self.open_brackets[-1:] == ["["] and token.space_before:
            is_sign = token.text in ("+", "-") and not token.space_after
            if is_sign or token.text in ("(", "'"):
                return ""
        return self.take(*texts)

    def open(self, bracket: str) -> None:
        self.open_brackets.append(bracket)
        if len(self.open_brackets) > MOST_NESTING:
            raise NotEvaluated(f"brackets are nested more than {MOST_NESTING} deep")

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected()

    def close(self, bracket: str) -> None:
        self.expect(bracket)
        self.open_brackets.pop()

    def finish(self) -> None:
        if self.next is not _END:
            raise self.unexpected()

    def expression(self, level: int = 0) -> np.ndarray:
        if level == len(_PRECEDENCE):
            return self.signed(self.power)
        value = self.expression(level + 1)
        while operator := self.take_operator(*_PRECEDENCE[level]):
            right = self.expression(level + 1)
            if operator in _RANGE:
                step, last = (scalar(right), self.expression(level + 1)) if self.take(":") else (1.0, right)
                value = arithmetic.number_range(scalar(value), step, scalar(last), self.budget)
            else:
                value = arithmetic.operate(value, operator, right, self.budget)
        return value

    def signed(self, operand: Callable[[], np.ndarray]) -> np.ndarray:
        signs = []
        while sign := self.take("+", "-", "~", "!"):
            signs.append(sign)
        value = operand()
        for sign in reversed(signs):
            value = arithmetic.operate(np.zeros((1, 1)), sign if sign in "+-" else "==", value, self.budget)
        return value

    def power(self) -> np.ndarray:
        """MATLAB takes powers from the left: 2^3^2 is 64."""
        value = self.primary()
        while operator := self.take_operator("^", ".^", "'", ".'"):
            if operator.endswith("'"):
                value = value.T
            else:
                value = arithmetic.operate(value, operator, self.signed(self.primary), self.budget)
        return value

    def primary(self) -> np.ndarray:
        token = self.next
        if self.take("("):
            self.open("(")
            value = self.expression()
            self.close(")")
            return value
        if self.take("["):
            return self.brackets()
        if token.kind not in ("number", "name"):
            raise self.unexpected()
        self.at += 1
        if token.kind == "number":
            return np.array([[float(token.text.lower().replace("d", "e"))]])
        return self.named(token.text)

    def brackets(self) -> np.ndarray:
        self.open("[")
        rows: list[list[np.ndarray]] = [[]]
        while self.next.text != "]":
            if self.take(";", "\n"):
                rows.append([])
                continue
            rows[-1].append(self.expression())
            if not (self.take(",") or self.next.space_before or self.next.text in (";", "\n", "]")):
                raise self.unexpected()
        self.close("]")
        return arithmetic.joined([arithmetic.joined(row, 1, self.budget) for row in rows], 0, self.budget)

    def variable(self, name: str) -> np.ndarray:
        value = self.variables.get(name, f"{name[:40]} is neither a variable nor a function that is evaluated")
        if isinstance(value, str):
            raise NotEvaluated(value)
        return value

    def named(self, name: str) -> np.ndarray:
        if name == "end" and self.last_indices:
            return np.array([[float(self.last_indices[-1])]])
        if name not in self.variables:
            if name in arithmetic.CONSTANTS:
                return np.array([[arithmetic.CONSTANTS[name]]])
            if name in arithmetic.FUNCTIONS and self.take_operator("("):
                return arithmetic.call(name, self.arguments(), self.budget)
        value = self.variable(name)
        return value[np.ix_(*self.subscripts(value))] if self.take_operator("(") else value

    def arguments(self) -> list[np.ndarray]:
        self.open("(")
        arguments = [self.expression()]
        while self.take(","):
            arguments.append(self.expression())
        self.close(")")
        return arguments

    def subscript(self, length: int) -> np.ndarray:
        if self.take(":"):
            self.budget.spend(length)
            return np.arange(length)
        self.last_indices.append(length)
        value = self.expression()
        self.last_indices.pop()
        return arithmetic.positions(value, length, self.budget)

    def subscripts(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns that stand after an opening parenthesis."""
        self.open("(")
        rows = self.subscript(matrix.shape[0])
        if not self.take(","):
            raise NotEvaluated("a subscript needs both a row and a column")
        columns = self.subscript(matrix.shape[1])
        self.close(")")
        self.budget.spend(len(rows) * len(columns))
        return rows, columns


def evaluate(text: str, variables: Variables, budget: Budget) -> np.ndarray:
    parser = _Parser(text, variables, budget)
    value = parser.expression()
    parser.finish()
    return value


def with_block_assigned(
    name: str, subscripts: str, value: np.ndarray, variables: Variables, budget: Budget
) -> np.ndarray:
    """A copy of a variable after `name(rows, columns) = value`."""
    parser = _Parser(subscripts, variables, budget)
    matrix = parser.variable(name)
    parser.expect("(")
    rows, columns = parser.subscripts(matrix)
    parser.finish()
    budget.spend(matrix.size)
    changed = matrix.astype(np.result_type(matrix, value))
    changed[np.ix_(rows, columns)] = arithmetic.fitted(value, (len(rows), len(columns)))
    return changed
