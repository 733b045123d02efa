"""The `moverb` command, and the one place where errors become messages and exit codes."""

import os
import signal
import sys
from typing import NoReturn

import click

from moverb_cli import __version__
from moverb_cli.commands.align import align
from moverb_cli.commands.build import build
from moverb_cli.commands.console import say
from moverb_cli.commands.count import count
from moverb_cli.commands.extract import extract
from moverb_cli.commands.info import info
from moverb_cli.commands.locate import locate
from moverb_cli.commands.scheme import scheme
from moverb_cli.errors import MoverbError

DONE, BAD_DATA, INTERRUPTED = 0, 1, 130


@click.group(
    commands=[build, count, locate, align, info, extract, scheme],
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


def _interrupt(signal_number: int, frame: object) -> NoReturn:
    # A second signal must not cut the clean-up short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _dispatch(arguments: list[str]) -> None:
    # Not `moverb.main`, which has its own ideas about interrupts and closed pipes.
    try:
        with moverb.make_context("moverb", arguments) as context:
            moverb.invoke(context)
    except click.exceptions.Exit:
        pass
    if sys.stdout:
        sys.stdout.flush()


def exit_status(arguments: list[str]) -> int:
    try:
        _dispatch(arguments)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except BrokenPipeError:
        return DONE
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except MoverbError as error:
        say(f"error: {error}")
    except MemoryError:
        say("error: out of memory; allow the job more, or use fewer threads")
    except OSError as error:
        say(f"error: {error.filename or 'input or output'}: {error.strerror or error}")
    else:
        return DONE
    return BAD_DATA


def run() -> NoReturn:
    # numpy's BLAS is never used here, and would start a spinning thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    # A worker may be deep in a kernel, which nothing but the end of the process can stop.
    os._exit(exit_status(sys.argv[1:]))
