"""A user's program, written for commit ee870f4 of release 0.1. It must keep running as it is: add, but change nothing.

It uses every name in `netdispatch.__all__` with the members that the manual then described, and every command and
flag. Run it in an empty folder.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

import numpy as np
import pandapower as pp
from distributed import LocalCluster

import netdispatch as nd
from netdispatch.cli import main

UNITS = """\
name,p_min_mw,p_max_mw,cost_c0,cost_c1,cost_c2,emis_c0,emis_c1,emis_c2,ramp_up_mw,ramp_down_mw,zones,bus
Coal,10,85,200,7.0,0.008,20,0.9,0.012,45,45,20-24,1
Gas,10,80,180,7.6,0.009,10,0.4,0.004,40,40,,2
Oil,10,70,140,8.2,0.007,15,0.7,0.008,30,30,,3
"""
STUDY = 'title = "Three plants"\n[units]\nfile = "units.csv"\n[demand]\nmw = [120, 150]\n'
PRINTED = "period,Coal,Gas,Oil\n1,60,45,15\n2,75,55,20.5\n"  # half a MW too much in the second hour
PLUG_IN = """\
def walk(problem, rng, population: int = 8, cycles: int = 3):
    members = problem.evaluate(problem.sample(rng, population))
    for _ in problem.cycles(cycles):
        members.adopt(problem.evaluate(members.x + rng.normal(size=members.x.shape)))
        problem.front = members
"""

COMMON_FIELDS = "format_version study name title seconds command inputs assumptions warnings versions"
RESULT_FIELDS = """status objective fuel_cost emission lower_bound gap violations binding diagnosis units demand_mw
    loss_mw p_mw unit_fuel_cost unit_emission marginal_price q_mvar vm_set_pu buses vm_pu va_degree bus_price branches
    loading_percent kron_loss_mw limits method options seed evaluations stopped_by convergence"""
FRONT_FIELDS = "status front compromise least_cost least_emission hypervolume reference_point method seed evaluations"
COMPARISON_FIELDS = "status runs summary friedman pairwise failures lower_bound evaluations"
LOSS_FIELDS = "units b b0 b00 base_mva p_mw loss_mw kron_loss_mw errors"
SUMMARY_KEYS = """method runs failed feasible_share best mean median worst std gap cycles_to_converge
    evaluations_to_converge seconds mean_rank"""


def assert_fields(record, own_fields):
    in_json = json.loads(record.to_json())
    for name in f"{COMMON_FIELDS} {own_fields}".split():
        assert hasattr(record, name) and name in in_json, name
    assert "<table" in record._repr_html_()


def write_the_inputs():
    for name, text in {"units.csv": UNITS, "study.toml": STUDY, "printed.csv": PRINTED, "walker.py": PLUG_IN}.items():
        Path(name).write_text(text)


def on_the_network():
    return nd.load_scenario("study.toml", {"network.source": "saadat5", "objective.w": 0.5, "objective.h": 2})


def solve_store_and_check():
    scenario, news = on_the_network(), []
    assert isinstance(scenario, nd.Scenario)
    result = nd.solve(scenario, method="auto", seed=1, time_limit=60, progress=news.append)
    assert isinstance(result, nd.Result)
    assert_fields(result, RESULT_FIELDS)
    assert all(isinstance(item.stage, str) for item in news)
    assert any(item.objective for item in news) and any(item.lower_bound for item in news)
    assert result.feasible and result.status == "feasible" and result.violations == []
    assert np.isclose(result.objective, 0.5 * result.fuel_cost + 0.5 * 2 * result.emission)
    assert np.isclose(result.gap, 1 - result.lower_bound / result.objective)
    assert np.allclose(result.dispatch.sum(axis=1), result.demand_mw + result.loss_mw, atol=1e-3)
    assert list(result.dispatch.columns) == result.units == ["Coal", "Gas", "Oil"]
    assert result.vm_pu.shape == result.va_degree.shape == result.bus_price.shape == (2, len(result.buses))
    assert result.loading_percent.shape == (2, len(result.branches))
    assert result.q_mvar.shape == result.vm_set_pu.shape == result.p_mw.shape == (2, 3)
    assert result.limits["p_max_mw"] == [85, 80, 70]
    assert any(found.kind == "voltage" and np.isclose(found.value, found.limit) for found in result.binding)
    assert np.allclose(result.to_pandapower(period=2).res_bus.vm_pu, result.vm_pu[1])

    assert nd.write_report(result, "from-python") == Path("from-python/report.html")
    assert np.allclose(pp.from_json("from-python/solved-network.json").res_bus.vm_pu, result.vm_pu[0])
    again = nd.load_result("from-python")
    assert again.to_dict() == nd.load_result("from-python/result.json").to_dict() == result.to_dict()
    assert nd.check(scenario, again).feasible
    assert nd.check(scenario, "from-python/tables.xlsx").feasible


def check_a_printed_table():
    (found,) = nd.check("study.toml", "printed.csv").violations
    assert (found.kind, found.element, found.period, found.value, found.limit) == ("balance", "system", 2, 0.5, 0)
    rounded = nd.check("study.toml", [[60, 45, 15], [75, 55, 20.5]], tolerance_mw=1)
    assert rounded.feasible and not nd.check("study.toml", rounded.dispatch).feasible


def reads_the_scenario(problem, rng, population: int = 6):
    """A plug-in that starts from a point that it works out from the scenario's own data."""
    scenario = problem.scenario
    units, grid = scenario.units, scenario.grid
    assert (scenario.periods, scenario.shape, scenario.w, scenario.h) == (2, (2, 3), 0.5, 2)
    assert (scenario.name, scenario.title, scenario.demand_mw.tolist()) == ("study", "Three plants", [120, 150])
    assert (scenario.reserve_mw, scenario.emission_cap, scenario.cyclic_ramps) == (0, None, False)
    assert (scenario.loss_model, scenario.loss, scenario.emission_weight) == ("kron", None, 1)
    assert (len(units), units.names, units.has_emission) == (3, ("Coal", "Gas", "Oil"), True)
    assert (units.p_min_mw.tolist(), units.p_max_mw.tolist()) == ([10, 10, 10], [85, 80, 70])
    assert units.ramp_up_mw.tolist() == units.ramp_down_mw.tolist() == [45, 40, 30]
    assert (units.cost[0].tolist(), units.emis[1].tolist()) == ([200, 7, 0.008], [10, 0.4, 0.004])
    assert not np.any([units.valve_e, units.valve_f, units.emis_eta, units.emis_lambda])
    assert np.isnan(units.p_initial_mw).all() and units.zones == (((20, 24),), (), ())
    assert units.segments[0] == [(10, 20), (24, 85)]
    assert np.isclose(units.fuel_cost(units.p_min_mw)[0], 270.8) and np.isclose(units.emission(units.p_min_mw)[1], 14.4)
    assert [limit.shape for limit in scenario.reach_mw] == [(2, 3), (2, 3)]
    assert scenario.net_demand_mw.tolist() == [120, 150]
    assert (len(grid.net.bus), grid.base_mva, grid.load_mw, grid.nodes) == (5, 100, 150, 5)
    assert grid.buses.number.tolist() == [1, 2, 3, 4, 5] and (grid.buses.vm_min_pu < grid.buses.vm_max_pu).all()
    assert (grid.machines.slack, grid.machines.bus_number.tolist(), len(grid.circuits.names)) == (0, [1, 2, 3], 7)

    x = problem.sample(rng, population)
    assert x.shape == (population, problem.dimension) and ((problem.lower <= x) & (x <= problem.upper)).all()
    shares = np.outer(scenario.demand_mw, units.p_max_mw / units.p_max_mw.sum())
    x[0, : shares.size] = shares.ravel()
    members = problem.evaluate(x)
    for progress in problem.cycles(5):
        assert 0 <= progress <= 1
        members = (members + problem.evaluate(problem.sample(rng, population))).fittest(population)
    assert problem.best.fitness[0] == members[[0]].fitness[0] and problem.evaluations == 6 * population


