"""One period of a result, put on its pandapower net and solved."""

from typing import Any

import numpy as np

from netdispatch.grid import net_tables
from netdispatch.results.dispatch_result import Result
from netdispatch.verify.pandapower_flow import converges, set_outputs, start_at

SAME_PU = 1e-6


def put_on_network(result: Result, at: int, net: Any) -> None:
    """Set the outputs and set-points of the period at this position, so that `runpp` finds the result's state."""
    assert result.vm_set_pu is not None and result.q_mvar is not None
    assert result.vm_pu is not None and result.va_degree is not None
    elements = [(table, index) for table, index in result.limits["unit_element"]]
    p_mw, q_mvar, set_point_pu = np.nan_to_num(result.p_mw[at]), np.nan_to_num(result.q_mvar[at]), result.vm_set_pu[at]
    own_pu = net_tables.unit_column(net, elements, "vm_pu")
    set_outputs(net, elements, p_mw, np.where(np.isnan(set_point_pu), own_pu, set_point_pu), q_mvar)
    vm_pu = result.vm_pu[at]
    if np.isnan(vm_pu).any():
        converges(net, {"init": "auto"}, enforce_q_lims=True)
        return
    index_of = dict(zip(net_tables.bus_numbers(net, net.bus.index), net.bus.index))
    buses = np.array([index_of[number] for number in result.buses or ()])
    start = start_at(net, buses, vm_pu * np.exp(1j * np.radians(result.va_degree[at])))
    solved = converges(net, start, enforce_q_lims=True)
    if not solved or np.abs(net.res_bus["vm_pu"].loc[buses] - vm_pu).max() > SAME_PU:
        # pandapower left a unit on the wrong side of a reactive limit. Set-points at the true voltages avoid that.
        vm_of = dict(zip(buses, vm_pu))
        set_outputs(net, elements, p_mw, np.array([vm_of[net[t].at[i, "bus"]] for t, i in elements]), q_mvar)
        converges(net, start)
