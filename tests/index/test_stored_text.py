"""Any stretch of the text reads back as it was given, and similar genomes take little room."""

import itertools
import random

import numpy as np
import pytest
from reference_index import family, letters

from moverb_cli.construct.tables import text as coding
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.text import BLOCK_BITS, SPILL, prefetch_letters, read_letters
from moverb_cli.jit import kernel


@kernel
def read(text, begin, count, out, out_start):
    prefetch_letters(text, begin)
    read_letters(text, begin, count, out, out_start)


def coded(sequences, chunk_size=2**20):
    joined = np.frombuffer(b"".join(sequences), np.uint8)
    starts = np.cumsum([0, *map(len, sequences[:-1])])
    with Workspace() as workspace:
        coder = coding.TextCoder(workspace)
        for begin in range(0, len(joined), chunk_size):
            inside = starts[(begin <= starts) & (starts < begin + chunk_size)]
            coder.feed_sequences(joined[begin : begin + chunk_size], inside - begin)
        return coder.finish()


def drafts(rng, genomes):
    """Each genome in contigs, shuffled, on either strand, and with runs of N."""
    contigs = []
    for genome in genomes:
        cuts = sorted({0, len(genome), *(rng.randrange(len(genome)) for _ in range(4))})
        for begin, end in rng.sample(list(itertools.pairwise(cuts)), len(cuts) - 1):
            contig = genome[begin:end] + b"N" * rng.choice([0, 0, 15, 16, 17, 900])
            contigs.append(rng.choice([contig, contig[::-1].translate(bytes.maketrans(b"ACGT", b"TGCA"))]))
    return contigs


@pytest.mark.parametrize("alphabet", [b"A", b"AC", b"ACGT", bytes(range(256))], ids=len)
def test_any_stretch_reads_back(alphabet, seed, monkeypatch):
    monkeypatch.setattr(coding, "BATCH", 2 << BLOCK_BITS)
    rng = random.Random(seed)
    for length, edits in ((1, 0), (40, 2), (3000, 300), (40_000, 60)):
        sequences = drafts(rng, family(rng, length, 8, edits, alphabet))
        text, expected = coded(sequences), b"#%b#$" % b"#".join(sequences)
        assert all(map(np.array_equal, text, coded(sequences, rng.choice([97, 5000]))))
        n = len(expected)
        spans = [(0, n), (n - 1, 1), *((edge - 1, 2) for edge in range(2**BLOCK_BITS, n, 2**BLOCK_BITS))]
        spans += [(rng.randrange(n), rng.choice([0, 1, 31, 32, 33, 200])) for _ in range(300)]
        for begin, count in spans:
            wanted = expected[begin : begin + count]
            out = np.full(3 + len(wanted) + SPILL + 40, 7, np.uint8)
            read(text, begin, len(wanted), out, 3)
            assert out[3 : 3 + len(wanted)].tobytes() == wanted
            assert set(out[:3]) == set(out[-40:]) == {7}


@pytest.mark.parametrize("over", [-1, 0, 1])
def test_a_text_that_ends_with_a_batch(over, monkeypatch):
    monkeypatch.setattr(coding, "BATCH", 1 << BLOCK_BITS)
    sequence = letters(random.Random(1), coding.BATCH - 3 + over)
    out = np.zeros(len(sequence) + 3 + SPILL, np.uint8)
    read(coded([sequence]), 0, len(sequence) + 3, out, 0)
    assert out[:-SPILL].tobytes() == b"#%b#$" % sequence


def test_drafts_cost_both_strands_once_and_their_differences(seed):
    rng = random.Random(seed)
    text = coded([*drafts(rng, family(rng, 50_000, 60, 10)), b"N" * 10**6])
    assert len(text.dictionary) < 2.2 * 50_000
    assert len(text.phrases) + text.directory.nbytes < 50_000
