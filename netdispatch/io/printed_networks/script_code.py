"""What a textbook's MATLAB script assigns. It is never run.

Plain assignments are evaluated. The rest, such as its loops and its calls of the book's programs, is passed over if it
cannot change the data, and refused if it can.
"""

import re

from netdispatch.io.matpower.arithmetic import WORK_OF_A_STEP, NotEvaluated
from netdispatch.io.matpower.case_text import STRING
from netdispatch.io.matpower.workspace import ASSIGNMENT, Workspace, only_assigns

NETWORK_DATA = ("busdata", "linedata", "basemva", "baseMVA")
UNIT_DATA = ("cost", "mwlimits")
# A bare name runs another script, which shares the variables. The book's own leave the data as they find it.
_PROGRAMS = re.compile(r"(?i)lfybus|lfgauss|lfnewton|decouple|perturb|busout|lineflow|bloss|gencost|dispatch|trstab")
_COMMANDS = re.compile(
    r"clc|clf|close|format|tic|toc|pause|warning|diary|echo|more|hold|grid|figure|axis|box|legend|drawnow|save"
    r"|who|whos|break|continue|return"
)
_OPENS = re.compile(r"\b(?:if|for|parfor|while|switch|try|function)\b")
_CLOSES = re.compile(r"\bend(?:if|for|while|switch|function|_try_catch)?\b")
_KEYWORDS = re.compile(rf"{_OPENS.pattern}|{_CLOSES.pattern}|\b(?:else|elseif|case|otherwise|catch)\b")
_MAY_SET_ANYTHING = re.compile(r"\b(?:eval|evalc|evalin|assignin|run|keyboard)\b|(?:^|\b(?:else|try) )load\b(?![ @]*=)")
_TARGET = re.compile(r"(?<![\w.])([A-Za-z]\w*+)(?:\s*+(?:@|\.\w*+))*+\s*+(?:\.?[-+*/^]?=(?!=)|\+\+|--)")
_SEVERAL_TARGETS = re.compile(r"\[([^\[\]]*+)\]\s*+=(?!=)")


def _outline(code: str) -> str:
    """The code with an @ in place of each pair of brackets, in which `end` is a subscript."""
    kept = []
    depth = 0
    for part in re.split(r"([()\[\]{}])", code):
        if part in ("(", "[", "{"):
            kept.append("" if depth else "@")
            depth += 1
        elif part in (")", "]", "}"):
            depth -= 1
        elif not depth:
            kept.append(part)
    return "".join(kept)


class Script(Workspace):
    mend = "Remove that line or put % before it, and type its effect into the matrices."

    def __init__(self, file: str) -> None:
        super().__init__(file)
        self.depth = 0  # of the loops and conditions that are open
        self.has_begun = False
        self.has_run_a_program = False
        self.changed_between_runs: list[int] = []  # the lines
        self.other_matrices: list[str] = []

    def is_data(self, name: str) -> bool:
        """`cost` is a common name, so it is the book's matrix only once it has been written as one."""
        return name in NETWORK_DATA or name in self.matrices

    def follow(self, statement: str, line: int) -> None:
        self.budget.spend(WORK_OF_A_STEP)
        is_header = not self.has_begun and re.match(r"function\b", statement)
        self.has_begun = True
        if is_header:
            return
        code = re.sub(STRING, "''", statement)
        outline = _outline(code)
        has_keyword = _KEYWORDS.search(outline)
        assignment = ASSIGNMENT.fullmatch(statement)
        if _MAY_SET_ANYTHING.search(outline):
            self.forget_all("it can set any variable")
        elif assignment and only_assigns(statement) and not self.depth and not has_keyword:
            self.assign(assignment, line)
        elif has_keyword or _TARGET.search(outline) or _SEVERAL_TARGETS.search(code):
            self.pass_over(code, outline, line)
        elif command := re.fullmatch(r"([A-Za-z]\w*)(\s+[-\w'].*)?", outline):
            self.command(command[1], (command[2] or "").split())

    def assign(self, assignment: re.Match[str], line: int) -> None:
        name = assignment["target"]
        part = assignment["part"] or ""
        text = assignment["value"]
        if self.is_data(name) and self.has_run_a_program:
            self.changed_between_runs.append(line)
        if name in ("busdata", "linedata") or name in self.matrices or (name in UNIT_DATA and text.startswith("[")):
            self.assign_matrix(name, part, text, line)
        elif self.is_data(name):
            self.variables[name] = self.assigned_value(name, part, text)
        elif self.is_data(name.partition(".")[0]):
            raise NotEvaluated("a matrix has no fields")
        else:
            self.assign_variable(assignment, line)
            if text.startswith("[") and not part:
                self.other_matrices.append(name)

    def pass_over(self, code: str, outline: str, line: int) -> None:
        """A statement that opens or closes a block, stands in one, or assigns in a way that is not evaluated."""
        is_in_block = bool(self.depth or _OPENS.search(outline))
        self.depth = max(self.depth + len(_OPENS.findall(outline)) - len(_CLOSES.findall(outline)), 0)
        if re.match(r"function\b", outline):
            return
        names = _TARGET.findall(outline)
        for targets in _SEVERAL_TARGETS.findall(code):
            names += re.findall(r"[A-Za-z]\w*", _outline(targets))
        if any(map(self.is_data, names)):
            raise NotEvaluated("loops and conditions are not followed" if is_in_block else "it is no plain assignment")
        self.variables |= {name: f"{name[:40]} is not known from line {line}" for name in names}

    def command(self, name: str, words: list[str]) -> None:
        if name in ("clear", "clearvars"):
            self.clear([word for word in words if word != "all"])
        elif _PROGRAMS.fullmatch(name):
            self.has_run_a_program = True
            self.forget([known for known in self.variables if not self.is_data(known)], f"{name} may have changed it")
        elif not _COMMANDS.fullmatch(name) and name not in self.variables and not words:
            self.forget_all("it runs another script")

    def clear(self, names: list[str]) -> None:
        is_plain = not self.depth and all(name.isidentifier() for name in names)
        if not is_plain and (not names or any(self.is_data(name) or not name.isidentifier() for name in names)):
            self.forget_all("it may clear the data")
        for name in names or list(self.variables):
            self.variables.pop(name, None)
            self.matrices.pop(name, None)

    def forget(self, names: list[str], reason: str) -> None:
        self.budget.spend(len(self.variables))
        self.variables |= {name: f"{name[:40]} is not known: {reason}" for name in names}

    def forget_all(self, reason: str) -> None:
        """Before the data are written, that does no harm."""
        if any(map(self.is_data, self.variables)):
            raise NotEvaluated(reason)
        self.forget(list(self.variables), reason)

    def has_returned(self, statement: str) -> bool:
        return statement == "return" and not self.depth
