"""Newton-Raphson on WIDTH candidates at a time.

The unknowns of a node are its angle and its relative change of magnitude. Every node has both equations:
where the voltage is held, the reactive one is replaced by "no change", so one pattern serves PV and PQ nodes
alike and a lane can switch alone. All candidates start at one operating point and share its factors. A lane
keeps its factors while they converge fast, and its arithmetic never depends on its neighbours.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import without_counting
from netdispatch.kernels.lanes import WIDTH, empty_lanes, get, put, spread
from netdispatch.network.load_flow.elimination import Pattern

MOST_STEPS = 40
SLOW = 0.1  # factor again when a step leaves more than this share of the mismatch
DIVERGED_PU = 1e6
ROUGH_PU, FINER = 0.1, 0.3  # a search switches regulators at this mismatch, and each later time at a share of the last
WRONG_SIDE_PU = 1e-7  # a voltage this far past its set-point releases a unit from its reactive limit
RELEASES_TOGETHER = 3  # after this many rounds one node is released at a time, which keeps them from cycling
MOST_RELEASES = 30


class Layout(NamedTuple):
    """What is the same for all candidates, in elimination order and per unit."""

    has_p: np.ndarray  # for each node: 0 at a slack, whose active power is free, else 1
    slack_node: np.ndarray
    is_slack: np.ndarray  # for each unit
    unit_node: np.ndarray
    pv_node: np.ndarray
    q_min: np.ndarray  # for each PV node
    q_max: np.ndarray
    adjustable: np.ndarray
    fixed_draw: np.ndarray  # flat (active, reactive) pairs, as is the next
    start: np.ndarray
    position: np.ndarray  # of each node in the caller's order
    zip_node: np.ndarray  # the nodes whose draw follows the voltage
    zip_shares: np.ndarray  # for each of those: of constant current in P and in Q, and then of constant impedance
    zip_start_draw: np.ndarray  # flat pairs: their nominal draw in the shared factors
    is_static: np.ndarray  # for each unit: whether it is part of its node's nominal draw


class Given(NamedTuple):
    """One row a candidate, or a single row for all."""

    p_mw: np.ndarray
    q_mvar: np.ndarray  # of the units that hold no voltage
    vm_pu: np.ndarray  # for each PV node
    load_scale: np.ndarray
    load_pattern: np.ndarray  # a row of the loads
    relief_node: np.ndarray  # nodes whose load is less,
    relief_mva: np.ndarray  # and by how much
    y_entry: np.ndarray  # entries of the admittance matrix,
    y_change: np.ndarray  # and what is added to each


class Found(NamedTuple):
    """One row a candidate."""

    converged: np.ndarray
    voltage_pu: np.ndarray
    vm_pu: np.ndarray
    slack_mw: np.ndarray  # for each slack
    pv_mvar: np.ndarray


class Work(NamedTuple):
    """One thread's scratch rows, each of WIDTH lanes."""

    voltage: np.ndarray
    anchor: np.ndarray  # the voltages at which each lane's Jacobian stands
    wanted: np.ndarray  # the specified injections
    power: np.ndarray  # the injections at the present voltages
    step: np.ndarray
    free: np.ndarray  # 1 where the magnitude is an unknown
    factors: np.ndarray
    other_q: np.ndarray  # each PV node's reactive injection, less that of the units which hold it
    set_point: np.ndarray  # for each PV node
    at_limit: np.ndarray  # for each PV node: 1 at its upper reactive limit, -1 at its lower, else 0
    lane: np.ndarray
    zip_draw: np.ndarray  # for each ZIP node: the nominal draw times each of its four shares


_NORM, _LAST, _ACTIVE, _FAILED, _RELEASES = range(5)


def new_work(pattern: Pattern, layout: Layout) -> Work:
    nodes = len(pattern.start) - 1
    rows = [2 * nodes] * 5 + [nodes, 4 * (nodes + 2 * len(pattern.later))] + [len(layout.pv_node)] * 3 + [5]
    return Work(*map(empty_lanes, [*rows, len(layout.zip_shares)]))


