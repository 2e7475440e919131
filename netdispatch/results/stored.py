"""The results of `pareto`, `compare` and `losses`, and reading any result back."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netdispatch.io.files import read_text
from netdispatch.model.errors import InputError, bad_input
from netdispatch.results.dispatch_result import NETWORK_FILE, Result
from netdispatch.results.record import FORMAT_VERSION, Record, doc, floats, number

if TYPE_CHECKING:
    import pandas as pd

MOST_RESULT_BYTES = 2_000_000_000


def _results(items: list[dict[str, Any]]) -> list[Result]:
    return [Result.from_dict(item) for item in items]


@dataclass(eq=False, repr=False, kw_only=True)
class Front(Record):
    """The trade-off between fuel cost and emission."""

    status: str = doc("`feasible`, or else the status of the single least violating dispatch in `front`.", "")
    front: list[Result] = doc("Verified results, none of which beats another in both, from the cheapest.", [], _results)
    compromise: int = doc("The index in `front` of the fuzzy best compromise.", 0)
    least_cost: int = doc("The index of one extreme.", 0)
    least_emission: int = doc("The index of the other.", 0)
    hypervolume: float = doc("The area that the front dominates up to `reference_point`, in cost × emission.", 0.0)
    reference_point: list[float] = doc("The front's worst cost and emission, each plus a tenth of its range.", [])
    method: str = doc("The method's name.", "")
    seed: int | None = doc("The seed of the random generator.")
    evaluations: int = doc("Over the whole front.", 0)

    def summary_lines(self) -> list[tuple[str, str]]:
        named = {
            "Least cost": self.least_cost,
            "Best compromise": self.compromise,
            "Least emission": self.least_emission,
        }
        points = [
            (label, f"{number(self.front[at].fuel_cost)} at emission {number(self.front[at].emission)}")
            for label, at in named.items()
        ]
        return [
            ("Status", self.status),
            ("Points", str(len(self.front))),
            *points,
            ("Hypervolume", f"{self.hypervolume:.6g}"),
        ]

    def main_table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [(p.fuel_cost, p.emission, p.loss_mw.sum(), p.lower_bound, p.gap, p.status) for p in self.front]
        columns = ["fuel_cost", "emission", "loss_mwh", "lower_bound", "gap", "status"]
        return pd.DataFrame(rows, columns=columns).rename_axis("point")


@dataclass(eq=False, repr=False, kw_only=True)
class Comparison(Record):
    """Several methods, each run on the same seeds with the same number of evaluations."""

    status: str = doc("`feasible` if any run is; else `violated`, or `infeasible` if that is proved.", "")
    runs: list[Result] = doc(
        "Every finished run, by method and then by seed. `method` is the entry as written.", [], _results
    )
    summary: list[dict[str, Any]] = doc(
        "For each method: `method`, `runs`, `failed`, `feasible_share` and, over its feasible runs, `best`, `mean`, "
        "`median`, `worst`, `std`, the median's `gap`, `cycles_to_converge`, `evaluations_to_converge`, `seconds`; "
        "and `mean_rank`.",
        [],
    )
    friedman: dict[str, Any] | None = doc(
        "`statistic` and `p_value`, with the seeds as blocks; null under three methods."
    )
    pairwise: list[dict[str, Any]] = doc(
        "For each pair: `first`, `second`, Wilcoxon's signed-rank `p_value`, `p_holm`, and `better`, the method "
        "that wins at the 5% level, or null.",
        [],
    )
    failures: list[dict[str, Any]] = doc("The `method`, `seed` and `error` of each run that failed.", [])
    lower_bound: float | None = doc("One proved bound for all runs.")
    evaluations: int = doc("For each run.", 0)

    def summary_lines(self) -> list[tuple[str, str]]:
        lines = [("Status", self.status), ("Runs", f"{len(self.runs)}, each with {self.evaluations:,} evaluations")]
        lines += [("Failed runs", str(len(self.failures)))] * bool(self.failures)
        if ranked := [row for row in self.summary if row["median"] is not None]:
            leader = min(ranked, key=lambda row: (-row["feasible_share"], row["median"]))
            lines.append(("Best median", f"{number(leader['median'])} by {leader['method']}"))
        lines.append(("Lower bound", number(self.lower_bound)))
        return lines + ([("Friedman p", f"{self.friedman['p_value']:.3g}")] if self.friedman else [])

    def main_table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.summary).set_index("method")


@dataclass(eq=False, repr=False, kw_only=True)
class Losses(Record):
    """Kron's coefficients, and how well they hold away from where they were derived."""

    units: list[str] = doc("The order of the coefficients.", [])
    b: np.ndarray = doc("`[unit][unit]` in 1/MW.", read=floats)
    b0: np.ndarray = doc("`[unit]`", read=floats)
    b00: float = doc("In MW.", 0.0)
    base_mva: float = doc("The network's base: per-unit B is b × base_mva, and B00 is b00 / base_mva.", 100.0)
    p_mw: np.ndarray = doc("`[unit]`: the network's own operating point.", read=floats)
    loss_mw: float = doc("The AC loss there.", 0.0)
    kron_loss_mw: float = doc("The formula's loss there.", 0.0)
    errors: list[dict[str, Any]] = doc(
        "For each kind and size of move: `move`, `percent`, `converged`, the mean `ac_loss_mw`, and the formula's "
        "`mean_error_mw` and `max_error_mw`.",
        [],
    )

    def summary_lines(self) -> list[tuple[str, str]]:
        return [("AC loss", f"{number(self.loss_mw)} MW"), ("Kron's formula", f"{number(self.kron_loss_mw)} MW")]

    def main_table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.errors).set_index("move")


STUDIES: dict[str, type[Record]] = {
    "solve": Result,
    "check": Result,
    "pareto": Front,
    "compare": Comparison,
    "losses": Losses,
}


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read a `result.json`, or the folder that holds one, as the object that its study returned."""
    file = Path(path) / "result.json" if os.path.isdir(path) else Path(path)
    text, mend = read_text(file, MOST_RESULT_BYTES), "Give a result.json as netdispatch wrote it."
    try:
        content = json.loads(text)
        if (version := content["format_version"]) != FORMAT_VERSION:
            raise bad_input(file, "format_version", f"version {version} is not known here", "Upgrade netdispatch.")
        record = STUDIES[content["study"]].from_dict(content)
        record.summary_lines()
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, IndexError, RecursionError, ValueError) as error:
        raise bad_input(
            file, "", f"this is not a netdispatch result ({type(error).__name__}: {error})", mend
        ) from error
    results = [record] if isinstance(record, Result) else getattr(record, "front", getattr(record, "runs", []))
    if (network := file.resolve().with_name(NETWORK_FILE)).is_file():
        for result in results:  # the file holds the first period
            result._network, result._network_load_mw = network, float(result.demand_mw[0])
    return record
