"""Small PSS/E RAW files in each version, and PSS/E's network equations written out to check them by."""

from pathlib import Path

import numpy as np

LATER_SECTIONS = (
    "AREA, TWO-TERMINAL DC, VSC DC LINE, IMPEDANCE CORRECTION, MULTI-TERMINAL DC, MULTI-SECTION LINE, ZONE, "
    "INTER-AREA TRANSFER, OWNER, FACTS DEVICE, SWITCHED SHUNT, GNE, INDUCTION MACHINE"
)
COSTS = "bus,id,cost_c1,cost_c2\n20,01,30,0.02\n10,1,20,0.01\n20,G1,25,0.05\n20,1,5,0\n"


def winding(ratio=1.0, shift=0.0, ratings=(0, 0, 0), cod=0, low=0.9, high=1.1, positions=33, table=0, nominal_kv=0):
    return locals()


def system():
    """All in per unit on 100 MVA and the buses' voltages, but for powers in MW and Mvar."""
    return {
        "kv": {10: 230.0, 20: 230.0, 30: 230.0, 40: 115.0, 50: 13.8},
        "types": {10: 3, 20: 2},
        # bus, id, status, PL, QL, IP, IQ, YP, YQ
        "loads": [
            (30, "1", 1, 90, 20, 0, 0, 0, 0),
            (40, "1", 1, 60, 15, 0, 0, 0, 0),
            (40, "2", 0, 500, 0, 0, 0, 0, 0),
            (50, "1", 1, 10, 4, 0, 0, 0, 0),
        ],
        "shunts": [(30, 0.5, 6.0)],
        # bus, id, status, PG, PT, PB
        "machines": [
            (10, "1 ", 1, 80, 250, 0),
            (20, "G1", 1, 40, 100, 10),
            (20, "1", 0, 30, 50, 0),
            (20, "01", 1, 30, 60, 5),
        ],
        # ends, impedance, charging, ratings, the shunts at its ends
        "lines": [
            (10, 20, 0.01 + 0.08j, 0.04, (150, 170, 190), 0j, 0j),
            (10, 30, 0.02 + 0.10j, 0.05, (120, 140, 160), 0.002 - 0.05j, 0.001 - 0.03j),
            (20, 30, 0.015 + 0.09j, 0.03, (120, 150, 180), 0j, 0j),
        ],
        # buses, status, the impedances between windings, the magnetising admittance, the windings
        "transformers": [
            (
                (30, 40),
                1,
                [0.004 + 0.12j],
                0.001 - 0.008j,
                [
                    winding(1.0125, 2.0, (90, 100, 110), cod=1, positions=17, nominal_kv=220),
                    winding(0.98, nominal_kv=110),
                ],
            ),
            (
                (20, 40, 50),
                1,
                [0.003 + 0.15j, 0.006 + 0.2j, 0.005 + 0.3j],
                0.002 - 0.004j,
                [
                    winding(1.02, 0.0, (100, 110, 120), nominal_kv=242),
                    winding(1.01, -1.0, (80, 85, 95), cod=3, low=-10, high=10, positions=21),
                    winding(1.0, 30.0, (30, 35, 40), nominal_kv=13.2),
                ],
            ),
        ],
        # bus, MODSW, BINIT, the blocks' steps and Mvar
        "switched": [(40, 1, 14.0, [(1, -8.0), (2, 5.0), (3, 4.0)])],
        "further": {},  # lines of text by section
    }


def _row(*fields):
    return ",".join(
        f"'{field}'" if isinstance(field, str) else repr(float(field)).removesuffix(".0") for field in fields
    )


def _transformer(data, version, codes, buses, status, impedances, magnetising, windings):
    cw, cz, cm = codes
    bases_mva = [80.0, 60.0, 25.0]
    nominal_pu = [(own["nominal_kv"] or data["kv"][bus]) / data["kv"][bus] for bus, own in zip(buses, windings)]
    magnetising_data = magnetising.real, magnetising.imag
    if cm == 2:  # watts and current, at the first winding's nominal voltage
        at_nominal = magnetising * nominal_pu[0] ** 2
        magnetising_data = at_nominal.real * 100e6, abs(at_nominal) * 100 / bases_mva[0]
    yield _row(*[*buses, 0][:3], "T1", cw, cz, cm, *magnetising_data, 2, "A/B, C", status, 1, 1.0)
    fields = []
    for z_pu, base_mva in zip(impedances, bases_mva):
        own = z_pu if cz == 1 else z_pu * base_mva / 100
        fields += [own.real * base_mva * 1e6, abs(own), base_mva] if cz == 3 else [own.real, own.imag, base_mva]
    yield _row(*fields)
    for at, (bus, own) in enumerate(zip(buses, windings)):
        scale = {1: 1.0, 2: data["kv"][bus], 3: 1 / nominal_pu[at]}[cw]
        if len(buses) == 2 and at == 1:
            yield _row(own["ratio"] * scale, own["nominal_kv"])
            continue
        limits = [limit * (1 if abs(own["cod"]) == 3 else scale) for limit in (own["high"], own["low"])]
        ratings = [*own["ratings"], *[0] * (9 if version >= 34 else 0)]
        control = [own["cod"], 0, *[0] * (version == 35), *limits, 1.05, 0.95, own["positions"], own["table"], 0, 0]
        yield _row(own["ratio"] * scale, own["nominal_kv"], own["shift"], *ratings, *control)