@without_counting
def _mismatch(pattern: Pattern, y: np.ndarray, has_p: np.ndarray, work: Work) -> None:
    voltage = work.voltage
    wanted = work.wanted
    power = work.power
    step = work.step
    free = work.free
    y_start = pattern.y_start
    y_column = pattern.y_column
    norm = spread(0.0)
    for i in range(len(free)):
        real = spread(0.0)
        imag = spread(0.0)
        for k in range(y_start[i], y_start[i + 1]):
            e = get(voltage, 2 * y_column[k])
            f = get(voltage, 2 * y_column[k] + 1)
            g = get(y, 2 * k)
            b = get(y, 2 * k + 1)
            real += g * e - b * f
            imag += g * f + b * e
        e = get(voltage, 2 * i)
        f = get(voltage, 2 * i + 1)
        p = e * real + f * imag
        q = f * real - e * imag
        put(power, 2 * i, p)
        put(power, 2 * i + 1, q)
        dp = (get(wanted, 2 * i) - p) * has_p[i]
        dq = (get(wanted, 2 * i + 1) - q) * get(free, i)
        put(step, 2 * i, dp)
        put(step, 2 * i + 1, dq)
        norm += dp * dp + dq * dq
    put(work.lane, _NORM, norm)


@without_counting
def _add_load_changes(layout: Layout, work: Work) -> None:
    """Count what the ZIP loads draw beyond their nominal power as taken by the network, and renew the mismatch."""
    zip_node = layout.zip_node
    has_p = layout.has_p
    voltage = work.voltage
    power = work.power
    draw = work.zip_draw
    for k in range(len(zip_node)):
        at = 2 * np.int64(zip_node[k])
        for lane in range(WIDTH):
            squared = voltage[at, lane] ** 2 + voltage[at + 1, lane] ** 2
            vm = np.sqrt(squared)
            for part in range(2):
                of_current = draw[4 * k + part, lane] * (vm - 1.0)
                power[at + part, lane] += of_current + draw[4 * k + 2 + part, lane] * (squared - 1.0)
    norm = spread(0.0)
    for i in range(len(has_p)):
        dp = (get(work.wanted, 2 * i) - get(power, 2 * i)) * has_p[i]
        dq = (get(work.wanted, 2 * i + 1) - get(power, 2 * i + 1)) * get(work.free, i)
        put(work.step, 2 * i, dp)
        put(work.step, 2 * i + 1, dq)
        norm += dp * dp + dq * dq
    put(work.lane, _NORM, norm)


@without_counting
def _add_load_slopes(layout: Layout, work: Work) -> None:
    """To the assembled Jacobian."""
    zip_node = layout.zip_node
    voltage = work.anchor
    draw = work.zip_draw
    for k in range(len(zip_node)):
        node = np.int64(zip_node[k])
        for lane in range(WIDTH):
            squared = voltage[2 * node, lane] ** 2 + voltage[2 * node + 1, lane] ** 2
            vm = np.sqrt(squared)
            of_p = draw[4 * k, lane] * vm + 2.0 * draw[4 * k + 2, lane] * squared
            of_q = draw[4 * k + 1, lane] * vm + 2.0 * draw[4 * k + 3, lane] * squared
            work.factors[4 * node + 1, lane] += of_p * layout.has_p[node]
            work.factors[4 * node + 3, lane] += of_q * work.free[node, lane]


@without_counting
def _assemble(pattern: Pattern, y: np.ndarray, active_power: np.ndarray, work: Work) -> None:
    voltage = work.anchor
    free = work.free
    factors = work.factors
    y_start = pattern.y_start
    y_column = pattern.y_column
    y_block = pattern.y_block
    fill = pattern.fill
    for k in range(len(fill)):
        for part in range(4):
            put(factors, 4 * fill[k] + part, 0.0)
    for i in range(len(free)):
        e_i = get(voltage, 2 * i)
        f_i = get(voltage, 2 * i + 1)
        has_q = get(free, i)
        has_p = active_power[i]
        p = spread(0.0)
        q = spread(0.0)
        for k in range(y_start[i], y_start[i + 1]):
            e = get(voltage, 2 * y_column[k])
            f = get(voltage, 2 * y_column[k] + 1)
            g = get(y, 2 * k)
            b = get(y, 2 * k + 1)
            real = g * e - b * f
            imag = g * f + b * e
            p_part = e_i * real + f_i * imag
            q_part = f_i * real - e_i * imag
            p += p_part
            q += q_part
            at = 4 * y_block[k]
            put(factors, at, q_part * has_p)
            put(factors, at + 1, p_part * has_p)
            put(factors, at + 2, 0.0 - p_part * has_q)
            put(factors, at + 3, q_part * has_q)
        put(factors, 4 * i, get(factors, 4 * i) - q * has_p + (1.0 - has_p))
        put(factors, 4 * i + 1, get(factors, 4 * i + 1) + p * has_p)
        put(factors, 4 * i + 2, get(factors, 4 * i + 2) + p * has_q)
        put(factors, 4 * i + 3, get(factors, 4 * i + 3) + q * has_q + (1.0 - has_q))


