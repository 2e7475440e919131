"""The arrays of the compiled load flow. Nodes are in elimination order, and powers in per unit unless named.

What only goes into the Jacobian and its steps has the precision of the factors, and all else is of double precision.
"""

from typing import NamedTuple

import numpy as np

from netdispatch.kernels.bundles import (
    Flags,
    Floats,
    Fours,
    Indices,
    Integers,
    IntegerTable,
    LaneFours,
    LanePairs,
    LaneValues,
    Pairs,
    Table,
    bundle,
)
from netdispatch.kernels.lanes import WIDTH, empty_lanes
from netdispatch.network.load_flow.elimination import Pattern


@bundle
class Layout(NamedTuple):
    """What is the same for all candidates."""

    has_p: Floats  # for each node: 0 at a slack, whose active power is free, else 1
    regulator: Indices  # for each node: its number among the PV nodes, or one past the last
    position: Indices  # of each node in the caller's order
    fixed_draw: Pairs
    start: Pairs  # the voltages at which all candidates start,
    start_power: Pairs  # the injections there,
    shared_factors: Fours  # and the Jacobian's factors
    slack_node: Indices
    unit_node: Indices
    is_slack: Flags  # for each unit
    is_static: Flags  # for each unit: whether it is part of its node's nominal draw
    pv_node: Indices
    start_vm: Floats  # for each PV node
    q_min: Floats
    q_max: Floats
    adjustable: Flags
    zip_node: Indices  # the nodes whose draw follows the voltage
    zip_shares: Fours  # for each of those: of constant current in P and in Q, and then of constant impedance
    zip_start_draw: Pairs  # their nominal draw in the shared factors


@bundle
class Given(NamedTuple):
    """One row a candidate, or a single row for all. A complex number takes two columns."""

    p_mw: Table
    q_mvar: Table  # of the units that hold no voltage
    vm_pu: Table  # for each PV node
    load_scale: Floats
    load_pattern: Integers  # a row of the next
    loads: Table  # one row a pattern
    relief_node: Integers  # nodes, in the caller's order, whose load is less,
    relief_mva: Table  # and by how much
    y_row_node: IntegerTable  # entries of the admittance matrix, by nodes in the caller's order,
    y_column_node: IntegerTable
    y_change: Table  # and what is added to each


@bundle
class Found(NamedTuple):
    """One row a candidate, with the nodes in the caller's order."""

    converged: Flags
    voltage_pu: Table
    vm_pu: Table
    slack_mw: Table  # for each slack
    pv_mvar: Table
    given_mw: Table  # a copy of the outputs, since the caller may change its own
    blocks_taken: Integers  # one number, by which the threads share the work


@bundle
class Work(NamedTuple):
    """One thread's scratch space, for one block of WIDTH candidates."""

    voltage: LanePairs
    anchor: LanePairs  # the voltages at which each lane's Jacobian stands
    specified: LanePairs  # the injections that are wanted
    step: LanePairs  # the mismatch, until it is solved for the step
    factors: LaneFours
    # For each PV node. The first has one more row, which all other nodes share.
    free: LaneValues  # 1 where the magnitude is an unknown
    shortfall: LanePairs  # the specified injection less the present one
    other_q: LaneValues  # its reactive injection, less that of the units which hold it
    set_point: LaneValues
    at_limit: LaneValues  # 1 at its upper reactive limit, -1 at its lower, else 0
    zip_draw: LaneFours  # for each ZIP node: the nominal draw times each of its four shares
    changes: Integers  # one number: how many of the next two are in use
    changed_entry: Integers  # an entry of the admittance matrix,
    y_change: LanePairs  # and what each lane adds to it
    aside_node: Integers  # nodes whose specified injections are altered for a moment,
    aside: LanePairs  # and what those were


def new_work(pattern: Pattern, layout: Layout, changed_entries: int) -> Work:
    """With room for each candidate to change so many admittances."""
    nodes = len(layout.position)
    pv_nodes = len(layout.pv_node)
    changes = WIDTH * changed_entries
    zip_nodes = len(layout.zip_node)
    precision = pattern.rounded_y.dtype
    return Work(
        voltage=empty_lanes(nodes, 2),
        anchor=empty_lanes(nodes, 2, dtype=precision),
        specified=empty_lanes(nodes, 2),
        step=empty_lanes(nodes, 2, dtype=precision),
        factors=empty_lanes(pattern.blocks, 4, dtype=precision),
        free=empty_lanes(pv_nodes + 1, dtype=precision),
        shortfall=empty_lanes(pv_nodes, 2),
        other_q=empty_lanes(pv_nodes),
        set_point=empty_lanes(pv_nodes),
        at_limit=empty_lanes(pv_nodes),
        zip_draw=empty_lanes(zip_nodes, 4),
        changes=np.zeros(1, dtype=np.int64),
        changed_entry=np.empty(changes, dtype=np.int64),
        y_change=empty_lanes(changes, 2),
        aside_node=np.empty(changes + zip_nodes, dtype=np.int64),
        aside=empty_lanes(changes + zip_nodes, 2),
    )
