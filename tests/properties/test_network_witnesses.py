"""pandapower's voltages for a verified dispatch are a witness for every cut on a network, and for every range.

The networks have a parallel line, fixed and controlled taps and shifts, a switched shunt, and copies for outages.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandapower as pp
import pytest
from outages import after, mesh
from systems import runpp
from test_promises import seeds
from test_witnesses import ROOM_ON_NETWORK_MW, dispatch_of, hold_at

import netdispatch as nd
from netdispatch.forms import ports as ports_module
from netdispatch.forms.cone import ConeModel
from netdispatch.forms.semidefinite import SemidefiniteForm, SemidefiniteNetwork
from netdispatch.methods.exact.bounds.branching import Tree
from netdispatch.methods.exact.bounds.narrowing import Narrowing, Region
from netdispatch.model.budget import Budget
from netdispatch.model.controls import ControlArrays
from netdispatch.problem.rule_list import state
from netdispatch.problem.supplies import widened

CONTROLS = (
    [{"kind": "tap", "at": 0, "min": 0.95, "max": 1.04}, {"kind": "shift", "at": 1, "min": 1.5, "max": 9}],
    [{"kind": "position", "at": 0, "min": -1, "max": 3}, {"kind": "shunt", "at": 3, "min": -3, "max": 8}],
    [{"kind": "tap", "at": 1, "min": 0.97, "max": 1.06}, {"kind": "shift", "at": 1, "min": -6, "max": 1}],
)


def random_net(rng, seed):
    """Bus 5 has no load, and bus 6 has only a load, at the end of two parallel lines."""
    net = mesh(rng)
    pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.08)
    for ends in ((1, 5), (6, 4), (4, 6), (2, 1)):
        pp.create_line_from_parameters(net, *ends, 1, *rng.uniform([1, 8], [5, 20]), 200, 0.5, max_loading_percent=100)
    shift_degree = rng.uniform(-1, 1)
    pp.create_transformer_from_parameters(net, 5, 3, 90, 112, 110, 0.5, 14, 20, 0.3, shift_degree=shift_degree)
    pp.create_load(net, 6, *rng.uniform(2, 9, 2))
    pp.create_shunt(net, 4, rng.uniform(-5, 5), 0.2)
    net.trafo["max_loading_percent"] = 100.0
    net.trafo.loc[0, "tap_side"] = rng.choice(["hv", "lv"])
    if seed % 3 == 1:
        net.trafo.loc[0, ["tap_changer_type", "tap_step_degree"]] = "Symmetrical", 60.0
    return net


@cache
def study(seed):
    """The scenario, and results that were found for other costs."""
    rng = np.random.default_rng(seed)
    net = random_net(rng, seed)
    keys = {"controls": {"file": CONTROLS[seed % 3]}, "demand": {"mw": net.load["p_mw"].sum() * np.array([0.7, 0.85])}}
    keys["security"] = {"outages": [["line 0", "line 8"], ["trafo 0"], ["G4"]][seed % 3], "loading_percent": 130}
    keys["security"]["voltage_margin_pu"] = 0.03
    scenario = nd.load_scenario({"network": net, **keys})
    found = [nd.solve(replace(scenario, minimize=aim), bound=False) for aim in ("cost", "losses")]
    return scenario, [nd.check(scenario, result) for result in found if result.feasible]


def bus_voltages_pu(result, outage):
    """(periods, buses), by pandapower."""
    periods = range(1, len(result.p_mw) + 1)
    nets = [after(result, outage.name, t) if outage else runpp(result.to_pandapower(t)) for t in periods]
    return np.array([net.res_bus["vm_pu"] * np.exp(1j * np.radians(net.res_bus["va_degree"])) for net in nets])


@cache
def all_voltages_pu(seed, witness):
    scenario, results = study(seed)
    return [bus_voltages_pu(results[witness], outage) for outage in (None, *scenario.security.outages)]


def with_inner_nodes(network, bus_pu, control_values):
    grid = network.balance.grid
    controls = grid.control_arrays
    voltage_pu = np.zeros(network.w.shape, dtype=complex)
    voltage_pu[:, grid.buses.node] = bus_pu
    turns = controls.turns(control_values)
    turns *= np.exp(-1j * np.angle(turns[..., 1:]))
    outer_pu = voltage_pu[:, grid.branches.ends[controls.branches]]
    voltage_pu[:, network.ends[controls.branches]] = turns * outer_pu
    return voltage_pu


class Witness:
    """The relaxation, and the values that its voltage variables truly have."""

    def __init__(self, seed, witness):
        scenario, results = study(seed)
        result = results[witness]
        statement = state(scenario)
        security = replace(statement.core.security, stated=statement.core.security.outages)
        self.model = ConeModel(widened(statement.with_core(replace(statement.core, security=security))), None)
        form = SemidefiniteForm(self.model, most_neighbours=4)
        form.add_to_model()
        self.ports = form.ports()
        self.dispatch = dispatch_of(scenario, result)
        self.cost = result.objective * (1 + 1e-6)
        self.x = np.full(self.model.program.variables, np.nan)
        for network, bus_pu in zip(self.model.networks, all_voltages_pu(seed, witness), strict=True):
            voltage_pu = with_inner_nodes(network, bus_pu, result.control_values)
            self.x[network.w] = np.abs(voltage_pu) ** 2
            for (a, b), (real, imag) in network.products.items():
                product = voltage_pu[:, a] * voltage_pu[:, b].conj()
                self.x[real], self.x[imag] = product.real, product.imag
        self.ratios = self.ports.ratios(self.x)

    def is_in(self, region):
        return bool(((region.ranges[0] <= self.ratios + 1e-4) & (self.ratios - 1e-4 <= region.ranges[1])).all())

    def breaks_a_row(self, program):
        """Of the linear ones that hold only voltages."""
        form = program.standard_form()
        slack = (form.b - form.a @ self.x)[: form.equalities + form.inequalities]
        slack[: form.equalities] = -np.abs(slack[: form.equalities])
        return bool((slack < -1e-4).any() or (self.x < form.box[0] - 1e-4).any() or (self.x > form.box[1] + 1e-4).any())


def faults(seed, witness=0):
    rng = np.random.default_rng(seed)
    true = Witness(seed, witness)
    found = set()
    if np.abs(true.ports.false_power_pu(true.x)).max() > 1e-9:
        found.add("ports")
    if true.breaks_a_row(true.model.program):
        found.add("rows")
    widths = rng.choice([0.0, 1e-3, 0.3], (2, *true.ratios.shape))
    program = true.model.program.copy()
    for add in (true.ports.add_ranges, true.ports.add_secants):
        add(program, np.array([true.ratios - widths[0], true.ratios + widths[1]]))
    if true.breaks_a_row(program):
        found.add("cuts")
    hold_at(true.model, true.dispatch, ROOM_ON_NETWORK_MW)
    known = np.flatnonzero(np.isfinite(true.x))
    true.model.program.add(true.model.program.row(true.x[known] - 1e-4, true.x[known] + 1e-4), known)
    if true.model.lower_bound(Budget(), true.cost) > true.cost:
        found.add("cost")
    return found


@pytest.mark.quick_one_in(3)
@seeds(6)
def test_true_voltages_keep_every_cut(seed):
    assert len(study(seed)[1]) == 2
    assert faults(seed, 0) == faults(seed, 1) == set()


@pytest.mark.quick_one_in(3)
@seeds(6)
def test_narrowing_and_splitting_keep_a_dispatch_that_costs_as_much_as_the_cap(seed):
    true = Witness(seed, 0)
    narrowing = Narrowing(true.model, true.ports, true.cost, Budget())
    chosen = np.random.default_rng(seed).choice(len(true.ports), 2, replace=False).tolist()
    region = narrowing.solved(narrowing.narrowed(Region.whole(true.ports), chosen))
    assert np.isfinite(region.ranges[..., chosen]).all()
    assert true.is_in(region)
    assert region.bound <= true.cost
    assert any(true.is_in(half) for half in Tree(narrowing).halves(region, region.x))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_some_leaf_of_the_tree_always_holds_the_witness(seed):
    true = Witness(seed, 0)
    tree = Tree(Narrowing(true.model, true.ports, true.cost * 1.0001, Budget()))
    for _ in range(5):
        tree.grow(may_split=True)
        assert any(true.is_in(leaf.region) and leaf.region.bound <= true.cost for leaf in tree.leaves)


def shifts_the_wrong_way(monkeypatch):
    added = ControlArrays.added_shift_rad.func
    monkeypatch.setattr(ControlArrays, "added_shift_rad", property(lambda self: -added(self)[::-1]))


def loads_taken_as_smaller(monkeypatch):
    ranges = SemidefiniteNetwork._injection_ranges_pu
    monkeypatch.setattr(SemidefiniteNetwork, "_injection_ranges_pu", lambda *arguments: 0.5 * ranges(*arguments))


def secants_too_low(monkeypatch):
    monkeypatch.setattr(ports_module, "ROOM", -1e-4)


@pytest.mark.parametrize(
    ("spoil", "caught"), [(shifts_the_wrong_way, "rows"), (loads_taken_as_smaller, "rows"), (secants_too_low, "cuts")]
)
def test_a_spoilt_cut_is_caught(monkeypatch, spoil, caught):
    all_voltages_pu(0, 0)
    spoil(monkeypatch)
    assert caught in faults(0)
