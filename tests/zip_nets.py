"""Networks whose loads follow the voltage."""

import numpy as np
import pandapower as pp
import pandapower.networks as pn

SHARES = ["const_i_p_percent", "const_i_q_percent", "const_z_p_percent", "const_z_q_percent"]


def with_random_shares(net, rng):
    """About one load in five stays at constant power."""
    count = len(net.load)
    of_p, of_q = 100 * rng.dirichlet(np.ones(3), (2, count)) * (rng.random((count, 1)) < 0.8)
    net.load[SHARES] = np.column_stack([of_p[:, 0], of_q[:, 0], of_p[:, 1], of_q[:, 1]])
    return net


def crowded_net(seed=1):
    """The 14-bus network, with all that pandapower scales with its loads, and loads at the slack and a fused bus."""
    net = pn.case14()
    fused = pp.create_bus(net, net.bus.vn_kv[9], min_vm_pu=0.94, max_vm_pu=1.06)
    pp.create_switch(net, 9, fused, "b")
    for bus, p_mw in ((0, 12.0), (3, 3.0), (fused, 2.0)):
        pp.create_load(net, bus, p_mw, p_mw / 3, scaling=0.9, controllable=False)
    pp.create_load(net, 4, 50.0, in_service=False, controllable=False)
    pp.create_sgen(net, 8, 6.0, 1.0, controllable=False)
    pp.create_sgen(net, 2, 4.0, 1.0, controllable=False)
    pp.create_storage(net, 12, 1.5, 10.0, q_mvar=0.5, controllable=False)
    pp.create_ward(net, 13, 1.0, 0.5, 0.4, 0.2)
    pp.create_motor(net, 10, 1.0, 0.9, efficiency_percent=92.0)
    for bus in (3, 5):
        limits = {"min_p_mw": 0.0, "max_p_mw": 30.0, "min_q_mvar": -5.0, "max_q_mvar": 5.0}
        unit = pp.create_sgen(net, bus, 5.0, 1.0, controllable=True, **limits)
        pp.create_poly_cost(net, unit, "sgen", 30.0, cp2_eur_per_mw2=0.2)
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.94, 1.09
    return with_random_shares(net, np.random.default_rng(seed))


def run_precisely(net, **options):
    pp.runpp(net, numba=False, max_iteration=200, tolerance_mva=1e-11, **options)
    return net
