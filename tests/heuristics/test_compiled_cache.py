import subprocess
import sys

HEAD = "from netdispatch.kernels.jit import compiled\n"


def test_kept_machine_code_follows_a_change_in_a_file_that_it_calls(tmp_path):
    (tmp_path / "outer.py").write_text(HEAD + "from inner import given\n@compiled\ndef twice(): return 2 * given()\n")
    for value in (1, 20):
        (tmp_path / "inner.py").write_text(HEAD + f"@compiled\ndef given(): return {value}\n")
        script = "import outer; print(outer.twice())"
        assert int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)) == 2 * value
