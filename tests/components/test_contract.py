"""Every component in the list goes through every step of the contract."""

import subprocess
import sys
from pathlib import Path

import pytest
from component_contract import NETWORK, STEPS, UNITS

from netdispatch.components import COMPONENTS

BATTERY = {
    "name": ["Battery"],
    "bus": [4],
    "charge_mw": [20],
    "discharge_mw": [20],
    "energy_mwh": [40],
    "initial_mwh": [10],
    "charge_efficiency": [0.95],
    "discharge_efficiency": [0.95],
}
WITH_HEAT = {name: [*own, None] for name, own in UNITS.items()} | {
    "name": [*UNITS["name"], "Boiler"],
    "p_min_mw": [10, None, 10, 0],
    "p_max_mw": [85, None, 70, 0],
    "heat_max_mw": [None, None, None, 60],
    "cost_h1": [None, 1.0, None, 6.0],
    "cost_h2": [None, 0.02, None, 0.01],
    "cost_ph": [None, 0.01, None, None],
    "region": [None, "10:0 12:15 35:25 45:60 80:30 80:0", None, None],
}
WITH_HYDRO = UNITS | {"name": ["Coal", "Upper", "Oil"], "p_min_mw": [10, 0, 10]}
RIVER = {
    "name": ["Upper"],
    "volume_min": [10],
    "volume_max": [60],
    "volume_initial": [40],
    "volume_final": [30],
    "discharge_min": [0],
    "discharge_max": [10],
    "power_qq": [-0.2],
    "power_vv": [-0.004],
    "power_vq": [0.05],
    "power_v": [0.1],
    "power_q": [7],
}
WIND = {
    "name": ["Gas"],
    "model": ["weibull"],
    "shape": [2],
    "scale": [11],
    "cut_in": [3],
    "rated": [14],
    "cut_out": [25],
    "shortfall_cost": [4],
    "surplus_cost": [1],
}
# For each component: the keys that bring it into the contract's study, so that it changes the answer.
EXAMPLES = {
    "reserve": {
        "constraints.reserve_mw": 35,
        "units.file": UNITS | {"ramp_up_mw": [60, 60, 20]},
    },
    "energy_limits": {"units.file": UNITS | {"energy_max_mwh": [270, None, None]}},
    "emission": {
        "units.file": {
            name.replace("emis_c1", "emis_c1:SO2").replace("emis_c2", "emis_c2:NOx"): own for name, own in UNITS.items()
        },
        "constraints.emission_cap": {"SO2": 400},
        "objective.emission_price": {"NOx": 3},
    },
    "heat": {"units.file": WITH_HEAT, "demand.heat_mw": 50},
    "reservoirs": {
        "units.file": WITH_HYDRO,
        "reservoirs.file": RIVER,
        "series.inflow": lambda demand_mw: {"Upper": 2 + 0 * demand_mw},
    },
    "areas": {
        "units.file": UNITS | {"area": ["North", "South", "South"]},
        "series.load_mw": lambda demand_mw: {"North": 0.3 * demand_mw, "South": 0.7 * demand_mw},
        "ties.file": {"from": ["North"], "to": ["South"], "limit_mw": [35]},
    },
    "uncertainty": {"uncertainty.file": WIND},
    "l_index": NETWORK | {"objective.own.Stability": "20 * l_index()"},
    "storage": {"storage.file": BATTERY},
    "shedding": {"demand.shedding_cost": 12.5},
    "formulas": {
        "constraints.own": {
            "Coal contract": "total(p('Coal')) <= 290",
            "Gas follows": "p('Gas') - previous(p('Gas')) <= 50",
        },
        "objective.own": {"Wear": "0.005 * (p('Coal') - p('Gas')) ** 2"},
    },
    "controls": NETWORK | {"controls.file": {"kind": ["shunt"], "at": [5], "min": [0], "max": [30]}},
}


# A heuristic's day is long, so the quick tests take only three components through it.
LONG = {(component, "heuristic_over_a_day") for component in {*COMPONENTS} - {"storage", "energy_limits", "formulas"}}
# These have reports in other tests, or hand nothing from one window to the next.
LONG |= {(component, "report") for component in ("reserve", "energy_limits", "shedding", "l_index", "controls")}
LONG |= {(component, "rolling") for component in ("l_index", "controls", "uncertainty", "areas")}
CASES = [
    pytest.param(
        component,
        step,
        id=f"{component}-{step.__name__}",
        marks=[pytest.mark.slow] * ((component, step.__name__) in LONG),
    )
    for component in COMPONENTS
    for step in STEPS
]


@pytest.mark.parametrize(("component", "step"), CASES)
def test_a_component_keeps_the_contract(component, step):
    step(EXAMPLES[component])


def test_the_guides_worked_example_keeps_the_contract():
    script = Path(__file__).parent / "worked_example/take_through_the_contract.py"
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert run.returncode == 0 and run.stdout.count("passed") == len(STEPS), run.stdout + run.stderr
