"""Runs the command as a user would."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "moverb_cli"]


def moverb(*args, stdin=None, check=True, **options):
    result = subprocess.run(
        [*COMMAND, *map(str, args)], input=stdin or b"", capture_output=True, timeout=600, **options
    )
    assert b"Traceback" not in result.stderr, result.stderr.decode(errors="replace")
    if check:
        assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result


def output_of(folder, *args, name="output"):
    """The output of a command that succeeds, run in this process to save its start-up."""
    from moverb_cli.commands.main import exit_status

    path = folder / name
    assert exit_status([*map(str, args), "-q", "-o", str(path)]) == 0
    return path.read_bytes().decode("latin-1")


def refusal(*args, status=1, **options):
    """The one line with which a command fails."""
    result = moverb(*args, check=False, **options)
    lines = [line for line in result.stderr.decode().splitlines() if "compiling" not in line]
    assert result.returncode == status, lines
    assert status == 2 or len(lines) == 1, lines
    return lines[-1]


def write_fasta(path, sequences):
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in sequences.items()))
    return path


def write_fastq(path, reads):
    lines = (
        f"@{name}\n{letters}\n+\n{''.join(chr(40 + i % 40) for i in range(len(letters)))}\n"
        for name, letters in reads.items()
    )
    path.write_text("".join(lines))
    return path


def build(folder, sequences, *options):
    from moverb_cli.commands.main import exit_status

    index = folder / f"index{'-'.join(options)}.moverb"
    fasta = write_fasta(folder / "reference.fa", sequences)
    assert exit_status(["build", str(fasta), "-q", "-o", str(index), *options]) == 0
    return index
