"""What the command leaves unloaded or hands to another process must not change what it gives."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest

import netdispatch as nd
from netdispatch.io.pandapower.net_json import empty_net
from netdispatch.report.drawing_process import DrawingProcess
from netdispatch.report.study_figures import figures
from netdispatch.report.write import write_files

NO_NETWORK_NEEDS = {"numba", "pandas", "pandapower", "networkx", "scipy.optimize", "joblib"}
NO_SOLVE_NEEDS = {"scipy.stats", "scipy.interpolate", "matplotlib.pyplot", "pandera", "numpy.f2py.f2py2e"}
OLDER_FILE = Path(pp.pp_dir, "networks", "power_system_test_case_jsons", "case9.json")


def python(code, *words):
    run = subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run


def loaded_by(*words):
    code = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from netdispatch.cli import main; main()"
    return set(python(code, *words).stdout.splitlines()[-1].split())


def test_a_small_study_loads_no_heavy_library():
    loaded = loaded_by("solve", "ed3")
    assert "casadi" in loaded and Path("reports/ed3/figures/outputs.svg").is_file()
    assert not loaded & (NO_NETWORK_NEEDS | NO_SOLVE_NEEDS)


def test_help_loads_no_library_of_a_study():
    assert not loaded_by("--help") & {"numpy", "pydantic", "rich", "matplotlib"}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["ieee62-eped", "printed30", OLDER_FILE])
def test_the_core_of_pandapower_writes_what_the_whole_does(source):
    loaded = loaded_by("solve", source, "--method", "auto", "--out", "lean")
    assert "pandapower.run" in loaded and not loaded & NO_SOLVE_NEEDS
    result = nd.solve(source, "auto")
    assert Path("lean/solved-network.json").read_text("utf-8") == pp.to_json(result.to_pandapower())


@pytest.mark.slow
def test_the_whole_of_pandapower_loads_if_its_core_alone_does_not():
    spoilt = "from netdispatch.cli import lean_imports, main; lean_imports._CONVERTED_CONTROLLERS = (); main()"
    assert json.loads(python(spoilt, "solve", "saadat5", "--json").stdout)["status"] == "feasible"


NAMES_AFTER = """
import importlib, json, sys
from contextlib import nullcontext
from netdispatch.cli.lean_imports import lean_imports
with lean_imports() if sys.argv[1] == "lean" else nullcontext():
    import pandapower, geojson
    digits = geojson.geometry.DEFAULT_PRECISION
    converter = sys.modules["pandapower.convert_format"]
    importlib.import_module(sys.argv[2])
    assert "to_excel" in dir(pandapower)
from pandapower.control import DiscreteTapControl
assert isinstance(DiscreteTapControl.__new__(DiscreteTapControl), converter.TrafoController)
assert not isinstance(pandapower, converter.TrafoController)
homes = {name: [type(item).__name__, getattr(item, "__module__", "")] for name, item in vars(pandapower).items()}
print(json.dumps([digits, homes]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("first", ["control", "timeseries", "networks", "plotting", "file_io"])
def test_pandapower_becomes_whole_when_more_is_asked_of_it(first):
    lean, whole = (json.loads(python(NAMES_AFTER, how, f"pandapower.{first}").stdout) for how in ("lean", "whole"))
    assert lean == whole


@pytest.mark.slow
def test_compiling_is_announced_when_numba_loads_in_mid_run(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    said = python("from netdispatch.cli import main; main()", "solve", "ed3-valve", "--no-report").stderr
    assert said.count("compiling") == 1 and said.index("IPOPT") < said.index("compiling")


def test_our_empty_net_is_pandapowers():
    ours = empty_net()
    theirs = pp.create_empty_network()
    assert list(ours) == list(theirs)
    for name, part in theirs.items():
        if isinstance(part, pd.DataFrame):
            pd.testing.assert_frame_equal(ours[name], part, check_index_type=True, check_column_type=True)
        else:
            assert ours[name] == part


def without_line_caps(drawings):
    """Importing the whole of pandapower, as the tests do, makes matplotlib round the ends of lines."""
    caps_and_their_hashes = r'(; )?stroke-linecap: \w+|(?<=["#])m[0-9a-f]{10}'
    return [replace(one, svg=re.sub(caps_and_their_hashes, "", one.svg)) for one in drawings]


@pytest.fixture
def process():
    started = DrawingProcess()
    yield started
    started.stop()


@pytest.mark.quick_one_in(9)
@pytest.mark.parametrize(
    "study",
    [
        lambda: nd.solve("saadat5"),
        lambda: nd.solve("ieee62-eped"),
        lambda: nd.solve("ieee30-controls", "de", cycles=5),
        lambda: nd.solve("ded5", "de", cycles=5),
        lambda: nd.pareto("ieee30-eed", points=3),
        lambda: nd.compare("ed6", "de,pso", 3, 300, jobs=1),
        lambda: nd.losses("saadat5"),
    ],
)
def test_another_process_draws_the_same_figures(process, study):
    process.expect_a_network()
    record = study()
    process.begin(record)
    assert without_line_caps(process.drawings()) == without_line_caps(figures(record)) != []


def test_the_figures_are_drawn_even_if_the_process_has_died(process):
    process._process.kill()
    result = nd.solve("ed3")
    write_files(result, Path("out"), process)
    assert process.drawings() is None
    assert {path.stem for path in Path("out/figures").iterdir()} == set(result.figure_names)


@pytest.mark.slow
def test_the_process_ends_when_the_command_is_gone(process):
    process._process.stdin.close()
    assert process._process.wait(timeout=120) is not None
