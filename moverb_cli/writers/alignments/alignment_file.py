"""Where alignments go: straight to the output, or through samtools to be sorted or to become CRAM.

samtools takes BAM from a pipe while the search runs, and works in a scratch folder. Its results are then
copied to ordinary outputs, which appear whole or not at all.
"""

import errno
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import shown
from moverb_cli.streams.mapped import check_mapped_files
from moverb_cli.streams.output import Output, cannot_write, open_output, scratch_folder, undoing

LONGEST_IN_BAI = 2**29 - 1  # bases of a sequence
SORT_MEMORY, SORT_THREADS = 768 << 20, 4  # samtools' default, and a choice; the rest waits on disk
# With embed_ref, each slice holds the part of the reference that its reads and MD show. Picard reads
# neither version 3.1 nor a file without a reference, and does not work NM out.
_SAMTOOLS_FORMATS = {"sam": "sam", "bam": "bam", "cram": "cram,embed_ref=2,store_md=1,store_nm=1,version=3.0"}
_RESULT, _MESSAGES = "alignments", "messages"  # CRAM records its file's name
_COPY_SIZE = 1 << 23


class Layout(NamedTuple):
    format: str  # sam, bam, cram or paf
    is_sorted: bool

    @property
    def needs_samtools(self) -> bool:
        return self.is_sorted or self.format == "cram"

    @property
    def takes_bam(self) -> bool:
        """Whether the bytes given to `write` must be BAM, and not SAM."""
        return self.is_sorted or self.format in ("bam", "cram")


def format_of(path: str | None, otherwise: str = "sam") -> str:
    return next(
        (name for name in ("sam", "bam", "cram", "paf") if (path or "").lower().endswith(f".{name}")),
        otherwise,
    )


class AlignmentFile:
    """Takes the header and the records as they are."""

    def __init__(self, output: Output) -> None:
        self._output = output

    def write(self, buffer: Any) -> None:
        self._output.write(buffer)

    def finish(self) -> None:
        """Call it after the last `write`."""


class _SamtoolsFile(AlignmentFile):
    def __init__(self, results: dict[str, Output], folder: Path, arguments: list[str]) -> None:
        """`results` says where each file that samtools writes is to go."""
        super().__init__(results[_RESULT])
        self._results, self._folder = results, folder
        with open(folder / _MESSAGES, "wb") as messages:
            self._process = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("samtools_child.py"), *arguments],
                stdin=subprocess.PIPE,
                stdout=messages,
                stderr=messages,
                cwd=folder,
                env=os.environ | {"TMPDIR": str(folder), "REF_PATH": os.devnull},
            )
        assert self._process.stdin
        self._pipe = self._process.stdin

    def write(self, buffer: Any) -> None:
        try:
            self._pipe.write(buffer)
        except BrokenPipeError:
            raise self._failure() from None

    def finish(self) -> None:
        with suppress(BrokenPipeError):
            self._pipe.close()
        if self._process.wait():
            raise self._failure()
        for name, output in self._results.items():
            with open(self._folder / name, "rb") as file:
                while piece := file.read(_COPY_SIZE):
                    output.write(piece)

    def stop(self) -> None:
        """A signal handler may call it, so it takes none of the locks of `Popen` or of the pipe."""
        if self._process.returncode is None:
            with suppress(OSError):
                os.kill(self._process.pid, signal.SIGKILL)
                self._process.returncode = os.waitstatus_to_exitcode(os.waitpid(self._process.pid, 0)[1])

    def close(self) -> None:
        with suppress(OSError):
            self._pipe.close()

    def _failure(self) -> MoverbError:
        if (status := self._process.wait()) == -signal.SIGXFSZ:
            return cannot_write(self._output.label, OSError(errno.EFBIG, os.strerror(errno.EFBIG)))
        last_lines = (self._folder / _MESSAGES).read_bytes().strip().splitlines()[-1:]
        cause = shown(last_lines[0]) if last_lines else f"samtools ended with status {status}"
        return MoverbError(
            f"{self._output.label}: cannot write: {cause}; check the job's memory, and the room in "
            f"{shown(str(self._folder.parent))}"
        )


@contextmanager
def open_alignment_file(
    path: str | None, layout: Layout, inputs: Sequence[str], longest_sequence: int, threads: int
) -> Iterator[AlignmentFile]:
    """A sorted BAM or CRAM file gets an index beside it."""
    suffixes = {"sam": [], "bam": ["bai", "csi"], "cram": ["crai"]}[layout.format] if layout.is_sorted else []
    with ExitStack() as files:
        after_output = files.enter_context(ExitStack())
        output = files.enter_context(open_output(path, inputs))
        if not layout.needs_samtools:
            yield AlignmentFile(output)
            return
        is_indexed = suffixes and output.folder
        suffix = suffixes[-1 if longest_sequence > LONGEST_IN_BAI else 0] if is_indexed else None
        results = {_RESULT: output}
        if suffix:
            results[f"{_RESULT}.{suffix}"] = after_output.enter_context(
                open_output(f"{path}.{suffix}", inputs)
            )
        folder = Path(files.enter_context(scratch_folder(output)))
        file = _SamtoolsFile(results, folder, _samtools_arguments(layout, suffix, threads))
        files.callback(file.close)
        with undoing(file.stop):
            yield file
        check_mapped_files()
        for stale in suffixes if suffix else []:  # the new file must never lie beside an old index
            with suppress(OSError):
                os.unlink(f"{path}.{stale}")


def _samtools_arguments(layout: Layout, index_suffix: str | None, threads: int) -> list[str]:
    output = ["--no-PG", "-O", _SAMTOOLS_FORMATS[layout.format], "-o", _RESULT]
    if index_suffix:
        output[-1] += f"##idx##{_RESULT}.{index_suffix}"
        output.append("--write-index")
    if not layout.is_sorted:
        return ["view", *output, "-"]
    # CRAM's choice of codecs would depend on the timing of threads.
    threads = 1 if layout.format == "cram" else min(threads, SORT_THREADS)
    limits = ["-m", str(SORT_MEMORY // threads), "-@", str(threads * (threads > 1))]
    return ["sort", *output, "-T", "piece", *limits, "-"]
