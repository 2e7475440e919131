"""Random formulas, floors and equalities among them, against SCIP."""

import numpy as np
import pytest
from random_formulas import as_scenario, by_scip, random_study, recomputed
from test_promises import seeds

import netdispatch as nd


def assert_true(drawn, result, best_known):
    cost, excess = recomputed(*drawn[:3], result)
    assert result.lower_bound is None or result.lower_bound <= best_known + 1e-6 * abs(best_known)
    assert not result.feasible or (cost == pytest.approx(result.objective, abs=1e-3) and excess < 1e-3)


@pytest.mark.quick_one_in(2, first=1)
@seeds(10)
def test_auto_agrees_with_scip(seed):
    rng = np.random.default_rng(seed)
    drawn = random_study(rng, periods=int(rng.integers(1, 4)), commit=bool(rng.random() < 0.3))
    found, proved = by_scip(*drawn)
    result = nd.solve(as_scenario(*drawn), time_limit=20, jobs=1)
    assert_true(drawn, result, found)
    assert result.feasible and proved - 1e-5 * abs(proved) <= result.objective <= found + 2e-5 * abs(found)
    assert result.gap < 1e-4 or result.stopped_by == "time"


@seeds(6)
def test_heuristics_and_rolling_windows_claim_nothing_false(seed):
    rng = np.random.default_rng(10_000 + seed)
    drawn = random_study(rng, periods=int(rng.integers(1, 4)), commit=False)
    found, _ = by_scip(*drawn)
    searched = nd.solve(as_scenario(*drawn), str(rng.choice(["hsabc", "de", "pso"])), evaluations=4000, jobs=1)
    assert_true(drawn, searched, found)
    assert searched.feasible
    rolled = nd.solve(as_scenario(*drawn) | {"time": {"window": 2, "keep": 1}}, time_limit=20, jobs=1)
    assert_true(drawn, rolled, found)
