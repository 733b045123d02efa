"""Which sequences of a build are its reference: a file's, a named genome's, or an input index's own."""

import difflib
import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from moverb_cli.construct.collection.collection import Collection, Listener, is_index
from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import Catalogue, own_names, source_numbers
from moverb_cli.index.contents import Index
from moverb_cli.index.reference import lifted_shares, reference_names
from moverb_cli.jit import Array
from moverb_cli.readers.genomes.fasta import SequenceChunk
from moverb_cli.readers.genomes.genome_names import GenomeFile, Rule, as_genome_name
from moverb_cli.readers.genomes.inputs import Input
from moverb_cli.readers.genomes.references import ReferenceReader
from moverb_cli.streams.display import input_label, quoted

LOW_LIFTED_SHARE = 0.5  # of a genome's letters; a choice of when to warn


class Chosen(NamedTuple):
    sequences: Array  # their numbers in the collection, in the reference's order
    names: list[bytes]


def _digested(chunks: Iterable[SequenceChunk], digests: list[bytes]) -> Iterator[SequenceChunk]:
    """Pass the chunks on, and note each sequence's digest."""
    digest: Any = None
    for chunk in chunks:
        for number, letters in enumerate(np.split(chunk.letters, chunk.starts)):
            if number:
                digests += [digest.digest()] if digest else []
                digest = hashlib.sha256()
            if len(letters):
                digest.update(letters.data)
        yield chunk
    digests += [digest.digest()] if digest else []


def is_file(reference: str) -> bool:
    return reference == "-" or (os.path.exists(reference) and not os.path.isdir(reference))


class ReferenceChoice:
    """Read the collection through `chunks`. Then `choose` sets `chosen`, if there is to be a reference."""

    def __init__(self, collection: Collection, given: str | None, locate: str, listener: Listener) -> None:
        self._collection, self._given, self._listener = collection, given, listener
        self._inherited = {
            path: index.reference for path, index in collection.indexes.items() if index.reference
        }
        self.chosen: Chosen | None = None
        if locate == "none" and given is not None:
            raise MoverbError(
                "--reference serves `align --lift`, which --locate none rules out; drop one of them"
            )
        if locate == "none" and self._inherited:
            label = input_label(next(iter(self._inherited)))
            listener.note(f"dropping the reference of {label}, since --locate none rules out `align --lift`")
            self._inherited.clear()
        if given is not None and collection.alphabet != "dna":
            raise MoverbError(f"--reference needs DNA, and this build has the alphabet {collection.alphabet}")
        if given is not None and is_index(given):
            raise MoverbError(
                f"{input_label(given)}: this is an index; --reference takes FASTA or a genome's name"
            )
        if given is None and len(self._inherited) > 1:
            labels = " and ".join(map(input_label, list(self._inherited)[:2]))
            raise MoverbError(f"{labels} each have a reference; choose one with --reference")

    def chunks(self) -> Iterator[SequenceChunk]:
        if self._given is None or not is_file(self._given):
            yield from self._collection.chunks()
            return
        reader, wanted, digests = ReferenceReader("dna"), list[bytes](), list[bytes]()
        own_chunks = list(_digested(reader.chunks(Input(self._given)), wanted))
        if not wanted:
            raise MoverbError(
                f"{input_label(self._given)}: the reference has no bases; check that it is complete"
            )
        yield from _digested(self._collection.chunks(), digests)
        if digests == wanted:
            self._collection.make_one_genome()
        numbers = self._find(wanted, reader.names, digests)
        if numbers is None:
            numbers = list(range(len(digests), len(digests) + len(wanted)))
            self._collection.add(GenomeFile(self._given, Rule.FILE, reader.names), reader)
            reader.report(self._listener.warn, self._listener.note)
            yield from own_chunks
        self._collection.mark_circular([numbers[number] for number in reader.circular])
        self.chosen = Chosen(np.array(numbers), reader.names)

    def _find(self, wanted: list[bytes], names: list[bytes], digests: list[bytes]) -> list[int] | None:
        """The sequences of a genome, or else of an input file, that has just these; best with their names."""
        catalogue, found = self._collection.names()[0], []
        known_names = own_names(catalogue.sequences, catalogue.genomes)
        for owners in (catalogue.genomes.of_sequence, source_numbers(catalogue.sources)):
            members: dict[int, dict[bytes, list[int]]] = defaultdict(lambda: defaultdict(list))
            for number in np.flatnonzero(np.bincount(owners)[owners] == len(wanted)).tolist():
                members[owners[number]][digests[number]].append(number)
            for of_digest in members.values():
                numbers = [of_digest[digest].pop(0) for digest in wanted if of_digest[digest]]
                found += [numbers] if len(numbers) == len(wanted) else []
        return min(found, key=lambda numbers: [known_names[i] for i in numbers] != names, default=None)

    def choose(self, catalogue: Catalogue) -> None:
        if self.chosen is None and self._given is not None:
            genome = self._genome_named(self._given, catalogue)
            numbers = np.flatnonzero(catalogue.genomes.of_sequence == genome)
            names = own_names(catalogue.sequences, catalogue.genomes)
            self.chosen = Chosen(numbers, [names[number] for number in numbers])
        elif self.chosen is None and self._inherited:
            ((path, reference),) = self._inherited.items()
            self._listener.note(f"keeping the reference of {input_label(path)}; --reference chooses another")
            first = self._collection.first_sequences[path]
            self.chosen = Chosen(reference.sequences + first, reference_names(reference))

    @staticmethod
    def _genome_named(given: str, catalogue: Catalogue) -> int:
        name, names = as_genome_name(os.fsencode(given)), catalogue.genomes.names
        if name in names:
            return names.index(name)
        lowered = {os.fsdecode(known).lower(): known for known in names}
        nearest = lowered[difflib.get_close_matches(os.fsdecode(name).lower(), lowered, 1, 0)[0]]
        raise MoverbError(
            f"--reference {quoted(os.fsencode(given))} is neither a file nor a genome of this build; "
            f"give a FASTA file, or a name such as {quoted(nearest)}"
        )


def report_lifting(index: Index, listener: Listener) -> None:
    assert index.reference is not None
    shares, names = lifted_shares(index.reference, index.sequences, index.genomes), index.genomes.names
    name = names[index.genomes.of_sequence[index.reference.sequences[0]]]
    listener.note(
        f"the reference is {quoted(name)}; {np.median(shares):.1%} of the median genome lifts to it"
    )
    if poor := int((shares < LOW_LIFTED_SHARE).sum()):
        worst = ", ".join(f"{quoted(names[i])} ({shares[i]:.0%})" for i in np.argsort(shares)[: min(poor, 3)])
        more = f" and {poor - 3:,} more, which `info --genomes` shows" if poor > 3 else ""
        listener.warn(
            f"under half lifts to the reference of {worst}{more}; --lift leaves reads from the rest unmapped"
        )
