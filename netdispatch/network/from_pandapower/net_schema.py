"""What becomes of each table, column and option of a pandapower net.

Each is modelled, refused, named in the result as not followed, or of no effect on a load flow or a dispatch. Whatever a
net holds that is not declared here is named too. The tests compare these lists with pandapower's own.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netdispatch.network.from_pandapower.net_tables import flags, lacks_changer_type, numbers, outside_limits

RATED_LINE_CELSIUS = 20.0  # at which pandapower leaves a line's resistance as it is given
_POWER_LIMITS = "min_p_mw max_p_mw min_q_mvar max_q_mvar"
_TAP = "{0}_side {0}_neutral {0}_min {0}_max {0}_step_percent {0}_step_degree {0}_pos {0}_changer_type"
_TAP_TABLE = "tap_dependency_table id_characteristic_table"
_LOADING_AFTER_OUTAGE = "max_loading_percent_nminus1 max_loading_nminus1_percent"  # pandapower has both spellings
_LOADING = f"max_loading_percent {_LOADING_AFTER_OUTAGE}"


def _by_table(**columns: str) -> dict[str, frozenset[str]]:
    return {table: frozenset(names.split()) for table, names in columns.items()}


# Where a value in one of these cannot be modelled, `refusals.py` refuses it.
MODELLED_COLUMNS = _by_table(
    bus="vn_kv in_service min_vm_pu max_vm_pu min_vm_nminus1_pu max_vm_nminus1_pu",
    ext_grid=f"bus vm_pu va_degree controllable in_service {_POWER_LIMITS}",
    gen=f"bus p_mw vm_pu sn_mva scaling slack controllable min_vm_pu max_vm_pu in_service {_POWER_LIMITS} "
    "reactive_capability_curve",
    sgen=f"bus p_mw q_mvar sn_mva scaling controllable in_service {_POWER_LIMITS} reactive_capability_curve",
    load=f"bus p_mw q_mvar scaling controllable in_service {_POWER_LIMITS} "
    "const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent",
    storage="bus p_mw q_mvar sn_mva scaling controllable soc_percent min_e_mwh max_e_mwh in_service " + _POWER_LIMITS,
    motor="bus pn_mech_mw loading_percent cos_phi efficiency_percent scaling in_service",
    shunt="bus p_mw q_mvar vn_kv step max_step step_dependency_table id_characteristic_table in_service",
    ward="bus ps_mw qs_mvar pz_mw qz_mvar in_service",
    xward="bus ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm vm_pu in_service",
    line="from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km max_i_ka df parallel "
    f"temperature_degree_celsius alpha in_service {_LOADING}",
    trafo="hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent shift_degree df parallel "
    f"leakage_resistance_ratio_hv leakage_reactance_ratio_hv in_service {_LOADING} {_TAP_TABLE} "
    f"{_TAP.format('tap')} tap2_side tap2_neutral tap2_step_percent tap2_step_degree tap2_pos tap2_changer_type",
    trafo3w="hv_bus mv_bus lv_bus sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv vk_hv_percent vk_mv_percent "
    "vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent pfe_kw i0_percent shift_mv_degree shift_lv_degree "
    f"tap_at_star_point loss_side in_service {_LOADING} {_TAP_TABLE} {_TAP.format('tap')}",
    impedance=f"from_bus to_bus rft_pu xft_pu rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu sn_mva in_service {_LOADING}",
    dcline="from_bus to_bus p_mw loss_percent loss_mw vm_from_pu vm_to_pu min_p_mw max_p_mw in_service "
    "min_q_from_mvar max_q_from_mvar min_q_to_mvar max_q_to_mvar",
    switch=f"bus element et closed z_ohm in_ka {_LOADING}",
    poly_cost="element et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2 cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2",
    pwl_cost="element et power_type points",
)

# pandapower 2 had these, and pandapower 3 still follows them.
_OLD_TAPS = "tap_phase_shifter tap_dependent_impedance"
_WINDINGS = ("hv", "mv", "lv")
OLDER_COLUMNS = _by_table(
    load="const_z_percent const_i_percent",
    trafo=f"{_OLD_TAPS} tap2_phase_shifter vk_percent_characteristic vkr_percent_characteristic",
    trafo3w=" ".join([_OLD_TAPS, *(f"{k}_{end}_percent_characteristic" for k in ("vk", "vkr") for end in _WINDINGS)]),
)

SHARE_COLUMNS = ("const_i_p_percent", "const_i_q_percent", "const_z_p_percent", "const_z_q_percent")
# In a solved network, at a generator's bus: the loads' own shares, and a mark on the load that stands for them.
SHARES_AS_GIVEN = tuple(f"{column}_as_given" for column in SHARE_COLUMNS)
STANDS_FOR_SHARES = "stands_for_shares"

# What netdispatch itself writes, for what a MATPOWER case or a table says and pandapower has no column for.
_OWN_OF_UNITS = "file_order machine_id startup_cost shutdown_cost stated_ramps stands_for"
_OWN_OF_BRANCHES = "max_mva max_mva_b max_mva_c max_mva_as_read min_angle_degree max_angle_degree stands_for"
OWN_COLUMNS = _by_table(
    bus="bus_number vm_limits_stated is_star_point stands_for",
    ext_grid=_OWN_OF_UNITS,
    gen=_OWN_OF_UNITS,
    sgen=f"{_OWN_OF_UNITS} q_per_p follows_profile",
    storage="charge_efficiency discharge_efficiency final_mwh equivalent_sgen",
    shunt="charging_of charging_end is_continuous",
    ward="stands_for",
    line=_OWN_OF_BRANCHES,
    trafo=_OWN_OF_BRANCHES,
    poly_cost=" ".join(f"cp{power}_eur_per_mw{power}" for power in range(3, 10)),
)

_SIMBENCH_LABELS = ("subnet", "substation", "voltLvl", "phys_type")
LABEL_COLUMNS = frozenset(("name", "type", "zone", "geo", "std_type", *_SIMBENCH_LABELS))  # in any table

# These serve short circuits and unbalanced load flows, or act only beside something that is refused or named.
_CAPABILITY_CURVE = "id_q_capability_characteristic curve_style"
COLUMNS_WITHOUT_EFFECT = _by_table(
    ext_grid="s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max x0x_max slack_weight",
    gen=f"vn_kv xdss_pu rdss_ohm cos_phi pg_percent power_station_trafo slack_weight {_CAPABILITY_CURVE}",
    sgen=f"k rx generator_type lrc_pu max_ik_ka kappa current_source {_CAPABILITY_CURVE}",
    load="sn_mva",
    motor="cos_phi_n efficiency_n_percent lrc_pu vn_kv rx",
    xward="slack_weight",
    line="r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km endtemp_degree tdpf wind_speed_m_per_s "
    "wind_angle_degree conductor_outer_diameter_m air_temperature_degree_celsius reference_temperature_degree_celsius "
    "solar_radiation_w_per_sq_m solar_absorptivity emissivity r_theta_kelvin_per_mw mc_joule_per_m_k",
    trafo="vector_group vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial xn_ohm rn_ohm pt_percent oltc "
    "power_station_unit autoTapSide autoTapSetp",
    trafo3w=" ".join(
        [
            "vector_group vk0_x vkr0_x autoTapSide autoTapSetp",
            *(f"{k}_{end}_percent" for k in ("vk0", "vkr0") for end in _WINDINGS),
        ]
    ),
    impedance="rft0_pu xft0_pu rtf0_pu xtf0_pu gf0_pu bf0_pu gt0_pu bt0_pu",
)


class Unfollowed(NamedTuple):
    """Columns that the result names as not followed, with the rows that have a value in one of them."""

    tables: tuple[str, ...]
    columns: tuple[str, ...]
    reason: str
    concerns: Callable[[Any, Any], Any] = lambda net, rows: True  # which rows, or whether any


def _is_fixed(net: Any, rows: Any) -> np.ndarray:
    return ~flags(rows, "controllable")


def _is_fixed_at_some_power(net: Any, rows: Any) -> np.ndarray:
    return _is_fixed(net, rows) & (numbers(rows, "p_mw") * numbers(rows, "scaling") != 0)


def _is_fixed_outside_limits(net: Any, rows: Any) -> np.ndarray:
    outside = np.zeros(len(rows), dtype=bool)
    for column in ("p_mw", "q_mvar"):
        outside |= outside_limits(rows, column, numbers(rows, column) * numbers(rows, "scaling"))
    return _is_fixed(net, rows) & outside


def _tap_is_outside_its_range(net: Any, rows: Any) -> np.ndarray:
    position = numbers(rows, "tap_pos")
    ends = np.array([numbers(rows, "tap_min"), numbers(rows, "tap_max")])
    return (position < ends.min(axis=0)) | (position > ends.max(axis=0))


def _tap_is_set_in_vain(net: Any, rows: Any) -> np.ndarray:
    is_off_neutral = np.abs(numbers(rows, "tap_pos") - numbers(rows, "tap_neutral")) > 0
    return is_off_neutral & lacks_changer_type(rows) & ~flags(rows, "tap_dependency_table")


def _step_is_outside_its_range(net: Any, rows: Any) -> np.ndarray:
    return numbers(rows, "step") > numbers(rows, "max_step")


def _ignores_temperature(net: Any, rows: Any) -> np.ndarray:
    is_heeded = bool(net.user_pf_options.get("consider_line_temperature"))
    return (numbers(rows, "temperature_degree_celsius") != RATED_LINE_CELSIUS) & (not is_heeded)


UNFOLLOWED_COLUMNS = (
    Unfollowed(("trafo",), ("tap2_min", "tap2_max"), "A second tap changer stays at its position"),
    Unfollowed(
        ("trafo", "trafo3w"),
        ("tap_min", "tap_max"),
        "Unless the study decides the tap, it stays at its tap_pos, which is outside that range",
        _tap_is_outside_its_range,
    ),
    Unfollowed(
        ("trafo", "trafo3w"),
        ("tap_pos",),
        'As in runpp, a tap has no effect without a tap_changer_type, such as "Ratio"',
        _tap_is_set_in_vain,
    ),
    Unfollowed(
        ("trafo", "trafo3w"),
        ("autoTap",),
        "As in runpp, no regulator moves the tap. With controls.taps the study decides it",
        lambda net, rows: flags(rows, "autoTap"),
    ),
    Unfollowed(
        ("shunt",),
        ("max_step",),
        "Unless the study decides the shunt, it stays at its step, which is above that",
        _step_is_outside_its_range,
    ),
    Unfollowed(
        ("poly_cost",),
        ("redispatch_up_eur_per_mw", "redispatch_down_eur_per_mw"),
        "A cost is that of the whole output, not of its change from p_mw",
    ),
    Unfollowed(
        ("line",),
        ("temperature_degree_celsius",),
        "It counts only if the net's user_pf_options set consider_line_temperature",
        _ignores_temperature,
    ),
    Unfollowed(
        ("storage",),
        ("soc_percent", "min_e_mwh", "max_e_mwh"),
        "A storage that is not controllable keeps its p_mw in every period, however full it is",
        _is_fixed_at_some_power,
    ),
    Unfollowed(
        ("load", "storage"),
        tuple(_POWER_LIMITS.split()),
        "It is not controllable, so it keeps its set-point, which is outside these limits",
        _is_fixed_outside_limits,
    ),
)

REFUSED_TABLES = (
    *("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"),
    *("bus_dc", "line_dc", "source_dc", "load_dc", "asymmetric_load", "asymmetric_sgen"),
)
# Rows of the modelled tables point into these. `controllers.py` deals with the first.
SERVING_TABLES = (
    *("controller", "characteristic", "trafo_characteristic_table", "trafo_characteristic_spline"),
    *("shunt_characteristic_table", "shunt_characteristic_spline"),
    *("q_capability_curve_table", "q_capability_characteristic"),
)
TABLES_WITHOUT_EFFECT = (
    *("measurement", "group", "output_writer", "protection", "bus_geodata", "line_geodata"),
    *("substation", "loadcases"),  # SimBench's
)

# The net's `user_pf_options`. The modelled ones stay in the working copy, and have these defaults in pandapower.
MODELLED_OPTIONS = {
    "trafo_model": "t",
    "trafo_loading": "current",
    "trafo3w_losses": "hv",
    "switch_rx_ratio": 2,
    "consider_line_temperature": False,
    "neglect_open_switch_branches": False,
    "voltage_depend_loads": True,
}
OPTION_CHOICES = {
    "trafo_model": ("t", "pi"),
    "trafo_loading": ("current", "power"),
}
REFUSED_OPTIONS = ("distributed_slack", "tdpf")  # if they are switched on
# With the value that netdispatch works to. Any other is named.
UNFOLLOWED_OPTIONS = {
    "calculate_voltage_angles": (True, "The phase shifts of transformers and the angles of ext_grids always count"),
    "enforce_p_lims": (True, "Limits on active power are always kept"),
    "enforce_q_lims": (True, "Limits on reactive power are always kept"),
    "delta": (0, "No limit is widened"),
    "delta_q": (0, "No limit is widened"),
    "ac": (True, "The load flow is always an AC one"),
    "mode": ("pf", "The load flow is always a balanced one"),
}
# These say how a load flow is solved, or act only beside something that is refused or named by itself.
OPTIONS_WITHOUT_EFFECT = (
    *("algorithm", "max_iteration", "tolerance_mva", "init", "init_vm_pu", "init_va_degree", "init_results"),
    *("numba", "lightsim2grid", "use_umfpack", "permc_spec", "recycle", "only_v_results", "copy_constraints_to_ppc"),
    *("v_debug", "verbose", "suppress_warnings"),
    *("check_connectivity", "run_control", "tdpf_delay_s", "tdpf_update_r_theta"),
)


def declared_columns(table: str) -> set[str]:
    declared = set(LABEL_COLUMNS)
    for by_table in (MODELLED_COLUMNS, OLDER_COLUMNS, OWN_COLUMNS, COLUMNS_WITHOUT_EFFECT):
        declared |= by_table.get(table, frozenset())
    return declared | {column for one in UNFOLLOWED_COLUMNS if table in one.tables for column in one.columns}
