"""The data assignments of a MATPOWER case file. The file is parsed, never run."""

import ast
import math
import operator
import re
from collections.abc import Iterator
from typing import Any

from netdispatch.io.matpower.case import MATRICES, UNMODELLED, Case, Matrix, completed, unmodelled_fault
from netdispatch.io.network_formats import CONVERT
from netdispatch.model.errors import Fault, bad_input, raise_faults

_EMPTY = re.compile(r"\[\s*\]|\{\s*\}|''|struct(\(\s*(\[\s*\])?\s*\))?|(zeros|sparse)\(\s*0\s*,\s*\d+\s*\)")
_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_NOISE = re.compile(rf"{_STRING}|[%#][^\n]*|\.\.\.[^\n]*\n")
_OUTSIDE, _INSIDE = re.compile(rf"{_STRING}|[\[\]{{}}();,\n]"), re.compile(rf"{_STRING}|[\[\]{{}}()]")
_CONTINUED = "\x0b"  # stands for a line break that a continuation has joined, so that lines can still be counted
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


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
        if mark[0] in ";,\n":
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
    width = max([25, *map(len, rows)])
    if len(rows) * width > 50_000_000:
        raise bad_input(file, f"mpc.{name}", "it is over the limit of 50 million numbers", "Check the file.")
    return Matrix.of(rows, lines)


def _changes_nothing(statement: str) -> bool:
    declares = statement in ("end", "endfunction", "define_constants")
    names_columns = re.fullmatch(r"\[[\w\s,]*\]\s*=\s*idx_\w+", statement)
    prints_text = re.fullmatch(rf"(disp|fprintf|warning)\s*\(\s*({_STRING})\s*\)", statement)
    return bool(declares or names_columns or prints_text)


def _only_assigns(statement: str) -> bool:
    """Whether a statement can change nothing but what stands left of its equals sign."""
    code = re.sub(_STRING, "", statement)
    return code.count("=") == 1 and not re.search(r"\b(f?eval[a-z]*|assignin)\b", code)


def parse_case(text: str, file: str, warnings: list[str]) -> Case:
    struct, name, base_mva, gen_names = "mpc", "", None, []
    matrices: dict[str, Matrix] = {}
    faults: list[Fault] = []
    skipped: list[str] = []
    text = _without_comments(text)
    if not re.search(r"\b(baseMVA|bus|gen|branch)\s*=|\bmpc\b", text):
        raise bad_input(file, "", "this is not a MATPOWER case", CONVERT)
    for line, statement in _statements(text, file):
        place = f"line {line}"
        if header := re.fullmatch(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*(\w+)\s*(\(\s*\))?", statement):
            struct, name = header[1], header[2]
            continue
        if _changes_nothing(statement):
            continue
        if statement == "return":
            break
        # `part` is what narrows the assignment to a part of the field, as in mpc.order.state or mpc.gen(1, :).
        assigned = re.fullmatch(rf"(?s){struct}\.(\w+)\s*([.({{][^=]*)?=\s*(.*)", statement)
        field, part, value = assigned.groups("") if assigned else ("", "", "")
        whole_field = "" if part else field
        if whole_field in MATRICES and (body := re.fullmatch(r"\[([^\[\]]*)\]", value)):
            matrices[field] = _matrix(field, body[1], line, file, faults)
        elif whole_field == "baseMVA" and _number(value.strip("[]")) is not None:
            base_mva = _number(value.strip("[]"))
        elif whole_field == "version":
            if value.strip("'\"") != "2":
                mend = "Save it with MATPOWER's savecase."
                faults.append(Fault(file, place, "only version 2 cases are read", mend))
        elif whole_field == "gen_name":
            gen_names = [found.replace("''", "'") for found in re.findall(r"'((?:[^'\n]|'')*)'", value)]
        elif field in UNMODELLED:
            if not _EMPTY.fullmatch(value):
                faults.append(unmodelled_fault(file, place, field))
        elif field and field not in (*MATRICES, "baseMVA") and _only_assigns(statement):
            if not _EMPTY.fullmatch(value):
                skipped.append(field)
        elif not (re.match(rf"(?!{struct}\b)[A-Za-z]\w*\s*=", statement) and _only_assigns(statement)):
            problem = f"the code `{' '.join(statement.split())[:70]}` could change the data, and the file is never run"
            mend = "In MATPOWER or Octave, write the finished data with savecase('new.m', loadcase('old.m'))."
            faults.append(Fault(file, place, problem, mend))
    raise_faults(faults)
    return completed(Case(name, base_mva or 0.0, matrices, gen_names), skipped, file, warnings)
