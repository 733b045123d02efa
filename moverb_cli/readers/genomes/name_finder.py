"""Which genome or sequence a user means by a name in a table or a list."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from moverb_cli.readers.delimited import as_bytes, trimmed
from moverb_cli.readers.genomes.genome_names import as_genome_name, stem_of

_ACCESSION = re.compile(rb"GC[AF]_\d{9}\.\d+(?=_)")
_PANSN_PREFIX = re.compile(rb"^[^#]+#[^#]+#(?=.)")


class Way(IntEnum):
    """How a cell fits, from the surest way to the least sure."""

    NAME = 0  # as the index has it, as a file's name, or as the accession that starts NCBI's file name
    HEADER = 1  # the whole header, its first word, or one of its fields between `|`
    FIRST_WORD = 2  # the cell's first word is the name, and the rest of the header is not known
    NONE = 3


class Fit(NamedTuple):
    numbers: Sequence[int]
    way: Way


def _keys(name: bytes) -> set[bytes]:
    """As a cell would spell it, whichever encoding the name has."""
    spellings = (trimmed(name.decode(encoding, "surrogateescape")) for encoding in ("cp1252", "utf-8"))
    return {as_genome_name(as_bytes(spelling)) for spelling in spellings if spelling}


class NameFinder:
    """`headers` has the FASTA header of each name for which it is known. An index does not keep them."""

    def __init__(self, names: Sequence[bytes], headers: Mapping[int, bytes]) -> None:
        self.names, self._headers = names, headers
        accessions = [(found[0], i) for i, name in enumerate(names) if (found := _ACCESSION.match(name))]
        uses = Counter(accession for accession, _ in accessions)
        self._numbers = {accession: number for accession, number in accessions if uses[accession] == 1}
        self._numbers |= {key: number for number, name in enumerate(names) for key in _keys(name)}

    @cached_property
    def _by_header(self) -> dict[bytes, list[int]]:
        numbers = defaultdict(list)
        for number, name in enumerate(self.names):
            header = self._headers.get(number) or _PANSN_PREFIX.sub(b"", name)
            word = header.split(None, 1)[0]
            for key in set().union(*map(_keys, {header, word, *header.split(b"|"), *word.split(b"|")})):
                numbers[key].append(number)
        return numbers

    def exactly(self, cell: str) -> int | None:
        typed = as_bytes(cell.removeprefix(">"))
        if (number := self._numbers.get(as_genome_name(typed))) is not None:
            return number
        return self._numbers.get(as_genome_name(stem_of(os.path.basename(typed))))

    def find(self, cell: str) -> Fit:
        if (number := self.exactly(cell)) is not None:
            return Fit([number], Way.NAME)
        typed = as_bytes(cell.removeprefix(">"))
        if numbers := self._by_header.get(as_genome_name(typed)):
            return Fit(numbers, Way.HEADER)
        number = self._numbers.get(as_genome_name(typed.partition(b" ")[0]))
        if number is not None and number not in self._headers:
            return Fit([number], Way.FIRST_WORD)
        return Fit([], Way.NONE)
