"""The finished part of a long horizon: what is kept of it, in memory and on disk, and how parts are joined."""

import hashlib
import io
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from netdispatch.components.contract.model import impossibilities
from netdispatch.io.output import write_atomically
from netdispatch.model.dispatch import Dispatch, joined
from netdispatch.model.notes import as_data, from_data, gathered
from netdispatch.model.scenario import Scenario
from netdispatch.model.security import OutageFigures
from netdispatch.model.verdict import NetworkState, Prices, Verdict, Violation
from netdispatch.running.diagnosis.insecure_outages import explain_outages, is_about_outages
from netdispatch.running.fingerprint import fingerprint
from netdispatch.running.one_run import Run
from netdispatch.running.result_fields.price_fields import most_units_moved
from netdispatch.solvers.program import Neighbour
from netdispatch.verify.verifier import verify_joined

# Before the names of a dispatch's other decisions, of the network's state, and of the figures after outages.
_OTHER = "other:"
_STATE = "state:"
_OUTAGES = "outages:"
_HANDED_ON = "handed on:"  # and of what the checks hand on
_PRICE = "price:"  # and of the components' prices
_OPTIMA = ("optimum", "block_optimum")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _key(found: Violation, first_period: int) -> str:
    return f"{found.kind}|{found.element}|{first_period + (found.period or 0)}|{found._side}|{found.outage or ''}"


def _checksum(path: Path, archive: bytes) -> bytes:
    """It covers the file's name, so that a part of other periods or of another study cannot pass for this one."""
    return hashlib.sha256(path.name.encode() + archive).digest()


@dataclass(frozen=True, eq=False)
class Part:
    dispatch: Dispatch
    arrays: dict[str, np.ndarray]  # one row a period
    facts: dict[str, Any]  # plain JSON, but for infinite bounds
    optimum: Neighbour | None = None  # if a later part is to start from it
    block_optimum: Neighbour | None = None  # of a window's kept periods alone, if it proved their bound

    @classmethod
    def of_run(cls, part: Scenario, run: Run, kept: int, seconds_allowed: float) -> "Part":
        verdict = run.verdict
        prices = run.prices
        arrays = {"price": prices.system if prices else np.full(part.periods, np.nan)}
        if part.grid and verdict.network:
            arrays |= {_STATE + item.name: getattr(verdict.network, item.name) for item in fields(NetworkState)}
            unknown = np.full((part.periods, part.grid.nodes), np.nan)
            arrays["node_price"] = unknown if prices is None or prices.node is None else prices.node
        arrays |= {_HANDED_ON + name: values for name, values in verdict.handed_on.items()}
        if prices:
            arrays |= {_PRICE + name: values for name, values in prices.of_components.items()}
        if prices and prices.parts is not None:
            arrays["price_parts"] = prices.parts
        if verdict.outages:
            arrays |= {_OUTAGES + name: values for name, values in vars(verdict.outages).items()}
        priced = zip(verdict.binding, prices.limits.tolist()) if prices and prices.limits is not None else ()
        moved = zip(verdict.binding, prices.moves_mw) if prices and prices.moves_mw is not None else ()
        most_moved = most_units_moved(round(part.periods / part.share_of_whole))
        facts = {
            "start": part.first_period,
            "bound": run.bound,
            "evaluations": run.evaluations,
            "load_flows": run.load_flows,
            "cycles_run": run.cycles,
            "cycles": max(run.convergence.get("cycle", []), default=0),
            "seconds": max((run.cycle_ends or run.convergence).get("seconds", []), default=0.0),
            "stopped_by": run.stopped_by,
            "seconds_allowed": seconds_allowed,
            "warnings": [as_data(warning) for warning in run.warnings],
            "diagnosis": run.diagnosis,
            "after_outages": [
                asdict(replace(found, period=part.first_period + found.period))
                for found in (*verdict.violations, *verdict.binding)
                if found.outage and found.period and found.period <= kept
            ],
            "unsecurable": run.unsecurable,
            "prices_are_complete": prices is None or prices.complete,
            "limit_prices": {
                _key(one, part.first_period): price for one, price in priced if 0 < (one.period or 0) <= kept
            },
            "limit_moves": {
                _key(one, part.first_period): mw and dict(islice(mw.items(), most_moved))
                for one, mw in moved
                if 0 < (one.period or 0) <= kept
            },
        }
        kept_arrays = {name: values[:kept] for name, values in arrays.items()}
        return cls(verdict.dispatch.of_periods(slice(kept)), kept_arrays, facts, run.optimum)

    @property
    def periods(self) -> int:
        return len(self.dispatch.p_mw)

    @property
    def handed_on(self) -> dict[str, np.ndarray]:
        return {name.removeprefix(_HANDED_ON): own for name, own in self.arrays.items() if name.startswith(_HANDED_ON)}

    @property
    def identity(self) -> str:
        """Of a rolled part: it covers all that the next one starts from, and so every part before it too."""
        decisions = [self.dispatch.p_mw, self.dispatch.others]
        prices = [self.facts["closing_price"], self.facts.get("cycle_price")]
        return fingerprint([decisions, self.arrays, prices, self.facts["follows"]]).hex()

    def save(self, path: Path) -> None:
        """As numpy's archive, followed by its checksum."""
        archive = io.BytesIO()
        facts = json.dumps(self.facts | {"labels": self.dispatch.labels})
        named = dict[str, Any](self.arrays, p_mw=self.dispatch.p_mw, facts=np.frombuffer(facts.encode(), np.uint8))
        named |= {_OTHER + name: values for name, values in self.dispatch.others.items()}
        for which in _OPTIMA:
            named |= {f"{which}:{name}": own for name, own in zip(Neighbour._fields, getattr(self, which) or ())}
        np.savez(archive, **named)
        write_atomically(path, archive.getvalue() + _checksum(path, archive.getvalue()))

    @classmethod
    def load(cls, path: Path) -> "Part | None":
        """None if it is missing, damaged or renamed, and so has to be solved again."""
        try:
            content = path.read_bytes()
        except OSError:
            return None
        archive = content[:-_CHECKSUM_BYTES]
        checksum = content[-_CHECKSUM_BYTES:]
        if _checksum(path, archive) != checksum:
            return None
        with np.load(io.BytesIO(archive), allow_pickle=False) as stored:
            arrays = dict(stored)
        facts = json.loads(arrays.pop("facts").tobytes())
        labels = facts.pop("labels")
        others = {name: arrays.pop(_OTHER + name) for name in labels}
        optima = {
            which: Neighbour(*(arrays.pop(f"{which}:{name}") for name in Neighbour._fields))
            for which in _OPTIMA
            if f"{which}:x" in arrays
        }
        return cls(Dispatch(arrays.pop("p_mw"), others=others, labels=labels), arrays, facts, **optima)


