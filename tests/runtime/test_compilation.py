import subprocess
import sys

PROGRAM = """
from gramian.runtime.compilation import kernel

def double(x):
    return 2 * x

double.__module__ = "gramian.runtime.compilation"
print(kernel(double)(21))
"""


def remarks(*arguments):
    ran = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)
    assert ran.stdout == "42\n"
    return ran.stderr


def test_only_the_first_compilation_is_announced(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    assert "cached for later runs" in remarks(tmp_path / "program.py")
    assert remarks(tmp_path / "program.py") == ""


def test_a_kernel_that_cannot_be_cached_still_runs():
    assert "set NUMBA_CACHE_DIR" in remarks("-c", PROGRAM)  # no file, so no place for a cache
