"""One step of Newton-Raphson in every lane: the mismatch, the Jacobian and its factors, and the new voltages.

The unknowns of a node are its angle and its relative change of magnitude. Every node has both equations:
where the voltage is held, the reactive one is replaced by "no change", so one pattern serves PV and PQ nodes
alike and a lane can switch alone. A voltage is e + jf, an admittance g + jb, and a block [[a, b], [c, d]].
"""

import numpy as np

from netdispatch.kernels.jit import inlined, subroutine
from netdispatch.kernels.lanes import Lanes, Mask, double, like, sqrt, where
from netdispatch.network.load_flow.elimination import Pattern
from netdispatch.network.load_flow.newton_arrays import Layout, Work

Pair = tuple[Lanes, Lanes]


@inlined
def _entry_power(y: Pair, row_voltage: Pair, column_voltage: Pair) -> Pair:
    """What one entry of the admittance matrix adds to its row's injection."""
    g, b = y
    e, f = column_voltage
    real = g * e - b * f
    imag = g * f + b * e
    e, f = row_voltage
    return e * real + f * imag, f * real - e * imag


@subroutine
def _deduct_other_draws(pattern: Pattern, layout: Layout, work: Work) -> int:
    """From the specified injections: what changed admittances take, and what ZIP loads draw beyond nominal.

    Returns how many values it has put aside, from which the injections are restored exactly.
    """
    voltage = work.voltage
    specified = work.specified
    changes = work.changes[0]
    for k in range(changes):
        entry = work.changed_entry[k]
        i = pattern.y_row[entry]
        more_p, more_q = _entry_power(work.y_change[k], voltage[i], voltage[pattern.y_column[entry]])
        p, q = specified[i]
        work.aside_node[k] = i
        work.aside[k] = p, q
        specified[i] = p - more_p, q - more_q
    for k in range(len(layout.zip_node)):
        i = layout.zip_node[k]
        e, f = voltage[i]
        squared = e * e + f * f
        of_current = sqrt(squared) - 1.0
        of_impedance = squared - 1.0
        current_p, current_q, impedance_p, impedance_q = work.zip_draw[k]
        p, q = specified[i]
        work.aside_node[changes + k] = i
        work.aside[changes + k] = p, q
        p = p - current_p * of_current - impedance_p * of_impedance
        q = q - current_q * of_current - impedance_q * of_impedance
        specified[i] = p, q
    return changes + len(layout.zip_node)


@subroutine
def mismatch(pattern: Pattern, layout: Layout, work: Work, at_start: bool) -> Lanes:
    """Write it to `step`, and return its Euclidean norm."""
    y = pattern.y
    y_start = pattern.y_start
    y_column = pattern.y_column
    voltage = work.voltage
    step = work.step
    wanted = work.specified
    start_power = layout.start_power
    regulator = layout.regulator
    has_p = layout.has_p
    free = work.free
    shortfall = work.shortfall
    pv_nodes = len(layout.pv_node)
    put_aside = _deduct_other_draws(pattern, layout, work)
    squares = like(free[0], 0.0)
    for i in range(len(voltage)):
        if at_start:
            p = wanted[i][0] - start_power[i][0]
            q = wanted[i][1] - start_power[i][1]
        else:
            g, b = y[y_start[i]]  # the diagonal
            own_e, own_f = voltage[i]
            real = g * own_e - b * own_f
            imag = g * own_f + b * own_e
            for k in range(y_start[i] + 1, y_start[i + 1]):
                g, b = y[k]
                e, f = voltage[y_column[k]]
                real = real + g * e - b * f
                imag = imag + g * f + b * e
            p = wanted[i][0] - own_e * real - own_f * imag
            q = wanted[i][1] - own_f * real + own_e * imag
        p_error = like(squares, p)
        q_error = like(squares, q)
        if regulator[i] < pv_nodes:
            shortfall[regulator[i]] = p, q
            p_error = p_error * has_p[i]
            q_error = q_error * free[regulator[i]]
        step[i] = p_error, q_error
        squares = squares + p_error * p_error + q_error * q_error
    for k in range(put_aside - 1, -1, -1):
        wanted[work.aside_node[k]] = work.aside[k]
    return double(sqrt(squares))


@subroutine
def _assemble(pattern: Pattern, layout: Layout, work: Work) -> None:
    """The Jacobian of the network as it is given."""
    y = pattern.rounded_y
    y_column = pattern.y_column
    y_block = pattern.y_block
    y_start = pattern.y_start
    voltage = work.anchor
    factors = work.factors
    zero = like(work.free[0], 0.0)
    for k in range(len(pattern.fill)):
        factors[pattern.fill[k]] = zero, zero, zero, zero
    for i in range(len(voltage)):
        has_p = layout.has_p[i]
        has_q = work.free[layout.regulator[i]]
        own = voltage[i]
        p = zero
        q = zero
        for k in range(y_start[i] + 1, y_start[i + 1]):
            p_part, q_part = _entry_power(y[k], own, voltage[y_column[k]])
            p += p_part
            q += q_part
            factors[y_block[k]] = q_part * has_p, p_part * has_p, -p_part * has_q, q_part * has_q
        g, b = y[y_start[i]]
        e, f = own
        twice_squared = 2.0 * (e * e + f * f)
        factors[i] = (
            1.0 - has_p - q * has_p,
            (p + g * twice_squared) * has_p,
            p * has_q,
            1.0 - has_q + (q - b * twice_squared) * has_q,
        )


