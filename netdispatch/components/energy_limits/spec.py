"""The limit is the unit table's column `energy_max_mwh`, so this component has no keys."""

from netdispatch.components.contract.spec import Spec
from netdispatch.model.verdict import Kind


class EnergySpec(Spec):
    kinds = {"energy": Kind("Energy", "energy", "MWh")}


SPEC = EnergySpec()
