"""Newton-Raphson on WIDTH candidates at a time.

All candidates start at one operating point and share its factors. A lane keeps its factors while they converge fast,
and stops when it has converged, whatever its neighbours do.
"""

from netdispatch.kernels.bundles import count_off
from netdispatch.kernels.jit import subroutine, without_counting
from netdispatch.kernels.lanes import WIDTH, Lanes, Mask, any_lane, double, lane_numbers, like, no_lane, where
from netdispatch.network.load_flow.candidates import change_admittances, collect, copy_outputs, share_zip_draw, specify
from netdispatch.network.load_flow.elimination import Pattern
from netdispatch.network.load_flow.newton_arrays import Found, Given, Layout, Work
from netdispatch.network.load_flow.newton_step import advance, factorise, mismatch
from netdispatch.network.load_flow.switching import hold_at_limits, release

MOST_STEPS = 40
UPDATES_FOR_AN_ENTRY = 3  # a step takes as long, for each admittance, as so many updates of the factors
DIVERGED_PU = 1e6
ROUGH_PU, FINER = 0.1, 0.3  # a search switches regulators at this mismatch, and each later time at a share of the last
RELEASES_TOGETHER = 3.0  # after this many rounds one node is released at a time, which keeps them from cycling
MOST_RELEASES = 30.0


@subroutine
def _restart(layout: Layout, work: Work) -> None:
    for i in range(len(layout.start)):
        work.voltage[i] = layout.start[i]
    pv_nodes = len(layout.pv_node)
    for k in range(pv_nodes):
        work.free[k] = 0.0
        work.at_limit[k] = 0.0
    work.free[pv_nodes] = 1.0


@subroutine
def _factorise_here(pattern: Pattern, layout: Layout, work: Work, lanes: Mask, are_own: bool) -> None:
    """At the present voltages in these lanes. The others get the factors that they had: their own, or the shared."""
    anchor = work.anchor
    for i in range(len(anchor)):
        if not are_own:
            anchor[i] = layout.start[i]
        old_e, old_f = anchor[i]
        e, f = work.voltage[i]
        anchor[i] = where(lanes, like(old_e, e), old_e), where(lanes, like(old_f, f), old_f)
    factorise(pattern, layout, work)


@subroutine
def _aim_at_set_points(layout: Layout, work: Work) -> None:
    """Have the first step also move each PV node's voltage to its set-point, and its neighbours with it."""
    for k in range(len(layout.pv_node)):
        node = layout.pv_node[k]
        work.step[node] = work.step[node][0], work.set_point[k] * (1.0 / layout.start_vm[k]) - 1.0


@subroutine
def _reach_set_points(layout: Layout, work: Work) -> None:
    """The first step has missed them by its rounding error, which one step of Newton's method takes away."""
    for k in range(len(layout.pv_node)):
        node = layout.pv_node[k]
        e, f = work.voltage[node]
        scale = 1.5 - 0.5 * (e * e + f * f) / (work.set_point[k] * work.set_point[k])
        work.voltage[node] = e * scale, f * scale


@subroutine
def _foreseen(pattern: Pattern, norm: Lanes, last_norm: Lanes) -> Lanes:
    """The mismatch that the present factors would leave in the time that new ones and one step with them take."""
    rate = norm / last_norm
    steps_for_factors = 1 + len(pattern.target) // (UPDATES_FOR_AN_ENTRY * len(pattern.y))
    for _ in range(steps_for_factors + 1):
        norm = norm * rate
    return norm


@subroutine
def _solve(
    pattern: Pattern,
    layout: Layout,
    work: Work,
    is_altered: Mask,
    q_limits: bool,
    releasing: bool,
    rough_pu: float,
    tolerance_pu: float,
) -> Mask:
    """Step until every lane has converged or failed, and return those that failed.

    A lane whose network `is_altered` gets its own factors at once. Reactive limits are first looked at
    when the mismatch is `rough_pu`.
    """
    last_norm = mismatch(pattern, layout, work, True)
    _aim_at_set_points(layout, work)
    failed = no_lane()
    active = ~failed
    stale = is_altered
    are_own = False
    releases = double(0.0)
    is_first_step = True
    steps = 0
    while True:
        if any_lane(stale):
            _factorise_here(pattern, layout, work, stale, are_own)
            are_own = True
        if any_lane(active):
            if are_own:
                advance(pattern, work.factors, work, active)
            else:
                advance(pattern, layout.shared_factors, work, active)
        if is_first_step:
            _reach_set_points(layout, work)
            is_first_step = False
        norm = mismatch(pattern, layout, work, False)
        failed |= ~(norm < DIVERGED_PU)
        if steps == MOST_STEPS:
            failed |= norm > rough_pu
        steps += 1
        active = (norm > rough_pu) & ~failed
        stale = active & (_foreseen(pattern, norm, last_norm) > rough_pu)
        last_norm = where(active, norm, last_norm)
        if any_lane(active):
            continue
        switched = no_lane()
        if q_limits:
            # A node is released only once none is past a limit, so pandapower's answer stands wherever it is physical.
            held = hold_at_limits(layout, work, ~failed)
            released = release(layout, work, ~failed & ~held, ~(releases < RELEASES_TOGETHER), not releasing)
            releases += where(released, 1.0, 0.0)
            failed |= releases > MOST_RELEASES
            switched = held | released
        if any_lane(switched):
            last_norm = where(switched, 0.0, last_norm)  # so that it gets new factors
            rough_pu = rough_pu * FINER if rough_pu * FINER > tolerance_pu else tolerance_pu
        elif rough_pu > tolerance_pu:
            rough_pu = tolerance_pu
        else:
            return failed
        steps = 0


@without_counting
def factorise_at_start(pattern: Pattern, layout: Layout, work: Work) -> None:
    """Every lane of `work.factors` then holds the factors that the candidates are to share."""
    _restart(layout, work)
    work.changes[0] = 0
    for k in range(len(layout.zip_node)):
        p, q = layout.zip_start_draw[k]
        share_zip_draw(layout, k, double(p), double(q), work)
    _factorise_here(pattern, layout, work, no_lane(), False)


@without_counting
def solve_blocks(
    pattern: Pattern,
    layout: Layout,
    work: Work,
    given: Given,
    found: Found,
    per_mw: float,
    q_limits: bool,
    searching: bool,
    releasing: bool,
    tolerance_pu: float,
) -> None:
    """Take blocks of candidates until none is left. Several threads may do so at once, each with its own `work`."""
    rough_pu = ROUGH_PU if searching else tolerance_pu
    while True:
        first = WIDTH * count_off(found.blocks_taken)
        if first >= len(given.p_mw):
            return
        rows = lane_numbers() + float(first)
        copy_outputs(given, first, found)
        _restart(layout, work)
        specify(layout, given, rows, per_mw, work)
        is_altered = change_admittances(pattern, layout, given, first, work)
        failed = _solve(pattern, layout, work, is_altered, q_limits, releasing, rough_pu, tolerance_pu)
        collect(layout, work, failed, rows, per_mw, found)
