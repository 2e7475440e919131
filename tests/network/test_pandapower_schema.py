"""Nothing that pandapower lets a net hold is dropped in silence. What it can hold is asked of pandapower itself."""

import copy
import importlib
import inspect
import pkgutil
import re
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from full_net import full_net
from pandapower import auxiliary, network_schema
from pandapower.network_structure import get_structure_dict

import netdispatch as nd
from netdispatch.network.from_pandapower import net_schema
from netdispatch.network.from_pandapower.calling import quietly
from netdispatch.running.fingerprint import fingerprint

# Arguments of the create functions that are no column.
ARGUMENTS = {"net", "index", "kwargs", "geodata", "coords", "check"}


def columns_of_pandapower():
    """By table, from its empty net, its validation schemas and its create functions."""
    structure = get_structure_dict()
    found = {name: set(table) for name, table in structure.items() if isinstance(table, dict) and name[0] != "_"}
    for module in pkgutil.iter_modules(network_schema.__path__):
        for name, schema in vars(importlib.import_module(f"{network_schema.__name__}.{module.name}")).items():
            if name.endswith("_schema") and not name.startswith("res_") and hasattr(schema, "columns"):
                found.setdefault(name.removesuffix("_schema"), set()).update(schema.columns)
    for name, function in inspect.getmembers(pp.create, inspect.isfunction):
        table = name.removeprefix("create_").removesuffix("_from_parameters").replace("transformer", "trafo")
        if table in found:
            found[table] |= set(inspect.signature(function).parameters) - ARGUMENTS
    return found


def options_of_pandapower():
    """The arguments of runpp and runopp, those that they take from `kwargs`, and those that a net may store."""
    found = {name for run in (pp.runpp, pp.runopp) for name in inspect.signature(run).parameters} - ARGUMENTS
    for reader in (auxiliary._init_runpp_options, auxiliary._init_runopp_options):
        found |= set(re.findall(r"(?:kwargs|options)\.get\(\"(\w+)\"", inspect.getsource(reader)))
    (standard,) = re.findall(r"standard_parameters = \[(.*?)\]", inspect.getsource(pp.set_user_pf_options), re.DOTALL)
    return found | set(re.findall(r"\w+", standard))


COLUMNS, OPTIONS = columns_of_pandapower(), options_of_pandapower()
CELLS = [(table, column) for table in net_schema.MODELLED_COLUMNS for column in sorted(COLUMNS[table])]
WITHOUT_EFFECT = [
    (table, column)
    for table, column in CELLS
    if column in net_schema.LABEL_COLUMNS | net_schema.COLUMNS_WITHOUT_EFFECT.get(table, set())
]
# pandapower's load flow or its contingency analysis reads these, though no schema lists them.
UNLISTED = [("trafo3w", "loss_side"), ("bus", "min_vm_nminus1_pu"), ("line", "max_loading_percent_nminus1")]
WITH_EFFECT = [cell for cell in CELLS if cell not in WITHOUT_EFFECT] + UNLISTED

# Values for the columns that do not hold a quantity.
OTHER_VALUE = {
    "tap_side": "lv",
    "tap2_side": "lv",
    "tap_changer_type": "Ideal",
    "tap2_changer_type": "Ideal",
    "loss_side": "lv",
    "power_type": "q",
    "points": [[0, 99, 7]],
    "et": "t",
    "id_characteristic_table": 1,
}
OTHER_OPTION = {"trafo_model": "pi", "trafo_loading": "power", "trafo3w_losses": "lv", "mode": "opf"}
SOLVER_OPTIONS = {"algorithm": "iwamoto_nr", "init": "auto", "max_iteration": 40, "permc_spec": "NATURAL"}
SOLVER_OPTIONS |= {"tolerance_mva": 1e-9, "init_vm_pu": 1.01, "init_va_degree": "flat", "numba": False}
SOLVER_OPTIONS |= {"lightsim2grid": False, "use_umfpack": False, "recycle": None, "only_v_results": False}
SOLVER_OPTIONS |= {"check_connectivity": False}


