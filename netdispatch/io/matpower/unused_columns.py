"""Notes on the columns of a MATPOWER case that could change an answer elsewhere, but are not followed here."""

from collections.abc import Iterator

import numpy as np

from netdispatch.io.matpower import case_checks as m
from netdispatch.io.matpower.case import Case
from netdispatch.io.matpower.column_names import INDEX_FUNCTIONS
from netdispatch.model.errors import abridge

_NAMED_WIDTHS = {"bus": 17, "gen": 25, "branch": 21, "dcline": 23}  # with a solved case's results
_UNUSED_OF_GENERATORS = {
    ("RAMP_AGC", "RAMP_10", "RAMP_30"): "No ramp or reserve is limited by that. To limit the change from one period "
    "to the next, give ramp_up_mw and ramp_down_mw in a unit table.",
    ("RAMP_Q",): "Reactive outputs change freely from one period to the next.",
    ("APF",): "The slack takes the losses, and after an outage the units share a lost output by their headroom.",
    ("PC1", "PC2", "QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX"): "With PC1 equal to PC2 there is no capability curve, "
    "so only QMIN and QMAX hold.",
}


def _is_filled(values: np.ndarray) -> np.ndarray:
    return ~np.isnan(values) & (values != 0)


def _of_generators(case: Case) -> Iterator[str]:
    gen = case.matrices["gen"]
    running = m.in_service(case, "gen")
    for names, consequence in _UNUSED_OF_GENERATORS.items():
        columns = [INDEX_FUNCTIONS["idx_gen"][name] - 1 for name in names]
        filled = _is_filled(gen.values[:, columns]) & running[:, None]
        if filled.any():
            rows = abridge(gen.numbers[filled.any(axis=1)])
            given = [name for name, is_given in zip(names, filled.any(axis=0)) if is_given]
            verb = "is" if len(given) == 1 else "are"
            yield f"mpc.gen row {rows}: {', '.join(given)} {verb} not used. {consequence}"


def _of_branches(case: Case) -> Iterator[str]:
    branch = case.matrices["branch"]
    if (odd := ~np.isin(branch.values[:, m.BR_STATUS], (0, 1))).any():
        yield (
            f"mpc.branch row {abridge(branch.numbers[odd])}: BR_STATUS is neither 0 nor 1. Above 0 is taken as in "
            "service and below as out of service, whereas MATPOWER multiplies the admittance by it."
        )
    zeros = (branch.values[:, [m.ANGMIN, m.ANGMAX]] == 0).sum(axis=1)
    has_other = _is_filled(branch.values[:, [m.ANGMIN, m.ANGMAX]]).any(axis=1)
    if (one_sided := (zeros == 1) & has_other & m.in_service(case, "branch")).any():
        yield (
            f"mpc.branch row {abridge(branch.numbers[one_sided])}: only one of ANGMIN and ANGMAX is 0, so it is a "
            "limit of 0 degrees, as in MATPOWER. PYPOWER would take it for no limit."
        )


def _of_further_columns(case: Case) -> Iterator[str]:
    for name, width in _NAMED_WIDTHS.items():
        if name in case.matrices:
            filled = _is_filled(case.matrices[name].values[:, width:]).any(axis=0)
            if columns := abridge(width + 1 + np.flatnonzero(filled)):
                yield f"mpc.{name} column {columns} is not part of MATPOWER's format, and is not used."


def unused_column_notes(case: Case) -> list[str]:
    return [*_of_generators(case), *_of_branches(case), *_of_further_columns(case)]
