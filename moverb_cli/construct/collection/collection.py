"""The inputs of a build, files and indexes alike, as one stream of letters and one catalogue."""

import os
import stat
from collections import ChainMap
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Protocol

import numpy as np

from moverb_cli.construct.collection.genome_table import refuse_merging, regrouped, report_table, stored_moves
from moverb_cli.construct.collection.topology import Topology, listed_sequences
from moverb_cli.construct.convert import from_format_1
from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import NO_GROUP, Catalogue, catalogue_of, genome_files, names_of
from moverb_cli.index.contents import Index
from moverb_cli.index.extraction import TextReader
from moverb_cli.index.storage.file import MAGIC, open_index
from moverb_cli.jit import Array
from moverb_cli.readers.genomes.fasta import SequenceChunk
from moverb_cli.readers.genomes.genome_names import (
    GenomeFile,
    Rule,
    as_genome_name,
    rule_of_single_file,
    stem_of,
)
from moverb_cli.readers.genomes.inputs import Input, files_of
from moverb_cli.readers.genomes.name_finder import NameFinder
from moverb_cli.readers.genomes.references import ReferenceReader
from moverb_cli.readers.groups import GroupTable, Labelling, label_genomes
from moverb_cli.streams.display import input_label, quoted

SMALLEST_CHUNK = 1 << 18  # letters; a choice, for the reason that `joined_chunks` gives


class Listener(Protocol):
    def warn(self, message: str) -> None: ...
    def note(self, message: str) -> None: ...


def is_index(path: str) -> bool:
    """Only a regular file can be looked into and then read from its start."""
    with suppress(OSError):  # its reader reports an input that cannot be read
        if stat.S_ISREG(os.stat(0 if path == "-" else path).st_mode):
            with open(0 if path == "-" else path, "rb", 0, closefd=path != "-") as file:
                return os.pread(file.fileno(), len(MAGIC), 0) == MAGIC
    return False


def _index_chunks(index: Index) -> Iterator[SequenceChunk]:
    starts = index.sequences.starts
    begin = int(starts[0])
    for piece in TextReader(index, read_ahead=True).pieces(begin, int(starts[-1]) - 1):
        end = begin + len(piece)
        separators = starts[slice(*np.searchsorted(starts, (begin + 1, end + 1)))] - 1 - begin
        firsts = starts[slice(*np.searchsorted(starts, (begin, end)))] - begin
        if len(letters := np.delete(piece, separators)):
            yield SequenceChunk(letters, firsts - np.searchsorted(separators, firsts))
        begin = end


def joined_chunks(chunks: Iterator[SequenceChunk]) -> Iterator[SequenceChunk]:
    """Each chunk costs the builder a thread and several calls, which would outweigh a small file."""
    letters, starts, size = [], [], 0
    for chunk in chain(chunks, [None]):
        if chunk:
            letters.append(chunk.letters)
            starts.append(chunk.starts + size)
            size += len(chunk.letters)
        if size >= (SMALLEST_CHUNK if chunk else 1):
            joined = letters[0] if len(letters) == 1 else np.concatenate(letters)
            yield SequenceChunk(joined, np.concatenate(starts))
            letters, starts, size = [], [], 0


