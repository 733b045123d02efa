"""Collections to index, and what an index must hold, worked out by sorting all suffixes in memory."""

import numpy as np

from moverb_cli.construct.builder import BuildSettings, build_index
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index import tables
from moverb_cli.index.catalogue import catalogue_of
from moverb_cli.index.text import letters_between
from moverb_cli.readers.genomes.fasta import SequenceChunk
from moverb_cli.readers.genomes.genome_names import GenomeFile, Rule


def letters(rng, length, alphabet=b"ACGT"):
    return bytes(rng.choices(alphabet, k=length))


def family(rng, length, size, edits, alphabet=b"ACGT"):
    members = [letters(rng, length, alphabet)]
    while len(members) < size:
        member = bytearray(rng.choice(members))
        for _ in range(edits):
            place = rng.randrange(len(member))
            member[place : place + rng.randrange(3)] = letters(rng, rng.randint(1, 2), alphabet)
        members.append(bytes(member))
    return members


HARD_CASES = {
    "one letter": lambda rng: [b"N"],
    "unrepetitive": lambda rng: [letters(rng, 180_000)],
    "runs of N": lambda rng: [b"N" * size + letters(rng, 500) + b"N" * size for size in (20_000, 17_001)],
    "homopolymer": lambda rng: [b"A" * 50_000],
    "tandem repeats": lambda rng: [letters(rng, period) * (20_000 // period) for period in (2, 7, 171)],
    "many short sequences": lambda rng: [letters(rng, rng.randint(1, 12)) for _ in range(20_000)],
    "groups longer than a row": lambda rng: rng.choices(family(rng, 5, 3, 1), k=40_000),
}


def chunks_of(sequences, size):
    letters = np.frombuffer(b"".join(sequences), np.uint8)
    starts = np.cumsum([0, *map(len, sequences[:-1])])
    for begin in range(0, len(letters), size):
        first, stop = np.searchsorted(starts, (begin, begin + size))
        yield SequenceChunk(letters[begin : begin + size], starts[first:stop] - begin)


def index_of(sequences, threads=1, chunk_size=2**20, **settings):
    names = [b"s%d" % number for number in range(len(sequences))]
    catalogue = catalogue_of([GenomeFile("test.fa", Rule.SEQUENCE, names)])
    with Workspace(threads) as workspace:
        return build_index(
            chunks_of(sequences, chunk_size), lambda: catalogue, BuildSettings(**settings), workspace
        )


def text_of(index, sequences):
    codes = np.zeros(256, np.int64)
    codes[index.letters[tables.FIRST_LETTER :]] = range(tables.FIRST_LETTER, len(index.letters))
    letters = codes[np.frombuffer(b"".join(sequences), np.uint8)]
    separated = np.insert(letters, np.cumsum([0, *map(len, sequences)]), tables.SEPARATOR)
    return np.append(separated, tables.TERMINATOR)


def sorted_suffixes(text):
    """Prefix doubling, which shares nothing with the product's suffix sort."""
    ranks, span = np.unique(text, return_inverse=True)[1], 1
    while ranks.max() < len(text) - 1:
        following = np.append(ranks[span:] + 1, np.zeros(span, np.int64))
        ranks = np.unique(ranks * (len(text) + 1) + following, return_inverse=True)[1]
        span *= 2
    return np.argsort(ranks)


def run_heads(bwt):
    """Whether each position begins a run, or a piece of one that is too long for a row."""
    positions = np.arange(len(bwt))
    heads = np.maximum.accumulate(np.where(np.diff(bwt, prepend=-1) != 0, positions, 0))
    return (positions - heads) % tables.MAX_RUN_LENGTH == 0


def assert_mapping(starts, images, expected, most):
    """Rows with these starts and images are the permutation `expected`, and are balanced."""
    lengths = np.diff(starts, append=len(expected))
    assert lengths.min() > 0
    assert np.array_equal(np.repeat(images - starts, lengths) + np.arange(len(expected)), expected)
    assert (np.searchsorted(starts, images + lengths) - np.searchsorted(starts, images)).max() <= most


def assert_move_table(move, bwts):
    """Returns the position of each forward row."""
    n = len(bwts[0])
    words = move.rows[: -tables.PADDING_ROWS]
    lengths = (words & tables.MAX_RUN_LENGTH).astype(np.int64)
    offsets = (words >> tables.OFFSET_SHIFT & tables.MAX_RUN_LENGTH).astype(np.int64)
    untagged = words & 2 ** (64 - move.tag_bits) - 1
    targets, symbols = np.divmod((untagged >> tables.SYMBOL_SHIFT).astype(np.int64), 2**move.symbol_bits)
    starts = np.cumsum(lengths) - lengths
    assert move.text_length == n == starts[move.forward_rows]
    assert np.array_equal(np.repeat(symbols, lengths), np.concatenate(bwts))
    assert (offsets < lengths[targets]).all()
    lf = np.concatenate([half * n + np.argsort(np.argsort(bwts[half], kind="stable")) for half in (0, 1)])
    assert_mapping(starts, starts[targets] + offsets, lf, most=15)

    assert (move.rows[len(words) :] == tables.MAX_RUN_LENGTH).all()
    sampled = starts[:: 1 << tables.START_SHIFT]
    assert np.array_equal(move.starts[: len(sampled)], sampled)
    buckets = np.arange((2 * n >> move.directory_shift) + 2) << move.directory_shift
    assert np.array_equal(move.directory, np.searchsorted(move.starts, buckets, "right") - 1)
    block_starts = np.append(starts, 2 * n)[:: 1 << move.block_shift]
    superblocks = np.arange(len(move.ranks)) << move.block_shift >> tables.SUPERBLOCK_SHIFT
    ranks = move.super_ranks[superblocks] + move.ranks
    for symbol in np.unique(symbols):
        places = np.flatnonzero(np.concatenate(bwts) == symbol)
        assert np.array_equal(ranks[:, symbol], np.searchsorted(places, block_starts))
        assert np.array_equal(move.bases[places // n, symbol] + np.arange(len(places)), lf[places])
    return starts[: move.forward_rows]


def fields(packed, bits, count):
    digits = np.unpackbits(packed, bitorder="little")[: bits * count].reshape(count, bits)
    return digits @ (1 << np.arange(bits))


def assert_phi_table(phi, row_starts, suffixes, heads):
    n, count = len(suffixes), len(phi.rows) - 8
    words = phi.rows.astype(np.int64)
    assert (words[count:] == n % 2**18).all()
    bases = np.repeat(phi.bases.astype(np.int64) << 14, 16)[:count]
    starts = np.append(bases + (words[:count] - bases) % 2**18, n)
    targets = words[:count] >> 32
    images = starts[targets] + (words[:count] >> 18) % 2**14
    assert (images < starts[targets + 1]).all() and np.diff(starts).max() <= 2**14
    assert_mapping(starts[:-1], images, np.roll(suffixes, -1)[np.argsort(suffixes)], most=8)
    samples, sampled = fields(phi.samples, phi.sample_bits, len(row_starts)), heads[row_starts]
    assert np.array_equal(samples != 0, sampled)
    assert np.array_equal(starts[samples[sampled] - 1], suffixes[row_starts[sampled] - 1])


def assert_equals_reference(index, sequences):
    """Returns the suffix array."""
    text = text_of(index, sequences)
    reverse = np.append(text[-2::-1], tables.TERMINATOR)
    suffixes = sorted_suffixes(text)
    bwts = [text[suffixes - 1], reverse[sorted_suffixes(reverse) - 1]]
    assert index.runs == tuple(np.count_nonzero(np.diff(bwt, prepend=-1)) for bwt in bwts)
    assert np.array_equal(index.sequences.starts, np.flatnonzero(text == tables.SEPARATOR) + 1)
    assert letters_between(index.text, 0, len(text)).tobytes() == b"#%b#$" % b"#".join(sequences)
    row_starts = assert_move_table(index.move, bwts)
    if index.locate == "move":
        assert_phi_table(index.locator, row_starts, suffixes, run_heads(bwts[0]))
    return suffixes
