"""The verifier reads the user's columns, so a slip in a limit that the search derives cannot pass as feasible."""

import ast
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from systems import ROOT

import netdispatch as nd
from netdispatch.components.storage.stores import Stores
from netdispatch.io.scenario import commitment_settings
from netdispatch.methods.exact.incumbent import Incumbent
from netdispatch.model import commitment
from netdispatch.model.scenario import Scenario
from netdispatch.model.units import Units


def study(demand_mw, cheap=(), dear=(), commit=False, **tables):
    units = [
        {"name": "Cheap", "p_min_mw": 20, "p_max_mw": 100, "cost_c0": 0, "cost_c1": 10, **dict(cheap)},
        {"name": "Dear", "p_min_mw": 0, "p_max_mw": 100, "cost_c0": 0, "cost_c1": 50, **dict(dear)},
    ]
    return {"units": {"file": pd.DataFrame(units), "commit": commit}, "demand": demand_mw, **tables}


def spoil(monkeypatch, owner, name, change):
    """The derived value becomes `change(owner's instance, its true value)`."""
    owner = next(kind for kind in owner.__mro__ if name in vars(kind))
    declared = vars(owner)[name]
    true = declared.func if isinstance(declared, cached_property) else declared.fget
    monkeypatch.setattr(owner, name, property(lambda self: change(self, true(self))))


def without_zones(units, _):
    return [[ends] for ends in zip(units.p_min_mw.tolist(), units.p_max_mw.tolist())]


def without_series(scenario, limits_mw):
    return np.broadcast_to(np.array([scenario.units.p_min_mw, scenario.units.p_max_mw])[:, None], limits_mw.shape) * 1


SLOW = {"ramp_up_mw": 10, "ramp_down_mw": 10}
SLIPS = {
    "segments": (Units, without_zones, "zone", study([60], {"zones": "50-70"})),
    "limits_mw": (Scenario, without_series, "p_limit", study([90], series={"p_max_mw": {"Cheap": [40]}})),
    "allowed_range_mw": (Scenario, lambda _, mw: mw * [[[0.5]], [[1]]], "p_limit", study([90], dear={"p_min_mw": 30})),
    "required_reserve_mw": (
        Scenario,
        lambda _, mw: mw / 2,
        "reserve",
        study([100], dear=SLOW, constraints={"reserve_percent": 40}),
    ),
    "ramps_mw": (Scenario, lambda _, mw: 2 * mw, "ramp", study([30, 90], SLOW)),
    "wraps": (Scenario, lambda *_: False, "ramp", study([30, 40, 50], SLOW, constraints={"cyclic_ramps": True})),
    "switching_limits_mw": (
        Scenario,
        lambda _, mw: 3 * mw,
        "ramp",
        study([90], SLOW | {"initial_h": -5}, commit=True),
    ),
    "least_initial_mw": (
        Scenario,
        lambda _, mw: mw + 100,
        "ramp",
        study([90], dear=SLOW | {"p_min_mw": 10, "p_initial_mw": 60}, commit=True),
    ),
    "first_state_h": (
        Units,
        lambda units, _: units.initial_h,
        "min_down",
        study([10, 90], {"p_initial_mw": 20, "min_down_h": 3}, commit=True),
    ),
}


@pytest.fixture
def verdicts(monkeypatch):
    """On each dispatch that the search proposes."""
    offer, found = Incumbent.offer, []

    def noting(*arguments, **options):
        found.append(offer(*arguments, **options))
        return found[-1]

    monkeypatch.setattr(Incumbent, "offer", noting)
    return found


def objections(verdicts):
    return {found.kind for verdict in verdicts for found in verdict.violations}


@pytest.mark.parametrize("derived", SLIPS)
def test_the_verifier_objects_to_what_a_spoilt_search_proposes(derived, monkeypatch, verdicts):
    owner, change, kind, scenario = SLIPS[derived]
    right = nd.solve(scenario)
    assert right.feasible and kind not in objections(verdicts[-1:])
    verdicts.clear()
    with monkeypatch.context() as patch:
        spoil(patch, owner, derived, change)
        result = nd.solve(scenario)
    assert kind in objections(verdicts)
    assert result.feasible == nd.check(scenario, result.p_mw, tolerance_mw=1e-6).feasible
    assert not result.feasible or result.objective >= right.objective - 1e-4


def test_it_objects_to_a_unit_that_must_run_and_was_thought_switchable(monkeypatch):
    monkeypatch.setattr(commitment_settings, "switchable_units", lambda units, *_: np.ones(len(units), dtype=bool))
    result = nd.solve(study([90], dear={"p_min_mw": 10, "must_run": True}, commit=True))
    assert [found.kind for found in result.violations] == ["must_run"]


def test_it_objects_to_a_window_that_starts_from_too_much_stored_energy(monkeypatch):
    store = {"charge_mw": 30, "discharge_mw": 30, "energy_mwh": 30, "initial_mwh": 30, "final_mwh": 0}
    store |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    scenario = study([150, 150], storage=[store], time={"window": 1})
    assert nd.solve(scenario).feasible
    true = Stores.stored_mwh
    monkeypatch.setattr(Stores, "stored_mwh", lambda stores, mw, hours: true(stores, mw / 2, hours))
    assert {found.kind for found in nd.solve(scenario).violations} == {"stored_energy"}


def test_it_objects_to_a_window_that_forgets_how_long_a_unit_has_been_off(monkeypatch):
    scenario = study([10, 90], {"initial_h": 5, "min_down_h": 3}, commit=True, time={"window": 1})
    assert nd.solve(scenario).feasible

    def forgetful(units, on, hours):
        return 9 * commitment.hours_in_state(units, on, hours)

    monkeypatch.setattr("netdispatch.horizon.rolling.hours_in_state", forgetful)
    assert {found.kind for found in nd.solve(scenario).violations} == {"min_down"}


def derived_by(owner):
    return {name for name, member in vars(owner).items() if isinstance(member, property | cached_property)}


def test_it_uses_nothing_that_is_derived_for_the_search():
    """A property that is added to these classes is kept from the verifier too, unless it is listed here."""
    shapes_and_labels = {"periods", "shape", "hours", "running", "load_buses", "load_names"}
    inputs_as_scaled = {"bus_load_mva"}
    only_ever_restricts = {"switchable"}
    derived = (derived_by(Scenario) | derived_by(Units)) - shapes_and_labels - inputs_as_scaled - only_ever_restricts
    derived |= {"stored_mwh", "startup_cost", "onto_edges", "loss_mw", "hours_in_state", "start_costs"}
    its_own = ("unit_columns", "checked", "verdict")
    for path in (ROOT / "netdispatch/verify").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        used = {
            one.attr for one in nodes if isinstance(one, ast.Attribute) and not ast.unparse(one.value).endswith(its_own)
        }
        used |= {one.name for one in nodes if isinstance(one, ast.alias)}
        assert used & derived == set(), path.name