def add_tables_of_steps(net):
    """A transformer of each kind and a shunt that take their values from tables, and have no range."""
    steps = pd.DataFrame({"id_characteristic": [0, 1], "step": -1, "voltage_ratio": [0.98, 0.97], "angle_deg": 0.0})
    for winding in ("", "_hv", "_mv", "_lv"):
        steps[f"vk{winding}_percent"], steps[f"vkr{winding}_percent"] = 11.0, 0.3
    net["trafo_characteristic_table"] = steps
    net["shunt_characteristic_table"] = steps[["id_characteristic"]].assign(step=2, q_mvar=[-1.0, -2.0], p_mw=0.0)
    for table, flag, no_range in (
        ("trafo", "tap_dependency_table", {"tap_min": np.nan}),
        ("trafo3w", "tap_dependency_table", {"tap_min": np.nan}),
        ("shunt", "step_dependency_table", {"max_step": 0}),
    ):
        net[table][flag] = False
        tabular = net[table].assign(id_characteristic_table=0, **{flag: True}, **no_range)
        net[table] = pd.concat([net[table].assign(id_characteristic_table=np.nan), tabular], ignore_index=True)


def net_in_which_all_counts():
    net = full_net(1)
    add_tables_of_steps(net)
    second = {"tap2_side": "hv", "tap2_neutral": 0, "tap2_pos": 1, "tap2_step_percent": 1, "tap2_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, 1, 3, 40, 110, 20, 0.3, 12, 20, 0.1, **second)
    net.trafo[["leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"]] = 0.5
    net.trafo3w["loss_side"] = "hv"
    net.line[["temperature_degree_celsius", "alpha"]] = 60.0, 0.004
    pp.set_user_pf_options(net, consider_line_temperature=True)
    # Where a limit is missing, sn_mva stands in for it.
    pp.create_pwl_cost(net, pp.create_gen(net, 5, 5, 1.02, sn_mva=20, controllable=True), "gen", [[0, 99, 30]])
    pp.create_poly_cost(net, pp.create_sgen(net, 1, 5, sn_mva=20, controllable=True), "sgen", 30)
    pp.create_storage(net, 1, 0, 20, sn_mva=4, controllable=True)
    return net


def load(net):
    tables = {"network": net, "controls": {"taps": True, "shunts": True}, "security": {}, "demand": {"mw": [70, 80]}}
    return nd.load_scenario(tables)


def problem_of(scenario):
    """All that a method is given."""
    grid = replace(scenario.grid, assumptions=(), assumed_limits=())
    return fingerprint(replace(scenario, grid=grid, assumptions=(), warnings=(), assumed_limits=()))


def notes(scenario):
    return {*scenario.assumptions, *scenario.warnings}


@pytest.fixture(scope="module")
def base():
    net = net_in_which_all_counts()
    scenario = load(net)
    return net, problem_of(scenario), notes(scenario)


def is_heeded(base, net, *words):
    """Whether this net makes another problem than the base, or a new note or a refusal holds all these words."""
    try:
        scenario = load(net)
    except nd.InputError as error:
        return "pandapower cannot use" not in str(error)
    return problem_of(scenario) != base[1] or any(all(w in note for w in words) for note in notes(scenario) - base[2])


def other_value(value, column):
    if column in OTHER_VALUE:
        return OTHER_VALUE[column]
    if isinstance(value, bool | np.bool_):
        return not value
    if column.endswith(("bus", "element", "parallel", "step", "_pos", "_min", "_max", "_neutral")) and pd.notna(value):
        return value + 1
    return 0.97 * value if isinstance(value, float) and value == value and value else 1.0


def changed(net, table, index, column):
    net = copy.deepcopy(net)
    if column not in net[table]:
        net[table][column] = np.nan
    net[table].at[index, column] = other_value(net[table].at[index, column], column)
    return net


def test_every_table_column_and_option_is_declared():
    tables = {*net_schema.MODELLED_COLUMNS, *net_schema.REFUSED_TABLES, *net_schema.SERVING_TABLES}
    assert set(COLUMNS) - tables - set(net_schema.TABLES_WITHOUT_EFFECT) == set()
    assert [cell for cell in CELLS if cell[1] not in net_schema.declared_columns(cell[0])] == []
    heeded = {*net_schema.MODELLED_OPTIONS, *net_schema.REFUSED_OPTIONS, *net_schema.UNFOLLOWED_OPTIONS}
    assert OPTIONS - heeded - set(net_schema.OPTIONS_WITHOUT_EFFECT) == set()


@pytest.mark.quick_one_in(16)
@pytest.mark.parametrize("cell", WITH_EFFECT, ids=str)
def test_a_column_changes_the_problem_or_is_named_or_refused(base, cell):
    table, column = cell
    variants = (changed(base[0], table, index, column) for index in base[0][table].index)
    assert any(is_heeded(base, net, table, column) for net in variants)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize("name", sorted(OPTIONS - set(net_schema.OPTIONS_WITHOUT_EFFECT)))
def test_an_option_changes_the_problem_or_is_named_or_refused(base, name):
    net = copy.deepcopy(base[0])
    del net.trafo3w["loss_side"]  # it overrides an option
    if name == "voltage_depend_loads":
        net.load["const_z_p_percent"] = 30.0
        net.user_pf_options[name] = True
    usual = load(net)
    is_on = net.user_pf_options.get(name) or net_schema.UNFOLLOWED_OPTIONS.get(name, [False])[0]
    net.user_pf_options[name] = OTHER_OPTION.get(name, not is_on)
    if name in net_schema.MODELLED_OPTIONS:
        assert problem_of(load(net)) != problem_of(usual)
    else:
        assert is_heeded((net, problem_of(usual), notes(usual)), net, name)


@pytest.mark.parametrize("table", sorted(set(COLUMNS) & set(net_schema.REFUSED_TABLES)))
def test_an_element_that_is_not_modelled_is_refused(base, table):
    net = copy.copy(base[0])
    net[table] = pd.DataFrame({"in_service": [True]}, index=[7])
    with pytest.raises(nd.InputError, match=f"{table} 7: netdispatch does not model"):
        nd.load_scenario(net)


def solved_by_pandapower(net):
    net = copy.deepcopy(net)
    with quietly():
        pp.runpp(net, numba=False)
        flows = [*net.res_bus["vm_pu"], *net.res_line["loading_percent"], *net.res_trafo["loading_percent"]]
        pp.runopp(net, numba=False)
    return [*flows, net.res_cost]


def test_what_is_declared_without_effect_has_none_in_pandapower_either():
    net = full_net(1)
    expected, usual = solved_by_pandapower(net), nd.load_scenario(net)
    for table, column in WITHOUT_EFFECT:
        if column in ("type", "std_type", "curve_style", "generator_type", "vector_group"):
            net[table][column] = "other"
        elif column not in ("name", "geo"):
            net[table][column] = True if column in ("tdpf", "oltc", "power_station_unit") else 0.3
    pp.create_measurement(net, "v", "bus", 0.5, 0.01, 1)
    pp.create_group(net, ["load"], [[0]])
    net.user_pf_options = {name: SOLVER_OPTIONS.get(name, True) for name in net_schema.OPTIONS_WITHOUT_EFFECT}
    del net.user_pf_options["init_results"]  # there are none to start from
    assert solved_by_pandapower(net) == pytest.approx(expected, rel=1e-6)
    scenario = nd.load_scenario(net)
    assert (problem_of(scenario), notes(scenario)) == (problem_of(usual), notes(usual))


def test_what_a_later_release_or_a_user_adds_is_named(base):
    net = copy.deepcopy(base[0])
    net["heat_pump"] = pd.DataFrame({"bus": [1], "p_mw": [5.0]})
    net["profiles"] = {"load": pd.DataFrame({"town": [1.0, 0.5]})}
    net["unused"] = pd.DataFrame(columns=["bus"])
    net.gen.loc[1, "ramp_mw"] = 5.0
    net.gen["empty"] = None
    pp.set_user_pf_options(net, use_inertia=True)
    pp.create_poly_cost(net, 0, "ward", 5)
    added = sorted(notes(load(net)) - base[2])
    openings = ["gen 1: ramp_mw is", "net.heat_pump", "net.profiles", "poly_cost 7", "user_pf_options: use_inertia"]
    assert [note[: len(opening)] for note, opening in zip(added, openings, strict=True)] == openings
