"""Witnesses for stores that are cyclic, lose energy or cost something to use: no relaxation may shut one out."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import test_witnesses as witnesses
from component_contract import NETWORK, load
from cyclic_days import random_store, random_study
from test_promises import seeds

import netdispatch as nd
from netdispatch.methods.exact.bounds import blocks
from netdispatch.problem.rule_list import state
from netdispatch.solvers.program import Program


def dispatch_of(scenario, result):
    dispatch = witnesses.dispatch_of(scenario, result)
    if not scenario.stores.cyclic.any():
        return dispatch
    first_mwh = np.tile(result.initial_mwh[scenario.stores.cyclic], (scenario.periods, 1))
    return replace(dispatch, others={**dispatch.others, "initial_mwh": first_mwh})


@cache
def without_network(seed):
    study = random_study(seed, periods=4)
    commits = seed % 3 == 1
    study["units"] = {"file": study["units"], "commit": commits}
    study |= {"constraints": {"own": {"Spare": "stored('A') >= 2"}}} if seed % 3 == 2 else {}
    scenario = nd.load_scenario(study)
    dispatches = [] if commits else witnesses.random_points(scenario, np.random.default_rng(seed), 2)
    return scenario, witnesses.verified(scenario, [*dispatches, dispatch_of(scenario, nd.solve(scenario, bound=False))])


@cache
def on_a_network(seed):
    store = random_store(np.random.default_rng(seed), "A", is_cyclic=True) | {"bus": 4, "cost_per_mwh": 0.3}
    scenario = load(NETWORK | {"storage.file": [store], "demand.mw": [190, 90, 150]})
    return scenario, witnesses.verified(scenario, [dispatch_of(scenario, nd.solve(scenario, bound=False))])


def cost_in_three_windows(scenario, verdict, rng):
    """With prices at random on both seams, and on the one from the horizon's end to its start."""
    statement = state(scenario)
    first, second, cycle = ({"stored_energy": rng.uniform(-60, 60, len(scenario.stores))} for _ in range(3))
    total = 0.0
    for span, ends in zip(pairwise([0, 1, 2, scenario.periods]), pairwise([None, first, second, None])):
        block = blocks.as_block(statement.part(*span), *ends, cycle)
        if scenario.grid:
            total += witnesses.least_cost_in_cones(block, verdict, slice(*span))
        else:
            total += witnesses.least_cost_in_milp(block, verdict.dispatch.of_periods(slice(*span)))
    return total


def refuted(study, seed):
    scenario, verdicts = study(seed)
    assert verdicts
    rng = np.random.default_rng(seed)
    excesses = [cost_in_three_windows(scenario, one, rng) - one.objective for one in verdicts]
    is_refuted = max(excesses) > 1e-6 * (1 + abs(verdicts[0].objective))
    return witnesses.refuted(study, seed) | ({"three windows"} if is_refuted else set())


@seeds(6)
def test_witnesses_without_a_network(seed):
    assert refuted(without_network, seed) == set()


@seeds(2)
def test_witnesses_on_a_network(seed):
    assert refuted(on_a_network, seed) == set()


def blocks_that_are_each_a_cycle(monkeypatch):
    monkeypatch.setattr(Program, "drop", lambda *_: None)


def a_first_energy_that_is_bought_but_never_sold(monkeypatch):
    cut_loose = blocks._cut_loose

    def spoilt(block, opening, closing, cycle):
        cut_loose(block, opening, closing, cycle if opening is None else None)

    monkeypatch.setattr(blocks, "_cut_loose", spoilt)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("spoil", [blocks_that_are_each_a_cycle, a_first_energy_that_is_bought_but_never_sold])
def test_a_spoilt_relaxation_is_caught(monkeypatch, spoil):
    for seed in range(6):
        without_network(seed)
        with monkeypatch.context() as spoiling:
            spoil(spoiling)
            if "three windows" in refuted(without_network, seed):
                return
    pytest.fail("no witness refutes it")
