"""SAM, BAM and CRAM input. pysam reads it from a pipe that a thread fills, so any source will do."""

import os
import re
import sys
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext, suppress
from itertools import chain, islice
from typing import Any

from moverb_cli.errors import MoverbError
from moverb_cli.streams.source import Source, with_line_feeds
from moverb_cli.streams.threads import SharedChange, on_stop, start_thread, write_all

_FORMATS = {
    "BAM": rb"BAM\x01",
    "CRAM": rb"CRAM[\x01-\x04]",
    "SAM": rb"@(HD|SQ|RG|PG)\t[A-Za-z][A-Za-z0-9]:|@CO\t"
    rb"|[!-?A-~]+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)",
}
_STAND_IN_HEADER = b"@SQ\tSN:none\tLN:1\n"  # htslib reads no mapped record without such a line
_CRAM_END, _CRAM_END_SIZE = b"\xe0EOF", 38  # the mark in the last container, and that container's size
_ANY_BYTES = "surrogateescape"  # headers and tags need not be UTF-8
_FLOAT_TAG = re.compile(r"(?<![^\t])([A-Za-z][A-Za-z0-9]):(f:|B:f,)[^\t]*")
_REMEDY = "copy or download the file again"


def alignment_format(start: bytes) -> str | None:
    """The format of a stream that begins so, once it is decompressed."""
    return next((name for name, magic in _FORMATS.items() if re.match(magic, start.lstrip())), None)


class AlignmentStream:
    def __init__(self, source: Source, start: bytes) -> None:
        import pysam  # slow to load

        self.label, chunks = source
        self._format = alignment_format(start)
        self._failure: Exception | None = None
        if self._format == "CRAM":
            chunks = self._checking_cram_end(chunks)
        elif self._format == "SAM":
            header = [] if start.lstrip().startswith(b"@") else [_STAND_IN_HEADER]
            chunks = chain(header, _trimmed_lines(chunks))
        self._closing = ExitStack()
        self._closing.enter_context(_htslib_settings())
        on_stop(close=self.close)
        reading, writing = os.pipe()
        with open(reading, "rb", 0) as pipe:
            start_thread(lambda: self._feed(chunks, writing), "moverb htslib")
            try:
                self._file = pysam.AlignmentFile(pipe, check_sq=False)
                self._closing.callback(self._file.close)
                self.header = str(self._file.header).encode(errors=_ANY_BYTES).splitlines()
            except (OSError, ValueError):
                self.close()
                raise self._fault("its header") from None

    def records(self) -> Iterator[bytes]:
        """Each as a line of SAM."""
        count = 0
        try:
            records = self._file.fetch(until_eof=True)
            with _silence() if self._format == "CRAM" else nullcontext():
                first = list(islice(records, 1))
            for record in chain(first, records):
                yield _as_line(record).encode(errors=_ANY_BYTES)
                count += 1
        except (OSError, ValueError):
            raise self._fault(f"record {count + 1}") from None
        finally:
            self.close()
        if self._failure:
            raise self._failure

    def close(self) -> None:
        with suppress(OSError):
            self._closing.close()

    def _feed(self, chunks: Iterator[bytes], descriptor: int) -> None:
        try:
            for chunk in chunks:
                write_all(descriptor, chunk)
        except BrokenPipeError:
            pass
        except Exception as error:  # it is in place before htslib sees the pipe's end
            self._failure = error
        finally:
            os.close(descriptor)

    def _checking_cram_end(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """htslib takes a file that stops between two containers for whole."""
        tail = b""
        for chunk in chunks:
            tail = (tail + chunk[-_CRAM_END_SIZE:])[-_CRAM_END_SIZE:]
            yield chunk
        if _CRAM_END not in tail:
            raise MoverbError(
                f"{self.label}: the CRAM data is truncated: its end marker is missing; {_REMEDY}"
            )

    def _fault(self, where: str) -> Exception:
        cause = f"the {self._format} data is damaged or cut short at {where}; {_REMEDY}"
        if self._format == "CRAM":
            cause = (
                f"the CRAM data cannot be decoded at {where}: its reference is not on this machine, or the "
                "file is damaged; pipe it from `samtools view -u -T REFERENCE.fa`"
            )
        return self._failure or MoverbError(f"{self.label}: {cause}")


def _as_line(record: Any) -> str:
    """As SAM. htslib cuts floats to six digits, so they are spelled again."""
    line: str = record.to_string()
    if ":f" not in line:
        return line

    def respelled(tag: re.Match[str]) -> str:
        value = record.get_tag(tag[1])
        if not isinstance(value, float) and getattr(value, "typecode", "") != "f":  # the name is repeated
            return tag[0]
        return f"{tag[1]}:{tag[2]}" + ",".join(map(_exact, [value] if isinstance(value, float) else value))

    fields = line.split("\t", 11)
    return "\t".join([*fields[:11], *(_FLOAT_TAG.sub(respelled, tags) for tags in fields[11:])])


def _exact(value: float) -> str:
    """A single-precision number in the fewest digits that give it back, even if a parser rounds twice."""
    for digits in (6, 7, 8):
        read_back = float(text := f"{value:.{digits}g}")
        if array("f", [read_back * (1 - 1e-14), read_back * (1 + 1e-14)]).count(value) == 2:
            return text
    return f"{value:.9g}"


def _trimmed_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """htslib refuses blank lines, and blanks at a line's end."""
    rest = b""
    for chunk in with_line_feeds(chunks):
        *lines, rest = (rest + chunk).split(b"\n")
        yield b"".join(line + b"\n" for line in map(bytes.rstrip, lines) if line)


@SharedChange
def _silence() -> Iterator[None]:
    """Whatever its verbosity, htslib prints a line of its own about a reference that it cannot find."""
    with ExitStack() as stack:
        if sys.stderr:
            saved = os.dup(2)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 2)
            os.dup2(stack.enter_context(open(os.devnull, "wb")).fileno(), 2)
        yield


@SharedChange
def _htslib_settings() -> Iterator[None]:
    """htslib would print its complaints, and download a CRAM file's reference from any server in REF_PATH."""
    import pysam

    with ExitStack() as undo:
        undo.callback(pysam.set_verbosity, pysam.set_verbosity(0))
        undo.callback(pysam.set_encoding_error_handler, pysam.set_encoding_error_handler(_ANY_BYTES))
        if "REF_PATH" in os.environ:
            undo.callback(os.environ.update, REF_PATH=os.environ["REF_PATH"])
        undo.callback(os.environ.pop, "REF_PATH", None)
        entries = re.findall(r"(?:URL=)?\w+://[^:/]*(?::\d+)?[^:]*|[^:]+", os.environ.get("REF_PATH", ""))
        os.environ["REF_PATH"] = ":".join(entry for entry in entries if "://" not in entry) or os.devnull
        yield
