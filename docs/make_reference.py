"""Rewrite the generated tables of the reference pages from the code's own declarations."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path

from netdispatch.io.scenario.schema import SECTIONS, ScenarioFile
from netdispatch.io.scenario.settings import toml_value
from netdispatch.io.tables.unit_table import other_headers
from netdispatch.model.method_names import EXACT, FRONT_HEURISTICS, HEURISTICS
from netdispatch.model.options import option_parameters
from netdispatch.model.units import COLUMNS
from netdispatch.results.record import Record
from netdispatch.results.stored import STUDIES
from netdispatch.running.method_choice import builtin

PAGES = [Path(__file__).with_name(name) for name in ("scenarios.md", "results.md", "methods.md")]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, ["---"] * len(header), *rows))


def _keys() -> str:
    rows = []
    for table, section in {"": ScenarioFile, **SECTIONS}.items():
        for key, field in section.model_fields.items():
            if field.description:
                default = (
                    "required"
                    if field.is_required()
                    else ""
                    if field.default in (None, "", [], {})
                    else f"`{toml_value(field.default)}`"
                )
                rows.append((f"`{table}.{key}`" if table else f"`{key}`", default, field.description))
    return _table(("Key", "Default", "Meaning"), rows)


def _columns() -> str:
    rows = [(f"`{column.name}`", column.meaning, ", ".join(other_headers(column))) for column in COLUMNS]
    return _table(("Column", "Meaning", "Also read from"), rows)


def _fields(record: type[Record]) -> str:
    common = {field.name for field in fields(Record) if record is not Record}
    own = [field for field in fields(record) if field.metadata and field.name not in common]
    return _table(("Field", "Meaning"), [(f"`{field.name}`", field.metadata["meaning"]) for field in own])


def _methods() -> str:
    rows = []
    for name, summary in (EXACT | HEURISTICS | FRONT_HEURISTICS).items():
        options = option_parameters(builtin(name), 3 if name in EXACT else 2)
        written = (p.name if p.default is None else f"{p.name} = {toml_value(p.default)}" for p in options)
        rows.append((f"`{name}`", summary, ", ".join(f"`{option}`" for option in written)))
    return _table(("Method", "What it is", "Options and defaults"), rows)


def generated(page: Path) -> str:
    """The page with each `<!-- NAME -->` … `<!-- end -->` block made afresh."""
    blocks = {"keys": _keys(), "methods": _methods(), "columns": _columns()}
    blocks |= {name: _fields(record) for name, record in {"common": Record, **STUDIES}.items()}
    text = page.read_text(encoding="utf-8")
    return re.sub(
        r"(?s)<!-- (\w+) -->.*?<!-- end -->", lambda m: f"<!-- {m[1]} -->\n{blocks[m[1]]}\n<!-- end -->", text
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(generated(page), encoding="utf-8")
