"""Help, the version, bad usage, and the reference page of the commands."""

import re
import shlex
import subprocess
import sys

import click
import pytest
from cli import ROOT

from moverb_cli import __version__
from moverb_cli.commands.main import exit_status, moverb


def commands_under(command, words=()):
    yield " ".join(words), command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands_under(inner, (*words, name))


COMMANDS = dict(commands_under(moverb))
WITHOUT_DEFAULT = {
    "pattern",
    "read_group",
    "stats",
    "primers",
    "vcf",
    "mask",
    "depth",
    "bam",
    "level",
    "samples",
}


def options_of(command):
    return [parameter for parameter in command.params if isinstance(parameter, click.Option)]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_defaults_and_an_example_that_parses(name, capsys):
    assert exit_status([*name.split(), "--help"]) == 0
    text = capsys.readouterr().out
    valued = [option for option in options_of(COMMANDS[name]) if not (option.is_flag or option.required)]
    assert text.count("[default:") == sum(option.name not in WITHOUT_DEFAULT for option in valued)
    examples = re.findall(r"(?m)^    moverb (.*)", text.partition("Example:")[2])
    assert examples and all(example.startswith(name) for example in examples)
    for example in examples:
        inner = max((known for known in COMMANDS if example.startswith(known)), key=len)
        COMMANDS[inner].make_context(inner, shlex.split(example.removeprefix(inner)))


def test_help_and_bad_usage_load_neither_numpy_nor_numba():
    script = f"""
import sys
from moverb_cli.commands.main import exit_status

for name in {list(COMMANDS)}:
    assert exit_status([*name.split(), "-h"]) == 0
assert exit_status(["count", "index"]) == exit_status(["align", "index", "-", "-"]) == 2
assert not {{"numpy", "numba", "pysam"}} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=600)
    assert result.returncode == 0, result.stderr.decode()


def test_version(capsys):
    assert exit_status(["--version"]) == 0
    assert capsys.readouterr().out == f"moverb, version {__version__}\n"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "Commands:"),
        ("map index reads", "No such command"),
        ("build ref.fa", "Missing option '-o'"),
        ("align index", "Missing argument 'READS'"),
        ("count index", "Give a file of PATTERNS"),
        ("locate index GATTACA", "write -p GATTACA"),
        ("count index -p A -k 64", "from 0 to 63"),
        ("count index -p A -k -1", "from 0 to 63"),
        ("count index -p A -k 1.5", "not a whole number"),
        ("count index -p A -t 0", "from 1 to 1,024"),
        ("locate index -p A --max-hits 0", "from 1 to"),
        ("locate index -p A -o hits.bam", "only `moverb align` writes BAM"),
        ("align index reads --stats out.cram", "BAM and CRAM, with -o"),
        ("align index reads -o out.sam.gz", "gzip"),
        ("align index - -", "--interleaved"),
        ("align index reads mates --interleaved", "one file"),
        ("align index reads --report all --strata 1", "--report best"),
        ("align index reads mates --min-insert 2000", "larger than --max-insert"),
        ("align index reads mates --strand forward", "no proper pair"),
        ("align index reads --shard 0/2", "I from 1 to N"),
        ("align index reads --shard 3/2", "I from 1 to N"),
        ("align index reads -o out --stats ./out", "a file of its own"),
        ("align index reads --stats -", "a file of its own"),
        ("align index reads --stats /dev/stdout", "a file of its own"),
    ],
)
def test_bad_usage(command, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert exit_status(command.split()) == 2
    output, messages = capsys.readouterr()
    assert message in messages and not output and not list(tmp_path.iterdir())


def test_the_reference_page_names_every_command_and_option():
    page = (ROOT / "docs" / "commands.md").read_text()
    assert all(f"moverb {name}" in page for name in COMMANDS)
    spellings = {
        word for command in COMMANDS.values() for option in options_of(command) for word in option.opts
    }
    assert set(re.findall(r"(?<=[`\[])--?[A-Za-z][a-z0-9-]*", page)) == spellings | {"-h", "--help"}
