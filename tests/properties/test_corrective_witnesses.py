"""A dispatch that is secure only by its actions is a witness for every relaxation too."""

import pytest
from corrective import random_study
from test_promises import seeds
from test_witnesses import dispatch_of, refuted, verified

import netdispatch as nd
from netdispatch.model.security import Security
from netdispatch.problem.rules import outage_copies


def with_actions(seed):
    keys = {"demand.mw": [150, 165], "units.commit": seed % 3 == 2}
    scenario = random_study(seed).scenario(**keys)
    witnesses = verified(scenario, [dispatch_of(scenario, nd.solve(scenario, bound=False))])
    assert witnesses
    return scenario, witnesses


@seeds(2)
def test_witnesses_under_corrective_security(seed):
    assert refuted(with_actions, seed) == set()


@pytest.mark.slow
def test_a_relaxation_by_the_preventive_rule_is_caught(monkeypatch):
    study = with_actions(0)
    change_outputs = outage_copies._change_outputs

    def preventively(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Security, "is_corrective", False)
            change_outputs(*arguments)

    monkeypatch.setattr(outage_copies, "_change_outputs", preventively)
    assert "cones" in refuted(lambda _: study, 0)
