"""A block of candidates into the lanes, and their answers out. `rows` is each lane's row in the tables."""

from netdispatch.kernels.bundles import columns, gather, scatter
from netdispatch.kernels.jit import subroutine
from netdispatch.kernels.lanes import WIDTH, Lanes, Mask, lane_numbers, no_lane, sqrt, where
from netdispatch.network.load_flow.elimination import Pattern
from netdispatch.network.load_flow.newton_arrays import Found, Given, Layout, Work

LARGE_CHANGE = 0.2  # of an admittance between two nodes, as by an outage: the shared factors are then no guide


@subroutine
def _specify_loads(layout: Layout, given: Given, rows: Lanes, per_mw: float, work: Work) -> None:
    specified = work.specified
    loads = given.loads
    scale = gather(given.load_scale, rows, 0)
    patterns = gather(given.load_pattern, rows, 0)
    for i in range(len(specified)):
        load_p = gather(loads, patterns, 2 * i)
        load_q = gather(loads, patterns, 2 * i + 1)
        p, q = layout.fixed_draw[i]
        specified[i] = -p - load_p * scale, -q - load_q * scale
    for k in range(len(given.relief_node)):
        i = layout.position[given.relief_node[k]]
        relief_mw = gather(given.relief_mva, rows, 2 * k)
        relief_mvar = gather(given.relief_mva, rows, 2 * k + 1)
        other_p, other_q = specified[i]
        specified[i] = other_p + relief_mw * per_mw, other_q + relief_mvar * per_mw


@subroutine
def _add_units(layout: Layout, given: Given, rows: Lanes, per_mw: float, work: Work, static: bool) -> None:
    """The static ones, or the others."""
    p_mw = given.p_mw
    q_mvar = given.q_mvar
    for unit in range(len(layout.unit_node)):
        if layout.is_static[unit] == static:
            node = layout.unit_node[unit]
            p, q = work.specified[node]
            if not layout.is_slack[unit]:
                p += gather(p_mw, rows, unit) * per_mw
            work.specified[node] = p, q + gather(q_mvar, rows, unit) * per_mw


@subroutine
def share_zip_draw(layout: Layout, k: int, p: Lanes, q: Lanes, work: Work) -> None:
    """Split the nominal draw of the k-th ZIP node."""
    current_p, current_q, impedance_p, impedance_q = layout.zip_shares[k]
    work.zip_draw[k] = p * current_p, q * current_q, p * impedance_p, q * impedance_q


@subroutine
def specify(layout: Layout, given: Given, rows: Lanes, per_mw: float, work: Work) -> None:
    """The injections and the set-points that the lanes want."""
    _specify_loads(layout, given, rows, per_mw, work)
    _add_units(layout, given, rows, per_mw, work, True)
    for k in range(len(layout.zip_node)):
        p, q = work.specified[layout.zip_node[k]]
        share_zip_draw(layout, k, -p, -q, work)
    _add_units(layout, given, rows, per_mw, work, False)
    vm_pu = given.vm_pu
    for k in range(len(layout.pv_node)):
        work.other_q[k] = work.specified[layout.pv_node[k]][1]
        work.set_point[k] = gather(vm_pu, rows, k)


@subroutine
def _entry_of(pattern: Pattern, layout: Layout, given: Given, candidate: int, k: int) -> int:
    """The place among the pattern's admittances of a candidate's k-th change."""
    last = len(given.y_row_node) - 1
    cell = (candidate if candidate < last else last) * columns(given.y_row_node) + k
    row = layout.position[given.y_row_node[cell]]
    column = layout.position[given.y_column_node[cell]]
    entry = pattern.y_start[row + 1] - 1
    while entry > pattern.y_start[row] and pattern.y_column[entry] != column:
        entry -= 1
    return entry


@subroutine
def change_admittances(pattern: Pattern, layout: Layout, given: Given, first: int, work: Work) -> Mask:
    """List the changes of the candidates from `first` on. Returns the lanes that have a large one.

    Neighbours that change the same entry share a place in the list.
    """
    rows = lane_numbers() + float(first)
    is_large = no_lane()
    count = 0
    for k in range(columns(given.y_row_node)):
        added_g = gather(given.y_change, rows, 2 * k)
        added_b = gather(given.y_change, rows, 2 * k + 1)
        last_entry = -1
        for candidate in range(first, first + WIDTH):
            entry = _entry_of(pattern, layout, given, candidate, k)
            if entry != last_entry:
                work.changed_entry[count] = entry
                work.y_change[count] = 0.0, 0.0
                last_entry = entry
                count += 1
            is_own = rows == float(candidate)
            g, b = work.y_change[count - 1]
            work.y_change[count - 1] = where(is_own, added_g, g), where(is_own, added_b, b)
            if pattern.y_row[entry] != pattern.y_column[entry]:
                own_g, own_b = pattern.y[entry]
                large_squared = LARGE_CHANGE * LARGE_CHANGE * (own_g * own_g + own_b * own_b)
                is_large |= is_own & (added_g * added_g + added_b * added_b > large_squared)
    work.changes[0] = count
    return is_large


@subroutine
def collect(layout: Layout, work: Work, failed: Mask, rows: Lanes, per_mw: float, found: Found) -> None:
    position = layout.position
    voltage = work.voltage
    scatter(found.converged, rows, 0, where(failed, 0.0, 1.0))
    table = found.voltage_pu
    for node in range(len(position)):
        scatter(table, rows, 2 * node, voltage[position[node]])
    table = found.vm_pu
    for node in range(len(position)):
        e, f = voltage[position[node]]
        scatter(table, rows, node, sqrt(e * e + f * f))
    base_mva = 1.0 / per_mw
    for k in range(len(layout.slack_node)):
        scatter(found.slack_mw, rows, k, -work.shortfall[layout.regulator[layout.slack_node[k]]][0] * base_mva)
    table = found.pv_mvar
    for k in range(len(layout.pv_node)):
        limit_q = work.specified[layout.pv_node[k]][1] - work.other_q[k]
        scatter(table, rows, k, (limit_q - work.shortfall[k][1]) * base_mva)


@subroutine
def copy_outputs(given: Given, first: int, found: Found) -> None:
    p_mw = given.p_mw
    copy = found.given_mw
    end = first + WIDTH if first + WIDTH < len(p_mw) else len(p_mw)
    for cell in range(first * columns(p_mw), end * columns(p_mw)):
        copy[cell] = p_mw[cell]
