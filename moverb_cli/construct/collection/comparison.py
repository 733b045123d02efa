"""An index against the user's files, whose records htslib parses, so that a fault in our parser shows."""

import hashlib
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pysam

from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import own_names, source_numbers
from moverb_cli.index.contents import Index
from moverb_cli.index.extraction import TextReader
from moverb_cli.readers.genomes.annotated import as_fasta
from moverb_cli.readers.genomes.references import whole_header_name
from moverb_cli.streams.display import input_label, quoted
from moverb_cli.streams.source import open_sources

_COMMENT_LINE = re.compile(rb"(?m)^[ \t]*(?:;.*|(?=>))")  # or the blanks ahead of a header
_DROPPED = b"-.~ \t"


class Comparison(NamedTuple):
    equal: int  # sequences
    unchecked: list[str]  # source files of which no sequence was among those given


def _records(path: str, alphabet: str) -> Iterator[tuple[bytes, bytes]]:
    """Headers and normalised letters. pysam needs a path, and knows only gzip and UTF-8: it gets a copy."""
    with open_sources([path]) as (source,), tempfile.NamedTemporaryFile(suffix=".fa") as copy:
        rest, has_records = b"", False
        for chunk in as_fasta(source)[1].chunks:
            ended, line_feed, begun = chunk.rpartition(b"\n")
            if line_feed:
                lines, rest = _COMMENT_LINE.sub(b"", rest + ended + line_feed), b""
                lines = lines if has_records else lines.lstrip()
                has_records |= bool(lines)
                copy.write(lines.decode("latin-1").encode())
            rest += begun
        copy.flush()
        try:
            with pysam.FastxFile(copy.name) as records:
                for record in records:
                    if letters := (record.sequence or "").encode("latin-1").translate(None, _DROPPED).upper():
                        header = f"{record.name} {record.comment or ''}".encode("latin-1").strip()
                        yield header, letters.replace(b"U", b"T") if alphabet == "dna" else letters
        except ValueError:  # it took a line that starts with + for FASTQ's
            raise MoverbError(f"{input_label(path)}: this is not valid FASTA; check the file") from None


def compare(index: Index, paths: Sequence[str]) -> Comparison:
    """Every record must be in the index, and no source file may be there only in part."""
    names = index.sequence_names()
    sources = source_numbers(index.sources)
    reader = TextReader(index, read_ahead=True)
    digests = [reader.digest(number, "sha256") for number in range(len(names))]
    unmatched: dict[tuple[bytes, bytes], list[int]] = defaultdict(list)  # by name and digest
    for number, own_name in enumerate(own_names(index.sequences, index.genomes)):
        for name in {own_name, names[number]}:
            unmatched[name, digests[number]].append(number)
    known_names = {name for name, _ in unmatched}
    source_paths = [os.path.abspath(source.path) for source in index.sources]
    known_paths = set(source_paths)
    is_checked = np.zeros(len(names), bool)
    for path in paths:
        absolute = os.path.abspath(path)
        records = [
            (header, hashlib.sha256(letters).hexdigest().encode())
            for header, letters in _records(path, index.alphabet)
        ]
        options = []
        for header, digest in records:
            possible = whole_header_name(header), *header.split()[:1]
            spellings = [name for name in possible if name in known_names]
            numbers = unmatched.get((spellings[0], digest), []) if spellings else []
            if path != "-" and absolute in known_paths:
                numbers = [number for number in numbers if source_paths[sources[number]] == absolute]
            if not numbers:
                fault = "has other letters in the index" if spellings else "is not in the index"
                raise MoverbError(
                    f"{input_label(path)}: {quoted(header)} {fault}; remake it with `moverb build`"
                )
            options.append(np.array(numbers))
        # Genomes may have equal contigs. The file stands for the source that has most of its records left.
        votes = np.zeros(len(source_paths), np.int64)
        for equals in options:
            votes[sources[equals]] += ~is_checked[equals]
        for equals in options:
            is_checked[equals[np.argmax(np.where(is_checked[equals], -1, votes[sources[equals]]))]] = True
    checked_of_source = np.bincount(sources, is_checked)
    for number in np.flatnonzero(~is_checked & (checked_of_source[sources] > 0))[:1]:
        raise MoverbError(
            f"{input_label(index.sources[sources[number]].path)} gave the index {quoted(names[number])}, "
            "which the files lack; check that they are whole, or remake the index with `moverb build`"
        )
    if not is_checked.any():
        raise MoverbError(f"{input_label(paths[0])}: no sequence to compare; check that the file is whole")
    unchecked = [index.sources[source].path for source in np.flatnonzero(checked_of_source == 0)]
    return Comparison(int(is_checked.sum()), unchecked)
