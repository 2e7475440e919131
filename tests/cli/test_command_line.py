import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from systems import ROOT

import netdispatch as nd
from netdispatch.io import bundled


def test_the_main_job_prints_its_verdict_and_writes_its_files(cli):
    run = cli("solve", "ieee62-eped")
    assert run.status == 0
    assert run.out.index("Feasible") < run.out.index("G19 ") < run.out.index("Binding limits")
    assert "evaluations" in run.err
    folder = Path("reports/ieee62-eped")
    assert {"result.json", "report.html", "dispatch.csv", "tables.xlsx", "solved-network.json"} <= set(
        os.listdir(folder)
    )
    assert "reconstruction" in run.out and "reconstruction" in (folder / "report.html").read_text(encoding="utf-8")
    result = json.loads((folder / "result.json").read_text())
    assert (len(result["vm_pu"][0]), len(result["q_mvar"][0]), result["evaluations"]) == (62, 19, 30_050)


def test_the_recorded_command_repeats_the_run(cli):
    first = cli(
        "solve",
        "ed13",
        "--method",
        "de",
        "--seed",
        7,
        "--set",
        "method.cycles=9",
        "--set",
        "demand.mw=[1800,1900]",
        "--json",
        "--no-report",
    ).json
    assert cli(*shlex.split(first["command"])[1:], "--json", "--no-report").json["p_mw"] == first["p_mw"]
    assert os.listdir() == []


def test_another_method_drops_the_files_options(cli):
    assert cli("solve", "ieee62-paper-total", "--method", "de", "--set", "method.cycles=5", "--no-report").status == 0
    assert (
        cli("solve", "ieee62-paper-total", "--method", "hsabc", "--json", "--no-report").json["options"]["space_area"]
        == 0.45
    )


def test_list(cli):
    out = cli("list").out
    assert all(name in out for name in [*bundled.scenarios(), *bundled.networks(), "hsabc", "nsga2", "reconstruction"])


@pytest.mark.parametrize("name", bundled.scenarios())
@pytest.mark.quick_one_in(6)
def test_new_copies_any_scenario_and_overwrites_nothing(cli, name):
    assert cli("new", "mine", "--from", name).status == 0
    copy, original = nd.load_scenario("mine/scenario.toml"), nd.load_scenario(name)
    assert list(copy.files.values())[1:] == list(original.files.values())[1:]
    assert (copy.demand_mw.tolist(), copy.options, copy.assumptions) == (
        original.demand_mw.tolist(),
        original.options,
        original.assumptions,
    )
    assert cli("new", "mine").status == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("units.csv", "G2,2,50,200", "G2,2,250,200", ["units.csv", "row 3", "p_min_mw 250 above p_max_mw 200"]),
        ("units.csv", "G2,2,", "G2,99,", ["units.csv", "row 3", "bus 99, which is not in the network"]),
        (
            "scenario.toml",
            "source =",
            "voltage_contrl = 1\nsource =",
            ["scenario.toml", "network.voltage_contrl", "'voltage_control'"],
        ),
        ("scenario.toml", '"units.csv"', '"gone.csv"', ["scenario.toml", "units.file", "gone.csv"]),
        ("scenario.toml", "[units]", "[units", ["scenario.toml", "line 3", "TOML"]),
        ("scenario.toml", "# [method]", '[method]\nname = "os:system"', ["cannot name code"]),
        ("scenario.toml", "# [method]", '[method]\nname = "de"\npopulaton = 9', ["scenario.toml", "'population'"]),
        ("scenario.toml", "# [objective]", "[objective]\nw = 0.5", ["objective.w", "no emission data"]),
    ],
)
def test_bad_files_get_one_clear_message(cli, file, old, new, words):
    cli("new", "mine", "--from", "saadat26-zones")
    path = Path("mine", file)
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    run = cli("solve", "mine/scenario.toml", "--json")
    (message,) = [line for line in run.err.splitlines() if not line.startswith("reading")]
    assert (run.status, run.out) == (2, "")
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    "words",
    [
        "solve ed7",
        "solve absent.toml",
        "solve ed6 --method hsacb",
        "solve ed6 --method nsga2",
        "solve ed6 --seed -1",
        "solve ed6 --time-limit 0",
        "solve ed6 --time-limit nan",
        "solve ed6 --set demand",
        "solve ed6 --set demand.mw=abc",
        "solve ed6 --set demand.mw=-5",
        "solve ed6 --set demand.mw.x=5",
        "solve ed6 --set format_version=2",
        "solve ed6 --set losses.model=kron",
        "solve ed6 --method de --set method.population=2",
        "solve ed6 --method de --set method.seed=x",
        "solve ed6 --method de --set method.time_limit=3",
        "check ed6 absent.csv",
        "pareto ieee30-eed --points 1",
        "compare ed6 --methods de,de",
        "compare ed6 --methods de[",
        "compare ed6 --methods de --runs 0",
    ],
)
def test_bad_arguments(cli, words):
    run = cli(*words.split())
    assert (run.status, run.out, "Error: " in run.err) == (2, "", True)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    ("name", "method"), [("ed3", "auto"), ("ed3", "hsabc"), ("ed3", "lambda"), ("saadat5", "auto")]
)
def test_demand_above_capacity(cli, name, method):
    run = cli("solve", name, "--method", method, "--set", "demand.mw=600")
    assert run.status == 3
    assert run.out.count("above the capacity") == 1
    assert nd.load_result(f"reports/{name}").status == "infeasible"


def python(code, **environment):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)


def test_what_is_not_needed_is_not_imported():
    code = "import sys, atexit; from netdispatch.cli import main; atexit.register(lambda: print(sorted(sys.modules))); "
    listed = python(code + "sys.argv[1:] = ['list']; main()").stdout
    assert "'typer'" in listed and "'numpy'" not in listed
    for method in ("auto", "hsabc"):
        solved = python(code + f"sys.argv[1:] = ['solve', 'ed6', '--method', '{method}']; main()").stdout
        assert "Feasible" in solved and "'pandapower'" not in solved


@pytest.mark.slow
def test_it_runs_where_compiled_code_cannot_be_kept():
    code = "import numba.core.caching as c; c.CacheImpl._locator_classes = []; import netdispatch as nd; "
    run = python(code + "print(nd.solve('ed3', 'de', cycles=3, progress=lambda news: print(news.stage)).status)")
    assert run.stdout.startswith("compiling") and run.stdout.endswith("feasible\n")


@pytest.mark.quick_one_in(2)
@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
@pytest.mark.parametrize(
    ("words", "cue"), [("--time-limit 500", "bounding by tables"), ("--method ga --set method.cycles=9999999", "best")]
)
def test_ctrl_c_gives_the_best_dispatch_so_far(words, cue):
    command = [sys.executable, "-m", "netdispatch", "solve", "ded5", "--json", "--no-report", *words.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if cue in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, result["status"], result["stopped_by"]) == (0, "feasible", "interrupt")


def test_a_built_wheel_runs_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    subprocess.run([sys.executable, "-m", "zipfile", "-e", next(tmp_path.glob("*.whl")), "site"], check=True)
    code = "import netdispatch as nd; print(nd.__file__); nd.write_report(nd.solve('ieee62-eped', 'auto'), 'out')"
    assert python(code, PYTHONPATH="site").stdout.startswith(str(tmp_path))
    assert nd.load_result("out").feasible
