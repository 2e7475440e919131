import os
import subprocess
import sys

import pytest
from numba.core.cpu import CPUTargetOptions
from numba.core.dispatcher import Dispatcher

from netdispatch.kernels import jit

HEAD = "from netdispatch.kernels.jit import compiled, inlined, subroutine\n"


@pytest.mark.slow
@pytest.mark.parametrize("decorator", ["compiled", "inlined", "subroutine"])
def test_kept_machine_code_follows_a_change_in_a_file_that_it_calls(tmp_path, decorator):
    (tmp_path / "outer.py").write_text(HEAD + "from inner import given\n@compiled\ndef twice(): return 2 * given()\n")
    for value in (1, 20):
        (tmp_path / "inner.py").write_text(HEAD + f"@{decorator}\ndef given(): return {value}\n")
        script = "import outer; print(outer.twice())"
        assert int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)) == 2 * value


def plus_one(number):
    return number + 1


@pytest.mark.parametrize("private", ["_cache_file", "_source_stamp"])
def test_nothing_is_kept_if_numbas_private_cache_has_changed(monkeypatch, private):
    enable_caching = Dispatcher.enable_caching

    def as_in_a_later_numba(dispatcher):
        enable_caching(dispatcher)
        holder = dispatcher._cache if private == "_cache_file" else dispatcher._cache._cache_file
        delattr(holder, private)

    assert jit.compiled(plus_one).stats.cache_path is not None
    monkeypatch.setattr(Dispatcher, "enable_caching", as_in_a_later_numba)
    with pytest.warns(RuntimeWarning, match="each run compiles it again"):
        fallback = jit.compiled(plus_one)
    assert fallback(1) == 2
    assert fallback.stats.cache_path is None


def test_numbas_private_option_is_passed_only_while_it_exists(monkeypatch):
    assert jit.without_counting(plus_one).targetoptions["_nrt"] is False
    monkeypatch.delattr(next(kind for kind in CPUTargetOptions.__mro__ if "_nrt" in vars(kind)), "_nrt")
    assert "_nrt" not in jit.without_counting(plus_one).targetoptions


@pytest.mark.slow
def test_what_the_second_process_compiles_serves_a_search_on_a_network(tmp_path):
    script = """
import netdispatch as nd
from netdispatch.methods.heuristics import population, scoring
from netdispatch.running import first_compilation
first_compilation.usable_cores = lambda: 2
first_compilation.MOST_SECONDS = 600
nd.solve(nd.load_scenario("ieee62-eped"), "hsabc", cycles=2)
for loop in (first_compilation.repair, scoring._scores, population._challenge):
    assert loop.stats.cache_hits and not loop.stats.cache_misses, loop
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
