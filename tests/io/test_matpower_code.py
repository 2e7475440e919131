"""The small part of MATLAB that is evaluated in a case file."""

import numpy as np
import pytest
from systems import awkward_case, write_case

import netdispatch as nd
from netdispatch.io.matpower.arithmetic import Budget
from netdispatch.io.matpower.case_code import parse_case
from netdispatch.io.matpower.expressions import evaluate

FEEDER = """function feeder = three_buses
feeder.version = '2';
feeder.baseMVA = 30/3;
kv = 11;
feeder.bus = [  % in kVA
    1 3    0 0 0 0 1 1 0 kv 1 1 1
    2 1  500 0 0 0 1 1 0 kv 1 1 + 0.1 0.9
    3 1 1000 0 0 0 1 1 0 sqrt(121) 1 1.1 max(0.5, 0.9)
];
feeder.gen = [1 0 0 10 -10 1 100 1 10 0];
feeder.branch = [1 2 0.6 0.4 0 0 0 0 0 0 1; 2 3 1.5 0.9 0 0 0 0 0 0 1];  % in ohms
[~, ~, ~, ~, ~, ~, PD, QD, ~, ~, ~, ~, ...
    ~, BASE_KV] = idx_bus;
[F_BUS T_BUS BR_R BR_X] = idx_brch();
ohms = (feeder.bus(1, BASE_KV) * 1e3)^2 / (feeder.baseMVA * 1e6);
feeder.branch(:, BR_R:BR_X) = feeder.branch(:, [BR_R BR_X]) / ohms;
feeder.bus(2:end, [PD, QD]) = [feeder.bus(2:end, PD) * 0.8, feeder.bus(2:3, PD) * sin(acos(0.8))] ./ 1e3;
end
"""


def matrices_after(code):
    with open(write_case(awkward_case(), after=code)) as file:
        return {name: matrix.values for name, matrix in parse_case(file.read(), "case.m", []).matrices.items()}


def test_a_feeder_in_ohms_and_kva(tmp_path):
    (tmp_path / "feeder.m").write_text(FEEDER)
    net = nd.read_network(tmp_path / "feeder.m")
    np.testing.assert_allclose(net.line[["r_ohm_per_km", "x_ohm_per_km"]], [[0.6, 0.4], [1.5, 0.9]])
    np.testing.assert_allclose(net.load[["p_mw", "q_mvar"]], [[0.4, 0.3], [0.8, 0.6]])
    np.testing.assert_allclose(net.bus.loc[[2, 3], ["vn_kv", "max_vm_pu", "min_vm_pu"]], [[11, 1.1, 0.9]] * 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[-2^2, 2^3^2, 2^-1, 8/2/2, 1-2-3, 1+2*3]", [[-4, 64, 0.5, 2, -4, 7]]),
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2, 1-2, (1 -2)]", [[-1, -1, -1]]),
        ("[pi (2)]", [[np.pi, 2]]),
        ("[1d3 .5 2. 1e-1]", [[1000, 0.5, 2, 0.1]]),
        ("2.^[1 2; 3 4]'", [[2, 8], [4, 16]]),
        ("[1:1+2, 5:-2:0, 3:2]", [[1, 2, 3, 5, 3, 1]]),
        ("[true + true, ~0, 1 < 2 & 2 ~= 2, 1 | 0 & 0]", [[2, 1, 0, 1]]),
        ("a(end, end:-1:2)", [[6, 5]]),
        ("a(a(:, 1) > 1, find([0 1 1]))", [[5, 6]]),
        ("ones(size(a, 1), 1) ./ [2 4]", [[0.5, 0.25], [0.5, 0.25]]),
    ],
)
def test_expressions_have_matlabs_values(text, expected):
    assert evaluate(text, {"a": np.array([[1.0, 2, 3], [4, 5, 6]])}, Budget()).tolist() == expected