def _joined_prices(parts: Sequence[Part], arrays: dict[str, np.ndarray], verdict: Verdict) -> Prices | None:
    if np.isnan(arrays["price"]).all():
        return None
    first = parts[0].facts["start"]
    known = {key: price for part in parts for key, price in part.facts["limit_prices"].items()}
    limits = np.array([known.get(_key(found, first), np.nan) if found.period else np.nan for found in verdict.binding])
    node = arrays.get("node_price")
    node = None if node is None or np.isnan(node).all() else node
    of_components = {name.removeprefix(_PRICE): own for name, own in arrays.items() if name.startswith(_PRICE)}
    is_complete = all(part.facts.get("prices_are_complete", True) for part in parts)
    known_moves = {key: mw for part in parts for key, mw in part.facts.get("limit_moves", {}).items()}
    moves_mw = [known_moves.get(_key(found, first)) if found.period else None for found in verdict.binding]
    return Prices(arrays["price"], node, limits, {}, of_components, is_complete, arrays.get("price_parts"), moves_mw)


def _joined_arrays(parts: Sequence[Part]) -> dict[str, np.ndarray]:
    """A part that lacks one, such as a price, gives NaN."""
    row_shapes = {name: own.shape[1:] for part in parts for name, own in part.arrays.items()}

    def of_part(part: Part, name: str) -> np.ndarray:
        return part.arrays[name] if name in part.arrays else np.full((part.periods, *row_shapes[name]), np.nan)

    return {name: np.concatenate([of_part(part, name) for part in parts]) for name in row_shapes}


def _after_outages(
    parts: Sequence[Part], arrays: dict[str, np.ndarray]
) -> tuple[OutageFigures, list[Violation], list[Violation]]:
    figures = OutageFigures(**{item.name: arrays[_OUTAGES + item.name] for item in fields(OutageFigures)})
    findings = [Violation(**found) for part in parts for found in part.facts["after_outages"]]
    return figures, [found for found in findings if not found._is_kept], [found for found in findings if found._is_kept]


def join(scenario: Scenario, parts: Sequence[Part], is_exact: bool) -> Run:
    """The whole horizon's run, checked again as a whole."""
    arrays = _joined_arrays(parts)
    state = None
    if scenario.grid:
        state = NetworkState(**{item.name: arrays[_STATE + item.name] for item in fields(NetworkState)})
    after_outages = _after_outages(parts, arrays) if scenario.security else None
    verdict = verify_joined(scenario, joined([part.dispatch for part in parts]), state, after_outages)
    bounds = [part.facts["bound"] for part in parts]
    ends = {part.facts["stopped_by"] for part in parts}
    causes = [] if verdict.feasible else impossibilities(scenario)
    bound = np.inf if causes or np.inf in bounds else sum(bounds)
    evaluations = sum(part.facts["evaluations"] for part in parts)
    diagnosis = list(dict.fromkeys(line for part in parts for line in part.facts["diagnosis"]))
    diagnosis = causes or [line for line in diagnosis if not is_about_outages(line)]
    unsecurable = {name: period for part in parts for name, period in part.facts.get("unsecurable", {}).items()}
    if diagnosis and bound < np.inf and any(part.facts.get("failed_after_others") for part in parts):
        diagnosis.append("That is after the periods that earlier windows fixed; a longer time.window may help.")
    if verdict.insecure_outages:
        diagnosis += explain_outages(scenario, verdict, unsecurable, is_exact)
    # The parts converge each on its own, so the whole has only an end.
    end: dict[str, Any] = {"seconds": sum(part.facts["seconds"] for part in parts), "objective": verdict.objective}
    if is_exact:
        end["lower_bound"] = bound if np.isfinite(bound) else None
    else:
        end |= {"evaluations": evaluations, "cycle": max(part.facts["cycles"] for part in parts)}
    return Run(
        verdict=verdict,
        evaluations=evaluations,
        load_flows=sum(part.facts.get("load_flows", 0) for part in parts),
        convergence={name: [value] if verdict.feasible else [] for name, value in end.items()},
        cycles=None if is_exact else max(part.facts.get("cycles_run") or 0 for part in parts),
        stopped_by=next(end for end in ("interrupt", "time", "evaluations", "method") if end in ends),
        warnings=gathered(from_data(warning) for part in parts for warning in part.facts["warnings"]),
        bound=bound,
        prices=_joined_prices(parts, arrays, verdict),
        diagnosis=[] if verdict.feasible else diagnosis,
        unsecurable=unsecurable,
    )
