"""The phases of a build, in order. See docs/construction.md."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.construct.bwt.bwt import BwtBuilder, Samples
from moverb_cli.construct.bwt.dictionary import arrange
from moverb_cli.construct.bwt.parse import Parse, Parser, TriggerRule
from moverb_cli.construct.bwt.suffix_sort import count_symbols
from moverb_cli.construct.tables.move_table import Half, balance_half, check_move_rows, join_halves
from moverb_cli.construct.tables.phi_table import balance_phi, with_samples
from moverb_cli.construct.tables.rlzsa import build_rlzsa
from moverb_cli.construct.tables.seeds import build_seed_table
from moverb_cli.construct.tables.skips import add_skips
from moverb_cli.construct.tables.snapshots import take_snapshots
from moverb_cli.construct.tables.text import TextCoder
from moverb_cli.construct.workspace import ScratchArray, Workspace
from moverb_cli.index.arrays import frozen
from moverb_cli.index.catalogue import Catalogue
from moverb_cli.index.contents import DNA_LETTERS, Index, ready
from moverb_cli.index.locating.rlzsa import Rlzsa
from moverb_cli.index.tables import FIRST_LETTER, MoveTable, PhiTable
from moverb_cli.jit import Array
from moverb_cli.readers.genomes.fasta import SequenceChunk

Chunks = Iterable[SequenceChunk]

_BYTE_SYMBOLS = FIRST_LETTER + 256
_BALANCING_BYTES_A_RUN = 60  # a rough peak, which only decides whether two jobs run side by side


class BuildSettings(NamedTuple):
    alphabet: str = "dna"
    locate: str = "move"
    rule: TriggerRule = TriggerRule()


class _Text(NamedTuple):
    """What is known of the text apart from its BWTs."""

    catalogue: Catalogue
    letters: Array  # uint8: the byte of each symbol
    radix: int  # how many letters can match


def _choose_letters(symbols: Array, alphabet: str) -> tuple[Array, int]:
    """The byte of each symbol, and how many letters can match."""
    counts = np.zeros(_BYTE_SYMBOLS, np.int64)
    count_symbols(symbols, counts)
    present = bytes(np.flatnonzero(counts[FIRST_LETTER:]).tolist())
    matching = DNA_LETTERS if alphabet == "dna" else present
    return np.frombuffer(b"$#" + matching + present.translate(None, matching), np.uint8), len(matching)


def _read(
    chunks: Chunks, catalogue: Callable[[], Catalogue], settings: BuildSettings, workspace: Workspace
) -> tuple[_Text, Parse]:
    parser = Parser(settings.rule, workspace, takes_any_byte=settings.alphabet == "bytes")
    for chunk in workspace.read_ahead(chunks):
        parser.feed(chunk.letters, chunk.starts)
    parse, named = parser.finish(), catalogue()
    named = named._replace(sequences=named.sequences._replace(starts=frozen(parse.sequence_starts)))
    letters, radix = _choose_letters(parse.phrases.text, settings.alphabet)
    return _Text(named, letters, radix), parse


def _transform(
    chunks: Chunks, catalogue: Callable[[], Catalogue], settings: BuildSettings, workspace: Workspace
) -> tuple[_Text, list[ScratchArray], Samples]:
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
    sampled, reverse_runs = workspace.both(forward.forward, reverse.reverse, forward.peak_bytes)
    forward_runs, samples = sampled
    return text, [forward_runs, reverse_runs], samples


def _balance(
    runs: list[ScratchArray], samples: Samples, text: _Text, locates: bool, workspace: Workspace
) -> tuple[MoveTable, PhiTable | None, tuple[int, int]]:
    """The LF table, the Φ⁻¹ table if one is wanted, and r of both directions."""
    symbol_count, n = len(text.letters), int(text.catalogue.sequences.starts[-1]) + 1
    check_move_rows(runs[0].length + runs[1].length, symbol_count)
    workspace.progress.begin("balancing", 2)
    cost = _BALANCING_BYTES_A_RUN * runs[0].length

    def half(direction: int) -> Half:
        balanced = balance_half(runs[direction], symbol_count)
        workspace.progress.advance()
        return balanced

    if locates:
        rows, halves = workspace.both(
            lambda: balance_phi(samples.firsts.take, samples.lasts.take, n), lambda: (half(0), half(1)), cost
        )
    else:
        halves = workspace.both(lambda: half(0), lambda: half(1), cost)
    forward, reverse = halves
    phi = with_samples(rows, forward.is_cut) if locates else None
    return join_halves(forward, reverse, symbol_count), phi, (forward.runs, reverse.runs)


def _passed_to(coder: TextCoder, chunks: Chunks) -> Iterator[SequenceChunk]:
    """Code the text on its way to the parser, in the thread that reads it."""
    for chunk in chunks:
        coder.feed_sequences(chunk.letters, chunk.starts)
        yield chunk


def build_index(
    chunks: Chunks, catalogue: Callable[[], Catalogue], settings: BuildSettings, workspace: Workspace
) -> Index:
    """`catalogue` is called after the last chunk, since a name depends on all others."""
    coder = TextCoder(workspace)
    text, runs, samples = _transform(_passed_to(coder, chunks), catalogue, settings, workspace)
    move, phi, run_counts = _balance(runs, samples, text, settings.locate != "none", workspace)
    locator: PhiTable | Rlzsa | None = (
        build_rlzsa(move, phi, workspace) if phi and settings.locate == "rlzsa" else phi
    )
    del phi

    workspace.progress.begin("tabulating seeds and skips", 2)
    move, skips, chain_order = add_skips(move, settings.alphabet, workspace)
    snapshots = take_snapshots(move, skips, locator, chain_order)
    workspace.progress.advance()
    seeds, stored_text = workspace.both(lambda: build_seed_table(move, text.radix), coder.finish)
    return Index(
        alphabet=settings.alphabet,
        locate=settings.locate,
        letters=text.letters,
        sequences=text.catalogue.sequences,
        sources=text.catalogue.sources,
        genomes=text.catalogue.genomes,
        move=move,
        skips=skips,
        snapshots=snapshots,
        deferred_seeds=ready(seeds),
        deferred_locator=ready(locator),
        deferred_text=ready(stored_text),
        runs=run_counts,
    )