class Sampler:
    """A plug-in as a class, which runs until it is stopped."""

    def __init__(self, population: int = 10):
        self.population = population

    def run(self, problem, rng):
        while True:
            problem(problem.sample(rng, self.population))


def plug_in():
    result = nd.solve(on_the_network(), reads_the_scenario, seed=1, population=20)
    assert result.feasible and (result.evaluations, result.options["population"]) == (120, 20)
    stopped = nd.solve("study.toml", Sampler, evaluations=30)
    assert (stopped.evaluations, stopped.stopped_by) == (30, "evaluations")

    problem = nd.Problem(nd.load_scenario("study.toml"))
    members = problem.evaluate(problem.sample(np.random.default_rng(1), 4))
    assert np.allclose(members.x.reshape(4, 2, 3).sum(axis=2), [120, 150]) and not members.violation.any()
    assert np.allclose([members.fitness, members.objective, members.fuel_cost], problem(members.x))
    assert (members.emission > 0).all() and issubclass(nd.Problem.Stop, Exception)


def other_studies():
    front = nd.pareto("ieee30-eed", "auto", 1, points=3, time_limit=60)
    assert_fields(front, FRONT_FIELDS)
    cheap, clean = front.front[front.least_cost], front.front[front.least_emission]
    assert cheap.fuel_cost < front.front[front.compromise].fuel_cost < clean.fuel_cost

    comparison = nd.compare("ed3", ["de", "ga", "hsabc[space_area=0.5]"], 2, 200, seed=3, jobs=1, keep_in="kept")
    assert_fields(comparison, COMPARISON_FIELDS)
    assert [run.seed for run in comparison.runs] == [3, 4] * 3 and len(list(Path("kept").iterdir())) == 6
    assert set(SUMMARY_KEYS.split()) <= set(comparison.summary[0])
    assert {"first", "second", "p_value", "p_holm", "better"} <= set(comparison.pairwise[0])
    assert {"statistic", "p_value"} <= set(comparison.friedman)


