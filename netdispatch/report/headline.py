"""The opening words of a report, the same on the page and in the terminal."""

from netdispatch.results.comparison import Comparison
from netdispatch.results.dispatch_result import Result
from netdispatch.results.front import Front
from netdispatch.results.record import Record


def headline(record: Record) -> str:
    checked_by = "the AC load flow and every limit" if "network" in record.inputs else "every limit"
    status = getattr(record, "status", None)
    if status is None:
        return "Kron's coefficients at the network's own operating point."
    if status == "infeasible":
        return "Infeasible: it is proved that no dispatch keeps every limit."
    if isinstance(record, Comparison):
        kept = sum(run.feasible for run in record.runs)
        return f"{kept} of {len(record.runs) + len(record.failures)} runs are feasible, checked against {checked_by}."
    if status == "feasible":
        subject = "every point" if isinstance(record, Front) else "the dispatch"
        return f"Feasible: {subject} passes {checked_by}."
    if isinstance(record, Result) and record.study == "check":
        return f"Violated: the dispatch breaks {len(record.violations)} limit(s)."
    return "Violated: no feasible dispatch was found, though none is proved impossible. The least violating is shown."


def diagnosis(record: Record) -> list[str]:
    shown = record.front[0] if isinstance(record, Front) else record
    return shown.diagnosis if isinstance(shown, Result) else []
