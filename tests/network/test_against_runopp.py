"""On nets with every kind of element, the optimum is that of pandapower's `runopp`, or the result says where not."""

import copy
import os
import re

import numpy as np
import pandapower as pp
import pytest
from full_net import full_net

import netdispatch as nd
from netdispatch.network.from_pandapower.calling import quietly
from netdispatch.network.from_pandapower.net_schema import MODELLED_COLUMNS

CASES = max(int(os.environ.get("PROPERTY_CASES", 100)) // 50, 1)
SAME_COST = 0.02  # of about 2,000


def runopp_from(net, start):
    solved = copy.deepcopy(net)
    try:
        with quietly():
            pp.runopp(solved, numba=False, init=start, PDIPM_COSTTOL=1e-9, PDIPM_COMPTOL=1e-8)
    except Exception:  # it meets edge values with errors of every kind
        return None
    inner_angle_degree = solved.res_xward["va_internal_degree"] - solved.res_bus["va_degree"][net.xward["bus"]].values
    has_turned_a_source_round = (np.cos(np.radians(inner_angle_degree)) < 0).any()
    return None if has_turned_a_source_round else solved


def runopp_cost(net):
    """None if it finds no optimum. It frees an xward's inner voltage, so the net is given the one that it chooses."""
    for start in ("flat", "pf"):
        if (solved := runopp_from(net, start)) is not None:
            net.xward["vm_pu"] = solved.res_xward["vm_internal_pu"].fillna(1.0)
            return solved.res_cost
    return None


def notes(study):
    return {*study.warnings, *study.assumptions}


def names(note, table, index):
    return any(str(index) in found.split(", ") for found in re.findall(rf"\b{table} (\d+(?:, \d+)*)", note))


def assert_same_optimum(result, expected, net):
    """Or a better one, if the fixed generator has come to a reactive limit and let its voltage give way."""
    assert result.feasible
    if abs(result.vm_pu[0, net.gen.at[1, "bus"]] - net.gen.at[1, "vm_pu"]) < 1e-6:
        assert result.objective == pytest.approx(expected, abs=SAME_COST)
    else:
        assert result.objective < expected + SAME_COST
        assert any("gives way" in note and names(note, "gen", 1) for note in notes(result))


def with_linear_costs(net):
    """runopp cannot mix pieces and squares."""
    net.poly_cost[["cp0_eur", "cp2_eur_per_mw2"]] = 0.0
    return net


def set_pieces(net, table, index, pieces):
    costs = with_linear_costs(net).poly_cost
    net.poly_cost = costs[(costs["et"] != table) | (costs["element"] != index)]
    pp.create_pwl_cost(net, index, table, pieces)


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("seed", range(CASES))
def test_the_optimum_is_runopps(seed):
    net = full_net(seed)
    if seed % 3 == 1:
        set_pieces(net, "gen", 0, [[0, 20, 18], [20, 70, 33]])
    if (expected := runopp_cost(net)) is None:
        pytest.skip("runopp finds no optimum")
    assert_same_optimum(nd.solve(net), expected, net)


def set_to_zero(net, rng):
    """One number of the net. Returns the elements that this concerns."""
    cells = [
        (table, index, column)
        for table, columns in MODELLED_COLUMNS.items()
        for column in sorted(columns & set(net[table].select_dtypes(float)))
        for index in net[table].index[net[table][column].fillna(0) != 0]
    ]
    table, index, column = cells[rng.integers(len(cells))]
    net[table].loc[index, column] = 0.0
    print("set to 0:", table, index, column)
    if table == "poly_cost":
        return net.poly_cost.at[index, "et"], net.poly_cost.at[index, "element"]
    return table, index


@pytest.mark.parametrize("seed", range(CASES))
def test_with_a_zero_anywhere_the_optimum_is_runopps_or_the_element_is_named(seed):
    net = full_net(seed)
    usual = notes(nd.load_scenario(net))
    element = set_to_zero(net, np.random.default_rng(seed))
    expected = runopp_cost(net)
    try:
        result = nd.solve(net)
    except nd.InputError as error:
        assert expected is None or names(str(error), *element) or f"a {element[0]} on it" in str(error)
        return
    if expected is not None and not any(names(note, *element) for note in notes(result) - usual):
        assert_same_optimum(result, expected, net)


def cell(table, index, **values):
    def change(net):
        for column, value in values.items():
            net[table].loc[index, column] = value

    return change


def run_backwards(net):
    net.dcline.loc[0, "p_mw"] = -5.0
    net.poly_cost.loc[3, "cp1_eur_per_mw"] = 3.0


def rest_though_paid_to_run(net):
    net.dcline.loc[0, "p_mw"] = 0.0
    net.poly_cost.loc[3, "cp1_eur_per_mw"] = -3.0


def overload_off_nominal(net):
    net.trafo.loc[0, ["vn_hv_kv", "vn_lv_kv", "max_loading_percent"]] = 115.5, 21.0, 20.0
    net.sgen.loc[1, "max_p_mw"] = 30.0
    net.poly_cost.loc[4, "cp1_eur_per_mw"] = 90.0


def constant_beside_pieces(net):
    set_pieces(net, "sgen", 1, [[0, 20, 18]])
    net.poly_cost.loc[1, "cp0_eur"] = 9.0


DIFFERENCES = {
    "a load's square": (("load", 3), cell("poly_cost", 5, cp2_eur_per_mw2=-0.5)),
    "a load's constant": (("load", 3), cell("poly_cost", 5, cp0_eur=7.0)),
    "a load's pieces": (("load", 3), lambda net: set_pieces(net, "load", 3, [[0, 3, -60], [3, 12, -5]])),
    "pieces that are not convex": (("gen", 0), lambda net: set_pieces(net, "gen", 0, [[0, 20, 40], [20, 70, 10]])),
    "a constant beside pieces": (("gen", 0), constant_beside_pieces),
    "a DC line's square": (("dcline", 0), cell("poly_cost", 3, cp2_eur_per_mw2=0.5)),
    "a DC line's losses": (("dcline", 0), cell("dcline", 0, loss_percent=30.0, min_p_mw=4.0)),
    "a DC line at rest": (("dcline", 0), rest_though_paid_to_run),
    "a DC line that runs backwards": (("dcline", 0), run_backwards),
    "a fixed generator's scaling": (("gen", 1), cell("gen", 1, scaling=0.5)),
    "a set-point outside its bus's limits": (("ext_grid", 0), cell("bus", 0, max_vm_pu=1.0)),
    "a rated voltage off the bus's": (("trafo", 0), overload_off_nominal),
}


@pytest.fixture(scope="module")
def usual():
    net = full_net()
    return net, notes(nd.load_scenario(net))


def changed(usual, name):
    net = copy.deepcopy(usual[0])
    DIFFERENCES[name][1](net)
    return net


@pytest.mark.parametrize("name", DIFFERENCES)
def test_a_difference_on_purpose_names_its_element(usual, name):
    added = notes(nd.load_scenario(changed(usual, name))) - usual[1]
    assert any("runopp" in note and names(note, *DIFFERENCES[name][0]) for note in added)


@pytest.mark.slow
@pytest.mark.parametrize("name", DIFFERENCES)
def test_each_of_them_is_a_difference(usual, name):
    net = changed(usual, name)
    expected = runopp_cost(net)
    assert expected is not None
    assert nd.solve(net).objective != pytest.approx(expected, abs=SAME_COST)


def test_the_elements_that_always_differ_are_named(usual):
    for element in (("xward", 0), ("impedance", 0), ("trafo3w", 0), ("switch", 2)):
        assert any("runopp" in note and names(note, *element) for note in usual[1])
