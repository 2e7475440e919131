"""PYPOWER dicts and .mat files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.sparse import csr_array
from systems import awkward_case, for_pypower, write_case

import netdispatch as nd


def assert_same_as_the_m_file(net):
    expected = nd.read_network(write_case(awkward_case()))
    for table in ("bus", "load", "shunt", "line", "trafo", "ext_grid", "gen", "sgen", "poly_cost"):
        pd.testing.assert_frame_equal(net[table], expected[table])


def test_a_dict_of_arrays_or_of_lists():
    assert_same_as_the_m_file(nd.read_network(for_pypower(awkward_case())))
    ragged = awkward_case() | {"baseMVA": 100, "areas": [[1, 70]], "A": None}
    ragged["gencost"][0] = [2, 0, 0, 2, 1, 7]
    net = nd.read_network(ragged)
    assert_same_as_the_m_file(net)
    assert "skipped mpc.areas, which" in net["warnings"][0]


def test_a_dict_is_a_scenario_or_its_network_and_can_be_saved():
    case = for_pypower(awkward_case())
    scenarios = [nd.load_scenario(given) for given in (case, {"network": case}, {"network": {"source": case}})]
    np.testing.assert_array_equal(case["gen"], for_pypower(awkward_case())["gen"])
    case["gen"][:, 8] = 1
    for scenario in (*scenarios, nd.load_scenario(scenarios[0].save("saved"))):
        assert scenario.units.p_max_mw.tolist() == [120, 200, 60, 40, 30]


def test_results_in_a_version_1_case_are_not_taken_for_limits():
    case = for_pypower(awkward_case())
    case["gen"] = np.pad(case["gen"][:, :10], ((0, 0), (0, 4)))
    case["gen"][:, 10] = 5  # the price of Pmax, where version 2 has Pc1
    case["branch"] = np.pad(case["branch"][:, :11], ((0, 0), (0, 6)), constant_values=3)  # flows, not angle limits
    del case["version"]
    assert "max_angle_degree" not in nd.read_network(case).line.dropna(axis=1)
    case["gen"][:, 10] = 0
    assert nd.read_network(case | {"version": 2}).line["max_angle_degree"].max() == 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gen": [[71, 0, 0, 1, -1, 1, 100, 1, 10, 0]]}, "PYPOWER case, mpc.gen row 1: its bus is not in"),
        ({"gen": [[70] * 10, ["a"] * 10]}, "mpc.gen row 2: it is not a row of real"),
        ({"gen": np.ones((1, 10)) * 1j}, "mpc.gen row 1: it is not a row of real"),
        ({"bus": "bus.csv"}, "mpc.bus: it is not a matrix"),
        ({"bus": np.ones((2, 13, 2))}, "mpc.bus row 1"),
        ({"bus": None}, "lacks mpc.bus"),
        ({"baseMVA": [1, 2]}, "mpc.baseMVA: it is not one number"),
        ({"version": "3"}, "neither 1 nor 2"),
        ({"A": csr_array(np.ones((1, 3)))}, "mpc.A is not modelled"),
        ({"branch_g": np.ones(8)}, "mpc.branch_g is not modelled"),
    ],
)
def test_a_faulty_dict(change, words):
    with pytest.raises(nd.InputError, match=words):
        nd.load_scenario(for_pypower(awkward_case()) | change)


def test_a_mat_file_with_a_struct_is_read_and_saved():
    names = np.array([[f"Unit {number}"] for number in range(1, 7)], dtype=object)
    savemat("case.mat", {"mpc": for_pypower(awkward_case()) | {"gen_name": names}, "other": 1}, do_compression=True)
    scenario = nd.load_scenario("case.mat")
    assert list(scenario.units.names) == [f"Unit {number}" for number in range(2, 7)]
    assert any("skipped the variable other" in warning for warning in scenario.warnings)
    assert Path(scenario.save("saved")).with_name("case.mat").read_bytes() == Path("case.mat").read_bytes()


def test_a_mat_file_with_separate_variables():
    savemat("case.mat", for_pypower(awkward_case()))
    assert_same_as_the_m_file(nd.read_network("case.mat"))


def test_mat_files_that_cannot_be_read():
    savemat("case.mat", {"bus": np.ones((2, 13))})
    damaged = bytearray(Path("case.mat").read_bytes())
    damaged[176:178] = b"\xff\x7f"  # the type of the matrix's numbers
    for data, words in ((damaged, "damaged"), (b"MATLAB 7.3 MAT-file, Platform: GLNXA64", r"7\.3.*save\('-v7'")):
        Path("case.mat").write_bytes(data)
        with pytest.raises(nd.InputError, match=words):
            nd.read_network("case.mat")
