"""Reference files, one after another: their letters, their sequences' own names, and what is odd in them."""

import os
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.readers.genomes.annotated import as_fasta
from moverb_cli.readers.genomes.fasta import Findings, SequenceChunk, fasta_chunks, first_word
from moverb_cli.readers.genomes.inputs import Input
from moverb_cli.streams.display import as_field, quoted
from moverb_cli.streams.source import Source, open_sources

# Section 1.2.1 of the SAM specification, for names that each follow a line feed.
_NOT_SAM_NAME = re.compile(rb"[^\n0-9A-Za-z!#$%&*+./:;=?@^_|~-]|\n[*=]")
_CIRCULAR_MARK = re.compile(rb"(?i)(?<![a-z])(?:circular=true|topology ?= ?circular)(?![a-z])")
_BLANKS_AS_UNDERSCORES = bytes.maketrans(bytes(range(33)), b"_" * 33)


def whole_header_name(header: bytes) -> bytes:
    return header.translate(_BLANKS_AS_UNDERSCORES)


def _first_and_more(remarks: Sequence[str]) -> str:
    return remarks[0] + (f", and {len(remarks) - 1:,} more like it" if len(remarks) > 1 else "")


class ReferenceReader:
    """The public attributes describe the file that was last read to its end."""

    def __init__(self, alphabet: str) -> None:
        self.names: list[bytes] = []
        self.headers: list[bytes] = []
        self.circular: list[int] = []  # the numbers of the sequences that are marked so
        self.format = ""
        self._alphabet = alphabet
        self._skipped: list[str] = []
        self._gapped: list[str] = []
        self._annotations: list[str] = []  # files of a folder that have no sequence
        self._renamed = self._odd_name = ""

    def chunks(self, file: Input) -> Iterator[SequenceChunk]:
        findings, circular = Findings(), set[bytes]()
        with open_sources([file.path]) as (source,):
            if self._alphabet == "bytes":
                self.format, self.names = "bytes", []
                yield from self._byte_chunks(source, file.path)
            else:
                self.format, text = as_fasta(source, circular)
                yield from fasta_chunks(text, self._alphabet, findings)
                self.names = self._own_names(findings.headers, source.label)
        if file.annotation:
            with open_sources([file.annotation]) as (annotation,):
                deque(as_fasta(annotation, circular)[1].chunks, maxlen=0)  # read only for its marks
        self.headers = findings.headers or self.names
        self.circular = [
            number
            for number, header in enumerate(findings.headers)
            if (b"=" in header and _CIRCULAR_MARK.search(header))
            or (circular and first_word(header) in circular)
        ]
        self._take_note(file, source.label, findings)

    def _byte_chunks(self, source: Source, path: str) -> Iterator[SequenceChunk]:
        for chunk in source.chunks:
            starts = np.zeros(1 - len(self.names), np.int64)
            yield SequenceChunk(np.frombuffer(chunk, np.uint8).copy(), starts)
            self.names = [as_field(os.fsencode(path))]

    def _own_names(self, headers: list[bytes], label: str) -> list[bytes]:
        """The first word of each header, or all of it where that word is not enough."""
        names = [first_word(header) for header in headers]
        if len(set(names)) == len(names):
            return names
        uses = Counter(names)
        shared = next(name for name in names if uses[name] > 1)
        self._renamed = self._renamed or f"{label}: several headers start with {quoted(shared)}"
        pairs = zip(names, headers, strict=True)
        names = [whole_header_name(header) if uses[name] > 1 else name for name, header in pairs]
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise MoverbError(f"{label}: the sequence name {quoted(name)} is already used there; rename one")
        return names

    def _take_note(self, file: Input, label: str, findings: Findings) -> None:
        if not self.names and self.format in ("GenBank", "GFF3"):
            part = "ORIGIN" if self.format == "GenBank" else "##FASTA"
            if not file.in_folder:
                raise MoverbError(
                    f"{label}: this {self.format} file has no sequence, which would follow {part}; "
                    "give the genome's FASTA instead"
                )
            self._annotations.append(f"passed over {label}, which has annotations but no sequence")
            return
        self._skipped += [
            f"{label}: skipped the sequence {quoted(n)}, which is empty" for n in findings.empty
        ]
        if not self.names and not findings.empty:
            self._skipped.append(f"{label}: skipped the file, which is empty")
        if findings.gaps:
            self._gapped.append(f"{label}: dropped {findings.gaps:,} gap characters")
        is_checked = self._alphabet == "dna" and not self._odd_name
        if is_checked and _NOT_SAM_NAME.search(b"\n".join([b"", *self.names])):
            name = next(name for name in self.names if _NOT_SAM_NAME.search(b"\n" + name))
            self._odd_name = f"{label}: the sequence name {quoted(name)}"

    def report(self, warn: Callable[[str], None], note: Callable[[str], None]) -> None:
        """One line for each kind of oddity, however many files have it."""
        if self._annotations:
            note(_first_and_more(self._annotations))
        if self._renamed:
            note(f"{self._renamed}, so such sequences are named by the whole header, with _ for a blank")
        if self._skipped:
            warn(_first_and_more(self._skipped))
        if self._gapped:
            warn(f"{_first_and_more(self._gapped)}; positions leave the gaps out")
        if self._odd_name:
            warn(f"{self._odd_name} has characters that SAM does not allow; other tools may refuse it")
