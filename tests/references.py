"""The reference objectives of scenarios/catalogue.toml, in the forms that the tests take."""

import tomllib

import pytest
from systems import SCENARIOS

REFERENCES = {}  # those that `auto` must prove, by scenario
OTHER_REFERENCES = []  # those that it must reach: the scenario, its overrides and the objective

for name, entry in tomllib.loads((SCENARIOS / "catalogue.toml").read_text(encoding="utf-8")).items():
    for reference in entry.get("references", []):
        overrides = reference.get("overrides", {})
        if reference.get("gap_closes") and not overrides:
            REFERENCES[name] = reference["objective"]
        elif not reference.get("best_known"):
            is_slow = name == "multifuel10"  # at other demands than its own, which is proved above
            marks = [pytest.mark.slow] if is_slow else []
            OTHER_REFERENCES.append(pytest.param(name, overrides, reference["objective"], marks=marks))