@without_counting
def _factorise(pattern: Pattern, factors: np.ndarray) -> None:
    """Block LU without pivoting. Pivots are stored inverted, and the upper blocks divided by them."""
    start = pattern.start
    target = pattern.target
    nodes = len(start) - 1
    lower = 4 * nodes
    upper = 4 * (nodes + len(pattern.later))
    update = np.uint64(0)
    for k in range(nodes):
        a = get(factors, 4 * k)
        b = get(factors, 4 * k + 1)
        c = get(factors, 4 * k + 2)
        d = get(factors, 4 * k + 3)
        scale = 1.0 / (a * d - b * c)
        a, b, c, d = d * scale, 0.0 - b * scale, 0.0 - c * scale, a * scale
        put(factors, 4 * k, a)
        put(factors, 4 * k + 1, b)
        put(factors, 4 * k + 2, c)
        put(factors, 4 * k + 3, d)
        for j in range(start[k], start[k + 1]):
            for column in range(2):
                at = upper + 4 * j + column
                top = get(factors, at)
                bottom = get(factors, at + 2)
                put(factors, at, a * top + b * bottom)
                put(factors, at + 2, c * top + d * bottom)
        for i in range(start[k], start[k + 1]):
            at = lower + 4 * i
            a = get(factors, at)
            b = get(factors, at + 1)
            c = get(factors, at + 2)
            d = get(factors, at + 3)
            for j in range(start[k], start[k + 1]):
                for column in range(2):
                    at = upper + 4 * j + column
                    to = 4 * target[update] + column
                    top = get(factors, at)
                    bottom = get(factors, at + 2)
                    put(factors, to, get(factors, to) - a * top - b * bottom)
                    put(factors, to + 2, get(factors, to + 2) - c * top - d * bottom)
                update += np.uint64(1)


@without_counting
def _advance(pattern: Pattern, factors: np.ndarray, work: Work) -> None:
    """Solve for the step and take it in the active lanes. Flat `factors` are shared by all lanes."""
    start = pattern.start
    later = pattern.later
    step = work.step
    voltage = work.voltage
    nodes = len(start) - 1
    lower = 4 * nodes
    upper = 4 * (nodes + len(later))
    for k in range(nodes):
        p = get(step, 2 * k)
        q = get(step, 2 * k + 1)
        angle = get(factors, 4 * k) * p + get(factors, 4 * k + 1) * q
        growth = get(factors, 4 * k + 2) * p + get(factors, 4 * k + 3) * q
        put(step, 2 * k, angle)
        put(step, 2 * k + 1, growth)
        for i in range(start[k], start[k + 1]):
            at = lower + 4 * i
            to = 2 * later[i]
            put(step, to, get(step, to) - get(factors, at) * angle - get(factors, at + 1) * growth)
            put(step, to + 1, get(step, to + 1) - get(factors, at + 2) * angle - get(factors, at + 3) * growth)
    active = get(work.lane, _ACTIVE)
    for back in range(nodes):
        k = nodes - 1 - back
        angle = get(step, 2 * k)
        growth = get(step, 2 * k + 1)
        for j in range(start[k], start[k + 1]):
            at = upper + 4 * j
            p = get(step, 2 * later[j])
            q = get(step, 2 * later[j] + 1)
            angle -= get(factors, at) * p + get(factors, at + 1) * q
            growth -= get(factors, at + 2) * p + get(factors, at + 3) * q
        put(step, 2 * k, angle)
        put(step, 2 * k + 1, growth)
    for k in range(nodes):
        # Turn by the tangent of the half angle: a rotation of exactly unit length, with no sine or cosine.
        half = get(step, 2 * k) * active
        half = half * (0.5 + half * half * (1.0 / 24.0))
        scale = (1.0 + get(step, 2 * k + 1) * active) / (1.0 + half * half)
        cos = (1.0 - half * half) * scale
        sin = (half + half) * scale
        e = get(voltage, 2 * k)
        f = get(voltage, 2 * k + 1)
        put(voltage, 2 * k, e * cos - f * sin)
        put(voltage, 2 * k + 1, e * sin + f * cos)


