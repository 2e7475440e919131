"""Heat, water, areas and pollutants against SCIP."""

import numpy as np
import pytest
from random_families import FAMILIES
from test_promises import seeds

import netdispatch as nd

each_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)


def assert_true(result, found, proved):
    assert result.status != "infeasible" or found == np.inf
    assert result.lower_bound is None or result.lower_bound <= found * (1 + 1e-6)
    assert not result.feasible or result.objective >= proved * (1 - 1e-5)


@seeds(2)
@each_family
def test_auto_agrees_with_scip(family, seed):
    rng = np.random.default_rng(seed)
    draw = family(rng, commit=seed % 3 == 1)
    found, proved = draw.optimum()
    result = nd.solve(draw.scenario(), time_limit=10, gap=1e-5, jobs=1)
    assert_true(result, found, proved)
    assert found == np.inf or (result.feasible and result.objective <= found * (1 + 2e-5))


@seeds(2)
@each_family
def test_heuristics_and_rolling_windows_claim_nothing_false(family, seed):
    rng = np.random.default_rng(10_000 + seed)
    draw = family(rng, commit=False)
    found, proved = draw.optimum()
    searched = nd.solve(draw.scenario(), str(rng.choice(["hsabc", "de", "pso"])), evaluations=3000, jobs=1)
    assert_true(searched, found, proved)
    assert searched.feasible == (found < np.inf)
    rolling = nd.load_scenario(draw.scenario(), {"time.window": 1})
    assert_true(nd.solve(rolling, time_limit=10, gap=1e-4, jobs=1), found, proved)
