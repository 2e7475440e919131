"""A network from wherever the user has it."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netdispatch.io import bundled
from netdispatch.io.files import MOST_NETWORK_BYTES, Reading, locate, read_bytes, read_text
from netdispatch.io.matpower.pandapower_copies import differences_from_original
from netdispatch.io.network_formats import FORMATS_READ, is_common_format, is_textbook_script, naming_the_format
from netdispatch.io.printed_networks.printed_network import PrintedNetwork
from netdispatch.model.errors import bad_input, suggest
from netdispatch.network.from_pandapower.calling import is_net, pandapowerNet

PANDAPOWER = "pandapower:"
READ_FROM = "_read_from"  # where a net from `read_network` keeps its file's path; pandapower saves no such key
PYPOWER_CASE = "PYPOWER case"  # what messages call a dict, which has no name
_PICKLES = (".p", ".pkl", ".pickle")


def names_a_network(source: str) -> bool:
    suffixes = (".m", ".json", ".mat", ".raw", *_PICKLES)
    is_named = source.startswith(PANDAPOWER) or source in bundled.networks()
    return is_named or source.lower().endswith(suffixes) or is_common_format(Path(source))


def is_pypower_case(candidate: object) -> bool:
    """Whether this is meant as one: it may lack one of the four fields, which is then named as missing."""
    if not isinstance(candidate, Mapping) or is_net(candidate):
        return False
    return len(candidate.keys() & {"baseMVA", "bus", "gen", "branch"}) >= 3


def net_from_pypower(fields: Mapping[str, Any]) -> Any:
    from netdispatch.io.matpower.case_arrays import case_from_fields
    from netdispatch.io.matpower.conversion import net_from_case

    warnings: list[str] = []
    net = net_from_case(case_from_fields(fields, PYPOWER_CASE, PYPOWER_CASE, warnings), PYPOWER_CASE, warnings)
    if warnings:
        net["warnings"] = warnings
    return net


def _read_matlab(path: Path, reading: Reading) -> Any:
    from netdispatch.io.matpower.case_code import parse_case
    from netdispatch.io.matpower.conversion import net_from_case
    from netdispatch.io.matpower.mat_file import parse_mat
    from netdispatch.io.printed_networks.textbook_script import parse_script

    if path.suffix.lower() == ".mat":
        case = parse_mat(read_bytes(path, MOST_NETWORK_BYTES, reading), path, reading.warnings)
    else:
        text = read_text(path, MOST_NETWORK_BYTES, reading)
        if is_textbook_script(text):
            return parse_script(text, str(path), reading)
        case = parse_case(text, str(path), reading.warnings)
    return net_from_case(case, str(path), reading.warnings)


def pandapower_makers() -> dict[str, Any]:
    """The functions of `pandapower.networks` that need no argument, by name."""
    import pandapower.networks

    def builds_a_net(item: Any) -> bool:
        if not (inspect.isfunction(item) and item.__module__.startswith("pandapower.networks.")):
            return False
        parameters = inspect.signature(item).parameters.values()
        return all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in parameters)

    return {known: item for known, item in vars(pandapower.networks).items() if builds_a_net(item)}


def _from_pandapower(name: str) -> Any:
    from netdispatch.network.from_pandapower.calling import blaming

    makers = pandapower_makers()
    with blaming(PANDAPOWER + name):
        net = makers[name]() if name in makers else None
    if net is None or not is_net(net):
        raise bad_input(PANDAPOWER + name, "", "pandapower ships no such network", suggest(name, makers))
    return net


def _read_file(path: Path, source: str, reading: Reading) -> Any:
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        problem = "pickles are refused, because loading one can run any code"
        raise bad_input(path, "", problem, "Save the net with `pandapower.to_json`.")
    if suffix in (".m", ".mat"):
        return _read_matlab(path, reading)
    if suffix == ".json":
        from netdispatch.io.pandapower.net_json import read_pandapower_json

        return read_pandapower_json(path, reading)
    if suffix == ".raw":
        from netdispatch.io.psse.conversion import net_from_raw

        return net_from_raw(read_text(path, MOST_NETWORK_BYTES, reading), str(path))
    if is_common_format(path):
        from netdispatch.io.printed_networks.common_format import parse_common_format

        return parse_common_format(read_text(path, MOST_NETWORK_BYTES, reading), str(path), reading)
    mend = f"{FORMATS_READ} Give such a file, pandapower:NAME or one of {', '.join(bundled.networks())}."
    raise bad_input(source, "", "this is not a network that can be read", mend)


def open_network(source: str, folder: Path, reading: Reading) -> Any:
    """A pandapower net; or a `PrintedNetwork`, whose net is built once the units are known."""
    if source.startswith(PANDAPOWER):
        net = _from_pandapower(source.removeprefix(PANDAPOWER).strip())
    else:
        path = bundled.networks()[source].path if source in bundled.networks() else locate(folder, source)
        with naming_the_format(path):
            net = _read_file(path, source, reading)
    if is_net(net):
        reading.warnings += differences_from_original(net)
    return net


def read_network(source: str | os.PathLike[str] | Mapping[str, Any]) -> "pandapowerNet":
    """Read a network as a pandapower net, to look at or to change before a study. No code in the file is run.

    Args:
        source: The path of a MATPOWER `.m` or `.mat` file, a pandapower `.json` file, a PSS/E `.raw` file, a
            textbook's `.m` script or a file in the IEEE Common Data Format; a bundled name; `pandapower:NAME`; or a
            PYPOWER case dict.

    Returns:
        A new net, which every study takes in place of a scenario or as its `network`.

    Raises:
        InputError: There is no such network, or its file cannot be read.

    Example:
        >>> net = nd.read_network("ieee62")
        >>> len(net.bus)
        62
    """
    reading = Reading()
    if isinstance(source, str | os.PathLike):
        net = open_network(os.fspath(source), Path(), reading)
    elif is_pypower_case(source):
        net = net_from_pypower(source)
    else:
        mend = "Give a path, a bundled name, pandapower:NAME, or a PYPOWER dict with baseMVA, bus, gen and branch."
        raise bad_input("", "", f"a value of type {type(source).__name__} is not a network to read", mend)
    if isinstance(net, PrintedNetwork):
        from netdispatch.io.printed_networks.printed_net import net_from_printed

        net = net_from_printed(net, [], reading)
        net["assumptions"] = [*net["assumptions"], *reading.assumptions]
    if reading.warnings:
        net["warnings"] = [*net.get("warnings", []), *reading.warnings]
    net[READ_FROM] = [str(path) for path in reading.paths]
    for table in (net.line, net.trafo):
        if "max_mva" in table and "max_mva_as_read" not in table:  # so that a later edit can be told from the original
            table["max_mva_as_read"] = table["max_mva"]
    return net
