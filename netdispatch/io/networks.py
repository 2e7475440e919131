"""A network from wherever the user has it."""

import inspect
import os
from pathlib import Path
from typing import Any

from netdispatch.grid.calling import pandapowerNet
from netdispatch.io import bundled
from netdispatch.io.files import Reading, locate
from netdispatch.io.network_formats import naming_the_format
from netdispatch.model.errors import bad_input, suggest

PANDAPOWER = "pandapower:"
READ_FROM = "_read_from"  # where a net from `read_network` keeps its file's path; pandapower saves no such key
_PICKLES = (".p", ".pkl", ".pickle")


def names_a_network(source: str) -> bool:
    suffixes = (".m", ".json", ".mat", *_PICKLES)
    return source.startswith(PANDAPOWER) or source in bundled.networks() or source.lower().endswith(suffixes)


def _from_pandapower(name: str) -> Any:
    import pandapower.networks

    from netdispatch.grid.calling import blaming, is_net

    def builds_a_net(item: Any) -> bool:
        if not (inspect.isfunction(item) and item.__module__.startswith("pandapower.networks.")):
            return False
        parameters = inspect.signature(item).parameters.values()
        return all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in parameters)

    makers = {known: item for known, item in vars(pandapower.networks).items() if builds_a_net(item)}
    with blaming(PANDAPOWER + name):
        net = makers[name]() if name in makers else None
    if net is None or not is_net(net):
        raise bad_input(PANDAPOWER + name, "", "pandapower ships no such network", suggest(name, makers))
    if name in ("case57", "case24_ieee_rts"):
        net["warnings"] = [
            f"pandapower's {name} has transformer taps on the wrong side, so it differs from the MATPOWER case of "
            "that name. Read the .m file to study the original."
        ]
    return net


def _read_file(path: Path, source: str, reading: Reading) -> Any:
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        problem = "pickles are refused, because loading one can run any code"
        raise bad_input(path, "", problem, "Save the net with `pandapower.to_json`.")
    if suffix == ".m":
        from netdispatch.io.matpower.conversion import read_matpower

        return read_matpower(path, reading)
    if suffix == ".json":
        from netdispatch.io.pandapower.net_json import read_pandapower_json

        return read_pandapower_json(path, reading)
    mend = (
        f"Give a MATPOWER .m file, a pandapower .json file, pandapower:NAME or one of {', '.join(bundled.networks())}."
    )
    raise bad_input(source, "", "this is not a network that can be read", mend)


def open_network(source: str, folder: Path, reading: Reading) -> Any:
    if source.startswith(PANDAPOWER):
        return _from_pandapower(source.removeprefix(PANDAPOWER).strip())
    path = bundled.networks()[source].path if source in bundled.networks() else locate(folder, source)
    with naming_the_format(path):
        return _read_file(path, source, reading)


def read_network(source: str | os.PathLike[str]) -> "pandapowerNet":
    """Read a network as a pandapower net, to look at or to change before a study. No code in the file is run.

    Args:
        source: The path of a MATPOWER `.m` or pandapower `.json` file, a bundled name, or `pandapower:NAME`.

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
    net = open_network(os.fspath(source), Path(), reading)
    if reading.warnings:
        net["warnings"] = [*net.get("warnings", []), *reading.warnings]
    net[READ_FROM] = [str(path) for path in reading.paths]
    for table in (net.line, net.trafo):
        if "max_mva" in table and "max_mva_as_read" not in table:  # so that a later edit can be told from the original
            table["max_mva_as_read"] = table["max_mva"]
    return net
