"""Small random pandapower nets, and a check of a result on them that uses none of netdispatch."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
from systems import runpp

TOLERANCE = 2e-3


@cache
def _empty():
    return pp.create_empty_network()


def some(rng, share=0.75, **values):
    """Each of these keywords, or not."""
    return {name: value for name, value in values.items() if rng.random() < share}


def random_net(rng):
    """Three to six buses with every mix of flags, of missing limits and of infinite ones."""
    net, count = copy.deepcopy(_empty()), int(rng.integers(3, 7))
    net.sn_mva = float(rng.choice([1, 100]))
    for _ in range(count):
        pp.create_bus(net, 110, **some(rng, 0.85, min_vm_pu=rng.choice([0.9, 0.95]), max_vm_pu=rng.choice([1.05, 1.1])))
    links = [(int(rng.integers(bus)), bus) for bus in range(1, count)]
    links += [tuple(rng.choice(count, 2, replace=False)) for _ in range(rng.integers(3))]
    for a, b in links:
        if rng.random() < 0.1:
            pp.create_impedance(net, a, b, 0.005, 0.03, sn_mva=rng.uniform(40, 120))
            continue
        limit = some(rng, max_loading_percent=rng.choice([80, 100]))
        line = pp.create_line_from_parameters(
            net, a, b, rng.uniform(5, 40), 0.1, 0.4, 10, rng.uniform(0.25, 0.9), **limit
        )
        if rng.random() < 0.1:
            pp.create_switch(net, rng.choice([a, b]), line, "l", in_ka=rng.uniform(0.25, 0.6))
    for bus in rng.choice(count, rng.integers(1, 4)):
        pp.create_load(net, bus, rng.uniform(5, 35), rng.uniform(0, 12), scaling=rng.choice([1, 1, 1.3]))
    if rng.random() < 0.2:
        pp.create_motor(net, rng.integers(count), rng.uniform(1, 20), 0.9)
    if rng.random() < 0.2:
        pp.create_ward(net, rng.integers(count), rng.uniform(0, 15), 2, 1, 0.5)

    def reactive(size):
        low, high = (rng.choice([rng.uniform(0.2, 1) * size, np.inf], p=[0.9, 0.1]) for _ in range(2))
        return some(rng, min_q_mvar=-low, max_q_mvar=high)

    def price(table, index):
        pp.create_poly_cost(net, index, table, rng.uniform(5, 30), cp2_eur_per_mw2=rng.choice([0, rng.uniform(0, 0.1)]))

    limits = some(rng, 0.6, min_p_mw=0, max_p_mw=rng.uniform(80, 200), controllable=bool(rng.integers(2)))
    price("ext_grid", pp.create_ext_grid(net, 0, vm_pu=rng.uniform(1, 1.03), **limits, **reactive(150)))
    for bus in rng.choice(np.arange(1, count), rng.integers(1, 3), replace=False):
        limits = some(rng, 0.85, min_p_mw=rng.choice([0, 5]), max_p_mw=rng.uniform(20, 60))
        flags = {"vm_pu": rng.uniform(0.99, 1.03), "controllable": bool(rng.random() < 0.6)}
        price("gen", pp.create_gen(net, bus, rng.uniform(5, 20), **flags, **limits, **reactive(50)))
    for bus in rng.choice(count, rng.integers(3)):
        if rng.random() < 0.6:
            limits = {"max_p_mw": rng.uniform(10, 30), **some(rng, min_p_mw=0), **reactive(15)}
            price("sgen", pp.create_sgen(net, bus, 5, controllable=True, **limits))
        else:
            pp.create_sgen(net, bus, rng.uniform(0, 8), rng.uniform(-2, 2), controllable=False)
    return net


def column(table, name, default):
    return table[name].astype(float).fillna(default) if name in table else table["in_service"] * 0.0 + default


def with_documented_assumptions(net):
    """A copy that states each limit which the manual says is assumed."""
    net = copy.deepcopy(net)
    low, high = column(net.bus, "min_vm_pu", np.nan), column(net.bus, "max_vm_pu", np.nan)
    given = ~((low == 0) & (high == 2))
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = low.where(given).fillna(0.9), high.where(given).fillna(1.1)
    net.line["max_loading_percent"] = column(net.line, "max_loading_percent", 0).replace(0, 100)
    defaults = {
        "ext_grid": (-1e4, 1e4, -1e4, 1e4),
        "gen": (0, 1e4, -1e4, 1e4),
        "sgen": (0, 1e4, *[net.sgen.q_mvar] * 2),
    }
    for table, values in defaults.items():
        for name, default in zip(("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"), values):
            net[table][name] = column(net[table], name, default).clip(-1e4, 1e4)
    return net


def _within(values, low, high, tolerance=TOLERANCE):
    return bool(np.all((values >= low - tolerance) & (values <= high + tolerance)))


def broken_limits(net):
    """The kinds of limit that a solved net, with all its limits stated, does not keep."""
    kept = {
        "voltage": _within(net.res_bus.vm_pu, net.bus.min_vm_pu, net.bus.max_vm_pu, 2e-5),
        "line": _within(net.res_line.loading_percent, 0, net.line.max_loading_percent, 0.02),
    }
    for end in ("from", "to"):
        mva = np.hypot(net.res_impedance[f"p_{end}_mw"], net.res_impedance[f"q_{end}_mvar"])
        kept[f"impedance {end}"] = _within(mva, 0, net.impedance.sn_mva)
    for switch in net.switch.itertuples():
        end = "from" if net.line.from_bus[switch.element] == switch.bus else "to"
        kept[f"switch {switch.Index}"] = net.res_line[f"i_{end}_ka"][switch.element] <= switch.in_ka * 1.0002
    for table in ("ext_grid", "gen", "sgen"):
        rows, results = net[table], net[f"res_{table}"]
        movable = (column(rows, "controllable", 1) != 0) | (table == "ext_grid")
        kept[f"{table} P"] = _within(results.p_mw[movable], rows.min_p_mw[movable], rows.max_p_mw[movable])
        kept[f"{table} Q"] = _within(results.q_mvar, rows.min_q_mvar, rows.max_q_mvar)
    return [kind for kind, is_kept in kept.items() if not is_kept]


def cost(net):
    p_mw = np.array([net[f"res_{row.et}"].p_mw[row.element] for row in net.poly_cost.itertuples()])
    return float(net.poly_cost.cp1_eur_per_mw @ p_mw + net.poly_cost.cp2_eur_per_mw2 @ p_mw**2)


def assert_really_feasible(net, result, fixed):
    """Put the result's outputs and voltages on the net, run a plain load flow, and look at every limit."""
    solved = with_documented_assumptions(net)
    for (table, index), p_mw, q_mvar in zip(result.limits["unit_element"], result.p_mw[0], result.q_mvar[0]):
        row = solved[table].loc[index]
        vm_pu = result.vm_pu[0, result.buses.index(row.bus)]
        if table == "sgen":
            solved.sgen.loc[index, ["p_mw", "q_mvar"]] = p_mw, q_mvar
            continue
        solved[table].loc[index, "vm_pu"] = vm_pu
        if table == "gen":
            solved.gen.loc[index, "p_mw"] = p_mw
            assert row.controllable or abs(p_mw - row.p_mw) < TOLERANCE
        if fixed or (table == "gen" and not row.controllable):  # it gives way only at the limit on that side
            assert vm_pu > row.vm_pu - 1e-6 or q_mvar > row.max_q_mvar - TOLERANCE
            assert vm_pu < row.vm_pu + 1e-6 or q_mvar < row.min_q_mvar + TOLERANCE
    runpp(solved, init_vm_pu=result.vm_pu[0], init_va_degree=result.va_degree[0])
    assert broken_limits(solved) == []
    assert abs(cost(solved) - result.objective) < 0.05
