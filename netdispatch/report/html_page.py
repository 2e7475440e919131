"""The report's page: page.html, filled with one result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from netdispatch.io.sheets.table_writers import printable
from netdispatch.report.headline import diagnosis, headline
from netdispatch.report.shown_tables import compromise_tables, shown_tables
from netdispatch.results.front import Front
from netdispatch.results.record import Record
from netdispatch.results.stored import dispatches_in

if TYPE_CHECKING:
    from netdispatch.report.study_figures import Drawing

MOST_UNITS_ACROSS, MOST_SETTING_CHARACTERS = 12, 2000


def _settings(record: Record) -> list[tuple[str, str]]:
    """The scenario's settings and the run's, as labels and texts."""
    run: dict[str, Any] = {
        key: getattr(record, key, None) for key in ("method", "options", "seed", "evaluations", "stopped_by")
    }
    run["seconds"] = f"{record.seconds:.2f}"
    rows = []
    for key, value in (record.inputs | run).items():
        if value in (None, {}):
            continue
        if key == "files":
            rows += [(name, f"SHA-256 {digest[:16]}…") for name, digest in value.items()]
        elif isinstance(value, dict):
            pairs = ", ".join(f"{name} = {setting}" for name, setting in value.items())
            rows.append((key, pairs[:MOST_SETTING_CHARACTERS]))
        else:
            rows.append((key, str(value)))
    return rows


def html_page(record: Record, drawings: Sequence["Drawing"], file_names: Sequence[str]) -> bytes:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    tables = shown_tables(record, MOST_UNITS_ACROSS)
    if isinstance(record, Front):
        tables += compromise_tables(record, MOST_UNITS_ACROSS)
    loader = PackageLoader("netdispatch.report", ".")
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template("page.html")
    page = template.render(
        record=record,
        status=getattr(record, "status", "feasible"),
        headline=headline(record),
        diagnosis=diagnosis(record),
        figures=[(label, text) for label, text in record.summary_lines() if label != "Status"],
        first_tables=[table for table in tables if table.layout.above_figures],
        later_tables=[table for table in tables if not table.layout.above_figures],
        drawings=drawings,
        inputs=_settings(record),
        has_costs=any(result.unit_fuel_cost is not None for result in dispatches_in(record)),
        files=file_names,
    )
    return printable(page).encode()
