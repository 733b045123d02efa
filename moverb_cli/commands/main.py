"""The `moverb` command, and the one place where errors become messages and exit codes."""

import os
import sys
from contextlib import suppress
from typing import NoReturn

import click

from moverb_cli import __version__
from moverb_cli.api.reporting import explained
from moverb_cli.commands.abundance import abundance
from moverb_cli.commands.align import align
from moverb_cli.commands.assign import assign
from moverb_cli.commands.build import build
from moverb_cli.commands.compile import compile_kernels
from moverb_cli.commands.consensus import consensus
from moverb_cli.commands.console import say
from moverb_cli.commands.count import count
from moverb_cli.commands.extract import extract
from moverb_cli.commands.info import info
from moverb_cli.commands.locate import locate
from moverb_cli.commands.pcr import pcr
from moverb_cli.commands.scheme import scheme
from moverb_cli.commands.stopping import BAD_DATA, handle_signals
from moverb_cli.errors import MoverbError
from moverb_cli.streams.mapped import watching_mapped_files
from moverb_cli.streams.output import outliving_closed_pipes

DONE = 0
_COMPLETION = "_MOVERB_COMPLETE"
_NOT_PATHS = "SEQ", "LINE", "I/N", "N", "K", "F", "NAME", "A,B,O,E,L"


@click.group(
    commands=[
        build,
        count,
        locate,
        pcr,
        align,
        consensus,
        assign,
        abundance,
        info,
        extract,
        scheme,
        compile_kernels,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="moverb")
def moverb() -> None:
    """Lossless read alignment against collections of similar genomes.

    \b
    Example:
      moverb build genomes.fa -o genomes.moverb
      moverb align genomes.moverb reads.fq.gz -o reads.bam
    """


def _complete(instruction: str) -> int:
    """Answer the shell's completion, which offers file names only for parameters that are paths."""
    from click.shell_completion import shell_complete

    commands: list[click.Command] = [moverb]
    for command in commands:
        commands += getattr(command, "commands", {}).values()
        for parameter in command.params:
            if parameter.type is click.STRING and parameter.metavar not in _NOT_PATHS:
                parameter.type = click.Path(file_okay=parameter.metavar != "DIR")
    return shell_complete(moverb, {}, "moverb", _COMPLETION, instruction)


def _dispatch(arguments: list[str]) -> None:
    # Not `moverb.main`, which has its own ideas about interrupts and closed pipes.
    try:
        with (
            watching_mapped_files(),
            outliving_closed_pipes(lambda message: say(f"warning: {message}")),
            moverb.make_context("moverb", arguments) as context,
        ):
            moverb.invoke(context)
    except click.exceptions.Exit:
        pass
    if sys.stdout:
        sys.stdout.flush()


def exit_status(arguments: list[str]) -> int:
    try:
        _dispatch(arguments)
    except click.ClickException as error:
        if sys.stderr:
            with suppress(OSError):
                error.show()
        return error.exit_code
    except BrokenPipeError:
        return DONE
    except MoverbError as error:
        say(f"error: {error}")
    except (MemoryError, OSError, ImportError) as error:
        say(f"error: {explained(error)}")
    else:
        return DONE
    return BAD_DATA


def run() -> NoReturn:
    if instruction := os.environ.get(_COMPLETION):
        sys.exit(_complete(instruction))
    handle_signals()
    if os.environ.pop("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        say("warning: NUMBA_DISABLE_JIT is ignored, since moverb runs only as compiled code")
    # A worker may be deep in a kernel, which nothing but the end of the process can stop.
    os._exit(exit_status(sys.argv[1:]))