@without_counting
def _restart(layout: Layout, work: Work) -> None:
    start = layout.start
    voltage = work.voltage
    anchor = work.anchor
    free = work.free
    pv_node = layout.pv_node
    for row in range(len(start)):
        put(voltage, row, start[row])
        put(anchor, row, start[row])
    for node in range(len(free)):
        put(free, node, 1.0)
    for k in range(len(pv_node)):
        put(free, pv_node[k], 0.0)
        put(work.at_limit, k, 0.0)
    put(work.lane, _RELEASES, 0.0)


@without_counting
def factors_at_start(pattern: Pattern, layout: Layout, work: Work) -> None:
    _restart(layout, work)
    _assemble(pattern, pattern.y, layout.has_p, work)
    for row in range(len(layout.zip_shares)):
        put(work.zip_draw, row, layout.zip_shares[row] * layout.zip_start_draw[2 * (row // 4) + row % 2])
    _add_load_slopes(layout, work)
    _factorise(pattern, work.factors)


@without_counting
def _anchor(work: Work, lane: int) -> None:
    anchor = work.anchor
    voltage = work.voltage
    for row in range(len(anchor)):
        anchor[row, lane] = voltage[row, lane]


@without_counting
def _converge(
    pattern: Pattern, y: np.ndarray, layout: Layout, shared: np.ndarray, work: Work, tolerance: float, own: bool
) -> bool:
    """Step until every lane has converged or failed. `own`, given and returned: the lanes have their own factors."""
    lanes = work.lane
    has_p = layout.has_p
    has_zip_loads = len(layout.zip_node) > 0
    stale = False
    for count in range(MOST_STEPS + 1):
        _mismatch(pattern, y, has_p, work)
        if has_zip_loads:
            _add_load_changes(layout, work)
        busy = False
        for lane in range(WIDTH):
            norm = np.sqrt(lanes[_NORM, lane])
            if not norm < DIVERGED_PU or (count == MOST_STEPS and norm > tolerance):
                lanes[_FAILED, lane] = 1.0
            active = norm > tolerance and not lanes[_FAILED, lane]
            lanes[_ACTIVE, lane] = active
            if active and norm > SLOW * lanes[_LAST, lane]:
                _anchor(work, lane)
                stale = True
            if active:
                lanes[_LAST, lane] = norm
            busy |= active
        if not busy:
            break
        if stale:
            _assemble(pattern, y, has_p, work)
            if has_zip_loads:
                _add_load_slopes(layout, work)
            _factorise(pattern, work.factors)
            own = True
            stale = False
        if own:
            _advance(pattern, work.factors, work)
        else:
            _advance(pattern, shared, work)
    return own


@without_counting
def _hold_at_limits(layout: Layout, work: Work, lane: int) -> bool:
    """Hold every node that is past a reactive limit at that limit, as pandapower does. Whether there was one."""
    pv_node = layout.pv_node
    q_min = layout.q_min
    q_max = layout.q_max
    free = work.free
    power = work.power
    wanted = work.wanted
    at_limit = work.at_limit
    switched = False
    for k in range(len(pv_node)):
        node = pv_node[k]
        if layout.has_p[node] and not free[node, lane]:
            q = power[2 * node + 1, lane] - wanted[2 * node + 1, lane]
            if q > q_max[k] or q < q_min[k]:
                free[node, lane], at_limit[k, lane] = 1.0, 1.0 if q > q_max[k] else -1.0
                wanted[2 * node + 1, lane] += min(max(q, q_min[k]), q_max[k])
                switched = True
    return switched


@without_counting
def _release(layout: Layout, work: Work, lane: int, only_fixed: bool) -> bool:
    """Let a node hold its voltage again if it is at its upper limit above the set-point, or at its lower below it."""
    pv_node = layout.pv_node
    voltage = work.voltage
    at_limit = work.at_limit
    set_point = work.set_point
    released = False
    for k in range(len(pv_node)):
        if at_limit[k, lane] and layout.q_min[k] < layout.q_max[k] and not (only_fixed and layout.adjustable[k]):
            node = pv_node[k]
            vm = np.sqrt(voltage[2 * node, lane] ** 2 + voltage[2 * node + 1, lane] ** 2)
            if at_limit[k, lane] * (vm - set_point[k, lane]) > WRONG_SIDE_PU:
                work.free[node, lane] = 0.0
                at_limit[k, lane] = 0.0
                work.wanted[2 * node + 1, lane] = work.other_q[k, lane]
                voltage[2 * node, lane] *= set_point[k, lane] / vm
                voltage[2 * node + 1, lane] *= set_point[k, lane] / vm
                released = True
                if work.lane[_RELEASES, lane] >= RELEASES_TOGETHER:
                    break
    work.lane[_RELEASES, lane] += released
    return released


@without_counting
def _switch(layout: Layout, work: Work, only_fixed: bool) -> bool:
    """A node is released only once none is past a limit, so pandapower's answer stands wherever it is physical."""
    lanes = work.lane
    switched = False
    for lane in range(WIDTH):
        if not lanes[_FAILED, lane] and (
            _hold_at_limits(layout, work, lane) or _release(layout, work, lane, only_fixed)
        ):
            lanes[_LAST, lane], lanes[_FAILED, lane] = 0.0, lanes[_RELEASES, lane] > MOST_RELEASES
            switched = True
    return switched


@without_counting
def _specify(layout: Layout, loads: np.ndarray, given: Given, first: int, per_mw: float, work: Work) -> None:
    """The injections that the lanes want, for the candidates from `first` on."""
    wanted = work.wanted
    lanes = work.lane
    fixed_draw = layout.fixed_draw
    unit_node = layout.unit_node
    p_mw = given.p_mw
    q_mvar = given.q_mvar
    load_scale = given.load_scale
    is_slack = layout.is_slack
    for lane in range(WIDTH):
        lanes[_NORM, lane] = load_scale[min(first + lane, len(load_scale) - 1)]
    if len(loads) == 1:
        scale = get(lanes, _NORM)
        for row in range(len(fixed_draw)):
            put(wanted, row, 0.0 - fixed_draw[row] - loads[0, row] * scale)
    else:
        for lane in range(WIDTH):
            pattern = given.load_pattern[min(first + lane, len(given.load_pattern) - 1)]
            for row in range(len(fixed_draw)):
                wanted[row, lane] = -fixed_draw[row] - loads[pattern, row] * lanes[_NORM, lane]
    for lane in range(WIDTH):
        p_row = min(first + lane, len(p_mw) - 1)
        q_row = min(first + lane, len(q_mvar) - 1)
        for unit in range(len(unit_node)):
            if not is_slack[unit]:
                wanted[2 * unit_node[unit], lane] += p_mw[p_row, unit] * per_mw
            wanted[2 * unit_node[unit] + 1, lane] += q_mvar[q_row, unit] * per_mw
        relief_row = min(first + lane, len(given.relief_mva) - 1)
        for k in range(given.relief_node.shape[1]):
            node = layout.position[given.relief_node[0, k]]
            relief_mva = given.relief_mva[relief_row, k]
            wanted[2 * node, lane] += relief_mva.real * per_mw
            wanted[2 * node + 1, lane] += relief_mva.imag * per_mw


@without_counting
def _specify_zip_draw(layout: Layout, given: Given, first: int, per_mw: float, work: Work) -> None:
    """A node's nominal draw is minus its wanted injection, without the units that are not static."""
    nominal = work.step
    unit_node = layout.unit_node
    for row in range(len(nominal)):
        put(nominal, row, 0.0 - get(work.wanted, row))
    for lane in range(WIDTH):
        p_row = min(first + lane, len(given.p_mw) - 1)
        q_row = min(first + lane, len(given.q_mvar) - 1)
        for unit in range(len(unit_node)):
            if not layout.is_static[unit]:
                nominal[2 * unit_node[unit] + 1, lane] += given.q_mvar[q_row, unit] * per_mw
                if not layout.is_slack[unit]:
                    nominal[2 * unit_node[unit], lane] += given.p_mw[p_row, unit] * per_mw
    for row in range(len(layout.zip_shares)):
        at = 2 * np.int64(layout.zip_node[row // 4]) + row % 2
        put(work.zip_draw, row, get(nominal, at) * layout.zip_shares[row])


@without_counting
def _change_admittances(pattern: Pattern, given: Given, first: int, y: np.ndarray) -> None:
    y_entry = given.y_entry
    y_change = given.y_change
    own = pattern.y
    for row in range(len(own)):
        put(y, row, own[row])
    for lane in range(WIDTH):
        entry_row = min(first + lane, len(y_entry) - 1)
        change_row = min(first + lane, len(y_change) - 1)
        for k in range(y_entry.shape[1]):
            y[2 * y_entry[entry_row, k], lane] += y_change[change_row, k].real
            y[2 * y_entry[entry_row, k] + 1, lane] += y_change[change_row, k].imag


@without_counting
def _aim_at_set_points(layout: Layout, vm_pu: np.ndarray, first: int, work: Work) -> None:
    """Have the first step also move each PV node's voltage to its set-point, and its neighbours with it."""
    pv_node = layout.pv_node
    start = layout.start
    set_point = work.set_point
    step = work.step
    lanes = work.lane
    for k in range(len(pv_node)):
        node = pv_node[k]
        put(work.other_q, k, get(work.wanted, 2 * node + 1))
        inverse = 1.0 / np.sqrt(start[2 * node] ** 2 + start[2 * node + 1] ** 2)
        for lane in range(WIDTH):
            set_point[k, lane] = vm_pu[min(first + lane, len(vm_pu) - 1), k]
            step[2 * node + 1, lane] = set_point[k, lane] * inverse - 1.0
    for lane in range(WIDTH):
        lanes[_LAST, lane] = np.sqrt(lanes[_NORM, lane])
        lanes[_ACTIVE, lane] = 1.0
        lanes[_FAILED, lane] = 0.0


@without_counting
def _collect(layout: Layout, work: Work, first: int, per_mw: float, found: Found) -> None:
    converged, voltages, magnitudes, slack_mw, pv_mvar = found
    voltage = work.voltage
    power = work.power
    wanted = work.wanted
    other_q = work.other_q
    position = layout.position
    pv_node = layout.pv_node
    slack_node = layout.slack_node
    for lane in range(min(WIDTH, len(converged) - first)):
        row = first + lane
        converged[row] = not work.lane[_FAILED, lane]
        for k in range(len(slack_node)):
            slack_mw[row, k] = (power[2 * slack_node[k], lane] - wanted[2 * slack_node[k], lane]) / per_mw
        for node in range(len(position)):
            e = voltage[2 * position[node], lane]
            f = voltage[2 * position[node] + 1, lane]
            voltages[row, node], magnitudes[row, node] = complex(e, f), np.sqrt(e * e + f * f)
        for k in range(len(pv_node)):
            pv_mvar[row, k] = (power[2 * pv_node[k] + 1, lane] - other_q[k, lane]) / per_mw


@without_counting
def solve_blocks(
    pattern: Pattern,
    y: np.ndarray,
    layout: Layout,
    shared: np.ndarray,
    work: Work,
    loads: np.ndarray,
    given: Given,
    found: Found,
    per_mw: float,
    q_limits: bool,
    searching: bool,
    releasing: bool,
    tolerance: float,
) -> None:
    """Solve every candidate. `y` is the pattern's own, or room for lanes if the candidates change admittances."""
    for first in range(0, len(given.p_mw), WIDTH):
        _restart(layout, work)
        _specify(layout, loads, given, first, per_mw, work)
        if y.ndim == 2:
            _change_admittances(pattern, given, first, y)
        if len(layout.zip_node):
            _specify_zip_draw(layout, given, first, per_mw, work)
        _mismatch(pattern, y, layout.has_p, work)
        if len(layout.zip_node):
            _add_load_changes(layout, work)
        _aim_at_set_points(layout, given.vm_pu, first, work)
        _advance(pattern, shared, work)
        own = False
        rough_pu = ROUGH_PU if searching else tolerance
        while True:
            own = _converge(pattern, y, layout, shared, work, rough_pu, own)
            has_switched = q_limits and _switch(layout, work, not releasing)
            if rough_pu == tolerance and not has_switched:
                break
            rough_pu = max(rough_pu * FINER, tolerance) if has_switched else tolerance
        _collect(layout, work, first, per_mw, found)
