"""A small reference with reads and patterns, for tests of whole commands. They run in its folder."""

import random
from pathlib import Path
from typing import NamedTuple

import pytest
from cli import write_fasta, write_fastq
from generators import letters

from moverb_cli.commands.main import exit_status

_rng = random.Random(1)
ONE, TWO = letters(_rng, 1500), letters(_rng, 900)
SEQUENCES = {"one": ONE, "two": TWO}
READS = {f"r{number}": ONE[100 * number :][:100] for number in range(5)}
MATES = {
    name: ONE[100 * number + 200 :][:100][::-1].translate(str.maketrans("ACGT", "TGCA"))
    for number, name in enumerate(READS)
}


class Run(NamedTuple):
    status: int
    output: str
    messages: list[str]


class Folder:
    """Holds ref.fa, its index ref.moverb, and the mates reads.fq and mates.fq."""

    def __init__(self, path, monkeypatch, capfd):
        monkeypatch.chdir(path)
        self._capfd = capfd
        write_fasta(Path("ref.fa"), SEQUENCES)
        write_fastq(Path("reads.fq"), READS)
        write_fastq(Path("mates.fq"), MATES)
        self.succeed("build ref.fa -o ref.moverb")

    def run(self, command, *more):
        """Run in this process. `command` is split at its spaces, and `more` is not."""
        status = exit_status([*command.split(), *map(str, more)])
        output, messages = (stream.decode("latin-1") for stream in self._capfd.readouterr())
        return Run(
            status, output, [line for line in messages.split("\n") if line and "compiling" not in line]
        )

    def succeed(self, command, *more):
        run = self.run(command, *more)
        assert run.status == 0, run.messages
        return run

    def records(self, command, *more):
        """The fields of each line of output, SAM's header aside."""
        lines = self.succeed(command, *more).output.split("\n")[:-1]
        return [line.split("\t") for line in lines if not line.startswith("@")]

    def refuse(self, command, *more):
        """The one line with which a command fails, having changed no file."""
        before = contents()
        run = self.run(command, *more)
        assert run.status == 1 and len(run.messages) == 1, run
        assert contents() == before
        return run.messages[0].removeprefix("moverb: error: ")


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(name="folder")
def folder_fixture(tmp_path, monkeypatch, capfdbinary):
    return Folder(tmp_path, monkeypatch, capfdbinary)
