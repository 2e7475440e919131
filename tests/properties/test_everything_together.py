"""Several features in one study: no false verdict and no false bound."""

import larger_commitments
import numpy as np
import pytest
import secure_days
from test_promises import seeds

import netdispatch as nd
from netdispatch.methods.exact.bounds import relaxation


def every_bound(result):
    return [bound for bound in [*result.convergence["lower_bound"], result.lower_bound] if bound is not None]


@pytest.mark.quick_one_in(2)
@seeds(13)
def test_commitment_with_zones_and_stores_against_scip(seed):
    study = larger_commitments.random_study(seed)
    optimum = larger_commitments.least_cost(study)
    rolls = seed % 3 == 2
    result = nd.solve(study.scenario(window=2, keep=1) if rolls else study.scenario())
    if optimum == np.inf:
        assert result.status == "infeasible" or (rolls and result.status == "violated")  # no window may see the cause
        return
    assert result.feasible
    assert result.objective == pytest.approx(larger_commitments.least_cost(study, near=result), rel=1e-6)
    assert max(every_bound(result)) <= optimum * (1 + 1e-7)
    if not rolls:
        assert result.objective <= optimum * (1 + 2e-6) and result.gap < 1e-5


def test_such_a_study_takes_highs_several_rounds(monkeypatch):
    solve_linear, starts = relaxation.solve_linear, []

    def noting_starts(program, integers, gap, budget, start):
        starts.append(start is not None)
        return solve_linear(program, integers, gap, budget, start)

    monkeypatch.setattr(relaxation, "solve_linear", noting_starts)
    nd.solve(larger_commitments.random_study(6).scenario())
    assert any(starts)


@pytest.mark.quick_one_in(2)
@seeds(3)
def test_commitment_zones_a_store_controls_and_outages_against_pandapower(seed):
    """The time limit ends many of these at some point or other of the search. The promises hold at every point."""
    day, known = secure_days.random_day(seed)
    result = nd.solve(day.scenario(), time_limit=1.5)
    assert result.status != "infeasible"
    assert max(every_bound(result)) <= day.cost(known) + 0.01
    if result.feasible:
        found = secure_days.Schedule.of(result)
        assert secure_days.broken_rules(day, found) == []
        assert result.objective == pytest.approx(day.cost(found))
        assert max(every_bound(result)) <= result.objective + 0.01


def test_the_known_day_is_secure_and_a_spoilt_one_is_not():
    day, known = secure_days.random_day(2)
    assert secure_days.broken_rules(day, known) == []
    known.storage_mw += 30
    assert {"balance", "store's power", "final energy"} <= set(secure_days.broken_rules(day, known))
