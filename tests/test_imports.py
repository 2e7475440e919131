"""Which code may import which."""

import ast
import re
from graphlib import TopologicalSorter

import pytest
from systems import ROOT

import netdispatch as nd
from netdispatch.components import COMPONENTS
from netdispatch.problem.rule_list import state

PACKAGE = ROOT / "netdispatch"
BELOW_METHODS = {"model", "kernels", "network", "solvers", "problem", "forms"}
BELOW_RUNNING = BELOW_METHODS | {"methods", "io", "verify", "results", "components"}
MAY_IMPORT = {
    "model": set(),
    "kernels": {"model"},
    "solvers": {"model"},
    "network": {"model", "kernels", "solvers"},
    "io": {"model", "network", "components"},
    "verify": {"model", "network", "components"},
    "problem": {"model", "kernels", "network", "solvers", "components"},
    "forms": BELOW_METHODS,
    "methods": BELOW_METHODS,
    "results": {"model", "network", "io", "verify", "components"},
    "components": {"model", "network", "io", "solvers", "problem", "results", "verify"},
    "running": BELOW_RUNNING,
    "horizon": BELOW_RUNNING | {"running"},
    "studies": BELOW_RUNNING | {"running", "horizon"},
    "report": {"model", "network", "io", "results", "components"},
    "cli": {"model", "io", "results", "studies", "report"},
}


def _imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.fixture(scope="module")
def imported():
    """For each of our modules, those of ours that it imports anywhere, without `netdispatch.` before their names."""
    paths = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}

    def modules(path):
        names = (name.removeprefix("netdispatch.") for name in _imports(path) if name.startswith("netdispatch."))
        return {name if name in paths else name.rpartition(".")[0] for name in names} - {""}

    return {name: modules(path) for name, path in paths.items() if not name.startswith("__")}


def is_in(module, *packages):
    return any(module == package or module.startswith(f"{package}.") for package in packages)


def all_behind(imported, modules):
    """All that these import, however indirectly."""
    found, waiting = set(), list(modules)
    while waiting:
        waiting += imported[waiting.pop()] - found
        found.update(waiting)
    return found


def test_imports_point_one_way(imported):
    for module, others in imported.items():
        package = module.split(".")[0]
        assert {other.split(".")[0] for other in others} <= MAY_IMPORT[package] | {package}, module


def test_there_is_no_circle(imported):
    assert len(list(TopologicalSorter(imported).static_order())) == len(imported)


@pytest.mark.parametrize("component", COMPONENTS)
def test_only_its_own_folder_and_its_check_import_a_component(imported, component):
    own = f"components.{component}", f"verify.checks.{component}"
    users = {module for module, others in imported.items() if any(is_in(other, *own) for other in others)}
    assert {module for module in users if not is_in(module, *own)} == set()
    assert own[1] in imported


def test_methods_bounds_and_shortcuts_never_see_the_scenario(imported):
    """Only the rules read it, and `Problem` hands it to plug-ins. A statement's core has none of its other features."""
    readers = {
        module
        for module, others in imported.items()
        if is_in(module, "problem", "forms", "methods")
        and any(
            is_in(other, "model.scenario", "problem.rule_list", "problem.estimates", "components") for other in others
        )
    }
    others = {module for module in readers if not is_in(module, "problem.rules")}
    assert others == {"problem.rule_list", "problem.estimates", "methods.heuristics.problem"}
    core = state(nd.load_scenario("ed3")).core
    assert not any(hasattr(core, name) for name in ("w", "minimize", "extras", "stores", "emission_cap", "reserve_mw"))


def test_the_verifier_shares_no_search_code(imported):
    verifier = [module for module in imported if is_in(module, "verify")]
    assert not any(is_in(other, "problem", "forms", "methods", "solvers") for other in all_behind(imported, verifier))
    of_network = {other for module in verifier for other in imported[module] if is_in(other, "network")}
    assert of_network == {
        f"network.from_pandapower.{name}" for name in ("calling", "net_tables", "equivalents", "load_shares")
    }


def test_one_file_touches_pandapowers_insides():
    private = [path.name for path in PACKAGE.rglob("*.py") if re.search(r"\._ppc|_pd2ppc", path.read_text("utf-8"))]
    assert private == ["extract.py"]