def test_named_columns_are_matpowers_and_variables_are_copies():
    from pypower import idx_brch, idx_gen

    code = "define_constants; old = mpc.gen; mpc.gen(:, PMAX) = 0; mpc.gen(2, PMAX) = old(2, PMAX) + PC1 + MU_PMAX;"
    found = matrices_after(code + "mpc.branch(1, ANGMAX) = 7;")
    assert found["gen"][:3, idx_gen.PMAX].tolist() == [0, 120 + idx_gen.PC1 + idx_gen.MU_PMAX + 2, 0]
    assert found["branch"][0, idx_brch.ANGMAX] == 7


@pytest.mark.parametrize(("choice", "p_max_mw"), [(1, 11), (2, 22), (3, 33)])
def test_only_the_branch_that_holds_counts(choice, p_max_mw):
    code = f"""choice = {choice}; unused = datestr(now);
    if choice == 1, mpc.gen(1, 9) = 11;
    elseif choice == 2
        if 0, mpc = unknown(mpc); return, else, mpc.gen(1, 9) = 22; end
    else
        mpc.gen(1, 9) = 33;
    end
    if 1, return, end
    mpc.gen(1, 9) = 44;"""
    assert matrices_after(code)["gen"][0, 8] == p_max_mw


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("k = 2; k = rand; mpc.baseMVA = k;", "k is not known from line 38"),
        ("mpc.bus(:, PD) = 0;", "PD is neither a variable"),
        ("sqrt = load('x'); mpc.baseMVA = sqrt(4);", "sqrt is not known"),
        ("mpc.bus(:, 14) = 0;", "14 is not one of 1 to 13"),
        ("mpc.bus(0, 3) = 0;", "0 is not one of"),
        ("mpc.bus(3) = 0;", "both a row and a column"),
        ("mpc.bus(:, 3) = [1 2];", "1 by 2 numbers are assigned to 6 by 1"),
        ("mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);", "matrix algebra"),
        ("mpc.bus(:, 3) = mpc.bus(:, 3) + [1; 2];", "sizes do not match"),
        ("mpc.bus(1, 3) = acos(2);", "not a real number"),
        ("mpc.bus(1, 3) = 2i;", "not expected"),
        ("mpc.baseMVA *= 2;", "not an assignment"),
        ("k = 1; j = k++;", "not expected"),
        ("for k = 1:2\nmpc.bus(1, 3) = 0;\nend", "only `if`"),
        ("if 0\nfor k = 1:2\nend\nmpc.bus(1, 3) = 0;\nend", "only `if`"),
        ("if nargin\nend", "nargin is neither"),
        ("function [baseMVA, bus] = old", "only version 2"),
        ("if 0", "has no `end`"),
        ("function mpc = other\nmpc.baseMVA = 1;", "only `if`"),
        ("mpc.baseMVA = " + "(" * 5000 + "1" + ")" * 5000, "nested"),
        ("mpc.baseMVA = " + "[" * 20 + "k" + "]" * 20, "k is neither"),
        ("mpc.baseMVA = " + "1" * 100_000 + "x", "not expected"),
        ("a = 1:1e15;", "more work"),
        ("a = ones(1e5, 1) + ones(1, 1e5);", "more work"),
        ("a = ones(1, 1e5); b = a(a, a);", "more work"),
        ("a = zeros(1e300, 0);", "more work"),
    ],
    ids=lambda text: text[:30],
)
def test_other_code_is_refused_by_line(code, words):
    with pytest.raises(nd.InputError, match=f"case.m, line 3[89]: .*{words}"):
        matrices_after(code)


def test_long_tables_that_are_not_used_cost_little(monkeypatch):
    monkeypatch.setattr("netdispatch.io.matpower.arithmetic.MOST_WORK", 100_000)
    code = "xy = [" + "1 -2.5;" * 5000 + "]; names = {" + "'a';" * 5000 + "}; mpc.bus(1, 3) = xy(end, 2);"
    assert matrices_after(code)["bus"][0, 2] == -2.5


def test_many_small_steps_use_up_the_budget(monkeypatch):
    monkeypatch.setattr("netdispatch.io.matpower.arithmetic.MOST_WORK", 100_000)
    with pytest.raises(nd.InputError, match="more work"):
        matrices_after("a = 1;" * 1000)
