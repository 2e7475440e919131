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
# For each component: the keys that bring it into the contract's study, so that it changes the answer.
EXAMPLES = {
    "reserve": {
        "constraints.reserve_mw": 35,
        "units.file": UNITS | {"ramp_up_mw": [60, 60, 20]},
    },
    "energy_limits": {"units.file": UNITS | {"energy_max_mwh": [270, None, None]}},
    "emission_cap": {"constraints.emission_cap": 440},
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


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.__name__)
@pytest.mark.parametrize("component", COMPONENTS)
def test_a_component_keeps_the_contract(component, step):
    step(EXAMPLES[component])


def test_the_guides_worked_example_keeps_the_contract():
    script = Path(__file__).parent / "worked_example/take_through_the_contract.py"
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert run.returncode == 0 and run.stdout.count("passed") == len(STEPS), run.stdout + run.stderr
