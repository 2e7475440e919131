"""A time limit covers the whole run, and a gap can be asked for. The clock here is the tests' own."""

import json

import pytest

import netdispatch as nd
from netdispatch.methods.exact.bounds import default_proof
from netdispatch.model import budget as budgets
from netdispatch.model.budget import GRACE_SECONDS, Budget
from netdispatch.model.errors import InputError
from netdispatch.studies.security_costs import NO_TIME
from netdispatch.verify.after_outages import CASES_ALWAYS_CONFIRMED, AfterOutages


class Clock:
    seconds = 0.0


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(budgets, "_working_time", lambda: clock.seconds)
    return clock


def test_the_steps_after_a_search_get_what_is_left_of_the_limit(clock):
    search = Budget(30, covers_the_run=True).for_the_search(seconds_after=8)
    assert search.left == 22
    clock.seconds = 23
    assert search.spent
    assert search.afterwards().left == search.part().afterwards().left == 7


def test_the_steps_that_cannot_be_left_out_share_one_grace(clock):
    run = Budget(10, covers_the_run=True)
    clock.seconds = 11
    assert run.afterwards().left == GRACE_SECONDS
    clock.seconds += GRACE_SECONDS
    assert run.afterwards().spent


def test_a_default_time_is_the_searchs_alone(clock):
    search = Budget(60).for_the_search(seconds_after=8)
    assert search.left == 60
    clock.seconds = 60
    assert search.afterwards().left == 20


def with_slow_load_flows(monkeypatch, clock, seconds):
    check, checked = AfterOutages.check, []

    def slowly(self, t, outage, *rest):
        clock.seconds += seconds
        checked.append(outage.name)
        return check(self, t, outage, *rest)

    monkeypatch.setattr(AfterOutages, "check", slowly)
    return checked


def test_the_check_of_outages_ends_within_the_limit_and_takes_the_worst_first(clock, monkeypatch):
    checked = with_slow_load_flows(monkeypatch, clock, seconds=1.0)
    result = nd.solve("ieee62-secure", "auto", time_limit=30, bound=False)
    assert clock.seconds <= 30
    assert result.feasible
    assert result.outages_checked == {"pandapower": len(checked), "batch": 83 - len(checked)}
    binding = {limit.outage for limit in result.binding if limit.outage}
    assert binding
    assert binding <= set(checked)
    assert result.unsecured_objective < result.objective


def test_with_no_time_left_the_worst_outages_are_still_checked_and_what_is_missing_is_said(clock, monkeypatch):
    with_slow_load_flows(monkeypatch, clock, seconds=10.0)
    result = nd.solve("ieee62-secure", "auto", time_limit=30, bound=False)
    assert result.outages_checked["pandapower"] == CASES_ALWAYS_CONFIRMED
    assert result.unsecured_objective is None
    assert NO_TIME in result.warnings


@pytest.mark.parametrize("written", ["0.7%", "0.007", "7e-3", "0.7 %"])
def test_the_flag_is_short_for_the_option(cli, written):
    run = cli("solve", "ed6", "--gap", written, "--json", "--no-report")
    result = json.loads(run.out)
    assert result["options"]["gap"] == 0.007
    assert result["gap"] <= 0.007
    assert not result["warnings"]


@pytest.mark.parametrize("written", ["5", "-1%", "101%", "%", "nan%", "small", "0,1%", "true", ""])
def test_a_gap_that_is_no_share_is_refused(cli, written):
    run = cli("solve", "ed6", f"--gap={written}", "--no-report")
    assert run.status == 2
    assert "method.gap" in run.err


def test_a_heuristic_is_not_asked_for_a_gap():
    with pytest.raises(InputError, match=r'hsabc does not work towards a proved gap.*method="auto"'):
        nd.solve("ieee62-eped", gap="0.1%")


def test_a_gap_that_was_not_reached_is_said():
    result = nd.solve("ed13", gap=0.0, time_limit=0.05)
    assert result.gap > 1e-6
    assert any(warning.startswith("A gap of 0% was asked for") for warning in result.warnings)


def test_the_command_says_how_to_ask_for_a_tighter_proof(cli, monkeypatch):
    monkeypatch.setattr(default_proof, "TIMES_THE_ANSWER", 0.0)
    command = "solve", "ieee62-congested", "--method", "auto", "--no-report"
    assert "ask for one: --gap" in cli(*command).out
    assert "ask for one: --gap" not in cli(*command, "--gap", "50%").out


@pytest.mark.parametrize(
    ("keys", "options", "said"),
    [
        ({}, {"gap": 0.5}, "A gap of 0.5 is 50%. If you meant 0.5%"),
        ({}, {"gap": 1e-7, "bound": False}, "A gap of 0.00001% was asked for, but method.bound is false"),
        ({"time.window": 1}, {"gap": "1%"}, "try a wider time.window"),
    ],
)
def test_a_gap_that_cannot_do_what_was_meant_is_said(keys, options, said):
    units = {"p_min_mw": [0, 0, 0], "p_max_mw": [100, 100, 100], "cost_c1": [2, 1, 50], "ramp_up_mw": [20, 100, 100]}
    scenario = nd.load_scenario({"units": units, "demand": [50, 50, 170]}, keys)
    assert any(said in warning for warning in nd.solve(scenario, **options).warnings)
