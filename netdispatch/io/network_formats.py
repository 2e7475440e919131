"""Telling the user of a network file that we cannot read what it is, and which formats we do read."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netdispatch.model.errors import InputError, bad_input

FORMATS_READ = (
    "Networks are read from MATPOWER .m and .mat files, pandapower .json files, PSS/E .raw files, the IEEE Common "
    "Data Format, a textbook's .m script with busdata and linedata, and tables under network.buses and network.lines."
)
CONVERT = f"{FORMATS_READ} Convert it to one of those."
_IMPORT_IT = f"{FORMATS_READ} In Python, call its function and pass the dict in place of the file."
OPENING_BYTES = 20_000

_BY_SUFFIX = {
    ".rawx": "PSS/E RAWX",
    ".sav": "PSS/E or PSLF saved case",
    ".epc": "PSLF",
    ".pwb": "PowerWorld",
    ".aux": "PowerWorld",
    ".pfd": "PowerFactory",
    ".dgs": "PowerFactory DGS",
    ".uct": "UCTE",
    ".xiidm": "PowSyBl",
    ".dss": "OpenDSS",
    ".glm": "GridLAB-D",
}
_BY_OPENING = {
    "PSS/E RAWX": r'\A\s*\{.*"caseid"\s*:',
    "CIM": r"\A\s*<.*<rdf:RDF",
    "PowerFactory DGS": r"^\$\$General;",
    "PYPOWER": r"""^[ \t]*ppc\[["']bus["']\]\s*=""",
}
_OURS_BY_OPENING = {
    "binary MATLAB file": (".mat", r"\AMATLAB \d\.\d MAT-file"),
    "MATPOWER case": (".m", r"^[ \t]*mpc\.(bus|baseMVA)\s*="),
    "textbook's MATLAB script": (".m", r"^[ \t]*busdata\s*=\s*\["),
    "pandapower net": (".json", r'\A\s*\{.*"pandapowerNet"'),
    "PSS/E RAW file": (
        ".raw",
        r"\A(@![^\n]*\n)*\s*[01][ ,]+[\d.]+[ ,\d.]*/\s*PSS|^[ \t]*0\s*/\s*END OF [\w -]+ DATA|\A@!\s*IC\b"
        r"|\A\s*[01] *, *[\d.]+ *, *(29|3\d) *,",  # the change code, the MVA base and the format's revision
    ),
}


def _opening(path: Path) -> str:
    """The first letters of a file, whether it is in UTF-8, UTF-16 or a code page."""
    try:
        with path.open("rb") as file:
            return file.read(OPENING_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore")
    except OSError:
        return ""


def is_common_format(path: Path) -> bool:
    """Such files have no suffix of their own, and most end in .txt."""
    if path.suffix.lower() == ".cdf":
        return True
    return os.path.isfile(path) and bool(re.search(r"(?i)[\r\n]\s*BUS DATA FOLLOWS", _opening(path)[:500]))


def is_textbook_script(text: str) -> bool:
    """A MATPOWER case may have variables of these names too, which it then puts in its fields."""
    assigns = r"(?m)^[^%#\n]*?"
    return bool(re.search(rf"{assigns}\b(bus|line)data\s*=", text)) and not re.search(rf"{assigns}\w\.bus\s*=", text)


def _wrong_format(path: Path) -> InputError | None:
    if not os.path.isfile(path):
        return None
    opening = _opening(path)
    suffix = path.suffix.lower()
    flags = re.MULTILINE | re.DOTALL | re.IGNORECASE
    for name, (right_suffix, pattern) in _OURS_BY_OPENING.items():
        if re.search(pattern, opening, flags):
            if suffix == right_suffix:
                return None
            return bad_input(path, "", f"this looks like a {name}", f"Give it a name that ends in {right_suffix}.")
    recognised = (name for name, pattern in _BY_OPENING.items() if re.search(pattern, opening, flags))
    if found := next(recognised, _BY_SUFFIX.get(suffix)):
        mend = _IMPORT_IT if found == "PYPOWER" else CONVERT
        return bad_input(path, "", f"{found} files are not read, and this looks like one", mend)
    return None


@contextmanager
def naming_the_format(path: Path) -> Iterator[None]:
    """If the file is refused and is in another format than its name promised, say that instead."""
    try:
        yield
    except InputError as error:
        if plainer := _wrong_format(path):
            raise plainer from error
        raise