class Collection:
    """`alphabet` None takes an input index's, or else DNA. `division` is `--genomes`; None is its default."""

    def __init__(
        self,
        inputs: Sequence[Input],
        alphabet: str | None,
        division: Rule | GroupTable | None,
        listener: Listener,
        topology: Topology = Topology(),  # noqa: B008
    ) -> None:
        paths = [given.path for given in inputs if is_index(given.path)]
        self.indexes = {path: open_index(path, from_format_1) for path in paths}
        self.alphabet = alphabet or next((index.alphabet for index in self.indexes.values()), "dna")
        self.inputs = files_of(inputs, self.alphabet, listener.note)
        self._rule = division if isinstance(division, Rule) else None
        self._table = division if isinstance(division, GroupTable) else None
        self._listener, self._topology = listener, topology
        self._files: list[GenomeFile] = []
        self._groups: list[bytes] = []  # of each sequence, as its index has it
        self._levels: dict[int, bytes] = {}  # likewise
        self._headers: dict[int, bytes] = {}  # of the sequences that come from files
        self._marked: list[int] = []  # the sequences that their inputs call circular
        self.circular: Array = np.empty(0, np.int64)  # those that are, once `catalogue` has been called
        self.first_sequences: dict[str, int] = {}  # the number of each input index's first
        self._check_inputs()

    def _check_inputs(self) -> None:
        given_names = {given.name for given in self.inputs}
        for given in self.inputs:
            label, index = input_label(given.path), self.indexes.get(given.path)
            if given.name and given.rule is None and (index or self._rule not in (None, Rule.FILE)):
                raise MoverbError(f"{label}: the list names it as one genome, which it is not; drop the name")
            if index and index.alphabet != self.alphabet:
                raise MoverbError(
                    f"{label}: the index has the alphabet {index.alphabet}, and this build {self.alphabet}; "
                    "one index holds one alphabet, so build them apart"
                )
            if index and (used := given_names.intersection(index.genomes.names)):
                raise MoverbError(f"{label}: it already has a genome {quoted(min(used))}; rename the new one")

    def chunks(self) -> Iterator[SequenceChunk]:
        return joined_chunks(self._read())

    def _read(self) -> Iterator[SequenceChunk]:
        reader = ReferenceReader(self.alphabet)
        for given in self.inputs:
            if index := self.indexes.get(given.path):
                self.first_sequences[given.path] = len(self._groups)
                self._add_index(index)
                yield from _index_chunks(index)
                continue
            yield from reader.chunks(given if self._needs_marks else given._replace(annotation=""))
            if reader.names:
                file = GenomeFile(given.path, self._rule_of(given, reader), reader.names, given.name)
                self.add(file, reader)
        if not self._files:
            files = input_label(self.inputs[0].path) + " and the other files" * (len(self.inputs) > 1)
            unit = "bases" if self.alphabet == "dna" else "letters"
            raise MoverbError(f"{files}: the reference has no {unit}; check that the input is complete")
        self._refuse_files_seen_before()
        reader.report(self._listener.warn, self._listener.note)

    @property
    def _needs_marks(self) -> bool:
        return not (self._topology.all_circular or self._topology.ignores_marks)

    def add(self, file: GenomeFile, reader: ReferenceReader) -> None:
        """Note the file that was just read, whose letters follow those before it."""
        self._files.append(file)
        self._headers.update(enumerate(reader.headers, len(self._groups)))
        self.mark_circular([len(self._groups) + number for number in reader.circular])
        self._groups += [NO_GROUP] * len(file.own_names)

    def mark_circular(self, sequences: Sequence[int]) -> None:
        self._marked += sequences if self._needs_marks else ()

    def make_one_genome(self) -> None:
        """If there is just one file, and only the default rule has divided it."""
        if self._rule is None and not self.indexes and self._files[0].rule == Rule.SEQUENCE:
            self._files[0] = self._files[0]._replace(rule=Rule.FILE)

    def _rule_of(self, given: Input, reader: ReferenceReader) -> Rule:
        if given.name and self._rule in (None, Rule.FILE):
            return Rule.GIVEN
        if self._rule is not None:
            return self._rule
        if given.rule is not None:
            return given.rule
        is_alone = len(self.inputs) == 1 and not given.in_folder
        is_single_fasta = is_alone and reader.format in ("FASTA", "bytes")
        return rule_of_single_file(reader.names) if is_single_fasta else Rule.FILE

    def _add_index(self, index: Index) -> None:
        for file in genome_files(index.sequences, index.sources, index.genomes):
            if self._rule is not None and (self._rule, file.rule) != (Rule.FILE, Rule.GIVEN):
                file = file._replace(rule=self._rule)
            self._files.append(file)
        if index.circles:
            self.mark_circular((len(self._groups) + index.circles.sequences).tolist())
        if levels := index.genomes.levels:
            own = (levels[genome] for genome in index.genomes.of_sequence.tolist())
            self._levels.update(enumerate(own, len(self._groups)))
        self._groups += [index.genomes.groups[genome] for genome in index.genomes.of_sequence.tolist()]

    def _refuse_files_seen_before(self) -> None:
        """A file that an input index was built from is known by its path and a sequence's name."""
        names_at: dict[str, set[bytes]] = {}
        for file in self._files if self.indexes else ():
            names = names_at.setdefault(os.path.abspath(file.path), set())
            if file.rule != Rule.GIVEN and not names.isdisjoint(file.own_names):
                raise MoverbError(
                    f"{input_label(file.path)}: the same file is given twice, since an input index "
                    "was built from it; leave it out, or give a new genome its name with --list"
                )
            names.update(file.own_names)

    def names(self) -> tuple[Catalogue, Labelling]:
        """Of what has been read so far, without groups; and what the table of genomes made of it."""
        catalogue, labelling = catalogue_of(self._files), Labelling({}, [], "", {})
        if self._table:
            labelling = label_genomes(self._table, names_of(catalogue.sequences), self._headers)
        inherited = {
            path: stored_moves(self.indexes[path].genomes, first)
            for path, first in self.first_sequences.items()
            if self._rule is None and self.indexes[path].genomes.moved_from
        }
        genomes = regrouped(catalogue.genomes, dict(ChainMap(labelling.groups, *inherited.values())))
        for path, moves in inherited.items():
            first = self.first_sequences[path]
            own = range(first, first + len(self.indexes[path].genomes.of_sequence))
            outsiders = [i for i in range(len(self._groups)) if i not in own and i not in labelling.groups]
            refuse_merging(genomes, path, moves, outsiders)
        return catalogue._replace(genomes=genomes), labelling

    def catalogue(self) -> Catalogue:
        """Once all chunks are read."""
        catalogue, labelling = self.names()
        genomes = catalogue.genomes
        firsts = np.unique(genomes.of_sequence, return_index=True)[1].tolist()
        groups = [self._groups[sequence] for sequence in firsts]
        levels = [self._levels.get(sequence, b"") for sequence in firsts] if self._levels else []
        # A genome has a header if it is named after its sequence.
        names = names_of(catalogue.sequences)
        headers = {
            genome: self._headers[first] if as_genome_name(names[first]) == name else name
            for genome, (name, first) in enumerate(zip(genomes.names, firsts, strict=True))
            if first in self._headers
        }
        if self._table:
            report_table(self._table.label, labelling, names, self._listener.note)
        self._remark_on_names(catalogue)
        self._settle_topology(names)
        return catalogue._replace(genomes=replace(genomes, groups=groups, levels=levels, headers=headers))

    def _settle_topology(self, names: Sequence[bytes]) -> None:
        is_circular = np.full(len(names), self._topology.all_circular)
        is_circular[self._marked] = True
        if listed := self._topology.listed:
            numbers = listed_sequences(listed, NameFinder(names, self._headers), self._listener.warn)
            is_circular[numbers] = True
        self.circular = np.flatnonzero(is_circular)

    def _remark_on_names(self, catalogue: Catalogue) -> None:
        if len(prefixed := np.flatnonzero(catalogue.genomes.prefix_lengths)):
            begin, end = catalogue.sequences.name_offsets[prefixed[0] :][:2]
            example = quoted(catalogue.sequences.names[begin:end].tobytes())
            self._listener.note(f"genomes share sequence names, so each gets its genome's, as in {example}")
        found = {given.path for given in self.inputs if given.in_folder and self.alphabet != "bytes"}
        stems: dict[bytes, str] = {}
        for path in (file.path for file in self._files if file.path in found):
            if (other := stems.setdefault(stem_of(os.fsencode(path)), path)) != path:
                self._listener.warn(
                    f"{input_label(other)} and {input_label(path)} are both indexed; "
                    "if they are one genome in two formats, give only one format"
                )
                break