def raw_text(data, version=33, codes=(1, 1, 1)):
    node = [0] * (version == 35)
    limits = [1.06, 0.94, 1.1, 0.9] if version > 32 else []
    sections = {"SYSTEM-WIDE": ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1 ", "SET 1"']} if version >= 34 else {}
    sections["BUS"] = [
        _row(bus, f"O'HARE {bus}", kv, data["types"].get(bus, 1), 1, 1, 1, 1.01, 0, *limits)
        for bus, kv in data["kv"].items()
    ]
    sections["LOAD"] = [_row(*load[:3], 1, 1, *load[3:9], 1, 1, *load[9:]) for load in data["loads"]]
    sections["FIXED SHUNT"] = [_row(bus, "1", 1, g, b) for bus, g, b in data["shunts"]]
    sections["GENERATOR"] = [
        _row(bus, name, p, 0, 80, -60, 1.03, 0, *node, 100, 0, 1, 0, 0, 1, status, 100, most, least, *node, 1, 1)
        for bus, name, status, p, most, least in data["machines"]
    ]
    sections["BRANCH"] = []
    for first, second, z, b, ratings, near, far in data["lines"]:
        rated = ["", *ratings, *[0] * 9] if version >= 34 else ratings
        ends = near.real, near.imag, far.real, far.imag
        sections["BRANCH"].append(_row(first, second, "1", z.real, z.imag, b, *rated, *ends, 1, 1, 0))
    if version >= 34:
        sections["SYSTEM SWITCHING DEVICE"] = []
    sections["TRANSFORMER"] = [
        line for one in data["transformers"] for line in _transformer(data, version, codes, *one)
    ]
    sections |= {name: [] for name in LATER_SECTIONS.split(", ")[: -1 if version == 32 else None]}
    for bus, mode, present, blocks in data["switched"]:
        steps = [field for block in blocks for field in [1] * (version == 35) + list(block)]
        name = ["1"] * (version == 35)
        sections["SWITCHED SHUNT"].append(_row(bus, *name, mode, 0, 1, 1.05, 0.95, 0, *node, 100, "", present, *steps))
    lines = [f"0, 100.0, {version}, 0, 0, 60.0 / a test", "1, 2, 3: a title that looks like data", ""]
    for name, rows in sections.items():
        lines += [*rows, *data["further"].get(name, []), f"0 / END OF {name} DATA"]
    return "\n".join([*lines, "Q", ""])


def write_raw(data=None, version=33, codes=(1, 1, 1), name="net.raw"):
    Path(name).write_text(raw_text(data or system(), version, codes))
    return name


def drawn_mva(data, voltage_pu):
    """What the network and the loads take at each bus at these voltages. Star points are solved for here."""
    current_pu = dict.fromkeys(data["kv"], 0j)
    for first, second, z, b, _, near, far in data["lines"]:
        for bus, other, shunt in ((first, second, near), (second, first, far)):
            current_pu[bus] += (voltage_pu[bus] - voltage_pu[other]) / z + (0.5j * b + shunt) * voltage_pu[bus]
    for buses, status, z, magnetising, windings in data["transformers"]:
        legs = np.array([z[0] / 2] * 2 if len(buses) == 2 else [sum(z) / 2 - z[at] for at in (1, 2, 0)])
        is_on = np.array([status not in (0, off) for off in (4, 2, 3)][: len(buses)])
        if not is_on.any():
            continue
        turns = np.array([own["ratio"] * np.exp(1j * np.radians(own["shift"])) for own in windings])
        inner_pu = np.array([voltage_pu[bus] for bus in buses]) / turns
        star_pu = (is_on * inner_pu / legs).sum() / (is_on / legs).sum()
        for bus, current in zip(buses, is_on * (inner_pu - star_pu) / legs / turns.conj()):
            current_pu[bus] += current
        current_pu[buses[0]] += is_on[0] * magnetising * voltage_pu[buses[0]]
    for bus, g, b in [*data["shunts"], *((bus, 0, present) for bus, _, present, _ in data["switched"])]:
        current_pu[bus] += complex(g, b) / 100 * voltage_pu[bus]
    drawn = {bus: 100 * voltage_pu[bus] * np.conj(current) for bus, current in current_pu.items()}
    for bus, _, status, pl, ql, ip, iq, yp, yq in data["loads"]:
        vm_pu = abs(voltage_pu[bus])
        drawn[bus] += status * (complex(pl, ql) + complex(ip, iq) * vm_pu + complex(yp, -yq) * vm_pu**2)
    return drawn