@subroutine
def _add_other_slopes(pattern: Pattern, layout: Layout, work: Work) -> None:
    """To the Jacobian: those of the changed admittances and of the ZIP loads."""
    voltage = work.anchor
    factors = work.factors
    for k in range(work.changes[0]):
        entry = work.changed_entry[k]
        i = pattern.y_row[entry]
        has_p = layout.has_p[i]
        has_q = work.free[layout.regulator[i]]
        added_g, added_b = work.y_change[k]
        added = like(has_q, added_g), like(has_q, added_b)
        p, q = _entry_power(added, voltage[i], voltage[pattern.y_column[entry]])
        a, b, c, d = factors[pattern.y_block[entry]]
        factors[pattern.y_block[entry]] = a + q * has_p, b + p * has_p, c - p * has_q, d + q * has_q
        a, b, c, d = factors[i]
        factors[i] = a - q * has_p, b + p * has_p, c + p * has_q, d + q * has_q
    for k in range(len(layout.zip_node)):
        i = layout.zip_node[k]
        e, f = voltage[i]
        squared = e * e + f * f
        vm = sqrt(squared)
        current_p, current_q, impedance_p, impedance_q = work.zip_draw[k]
        a, b, c, d = factors[i]
        of_p = (current_p * vm + 2.0 * impedance_p * squared) * layout.has_p[i]
        of_q = (current_q * vm + 2.0 * impedance_q * squared) * work.free[layout.regulator[i]]
        factors[i] = a, b + of_p, c, d + of_q


@subroutine
def factorise(pattern: Pattern, layout: Layout, work: Work) -> None:
    """The Jacobian at the anchors, by block LU without pivoting.

    The pivots are stored inverted, and the upper blocks divided by them.
    """
    _assemble(pattern, layout, work)
    _add_other_slopes(pattern, layout, work)
    start = pattern.start
    target = pattern.target
    factors = work.factors
    lower = len(work.voltage)
    upper = lower + len(pattern.later)
    update = 0
    for k in range(len(work.voltage)):
        first = start[k]
        end = start[k + 1]
        a, b, c, d = factors[k]
        scale = 1.0 / (a * d - b * c)
        a, b, c, d = d * scale, -b * scale, -c * scale, a * scale
        factors[k] = a, b, c, d
        for j in range(upper + first, upper + end):
            s, t, u, v = factors[j]
            factors[j] = a * s + b * u, a * t + b * v, c * s + d * u, c * t + d * v
        for i in range(lower + first, lower + end):
            a, b, c, d = factors[i]
            for j in range(upper + first, upper + end):
                s, t, u, v = factors[j]
                to = target[update]
                w, x, y, z = factors[to]
                factors[to] = w - a * s - b * u, x - a * t - b * v, y - c * s - d * u, z - c * t - d * v
                update += 1


@subroutine
def advance(pattern: Pattern, factors: np.ndarray, work: Work, active: Mask) -> None:
    """Solve for the step and take it in the active lanes. The factors are each lane's own, or shared by all."""
    start = pattern.start
    later = pattern.later
    step = work.step
    voltage = work.voltage
    nodes = len(voltage)
    upper = nodes + len(later)
    for k in range(nodes):
        p, q = step[k]
        a, b, c, d = factors[k]
        angle = a * p + b * q
        growth = c * p + d * q
        step[k] = angle, growth
        for i in range(start[k], start[k + 1]):
            a, b, c, d = factors[nodes + i]
            to = later[i]
            p, q = step[to]
            step[to] = p - a * angle - b * growth, q - c * angle - d * growth
    for k in range(nodes - 1, -1, -1):
        angle, growth = step[k]
        for j in range(start[k], start[k + 1]):
            a, b, c, d = factors[upper + j]
            p, q = step[later[j]]
            angle = angle - a * p - b * q
            growth = growth - c * p - d * q
        step[k] = angle, growth
    for k in range(nodes):
        # Turn by the tangent of the half angle: a rotation of exactly unit length, with no sine or cosine.
        angle, growth = step[k]
        angle = where(active, angle, 0.0)
        half = double(angle * (0.5 + angle * angle * (1.0 / 24.0)))
        length = 1.0 + double(where(active, growth, 0.0))
        scale = (length + length) / (1.0 + half * half)
        cos = scale - length
        sin = scale * half
        e, f = voltage[k]
        voltage[k] = e * cos - f * sin, e * sin + f * cos
