"""Iterated local search whose move re-optimises two units over a run of periods by dynamic programming.

A move keeps each period's balance, so it needs the loss formula's shape but not the demand. In each period
one of the two units stands on a landmark (a corner, or whole ramp steps from one or from its own neighbouring
outputs) and the other makes up the difference.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.jit import compiled, inlined
from netdispatch.problem.packed_curves import curve_value, zone_violation_mw

MOST_STATES = 128
MOST_PARTNERS = 24
MARGIN = 3  # the periods either side of a kick that may move with it
SLACK_MW = 1e-9
WORTHWHILE_MW = 5e-3  # a gain of less than the cost of this much output is left to the polish


class Landscape(NamedTuple):
    low: np.ndarray  # (periods, units)
    high: np.ndarray
    up: np.ndarray  # (periods, units): the ramps into each period
    down: np.ndarray
    most_reserve: np.ndarray  # for each unit
    p_max: np.ndarray  # (periods, units)
    wraps: bool
    reserve_mw: np.ndarray  # for each period
    curves: np.ndarray
    zones: np.ndarray
    corners: np.ndarray  # one padded row a unit, as are the landmarks
    landmarks: np.ndarray
    island: np.ndarray  # only units on one island can exchange
    rough: np.ndarray  # the units worth kicking: those whose cost or range is not convex
    price: np.ndarray  # (periods, units): a further cost of each MW
    slope: float  # a typical marginal cost
    b: np.ndarray  # (1 or periods, units, units), or with no units if there are no losses
    b0: np.ndarray
    cuts: np.ndarray  # (periods, cuts, units + 1): cuts·(p, 1) costs its value where that is positive
    row_start: np.ndarray  # further rules' rows, as a sparse matrix over the flattened outputs
    row_output: np.ndarray
    row_coefficient: np.ndarray
    row_limits: np.ndarray  # (rows, 2)


class Scratch(NamedTuple):
    outputs: np.ndarray  # (periods, states, 2)
    cost: np.ndarray  # (periods, states)
    parent: np.ndarray
    states: np.ndarray
    pull: np.ndarray  # (2, periods, units): a kick's strength and its target
    tries: np.ndarray
    cut_values: np.ndarray


def new_scratch(land: Landscape) -> Scratch:
    periods, count = land.low.shape
    grid = (periods, MOST_STATES)
    tables = np.zeros((*grid, 2)), np.zeros(grid), np.zeros(grid, dtype=np.int64), np.zeros(periods, dtype=np.int64)
    return Scratch(*tables, np.zeros((2, periods, count)), np.zeros(MOST_STATES), np.zeros(land.cuts.shape[1]))


@compiled
def total_cost(land: Landscape, p: np.ndarray, first: int, length: int) -> float:
    curves = land.curves
    zones = land.zones
    cuts = land.cuts
    total = 0.0
    for step in range(length):
        t = (first + step) % len(p)
        for i in range(p.shape[1]):
            total += curve_value(curves, i, p[t, i])
            total += land.price[t, i] * p[t, i] + 1e3 * land.slope * zone_violation_mw(zones, i, p[t, i])
        for cut in range(cuts.shape[1]):
            value = cuts[t, cut, -1]
            for i in range(p.shape[1]):
                value += cuts[t, cut, i] * p[t, i]
            total += max(value, 0.0)
    return total


@inlined
def _list_states(
    land: Landscape, work: Scratch, p: np.ndarray, t: int, step: int, i: int, j: int, ends: tuple[bool, bool]
) -> None:
    """The pairs of outputs to consider in one period, the present pair first, and the cost of each.

    `ends` says whether the period before and the period after stay fixed.
    """
    low = land.low
    high = land.high
    up = land.up
    down = land.down
    p_max = land.p_max
    curves = land.curves
    zones = land.zones
    b = land.b
    b0 = land.b0
    cuts = land.cuts
    landmarks = land.landmarks
    outputs = work.outputs
    cost = work.cost
    pull = work.pull
    tries = work.tries
    cut_values = work.cut_values
    periods, count = p.shape
    before = (t or periods) - 1
    after = (t + 1) % periods
    lower_i = low[t, i]
    upper_i = high[t, i]
    lower_j = low[t, j]
    upper_j = high[t, j]
    if ends[0]:
        lower_i = max(lower_i, p[before, i] - down[t, i])
        upper_i = min(upper_i, p[before, i] + up[t, i])
        lower_j = max(lower_j, p[before, j] - down[t, j])
        upper_j = min(upper_j, p[before, j] + up[t, j])
    if ends[1]:
        lower_i = max(lower_i, p[after, i] - up[after, i])
        upper_i = min(upper_i, p[after, i] + down[after, i])
        lower_j = max(lower_j, p[after, j] - up[after, j])
        upper_j = min(upper_j, p[after, j] + down[after, j])
    net_i, net_j, b_ii, b_jj, b_ij = 1.0, 1.0, 0.0, 0.0, 0.0  # net: the MW delivered for one more MW
    if b.shape[1]:
        f = min(t, len(b) - 1)
        net_i = 1 - b0[f, i]
        net_j = 1 - b0[f, j]
        b_ii = b[f, i, i]
        b_jj = b[f, j, j]
        b_ij = b[f, i, j]
        for k in range(count):
            net_i -= 2 * b[f, i, k] * p[t, k]
            net_j -= 2 * b[f, j, k] * p[t, k]
    reserve_wanted = -np.inf
    if land.reserve_mw[t] > 0:
        reserve_wanted = land.reserve_mw[t]
        for k in range(count):
            if k != i and k != j:
                reserve_wanted -= min(p_max[t, k] - p[t, k], land.most_reserve[k])
    for cut in range(cuts.shape[1]):
        cut_values[cut] = cuts[t, cut, count]
        for k in range(count):
            cut_values[cut] += cuts[t, cut, k] * p[t, k]

    states = 0
    for side in range(2):
        a, c = (i, j) if side == 0 else (j, i)
        lower, upper = (lower_i, upper_i) if side == 0 else (lower_j, upper_j)
        other_lower, other_upper = (lower_j, upper_j) if side == 0 else (lower_i, upper_i)
        net_a, net_c, b_aa, b_cc = (net_i, net_j, b_ii, b_jj) if side == 0 else (net_j, net_i, b_jj, b_ii)
        tries[0] = p[t, a]
        tries[1] = lower
        tries[2] = upper
        listed = 3
        if side == 0:  # the bottom of the parabola through the present pair, for costs that are smooth here
            h = 1e-3
            ratio = net_a / net_c
            mid = curve_value(curves, a, p[t, a]) + curve_value(curves, c, p[t, c])
            ahead = curve_value(curves, a, p[t, a] + h) + curve_value(curves, c, p[t, c] - h * ratio)
            behind = curve_value(curves, a, p[t, a] - h) + curve_value(curves, c, p[t, c] + h * ratio)
            if 0 < ahead + behind - 2 * mid < 0.1 * abs(ahead - behind):
                tilt = 2 * h * (land.price[t, a] - ratio * land.price[t, c])
                tries[listed] = p[t, a] - h * (ahead - behind + tilt) / (2 * (ahead + behind - 2 * mid))
                listed += 1
        if periods > 1:
            for output in (
                p[before, a] + up[t, a],
                p[before, a] - down[t, a],
                p[after, a] - up[after, a],
                p[after, a] + down[after, a],
            ):
                tries[listed] = output
                listed += lower < output < upper
        least = max(lower, p[t, a] - 1.5 * (other_upper - p[t, c]))
        most = min(upper, p[t, a] + 1.5 * (p[t, c] - other_lower))
        start = 0
        while landmarks[a, start] < p[t, a]:
            start += 1
        for k in range(max(start - MOST_STATES // 5, 0), min(start + MOST_STATES // 5, landmarks.shape[1])):
            tries[listed] = landmarks[a, k]
            listed += least < landmarks[a, k] < most
        for k in range(side, listed):
            output = tries[k]
            move = tries[k] - p[t, a]
            linear = net_c - 2 * b_ij * move
            surplus = move * (net_a - b_aa * move)
            answer = (
                -surplus
                if b_cc == 0 and linear == 1
                else -2 * surplus / (linear + np.sqrt(linear**2 + 4 * b_cc * surplus))
            )
            other = p[t, c] + answer
            depth = zone_violation_mw(zones, a, output) + zone_violation_mw(zones, c, other)
            if states:
                inside = lower <= output <= upper and other_lower - SLACK_MW <= other <= other_upper + SLACK_MW
                reserve = min(p_max[t, a] - output, land.most_reserve[a]) + min(
                    p_max[t, c] - other, land.most_reserve[c]
                )
                if not inside or abs(move) < 1e-7 or reserve < reserve_wanted - SLACK_MW:
                    continue
            value = curve_value(curves, a, output) + curve_value(curves, c, other) + 1e3 * land.slope * depth
            value += land.price[t, a] * output + land.price[t, c] * other
            value += pull[0, t, a] * abs(output - pull[1, t, a]) + pull[0, t, c] * abs(other - pull[1, t, c])
            for cut in range(cuts.shape[1]):
                value += max(cut_values[cut] + cuts[t, cut, a] * move + cuts[t, cut, c] * answer, 0.0)
            outputs[step, states, side] = output
            outputs[step, states, 1 - side] = other
            cost[step, states] = value
            states += 1
    work.states[step] = states


@inlined
def _rows_broken_by(land: Landscape, p: np.ndarray) -> float:
    start = land.row_start
    output = land.row_output
    coefficient = land.row_coefficient
    limits = land.row_limits
    count = p.shape[1]
    total = 0.0
    for row in range(len(limits)):
        value = 0.0
        for k in range(start[row], start[row + 1]):
            value += coefficient[k] * p[output[k] // count, output[k] % count]
        total += max(limits[row, 0] - value, value - limits[row, 1], 0.0)
    return total


@compiled
def _exchange(land: Landscape, work: Scratch, p: np.ndarray, i: int, j: int, first: int, length: int) -> bool:
    """Give two units their cheapest path through the periods from `first` on. Whether that changed anything."""
    outputs = work.outputs
    cost = work.cost
    parent = work.parent
    states = work.states
    periods = len(p)
    present = 0.0
    for step in range(length):
        t = (first + step) % periods
        ends = (step == 0 and (t > 0 or land.wraps), step == length - 1 and (t < periods - 1 or land.wraps))
        _list_states(land, work, p, t, step, i, j, ends)
        present += cost[step, 0]
        up_i = land.up[t, i] + SLACK_MW
        down_i = land.down[t, i] + SLACK_MW
        up_j = land.up[t, j] + SLACK_MW
        down_j = land.down[t, j] + SLACK_MW
        for state in range(states[step] if step else 0):
            # Staying put is always allowed, so a start that breaks a ramp by rounding is no dead end.
            best = cost[step - 1, 0] if state == 0 else np.inf
            origin = 0
            p_i = outputs[step, state, 0]
            p_j = outputs[step, state, 1]
            for earlier in range(states[step - 1]):
                rise_i = p_i - outputs[step - 1, earlier, 0]
                rise_j = p_j - outputs[step - 1, earlier, 1]
                allowed = (rise_i <= up_i) & (-rise_i <= down_i) & (rise_j <= up_j) & (-rise_j <= down_j)
                if allowed & (cost[step - 1, earlier] < best):
                    best = cost[step - 1, earlier]
                    origin = earlier
            cost[step, state] += best
            parent[step, state] = origin
    state = 0
    for rival in range(states[length - 1]):
        if cost[length - 1, rival] < cost[length - 1, state]:
            state = rival
    if not cost[length - 1, state] < present - WORTHWHILE_MW * land.slope:
        return False
    broken_before = _rows_broken_by(land, p)
    for step in range(length - 1, -1, -1):
        t = (first + step) % periods
        p[t, i], p[t, j], state = outputs[step, state, 0], outputs[step, state, 1], parent[step, state]
    if _rows_broken_by(land, p) <= broken_before + SLACK_MW:
        return True
    for step in range(length):  # state 0 is where the two units stood
        t = (first + step) % periods
        p[t, i], p[t, j] = outputs[step, 0, 0], outputs[step, 0, 1]
    return False


@compiled
def descend(land: Landscape, work: Scratch, p: np.ndarray, restless: np.ndarray, first: int, length: int) -> None:
    """Exchange between each restless unit and its partners until none gains. A unit that moves becomes restless."""
    count = p.shape[1]
    for _ in range(20):
        if not restless.any():
            break
        order = np.random.permutation(count)
        for i in order:
            if restless[i]:
                restless[i] = False
                offset = np.random.randint(0, count)
                for k in range(min(count, MOST_PARTNERS)):
                    j = order[(offset + k) % count]
                    if j != i and land.island[j] == land.island[i] and _exchange(land, work, p, i, j, first, length):
                        restless[i] = restless[j] = True


@compiled
def _kick(land: Landscape, work: Scratch, p: np.ndarray, i: int, first: int, length: int, upward: bool) -> None:
    """Draw a unit to the corner next above or below its output in one of these periods, or in each of them."""
    corners = land.corners
    periods = len(p)
    anchor = (first + np.random.randint(0, length)) % periods
    level = np.random.random() < 0.7
    for step in range(length):
        t = (first + step) % periods
        k = 0
        present = p[anchor if level else t, i]
        while corners[i, k] < present + (1e-3 if upward else -1e-3):
            k += 1
        k = max(k - (not upward or corners[i, k] == np.inf), 0)
        work.pull[0, t, i], work.pull[1, t, i] = 4 * land.slope, corners[i, k]


@compiled
def iterate(
    land: Landscape, work: Scratch, p: np.ndarray, best: np.ndarray, temperatures: np.ndarray, seed: int
) -> None:
    """One kick and descent for each temperature, accepted by the Metropolis rule. Updates `p` and `best`."""
    np.random.seed(seed)
    periods, count = p.shape
    longest = periods - land.wraps  # with wrapped ramps one period must stay, to anchor the rest
    cost = total_cost(land, p, 0, periods)
    record = total_cost(land, best, 0, periods)
    trial = p.copy()
    restless = np.zeros(count, dtype=np.bool_)
    for temperature in temperatures:
        kicked = 1 + int(min(periods, 24) * np.random.random() ** 3)
        start = np.random.randint(0, periods) if land.wraps else np.random.randint(1 - kicked, periods)
        if land.wraps:
            first = (start - MARGIN) % periods
            length = min(kicked + 2 * MARGIN, longest)
        else:
            start, kicked = max(start, 0), min(start + kicked, periods) - max(start, 0)
            first = max(start - MARGIN, 0)
            length = min(start + kicked + MARGIN, periods) - first
        upward = np.random.random() < 0.5
        drawn = np.random.randint(0, count, np.random.randint(1, 4))
        drawn[0] = land.rough[np.random.randint(0, len(land.rough))]
        for i in drawn:
            _kick(land, work, trial, i, start, kicked, upward)
            upward = not upward
        for _ in range(2):  # settle under the kick, then without it
            for i in drawn:
                restless[i] = True
            descend(land, work, trial, restless, first, length)
            work.pull.fill(0.0)
        change = total_cost(land, trial, first, length) - total_cost(land, p, first, length)
        accepted = change <= -temperature * np.log(np.random.random() + 1e-300)
        source, copy = (trial, p) if accepted else (p, trial)
        for step in range(length):
            for i in range(count):
                copy[(first + step) % periods, i] = source[(first + step) % periods, i]
        cost += change * accepted
        if cost < record - 1e-9 * land.slope:
            record = cost
            for t in range(periods):
                for i in range(count):
                    best[t, i] = p[t, i]


@compiled
def seed_search(seed: int) -> None:
    np.random.seed(seed)
