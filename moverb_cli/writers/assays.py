"""What `moverb pcr` writes for each assay: its products as BED or FASTA, or its lines of the summary."""

from collections.abc import Iterator, Sequence

import numpy as np

from moverb_cli.analysis.pcr.pcr import Reaction, Tally
from moverb_cli.index.catalogue import Grouping
from moverb_cli.index.circles import letters_around
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.readers.letters import reverse_complement
from moverb_cli.readers.patterns.oligos import Assay
from moverb_cli.writers.columns import NO_VALUE, Columns
from moverb_cli.writers.text import CHUNK_BYTES

_STRANDS = (b"+", b"-")


class ProductBed:
    """The probe has a column if any assay has a probe."""

    def __init__(self, index: Index, assays: Sequence[Assay]) -> None:
        self._starts = index.sequences.starts
        self._oligos = max(len(assay.oligos) for assay in assays)
        bed = index.sequence_names(), None, None, [assay.name for assay in assays], None, _STRANDS
        self._columns = Columns(*bed, index.genomes.names, *[None] * self._oligos)

    def lines(self, number: int, reaction: Reaction) -> Iterator[Array]:
        found = reaction.products
        assert found is not None
        start = self._starts[found.sequence]
        errors = [sites.errors[used] for sites, used in zip(reaction.sites, found.sites.T, strict=True)]
        bed = found.sequence, found.begin - start, found.end - start, number, found.errors, found.is_reverse
        return self._columns.lines(*bed, found.genome, *errors, *[NO_VALUE] * (self._oligos - len(errors)))


class ProductFasta:
    """A product runs from its forward primer to its reverse primer, in the genome's letters."""

    def __init__(self, index: Index) -> None:
        self._index, self._names = index, index.sequence_names()

    def lines(self, number: int, reaction: Reaction) -> Iterator[bytes]:
        index, found, text = self._index, reaction.products, bytearray()
        assert found is not None
        assay = b"_".join(reaction.assay.name.split())
        starts = index.sequences.starts[found.sequence]
        rows = np.column_stack(
            [found.begin, found.end, starts, found.is_reverse, found.errors, found.sequence, found.genome]
        )
        for begin, end, start, is_reverse, errors, sequence, genome in map(np.ndarray.tolist, rows):
            stop = int(index.sequences.starts[sequence + 1]) - 1
            letters = letters_around(index.text, start, stop, begin, end).tobytes()
            text += b">%b:%d-%d|%b " % (self._names[sequence], begin - start + 1, end - start, assay)
            genome_name, strand = index.genomes.names[genome], _STRANDS[is_reverse]
            text += b"genome=%b strand=%b errors=%d\n" % (genome_name, strand, errors)
            text += (reverse_complement(letters) if is_reverse else letters) + b"\n"
            if len(text) >= CHUNK_BYTES:
                yield bytes(text)
                text.clear()
        yield bytes(text)


class SummaryTable:
    def __init__(self, assays: Sequence[Assay], groups: Grouping, by: str) -> None:
        self.header = "\t".join(["assay", by, *Tally._fields]).encode() + b"\n"
        self._columns = Columns([assay.name for assay in assays], groups.names, *[None] * len(Tally._fields))

    def lines(self, number: int, tally: Tally) -> Iterator[Array]:
        return self._columns.lines(number, np.arange(len(tally.genomes)), *tally)
