"""The wheel in a new environment outside the checkout, and the manual's commands run with it."""

import os
import random
import re
import sys
from importlib.metadata import version

import pytest
from brute_force import parse_sam
from cli import ROOT, write_fasta, write_fastq
from tools import PATH, copy_examples, require, run

from moverb_cli import __version__

SCHEMES = [*(("minu", k) for k in range(14)), ("suffix-filter", 14), ("pigeonhole", 4), ("01", 4)]
SHELL_BLOCK = re.compile(r"^ *```sh\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
READ_LENGTH = 200


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    """Runs a script as a user would who has installed the wheel.

    With the same numba and numpy, it shares the other tests' compiled code, which is not made twice.
    """
    home = tmp_path_factory.mktemp("installation")
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    env["PATH"] = os.pathsep.join([str(home / "venv/bin"), PATH])
    pins = [f"{name}=={version(name)}" for name in ("numba", "numpy")]
    # This builds the wheel from the source archive, and so checks that too.
    run(sys.executable, "-m", "build", "--outdir", home, ROOT, env=env)
    run(sys.executable, "-m", "venv", home / "venv", env=env)
    run(home / "venv/bin/python", "-m", "pip", "install", "--no-compile", *home.glob("*.whl"), *pins, env=env)

    def run_script(script, folder):
        return run("bash", "-e", "-c", script, cwd=folder, env=env).stdout

    where = run_script("command -v moverb; python -c 'import moverb_cli; print(moverb_cli.__file__)'", home)
    assert [line.startswith(str(home)) for line in where.splitlines()] == [True, True]
    return run_script


@pytest.fixture(scope="module")
def indexed_genome(shell, tmp_path_factory):
    folder, genome = tmp_path_factory.mktemp("genome"), "".join(random.Random(0).choices("ACGT", k=5000))
    write_fasta(folder / "genome.fa", {"genome": genome})
    shell("moverb build genome.fa -o genome.moverb", folder)
    return folder, genome


def with_substitutions(rng, letters, count):
    """They keep clear of the ends and of each other, so that no other alignment is as good."""
    places = rng.sample(range(6, len(letters) - 6, 6), count)
    swap = dict(zip("ACGT", "CGTA", strict=True))
    return "".join(swap[letter] if place in places else letter for place, letter in enumerate(letters))


def test_version(shell, tmp_path):
    assert shell("moverb --version", tmp_path) == f"moverb, version {__version__}\n"


def test_a_first_run_compiles_and_a_second_does_not(shell, indexed_genome, tmp_path):
    """It starts from an empty cache, and without bounds checks, as a user's does."""
    folder, genome = indexed_genome
    command = f"MOVERB_CACHE_DIR={tmp_path} NUMBA_BOUNDSCHECK=0 moverb extract genome.moverb genome:1-50 2>&1"
    first, second = shell(command, folder), shell(command, folder)
    assert genome[:50] in first and genome[:50] in second
    assert "compiling" in first and "compiling" not in second


@pytest.mark.parametrize(("scheme", "k"), SCHEMES)
def test_each_shipped_scheme_finds_k_errors_and_no_more(shell, indexed_genome, scheme, k):
    (folder, genome), rng = indexed_genome, random.Random(k)
    planted = {f"r{start}": (start, k + start % 2) for start in range(0, 4000, 101)}
    reads = {
        name: with_substitutions(rng, genome[start : start + READ_LENGTH], errors)
        for name, (start, errors) in planted.items()
    }
    write_fastq(folder / "reads.fq", reads)
    sam = parse_sam(shell(f"moverb align genome.moverb reads.fq -k {k} --scheme {scheme}", folder))
    found = {name: (line.start, line.tags["NM"]) for name, (line,) in sam.items() if line.mapped}
    assert found == {name: place for name, place in planted.items() if place[1] == k}


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(f"docs/{name}.md" for name in ("recipes", "local", "variants", "consensus", "long-reads")),
    ],
)
def test_the_commands_of_a_page_run(shell, tmp_path, page):
    script = "".join(SHELL_BLOCK.findall((ROOT / page).read_text()))
    assert "moverb " in script
    require(*(tool for tool in ("bcftools", "samtools", "snakemake") if tool in script))
    copy_examples(tmp_path)
    shell(f"set -x\n{script}", tmp_path)
