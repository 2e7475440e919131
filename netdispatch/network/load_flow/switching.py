"""PV nodes that reach a reactive limit, and that hold their voltage again, in every lane."""

from netdispatch.kernels.jit import subroutine
from netdispatch.kernels.lanes import Mask, any_lane, no_lane, sqrt, where
from netdispatch.network.load_flow.newton_arrays import Layout, Work

WRONG_SIDE_PU = 1e-7  # a voltage this far past its set-point releases a unit from its reactive limit


@subroutine
def hold_at_limits(layout: Layout, work: Work, lanes: Mask) -> Mask:
    """In these lanes, hold every node that is past a limit at that limit, as pandapower does. Where there was one."""
    switched = no_lane()
    for k in range(len(layout.pv_node)):
        node = layout.pv_node[k]
        needed_q = -work.shortfall[k][1]
        is_over = needed_q > layout.q_max[k]
        is_past = lanes & (work.free[k] == 0.0) & (is_over | (needed_q < layout.q_min[k]))
        if layout.has_p[node] and any_lane(is_past):
            work.free[k] = where(is_past, 1.0, work.free[k])
            work.at_limit[k] = where(is_past, where(is_over, 1.0, -1.0), work.at_limit[k])
            p, q = work.specified[node]
            work.specified[node] = p, where(is_past, q + where(is_over, layout.q_max[k], layout.q_min[k]), q)
            switched |= is_past
    return switched


@subroutine
def release(layout: Layout, work: Work, lanes: Mask, singly: Mask, only_fixed: bool) -> Mask:
    """Let a node hold its voltage again if it is at its upper limit above the set-point, or at its lower below it.

    Where there was one, among these lanes. Those that go `singly` release only their first.
    """
    released = no_lane()
    for k in range(len(layout.pv_node)):
        if layout.q_min[k] >= layout.q_max[k] or (only_fixed and layout.adjustable[k]):
            continue
        node = layout.pv_node[k]
        e, f = work.voltage[node]
        vm = sqrt(e * e + f * f)
        is_wrong = lanes & ~(singly & released) & (work.at_limit[k] * (vm - work.set_point[k]) > WRONG_SIDE_PU)
        if any_lane(is_wrong):
            work.free[k] = where(is_wrong, 0.0, work.free[k])
            work.at_limit[k] = where(is_wrong, 0.0, work.at_limit[k])
            p, q = work.specified[node]
            work.specified[node] = p, where(is_wrong, work.other_q[k], q)
            scale = where(is_wrong, work.set_point[k] / vm, 1.0)
            work.voltage[node] = e * scale, f * scale
            released |= is_wrong
    return released
