"""Telling the user of a network file that we cannot read what it is, and which formats we do read."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netdispatch.model.errors import InputError, bad_input

FORMATS_READ = "Networks are read from MATPOWER .m and .mat files and pandapower .json files."
CONVERT = f"{FORMATS_READ} Convert it to one of those."
_IMPORT_IT = f"{FORMATS_READ} In Python, call its function and pass the dict in place of the file."
OPENING_BYTES = 20_000

_BY_SUFFIX = {
    ".raw": "PSS/E RAW",
    ".rawx": "PSS/E RAWX",
    ".sav": "PSS/E or PSLF saved case",
    ".epc": "PSLF",
    ".pwb": "PowerWorld",
    ".aux": "PowerWorld",
    ".pfd": "PowerFactory",
    ".dgs": "PowerFactory DGS",
    ".cdf": "IEEE Common Data Format",
    ".uct": "UCTE",
    ".xiidm": "PowSyBl",
    ".dss": "OpenDSS",
    ".glm": "GridLAB-D",
}
_BY_OPENING = {
    "PSS/E RAWX": r'\A\s*\{.*"caseid"\s*:',
    "PSS/E RAW": r"\A(@![^\n]*\n)*\s*[01][ ,]+[\d.]+[ ,\d.]*/\s*PSS|^[ \t]*0\s*/\s*END OF [\w -]+ DATA|\A@!\s*IC\b"
    r"|\A\s*[01] *, *[\d.]+ *, *(29|3\d) *,",  # the change code, the MVA base and the format's revision
    "IEEE Common Data Format": r"^BUS DATA FOLLOWS",
    "CIM": r"\A\s*<.*<rdf:RDF",
    "PowerFactory DGS": r"^\$\$General;",
    "PYPOWER": r"""^[ \t]*ppc\[["']bus["']\]\s*=""",
}
_OURS_BY_OPENING = {
    ".mat": ("binary MATLAB file", r"\AMATLAB \d\.\d MAT-file"),
    ".m": ("MATPOWER case", r"^[ \t]*mpc\.(bus|baseMVA)\s*="),
    ".json": ("pandapower net", r'\A\s*\{.*"pandapowerNet"'),
}


def _opening(path: Path) -> str:
    """The first letters of a file, whether it is in UTF-8, UTF-16 or a code page."""
    try:
        with path.open("rb") as file:
            return file.read(OPENING_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore")
    except OSError:
        return ""


def _wrong_format(path: Path) -> InputError | None:
    if not os.path.isfile(path):
        return None
    opening, suffix = _opening(path), path.suffix.lower()
    flags = re.MULTILINE | re.DOTALL | re.IGNORECASE
    for right_suffix, (name, pattern) in _OURS_BY_OPENING.items():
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