def load_flow_and_losses():
    net = nd.read_network("saadat5")
    losses, (b, b0, b00) = nd.losses("saadat5"), nd.kron_coefficients(net)
    assert_fields(losses, LOSS_FIELDS)
    assert np.allclose(b, losses.b) and np.allclose(b0, losses.b0) and np.isclose(b00, losses.b00)
    assert {"move", "percent", "converged", "ac_loss_mw", "mean_error_mw", "max_error_mw"} <= set(losses.errors[0])

    flow = nd.BatchLoadFlow(net, enforce_q_lims=True, threads=1)
    state = flow.solve([flow.p_mw, 1.1 * flow.p_mw], vm_pu=flow.vm_pu)
    pp.runpp(net, enforce_q_lims=True, numba=False)
    assert state.converged.all() and state.q_mvar.shape == (2, len(flow.q_mvar))
    assert np.allclose(state.vm_pu[0], net.res_bus.vm_pu) and np.allclose(state.va_degree[0], net.res_bus.va_degree)
    assert np.isclose(state.p_mw[0, flow.slack], net.res_ext_grid.p_mw.iloc[0])
    assert np.isclose(state.loss_mw[0], net.res_line.pl_mw.sum())


def bad_input():
    try:
        nd.load_scenario("study.toml", {"objective.w": 7})
    except nd.InputError as error:
        (fault,) = error.faults
        assert "objective.w" in f"{fault.file} {fault.place}" and fault.problem and fault.mend
    else:
        raise AssertionError("w = 7 was accepted")


def command(line, status=0):
    """Run the command in this process, and return its standard output."""
    out, err, own_arguments = io.StringIO(), io.StringIO(), sys.argv
    sys.argv = ["netdispatch", *line.split()]
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            main()
    except SystemExit as stop:
        assert stop.code == status, (line, stop.code, err.getvalue())
    finally:
        sys.argv = own_arguments
    return out.getvalue()


def as_json(line, status=0):
    return json.loads(command(f"{line} --no-report --json", status))


def assert_written(folder, names):
    for name in f"report.html result.json tables.xlsx {names}".split():
        assert Path(folder, name).is_file(), name


def commands_that_print():
    assert command("--version").startswith("netdispatch ")
    assert "pareto" in command("--help") and "ieee62-eped" in command("list")
    command("new copy --from ed3")
    command("solve no-such-study", status=2)

    found = as_json("solve copy/scenario.toml --method walker:walk --seed 5 --time-limit 60 --set method.population=4")
    assert (found["seed"], found["evaluations"]) == (5, 16)
    assert as_json("check study.toml printed.csv", status=3)["status"] == "violated"
    assert as_json("check study.toml printed.csv --set demand.mw=[120,150.5]")["status"] == "feasible"
    found = as_json("pareto ieee30-eed --method walker:walk --seed 2 --points 2 --time-limit 60 --set demand.mw=250")
    assert (found["seed"], len(found["front"]) <= 2, found["front"][0]["demand_mw"]) == (2, True, [250])
    assert len(as_json("losses study.toml --set network.source=saadat5")["b"]) == 3
    local = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "protocol": "tcp://"}
    with LocalCluster(**local, scheduler_port=0, dashboard_address=None) as cluster:
        flags = f"--runs 2 --evaluations 100 --seed 7 --set demand.mw=160 --scheduler {cluster.scheduler_address}"
        assert [run["seed"] for run in as_json(f"compare ed3 --methods de {flags}")["runs"]] == [7, 8]


def commands_that_write():
    dispatch_files = "dispatch.csv unit_results.csv period_results.csv violations.csv binding.csv figures/outputs.svg"
    assert "Feasible" in command("solve ed3 --out solved")
    assert_written("solved", dispatch_files)
    command("check study.toml printed.csv --tolerance-mw 1 --out checked")
    assert_written("checked", dispatch_files)
    command("pareto ieee30-eed --points 2 --out front")
    assert_written("front", f"{dispatch_files} front.csv front_dispatches.csv")
    command("compare ed3 --methods de,ga --runs 2 --evaluations 100 --jobs 1 --out compared")
    assert_written("compared", "summary.csv runs.csv pairwise.csv summary.tex pairwise.tex")
    command("losses saadat5 --out kron")
    assert_written("kron", "kron_b.csv kron_b0.csv kron_b00.csv kron_errors.csv")


STEPS = (
    solve_store_and_check,
    check_a_printed_table,
    plug_in,
    other_studies,
    load_flow_and_losses,
    bad_input,
    commands_that_print,
    commands_that_write,
)

if __name__ == "__main__":
    write_the_inputs()
    for step in STEPS:
        step()
    print(f"All {len(STEPS)} steps passed with {nd.__file__}")
