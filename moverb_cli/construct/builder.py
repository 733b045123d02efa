"""The phases of a build, in order. See docs/construction.md."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from moverb_cli.construct.bwt import Bwt, BwtBuilder, Samples
from moverb_cli.construct.dictionary import arrange
from moverb_cli.construct.move_table import build_move_table
from moverb_cli.construct.parse import Parse, Parser, TriggerRule
from moverb_cli.construct.phi_table import build_phi_table
from moverb_cli.construct.rlzsa import build_rlzsa
from moverb_cli.construct.seeds import build_seed_table
from moverb_cli.construct.suffix_sort import count_symbols
from moverb_cli.construct.text import TextCoder
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.arrays import frozen
from moverb_cli.index.catalogue import Catalogue
from moverb_cli.index.contents import DNA_LETTERS, Index, ready
from moverb_cli.index.rlzsa import Rlzsa
from moverb_cli.index.tables import FIRST_LETTER, PhiTable
from moverb_cli.jit import Array

_BYTE_SYMBOLS = FIRST_LETTER + 256


class Chunk(Protocol):
    """Some letters, and where sequences begin among them."""

    @property
    def letters(self) -> Array: ...
    @property
    def starts(self) -> Array: ...


class BuildSettings(NamedTuple):
    alphabet: str = "dna"
    locate: str = "move"
    rule: TriggerRule = TriggerRule()


class _Text(NamedTuple):
    """What is known of the text apart from its BWTs."""

    catalogue: Catalogue
    letters: Array
    radix: int


def _choose_letters(symbols: Array, alphabet: str) -> tuple[Array, int]:
    """The byte of each code, and how many letters can match."""
    counts = np.zeros(_BYTE_SYMBOLS, np.int64)
    count_symbols(symbols, counts)
    present = bytes(np.flatnonzero(counts[FIRST_LETTER:]).tolist())
    matching = DNA_LETTERS if alphabet == "dna" else present
    return np.frombuffer(b"$#" + matching + present.translate(None, matching), np.uint8), len(matching)


def _read(
    chunks: Iterable[Chunk], catalogue: Callable[[], Catalogue], settings: BuildSettings, workspace: Workspace
) -> tuple[_Text, Parse]:
    parser = Parser(settings.rule, workspace)
    for chunk in workspace.read_ahead(chunks):
        parser.feed(chunk.letters, chunk.starts)
    parse, named = parser.finish(), catalogue()
    named = named._replace(sequences=named.sequences._replace(starts=frozen(parse.sequence_starts)))
    return _Text(named, *_choose_letters(parse.phrases.text, settings.alphabet)), parse


def _transform(
    chunks: Iterable[Chunk], catalogue: Callable[[], Catalogue], settings: BuildSettings, workspace: Workspace
) -> tuple[_Text, list[Bwt], Samples]:
    text, parse = _read(chunks, catalogue, settings, workspace)

    workspace.progress.begin("sorting phrases", 1)
    codes = np.arange(_BYTE_SYMBOLS, dtype=np.uint16)
    codes[FIRST_LETTER + text.letters[FIRST_LETTER:].astype(int)] = range(FIRST_LETTER, len(text.letters))
    forward, reverse = (
        BwtBuilder(dictionary, parse.numbers, parse.window, workspace)
        for dictionary in arrange(parse.phrases, codes)
    )
    del parse

    workspace.progress.begin("building the BWTs", 7)  # three steps each, and the samples
    sampled, reverse_bwt = workspace.both(forward.forward, reverse.reverse)
    forward_bwt, samples = sampled
    return text, [forward_bwt, reverse_bwt], samples


def _count_runs(bwt: Bwt) -> int:
    return 1 + int(np.count_nonzero(bwt.symbols[1:] != bwt.symbols[:-1]))


def _passed_to(coder: TextCoder, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Code the text on its way to the parser, in the thread that reads it."""
    for chunk in chunks:
        coder.feed_sequences(chunk.letters, chunk.starts)
        yield chunk


def build_index(
    chunks: Iterable[Chunk], catalogue: Callable[[], Catalogue], settings: BuildSettings, workspace: Workspace
) -> Index:
    """`catalogue` is called after the last chunk, since a name depends on all others."""
    coder = TextCoder(workspace)
    text, bwts, samples = _transform(_passed_to(coder, chunks), catalogue, settings, workspace)
    runs = _count_runs(bwts[0]), _count_runs(bwts[1])

    workspace.progress.begin("balancing LF", 2)
    move, is_cut = build_move_table(bwts, len(text.letters), workspace)
    del bwts

    locator: PhiTable | Rlzsa | None = None
    if settings.locate != "none":
        workspace.progress.begin("balancing Phi", 4)
        locator = phi = build_phi_table(samples, is_cut, move.text_length, workspace)
        if settings.locate == "rlzsa":
            locator = build_rlzsa(move, phi, workspace)

    workspace.progress.begin("tabulating seeds", 1)
    seeds, stored_text = workspace.both(lambda: build_seed_table(move, text.radix), coder.finish)
    return Index(
        alphabet=settings.alphabet,
        locate=settings.locate,
        letters=text.letters,
        sequences=text.catalogue.sequences,
        sources=text.catalogue.sources,
        genomes=text.catalogue.genomes,
        move=move,
        deferred_seeds=ready(seeds._replace(entries=frozen(seeds.entries))),
        deferred_locator=ready(locator),
        deferred_text=ready(stored_text),
        runs=runs,
    )
