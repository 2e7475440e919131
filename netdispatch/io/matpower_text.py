"""The data assignments of a MATPOWER case file. The file is parsed, never run."""

import ast
import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netdispatch.model.errors import Fault, bad_input, raise_faults

MATRICES = ("bus", "gen", "branch", "gencost", "dcline")
_DESCRIPTIVE = {"version", "areas", "gentype", "genfuel", "bus_name", "gen_name", "branch_name", "name", "dclinecost"}
_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_NOISE = re.compile(rf"{_STRING}|[%#][^\n]*|\.\.\.[^\n]*\n")
_OUTSIDE, _INSIDE = re.compile(rf"{_STRING}|[\[\]{{}}();\n]"), re.compile(rf"{_STRING}|[\[\]{{}}()]")
_CONTINUED = "\x0b"  # stands for a line break that a continuation has joined, so that lines can still be counted
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


@dataclass(frozen=True)
class Matrix:
    """Rows padded with NaN to one width, with each row's length and line in the file."""

    values: np.ndarray
    lengths: np.ndarray
    lines: list[int]


@dataclass(frozen=True)
class Case:
    name: str
    base_mva: float
    matrices: dict[str, Matrix]
    gen_names: list[str]


def _lines_in(text: str) -> int:
    return text.count("\n") + text.count(_CONTINUED)


def _without_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for at, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[at] = ""
    return _NOISE.sub(lambda m: m[0] if m[0][0] in "'\"" else _CONTINUED * (m[0][0] == "."), "\n".join(lines) + "\n")


def _statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    start, at, depth, line = 0, 0, 0, 1
    while mark := (_INSIDE if depth > 0 else _OUTSIDE).search(text, at):
        at = mark.end()
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if mark[0] in ";\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement
            line, start = line + _lines_in(text[start:at]), at
    if text[start:].strip():
        raise bad_input(file, f"line {line}", "a bracket opened here is never closed", "The file may be cut short.")


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_value(operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)](_value(left), _value(right))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument]):
            return math.sqrt(_value(argument))
    raise ValueError


def _number(token: str) -> float | None:
    """A literal, or arithmetic on literals such as 135/sqrt(3)."""
    try:
        return float(token.replace("_", "?"))
    except ValueError:
        pass
    try:
        return (
            _value(ast.parse(token.strip(), mode="eval").body)
            if re.fullmatch(r"[-+*/().\deEsqrt ]{1,80}", token)
            else None
        )
    except (ValueError, SyntaxError, ArithmeticError):
        return None


def _matrix(name: str, body: str, line: int, file: str, faults: list[Fault]) -> Matrix:
    rows: list[list[Any]] = []
    lines = []
    for text in body.split("\n"):
        for part in text.split(";"):
            if tokens := part.replace(",", " ").split():
                rows.append([_number(token) for token in tokens[:2000]])
                lines.append(line)
                for column in [at for at, value in enumerate(rows[-1]) if value is None]:
                    place = f"line {line}, mpc.{name} row {len(rows)}, column {column + 1}"
                    faults.append(Fault(file, place, f"'{tokens[column][:40]}' is not a number", "Write a number."))
        line += 1 + text.count(_CONTINUED)
    lengths = np.array([len(row) for row in rows], dtype=int)
    width = max(25, lengths.max(initial=0))
    if len(rows) * width > 50_000_000:
        raise bad_input(file, f"mpc.{name}", "it is over the limit of 50 million numbers", "Check the file.")
    values = np.full((len(rows), width), np.nan)
    for padded, row in zip(values, rows):
        padded[: len(row)] = row
    return Matrix(values, lengths, lines)


def parse_case(text: str, file: str, warnings: list[str]) -> Case:
    struct, name, base_mva, gen_names = "mpc", "", None, []
    matrices: dict[str, Matrix] = {}
    faults: list[Fault] = []
    for line, statement in _statements(_without_comments(text), file):
        place = f"line {line}"
        if header := re.fullmatch(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*(\w+)\s*(\(\s*\))?", statement):
            struct, name = header[1], header[2]
            continue
        if statement in ("end", "endfunction", "define_constants") or re.fullmatch(
            r"\[[\w\s,]*\]\s*=\s*idx_\w+", statement
        ):
            continue
        if re.fullmatch(rf"(disp|fprintf|warning)\s*\(\s*({_STRING})\s*\)", statement):  # it only prints a text
            continue
        if statement == "return":
            break
        assigned = re.fullmatch(rf"(?s){struct}\.(\w+)\s*=\s*(.*)", statement)
        field, value = assigned.groups() if assigned else ("", "")
        if field in MATRICES and (body := re.fullmatch(r"\[([^\[\]]*)\]", value)):
            matrices[field] = _matrix(field, body[1], line, file, faults)
        elif field == "baseMVA" and _number(value.strip("[]")) is not None:
            base_mva = _number(value.strip("[]"))
        elif field == "version" and value.strip("'\"") != "2":
            faults.append(Fault(file, place, "only version 2 cases are read", "Save it with MATPOWER's savecase."))
        elif field == "gen_name":
            gen_names = [found.replace("''", "'") for found in re.findall(r"'((?:[^'\n]|'')*)'", value)]
        elif field in _DESCRIPTIVE or value == "[]":
            continue
        elif field and field not in (*MATRICES, "baseMVA") and re.match(r"['\"{]", value):
            warnings.append(f"{file}, {place}: mpc.{field} is text and was not read.")
        elif field and field not in (*MATRICES, "baseMVA"):
            faults.append(
                Fault(file, place, f"mpc.{field} is not modelled", "Remove it if the study holds without it.")
            )
        elif not re.fullmatch(rf"(?s)(?!{struct}\b)[A-Za-z]\w*\s*=[^=]*", statement) or "eval" in statement:
            problem = f"the code `{' '.join(statement.split())[:70]}` could change the data, and the file is never run"
            mend = "In MATPOWER or Octave, write the finished data with savecase('new.m', loadcase('old.m'))."
            faults.append(Fault(file, place, problem, mend))
    raise_faults(faults)
    missing = [field for field in MATRICES[:3] if field not in matrices]
    if missing or base_mva is None or not 0 < base_mva < math.inf:
        lacking = f"mpc.{missing[0]}" if missing else "a positive mpc.baseMVA"
        raise bad_input(file, "", f"it lacks {lacking}", "Give a MATPOWER version 2 case.")
    return Case(name, base_mva, matrices, gen_names)
