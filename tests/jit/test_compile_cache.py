"""The cache of compiled kernels, tried on tiny kernels in a copy of the package."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from cli import ROOT

CALLEE = """
from moverb_cli.jit import routine

@routine
def step(number):
    return number + {}
"""
KERNELS = """
from moverb_cli.callee import step
from moverb_cli.jit import kernel

@kernel
def once(number):
    return step(number)

@kernel
def twice(number):
    return step(step(number))

@kernel
def doubled(number):
    return 2 * step(number)
"""
SCRIPT = """
import sys
from moverb_cli.commands.console import Console
from moverb_cli.jit.kernels import Kernel
from moverb_cli.kernels import doubled, once, twice

Console(quiet=False)
compiled, compile_kernel = [], Kernel._compile
Kernel._compile = lambda *arguments: compiled.append(1) or compile_kernel(*arguments)
print(*(kernel(10) for kernel in (once, twice, doubled)), len(compiled))
assert compiled or "numba" not in sys.modules
"""
RESULTS = [11, 12, 22]


@pytest.fixture
def run(tmp_path):
    """A function that gives the kernels' results, how many were compiled, and the messages."""
    package = shutil.copytree(ROOT / "moverb_cli", tmp_path / "moverb_cli")
    (package / "callee.py").write_text(CALLEE.format(1))
    (package / "kernels.py").write_text(KERNELS)
    folders = {"MOVERB_CACHE_DIR": "chosen", "XDG_CACHE_HOME": "personal", "TMPDIR": ""}
    environment = os.environ | {name: str(tmp_path / folder) for name, folder in folders.items()}

    def run():
        result = subprocess.run(
            [sys.executable, "-B", "-c", SCRIPT],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            timeout=600,
        )
        assert result.returncode == 0, result.stderr.decode()
        *results, compiled = map(int, result.stdout.split())
        return results, compiled, result.stderr.decode().splitlines()

    return run


def test_eight_first_runs_compile_each_kernel_once(run):
    with ThreadPoolExecutor(8) as pool:
        results, compiled, messages = zip(*pool.map(lambda _: run(), range(8)), strict=True)
    assert list(results) == [RESULTS] * 8
    assert sum(compiled) == len(RESULTS)
    assert max(map(len, messages)) == 1


def test_damaged_and_stale_entries_are_replaced(run, tmp_path):
    assert run()[:2] == (RESULTS, 3)
    emptied, truncated, altered = (path for path in tmp_path.glob("chosen/*/*") if path.suffix != ".lock")
    emptied.write_bytes(b"")
    os.truncate(truncated, truncated.stat().st_size // 2)
    with open(altered, "r+b") as file:
        file.seek(500)
        file.write(b"damage")
    results, compiled, [note] = run()
    assert (results, compiled) == (RESULTS, 3) and "compiling for this machine" in note
    assert run() == (RESULTS, 0, [])
    (tmp_path / "moverb_cli" / "callee.py").write_text(CALLEE.format(100))
    assert run()[:2] == ([110, 210, 220], 3)


def test_unusable_folders_are_passed_over(run, tmp_path):
    # A file in a folder's place stops even the superuser.
    (tmp_path / "chosen").touch()
    (tmp_path / "personal").touch()
    assert run()[:2] == (RESULTS, 3)
    temporary = tmp_path / f"moverb-{os.getuid()}"
    assert list(temporary.glob("*/*.once-*"))
    shutil.rmtree(temporary)
    temporary.touch()
    results, compiled, [warning] = run()
    assert (results, compiled) == (RESULTS, 3) and "set MOVERB_CACHE_DIR" in warning
    assert not list(tmp_path.rglob("*.nb[ic]"))
