"""A plug-in that is named by its path runs that file, or is refused."""

import sys
from pathlib import Path

import pytest

import netdispatch as nd

SEARCH = "def search(problem, rng):\n    problem(problem.sample(rng, {count}))\n"
WITH_HELPER = "from draft_sizes import COUNT\n" + SEARCH.format(count="COUNT")


@pytest.fixture(autouse=True)
def forget_the_drafts(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    for name in [name for name in sys.modules if name.startswith("draft")]:
        del sys.modules[name]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


def evaluations(methods):
    return [run.evaluations for run in nd.compare("ed3", methods, 1, 100, jobs=1).runs]


@pytest.mark.parametrize("second", ["new/draft.py", "new/draft"])
def test_two_files_of_one_name_are_not_compared_as_one(second):
    write({"old/draft.py": SEARCH.format(count=3), "new/draft.py": SEARCH.format(count=5)})
    with pytest.raises(nd.InputError, match=r"would run .*old.draft\.py in place of .*new.draft\.py"):
        evaluations(f"old/draft.py:search,{second}:search")


def test_nor_are_two_modules_of_one_name_that_they_import():
    write({"old/draft_a.py": WITH_HELPER, "old/draft_sizes.py": "COUNT = 3"})
    write({"new/draft_b.py": WITH_HELPER, "new/draft_sizes.py": "COUNT = 5"})
    with pytest.raises(nd.InputError, match=r"Give draft_sizes\.py a name of its own"):
        evaluations("old/draft_a.py:search,new/draft_b.py:search")


def test_files_with_their_own_names_may_have_copies_of_one_helper():
    write({"old/draft_a.py": WITH_HELPER, "old/draft_sizes.py": "COUNT = 3"})
    write({"new/draft_b.py": WITH_HELPER.replace("COUNT))", "2 * COUNT))"), "new/draft_sizes.py": "COUNT = 3"})
    assert evaluations("old/draft_a.py:search,new/draft_b.py:search") == [3, 6]
    assert evaluations("old/../old/draft_a:search") == [3]


def test_a_mistyped_folder_does_not_run_an_earlier_file():
    write({"old/draft.py": SEARCH.format(count=3)})
    with pytest.raises(nd.InputError, match="there is no file"):
        evaluations("old/draft.py:search,odl/draft.py:search")


def test_a_file_with_an_installed_modules_name_is_refused_as_such():
    write({"old/statistics.py": SEARCH.format(count=3)})
    with pytest.raises(nd.InputError, match=r"Give statistics\.py a name of its own"):
        evaluations("old/statistics.py:search")
