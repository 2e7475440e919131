"""A small pandapower net with every kind of element that netdispatch models. A seed varies its numbers."""

import numpy as np
import pandapower as pp

from netdispatch.io.pandapower.net_json import empty_net


def powers(least_mw, most_mw, mvar):
    return {"min_p_mw": least_mw, "max_p_mw": most_mw, "min_q_mvar": -mvar, "max_q_mvar": mvar}


def _add_branches(net, draw):
    rated = {"max_loading_percent": 100.0}
    for ends in ((0, 1), (1, 2), (0, 2), (2, 7), (1, 2)):
        line = (draw(10, 30), 0.1, 0.4, 9, draw(0.25, 0.6))
        pp.create_line_from_parameters(net, *ends, *line, g_us_per_km=0.2, df=0.9, **rated)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_pos": -1, "tap_step_percent": 1.5}
    tap |= {"tap_changer_type": "Ratio", **rated}
    pp.create_transformer_from_parameters(net, 1, 3, draw(40, 60), 110, 20, 0.3, 12, 20, 0.1, shift_degree=2, **tap)
    windings = (110, 20, 10, 90, 60, 40, 10, 11, 12, 0.3, 0.31, 0.32, 30, 0.1)
    pp.create_transformer3w_from_parameters(net, 2, 4, 5, *windings, **tap)
    pp.create_impedance(net, 0, 7, 0.1, draw(0.5, 0.9), 400, gf_pu=1e-4, bf_pu=1e-3)
    pp.create_switch(net, 3, 6, "b")
    pp.create_switch(net, 2, 4, "l", closed=False)
    pp.create_switch(net, 0, 0, "l", in_ka=3.0)
    pp.create_switch(net, 4, 8, "b", z_ohm=0.05)
    reactive = {f"{side}_q_{end}_mvar": mvar for side, mvar in (("min", -5), ("max", 5)) for end in ("from", "to")}
    pp.create_dcline(net, 1, 7, 5, 0, 0, 1.02, 1.01, max_p_mw=draw(5, 15), **reactive)


def _add_fixed_elements(net, draw):
    pp.create_load(net, 6, draw(15, 30), draw(2, 6), scaling=0.9, controllable=False)
    pp.create_load(net, 8, draw(10, 25), draw(2, 6), controllable=False)
    pp.create_load(net, 7, draw(20, 40), draw(2, 9), controllable=False)
    pp.create_sgen(net, 5, draw(1, 4), 0.5, scaling=0.8, controllable=False, **powers(0.5, 5, 2))
    pp.create_storage(net, 3, draw(0.5, 2), 10, 0.2, soc_percent=50, controllable=False)
    pp.create_motor(net, 5, draw(1, 3), 0.9, efficiency_percent=95, loading_percent=80)
    pp.create_shunt(net, 3, -draw(0.5, 2), 0.01, step=2, max_step=3)
    pp.create_ward(net, 2, draw(1, 5), 1, 0.5, 0.3)
    pp.create_xward(net, 1, draw(1, 5), 1, 0.5, 0.3, 10, 150, 1.0)


def full_net(seed=0):
    draw = np.random.default_rng(seed).uniform
    net = empty_net()
    net.sn_mva = 10.0
    for kv in (110, 110, 110, 20, 20, 10, 20, 110, 20):
        pp.create_bus(net, kv, min_vm_pu=0.93, max_vm_pu=1.07)
    _add_branches(net, draw)
    _add_fixed_elements(net, draw)
    pp.create_ext_grid(net, 0, draw(1.01, 1.04), controllable=bool(seed % 2), **powers(-20, 200, 90))
    pp.create_gen(net, 2, 20, 1.02, controllable=True, min_vm_pu=0.95, max_vm_pu=1.06, **powers(5, draw(30, 60), 25))
    pp.create_gen(net, 4, draw(2, 8), 1.02, controllable=False, **powers(0, 10, 60))
    pp.create_sgen(net, 6, 3, 0, controllable=True, **powers(1, draw(5, 15), 3))
    pp.create_load(net, 1, 4, 0, controllable=True, **powers(1, draw(5, 12), 1))
    pp.create_storage(net, 7, 0, 20, soc_percent=50, min_e_mwh=1, controllable=True, **powers(-4, 4, 2))
    net.storage.loc[1, "final_mwh"] = 1.0  # so that it may discharge, as in an optimal power flow
    pp.create_poly_cost(net, 0, "ext_grid", draw(20, 40), cp0_eur=5, cp2_eur_per_mw2=0.05)
    pp.create_poly_cost(net, 0, "gen", draw(15, 45), cp0_eur=9, cp2_eur_per_mw2=0.1)
    pp.create_poly_cost(net, 1, "gen", 10)
    pp.create_poly_cost(net, 0, "dcline", draw(0.01, 0.5))
    pp.create_poly_cost(net, 1, "sgen", draw(10, 50))
    pp.create_poly_cost(net, 3, "load", -draw(20, 50))
    return net
