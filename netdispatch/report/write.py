"""A study's folder: the page, the figures, the tables, the workbook, the solved network and result.json."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netdispatch.io.networks import READ_FROM
from netdispatch.io.output import publish, writing
from netdispatch.io.sheets.table_writers import Table, as_csv, as_latex, as_workbook, printable
from netdispatch.report import shown_tables
from netdispatch.report.file_tables import file_tables
from netdispatch.report.headline import diagnosis, headline
from netdispatch.results.dispatch_result import NETWORK_FILE, Result
from netdispatch.results.record import Record
from netdispatch.results.stored import Comparison, Front

PAGE, RESULT, WORKBOOK = "report.html", "result.json", "tables.xlsx"
MOST_ROWS, MOST_LIMIT_ROWS, MOST_UNITS_ACROSS = 60, 15, 12


def planned_files(study: str, has_network: bool) -> list[str]:
    """The files, figures aside, that a study may write, so that a clash is found before a long run."""
    names = [PAGE, RESULT, WORKBOOK]
    if study == "losses":
        return [*names, "kron_b.csv", "kron_b0.csv", "kron_b00.csv", "kron_errors.csv"]
    if study == "compare":
        return [*names, "summary.csv", "runs.csv", "pairwise.csv", "failures.csv", "summary.tex", "pairwise.tex"]
    names += ["dispatch.csv", "unit_results.csv", "period_results.csv", "violations.csv", "binding.csv"]
    if has_network:
        names += ["bus_results.csv", "branch_results.csv", NETWORK_FILE]
    if study == "pareto":
        names += ["front.csv", "front_dispatches.csv"]
    return names


def _flatten(settings: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for key, value in settings.items():
        if key == "files":
            rows += [(name, f"SHA-256 {digest[:16]}…") for name, digest in value.items()]
        elif value not in (None, {}):
            rows.append(
                (
                    key,
                    ", ".join(f"{k} = {v}" for k, v in value.items())[:2000] if isinstance(value, dict) else str(value),
                )
            )
    return rows


def _page(record: Record, drawings: list[Any], file_names: list[str]) -> bytes:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    shown = shown_tables.shown_tables(record, MOST_UNITS_ACROSS)
    if isinstance(record, Front):
        best = record.front[record.compromise]
        extra = (shown_tables.shown_binding(best), shown_tables.shown_dispatch(best, MOST_UNITS_ACROSS))
        shown += [Table(f"Best compromise: {t.name[0].lower()}{t.name[1:]}", t.header, t.rows) for t in extra if t.rows]
    first = [table for table in shown if table.name in ("Broken limits", "Binding limits", "Failed runs", "Summary")]
    run = {key: getattr(record, key, None) for key in ("method", "options", "seed", "evaluations", "stopped_by")}
    environment = Environment(
        loader=PackageLoader("netdispatch.report", "."), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("page.html").render(
        record=record,
        status=getattr(record, "status", "feasible"),
        headline=headline(record),
        diagnosis=diagnosis(record),
        figures=[line for line in record.summary_lines() if line[0] != "Status"],
        first_tables=first,
        later_tables=[table for table in shown if table not in first],
        most_rows=MOST_ROWS,
        most_limit_rows=MOST_LIMIT_ROWS,
        drawings=drawings,
        inputs=_flatten(record.inputs | run | {"seconds": f"{record.seconds:.2f}"}),
        files=file_names,
    )
    return printable(page).encode()


def _files(record: Record) -> dict[str, bytes]:
    from netdispatch.report.study_figures import figures

    complete, drawings = file_tables(record), figures(record)
    overview = Table("verdict", ("item", "value"), [("Verdict", headline(record)), *record.summary_lines()])
    notes = Table(
        "notes",
        ("kind", "note"),
        [(kind[:-1], note) for kind in ("assumptions", "warnings") for note in getattr(record, kind)],
    )
    files = {RESULT: record.to_json().encode(), WORKBOOK: as_workbook([overview, *complete, notes])}
    files |= {f"{table.name}.csv": as_csv(table) for table in complete}
    if isinstance(record, Comparison):
        files |= {
            "summary.tex": as_latex(shown_tables.shown_summary(record)),
            "pairwise.tex": as_latex(shown_tables.shown_pairwise(record)),
        }
    shown = record.front[record.compromise] if isinstance(record, Front) else record
    if isinstance(shown, Result) and shown.has_network:
        import pandapower

        from netdispatch.grid.calling import quietly

        with quietly():
            files[NETWORK_FILE] = pandapower.to_json(shown.to_pandapower()).encode()
    page = _page(record, drawings, list(files))
    files |= {f"figures/{drawing.name}.svg": drawing.svg.encode() for drawing in drawings} | {PAGE: page}
    return files


def _inputs(record: Record) -> list[Path]:
    """The files that the study read, and the one that its net in memory came from."""
    paths = list(record._input_paths)
    results = [record, *getattr(record, "front", [])]
    for net in (getattr(result, "_network", None) for result in results):
        if isinstance(net, Mapping):
            paths += map(Path, net.get(READ_FROM, []))
    return paths


def write_report(record: Record, folder: str | os.PathLike[str]) -> Path:
    """Write a result's files to a folder, and return the page.

    They replace an earlier run's, but nothing of the user's and nothing that the study read.
    """
    with writing(Path(folder)):  # the libraries that draw figures and fill workbooks use temporary files
        files = _files(record)
    publish(Path(folder), files, _inputs(record))
    return Path(folder) / PAGE
