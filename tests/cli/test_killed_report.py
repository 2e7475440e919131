"""A kill may come between any two renames of a report. What the folder then holds must not mislead."""

import os
import shutil
from pathlib import Path

import pytest

import netdispatch as nd
from netdispatch.io import output
from netdispatch.report import study_figures
from netdispatch.report.write import PAGE, RESULT


def visible(folder):
    paths = [path for path in Path(folder).rglob("*") if path.is_file()]
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return {name: data for name, data in files.items() if not name.startswith(".")}


def report(text, *tables):
    return {name: text.encode() for name in (RESULT, *tables, PAGE)}


OLD = report("old", "a.csv", "figures/b.svg", "only-old.csv")
NEW = report("new", "a.csv", "figures/b.svg", "only-new.csv")


def copy_after_each_rename(monkeypatch, failing_step=None):
    """Each copy is the folder as a kill at that moment would leave it."""
    replace = os.replace
    copies = []

    def watched(source, target):
        is_failing = len(copies) == failing_step
        if not is_failing:
            replace(source, target)
        copies.append(Path(shutil.copytree("out", f"copy-{len(copies)}")))
        if is_failing:
            raise PermissionError(13, "The file is open")

    monkeypatch.setattr(os, "replace", watched)
    return copies


def assert_honest(found, old, new):
    whole = old if found[RESULT] == old[RESULT] else new
    assert found.items() <= whole.items()
    assert PAGE not in found or found == whole


@pytest.mark.parametrize("failing_step", [None, *range(10)])
def test_a_kill_at_any_step_even_of_taking_a_report_back(monkeypatch, failing_step):
    output.publish(Path("out"), report("older", "a.csv"))  # so the manifest does not list the page last
    output.publish(Path("out"), OLD)
    with monkeypatch.context() as patch:
        copies = copy_after_each_rename(patch, failing_step)
        if failing_step is None:
            output.publish(Path("out"), NEW)
            assert len(copies) == 10
        else:
            with pytest.raises(nd.InputError, match="cannot be written"):
                output.publish(Path("out"), NEW)
    assert visible("out") == (NEW if failing_step is None else OLD)
    for folder in copies:
        assert_honest(visible(folder), OLD, NEW)
        output.publish(folder, NEW)
        assert visible(folder) == NEW


def test_a_real_report_names_its_result_first_and_its_page_last(monkeypatch):
    monkeypatch.setattr(study_figures, "figures", lambda record: [])
    nd.write_report(nd.solve("ed3", "lambda"), "out")
    old = visible("out")
    later = nd.compare("ed3", "de", 1, 50, jobs=1)
    copies = copy_after_each_rename(monkeypatch)
    nd.write_report(later, "out")
    assert len(copies) > len(old)
    for folder in copies:
        assert_honest(visible(folder), old, visible("out"))
