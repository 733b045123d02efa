"""What clusters and containers need: CPU limits, compiling ahead, and completion."""

import os
import subprocess
import sys

import pytest
from cli import moverb

from moverb_cli.api.options import cores

V1 = "5:memory:/other\n4:cpu,cpuacct:/job/step\n"
EVERY_KERNEL_IS_LOADED = """
import gc, importlib, inspect, re
from moverb_cli.commands.main import exit_status
from moverb_cli.jit.kernels import Kernel

assert exit_status(["compile"]) == 0
modules = ["moverb_cli.commands.main"]
for name in modules:  # all that a command can import, however late
    source = inspect.getsource(importlib.import_module(name))
    modules += set(re.findall(r"from (moverb_cli[.a-z_0-9]*) import", source)) - set(modules)
kernels = [each for each in gc.get_objects() if isinstance(each, Kernel)]
assert len(kernels) > 20
print(*(f"{kernel.__module__}.{kernel.__name__}" for kernel in kernels if not kernel.entries))
"""


@pytest.mark.parametrize(
    ("cgroups", "files", "slurm", "expected"),
    [
        ("", {}, "", 64),
        ("", {}, "6", 6),
        ("", {}, "0", 64),
        ("0::/\n", {"cpu.max": "max 100000"}, "100", 64),
        ("0::/\n", {"cpu.max": "250000 100000"}, "6", 3),
        ("0::/job/step\n", {"job/cpu.max": "5000 10000", "job/step/cpu.max": "max 100000"}, "", 1),
        (
            V1,
            {"cpu,cpuacct/job/cpu.cfs_quota_us": "-1", "cpu,cpuacct/job/cpu.cfs_period_us": "100000"},
            "",
            64,
        ),
        (V1, {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, "", 4),
    ],
)
def test_the_default_thread_count_obeys_every_limit(tmp_path, monkeypatch, cgroups, files, slurm, expected):
    for name, content in {"own": cgroups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(cores, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(cores, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    assert cores.usable_cores() == expected


def test_compile_reaches_every_kernel():
    result = subprocess.run([sys.executable, "-c", EVERY_KERNEL_IS_LOADED], capture_output=True, text=True)
    assert result.returncode == 0 and len(result.stderr.splitlines()) == 1, result.stderr
    assert result.stdout.split() == [], "add a run that calls these to commands/compile.py"


@pytest.mark.parametrize(
    ("words", "offer"),
    [
        ("al", "plain,align"),
        ("align --inter", "plain,--interleaved"),
        ("align --report b", "plain,best"),
        ("align index re", "file,re"),
        ("scheme show -o ou", "file,ou"),
    ],
)
def test_completion(words, offer):
    request = {
        "_MOVERB_COMPLETE": "bash_complete",
        "COMP_WORDS": f"moverb {words}",
        "COMP_CWORD": str(len(words.split())),
    }
    assert moverb(env=os.environ | request).stdout.decode().split() == [offer]
