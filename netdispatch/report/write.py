"""A study's folder: the page, the figures, the tables, the workbook, the solved network and result.json."""

import os
from collections.abc import Mapping
from pathlib import Path

from netdispatch.io.networks import READ_FROM
from netdispatch.io.output import publish, writing
from netdispatch.io.sheets.table_writers import Table, as_csv, as_latex, as_workbook
from netdispatch.model.errors import bad_input
from netdispatch.report.headline import headline
from netdispatch.report.html_page import html_page
from netdispatch.report.shown_tables import shown_pairwise, shown_summary
from netdispatch.results.comparison import Comparison
from netdispatch.results.dispatch_result import NETWORK_FILE, Result
from netdispatch.results.front import Front, best_compromise_of
from netdispatch.results.loss_result import Losses
from netdispatch.results.record import Record, tables_of
from netdispatch.results.stored import STUDIES, dispatches_in

PAGE, RESULT, WORKBOOK = "report.html", "result.json", "tables.xlsx"
LATEX_TABLES = {"summary.tex": shown_summary, "pairwise.tex": shown_pairwise}  # of a comparison


def planned_files(study: str, has_network: bool, has_controls: bool = False) -> list[str]:
    """The files, figures aside, that a study may write, so that a clash is found before a long run."""
    record_type = STUDIES[study]
    names = [PAGE, RESULT, WORKBOOK]
    names += [
        f"{kind.file_name}.csv" for kind in record_type._table_kinds() if not kind.lack(has_network, has_controls)
    ]
    if record_type is Comparison:
        names += LATEX_TABLES
    if record_type in (Result, Front) and has_network:
        names.append(NETWORK_FILE)
    return names


def _workbook(record: Record, tables: list[Table]) -> bytes:
    verdict = [("Verdict", headline(record)), *record.summary_lines()]
    notes = [("assumption", note) for note in record.assumptions] + [("warning", note) for note in record.warnings]
    return as_workbook([Table("verdict", ("item", "value"), verdict), *tables, Table("notes", ("kind", "note"), notes)])


def _solved_network(result: Result) -> bytes:
    import pandapower

    from netdispatch.grid.calling import quietly

    with quietly():
        return pandapower.to_json(result.to_pandapower()).encode()


def _files(record: Record) -> dict[str, bytes]:
    from netdispatch.report.study_figures import figures

    tables, drawings = tables_of(record).for_files(), figures(record)
    files = {RESULT: record.to_json().encode(), WORKBOOK: _workbook(record, tables)}
    files |= {f"{table.name}.csv": as_csv(table) for table in tables}
    if isinstance(record, Comparison):
        files |= {name: as_latex(shown(record)) for name, shown in LATEX_TABLES.items()}
    dispatch = best_compromise_of(record) if isinstance(record, Front) else record
    if isinstance(dispatch, Result) and dispatch.has_network:
        files[NETWORK_FILE] = _solved_network(dispatch)
    page = html_page(record, drawings, list(files))
    files |= {f"figures/{drawing.name}.svg": drawing.svg.encode() for drawing in drawings}
    files[PAGE] = page
    return files


def _inputs(record: Record) -> list[Path]:
    """The files that the study read, and the one that its net in memory came from."""
    paths = list(record._input_paths)
    for result in dispatches_in(record):
        if isinstance(result._network, Mapping):
            paths += map(Path, result._network.get(READ_FROM, []))
    return paths


def write_report(record: Result | Front | Comparison | Losses, folder: str | os.PathLike[str]) -> Path:
    """Write a result's report, as the command line does: the page, the figures, the tables and `result.json`.

        page = nd.write_report(nd.solve("ed6"), "reports/ed6")

    The files replace an earlier report's, all or none. They never replace a file of yours, or one that the study read.

    Args:
        record: What any study or `load_result` returned.
        folder: Where the files go. It is made if it does not exist.

    Returns:
        The path of `report.html`.

    Raises:
        InputError: A file is in the way, or the folder cannot be written. The earlier report then stays as it was.
    """
    if not isinstance(record, Record):
        problem = f"it is of type {type(record).__name__}, and not a result"
        raise bad_input(
            "write_report", "record", problem, "Give what a study or load_result returned, then the folder."
        )
    with writing(Path(folder)):  # the libraries that draw figures and fill workbooks use temporary files
        files = _files(record)
    publish(Path(folder), files, _inputs(record))
    return Path(folder) / PAGE
