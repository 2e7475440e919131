"""The import direction, and the manual: its examples run, its links lead somewhere and its tables are current."""

import ast
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
from systems import ROOT

import netdispatch as nd
from netdispatch.problem.rule_list import state

METHODS_AND_BELOW = {"model", "kernels", "grid", "io", "verify", "solvers", "formulation", "heuristics", "exact"}
MAY_IMPORT = {
    "model": set(),
    "kernels": {"model"},
    "solvers": {"model"},
    "grid": {"model", "kernels"},
    "io": {"model", "grid"},
    "verify": {"model", "grid"},
    "formulation": {"model", "kernels", "grid", "solvers"},
    "heuristics": {"model", "kernels", "grid", "formulation"},
    "exact": {"model", "kernels", "grid", "solvers", "formulation"},
    "results": {"model", "grid", "io", "verify"},
    "running": METHODS_AND_BELOW | {"results"},
    "studies": METHODS_AND_BELOW | {"results", "running"},
    "report": {"model", "grid", "io", "results"},
    "cli": {"model", "io", "results", "studies", "report"},
}
PAGES = [
    ROOT / "README.md",
    *(path for folder in ("docs", "networks", "scenarios", "reports") for path in sorted((ROOT / folder).glob("*.md"))),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize(
    "package", [path.parent for path in sorted(ROOT.glob("netdispatch/*/__init__.py"))], ids=lambda path: path.name
)
def test_imports_point_one_way(package):
    for path in package.rglob("*.py"):
        ours = {(name + ".cli").split(".")[1] for name in imports(path) if name.split(".")[0] == "netdispatch"}
        assert ours <= MAY_IMPORT[package.name] | {package.name, "__version__"}, path


def test_methods_bounds_and_shortcuts_never_see_the_scenario():
    """Only the rules read it, and `Problem` hands it to plug-ins. A statement's core has none of its other features."""
    paths = [
        path for name in ("exact", "formulation", "heuristics") for path in ROOT.glob(f"netdispatch/{name}/**/*.py")
    ]
    sees_it = ("netdispatch.model.scenario", "netdispatch.model.storage", "netdispatch.problem.rule")
    readers = {path for path in paths if any(name.startswith(sees_it) for name in imports(path))}
    assert {path.name for path in readers if path.parent.name != "rules"} == {"rule_list.py", "problem.py"}
    core = state(nd.load_scenario("ed3")).core
    assert not any(hasattr(core, name) for name in ("w", "minimize", "stores", "emission_cap", "reserve_mw"))


def test_the_verifier_shares_no_search_code_and_one_file_touches_pandapowers_insides():
    used = {name for path in ROOT.glob("netdispatch/verify/*.py") for name in imports(path) if ".grid" in name}
    assert {name.split(".")[2] for name in used} == {"calling", "net_tables", "equivalents"}
    private = [
        path.name
        for path in ROOT.glob("netdispatch/**/*.py")
        if re.search(r"\._ppc|_pd2ppc", path.read_text(encoding="utf-8"))
    ]
    assert private == ["extract.py"]


@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/your-system.md",
        "docs/plug-in.md",
        "docs/commitment.md",
        "docs/security.md",
        "docs/checking.md",
    ],
)
def test_the_examples_on_a_page_run(cli, tmp_path, monkeypatch, name):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    names, ran = {}, 0
    for file, language, code in re.findall(
        r"(?s)(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", (ROOT / name).read_text(encoding="utf-8")
    ):
        if file:
            Path(file).write_text(code)
        elif language == "python":
            exec(code, names)
            ran += 1
        elif language == "console":
            for line in code.splitlines():
                run = cli(*shlex.split(line)[2:])
                assert run.status == 0, (line, run.out, run.err)
    assert ran


def test_other_libraries_drive_the_problem(capsys):
    runpy.run_path(ROOT / "examples/other_libraries.py", run_name="__main__")
    results = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [(status, float(cost)) for status, cost in results] == [("feasible", pytest.approx(15449.9, rel=5e-4))] * 2


@pytest.mark.parametrize("page", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_tables_are_current():
    script = runpy.run_path(ROOT / "docs/make_reference.py")
    for page in script["PAGES"]:
        assert page.read_text(encoding="utf-8") == script["generated"](page), "run python docs/make_reference.py"


def test_a_replication_page_is_written(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.setattr(sys, "argv", ["replication", "mahani", "--out", "pages"])
    runpy.run_module("replication", run_name="__main__")
    assert "15,478.10" in Path("pages/mahani.md").read_text(encoding="utf-8")
