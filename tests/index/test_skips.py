"""Skips against sorted suffixes, and searches with them against searches without."""

import dataclasses
import random

import numpy as np
import pytest
from cli import build, output_of, write_fasta
from generators import letters, mutate, reads_from
from reference_index import family, index_of, sorted_suffixes, text_of

from moverb_cli.construct import builder
from moverb_cli.construct.verify import Inconsistent, verify
from moverb_cli.index import tables
from moverb_cli.index.arrays import frozen
from moverb_cli.index.skips import no_skips


def fields(word, *widths):
    for bits in widths:
        word, value = divmod(int(word), 2**bits)
        yield value


@pytest.mark.parametrize("alphabet", [b"ACGT", b"ACGT" * 20 + b"NR"])
def test_each_skip_spells_its_block_and_lands_with_it(alphabet, seed):
    sequences = family(random.Random(seed), 3000, 12, 6, alphabet)
    index = index_of(sequences)
    move, forward = index.move, text_of(index, sequences)
    texts, n = (forward, np.append(forward[-2::-1], 0)), len(forward)
    suffixes = np.concatenate([sorted_suffixes(text) for text in texts])
    lengths = (move.rows & tables.MAX_RUN_LENGTH).astype(int)
    starts, tagged = np.cumsum(lengths) - lengths, np.flatnonzero(move.rows >> 64 - move.tag_bits)
    skipped = 0
    for row, (landing, stretch) in zip(tagged, index.skips.entries, strict=True):
        width, offset, _, target = fields(
            landing, 14, 14, move.symbol_bits, 36 - move.symbol_bits - move.tag_bits
        )
        first, count, low, high = fields(stretch, 14, 5, 22, 22)
        block, half = suffixes[starts[row] + first :][:width], starts[row] // n
        assert np.array_equal(suffixes[starts[target] + offset :][:width], block - count)
        spelled = [[4, 5, 2, 3][low >> bit & 1 | (high >> bit & 1) << 1] for bit in range(count)]
        for suffix in block:
            assert texts[half][suffix - count : suffix].tolist() == (spelled[::-1] if half else spelled)
        skipped += width * count
    assert skipped > 0.6 * 2 * n


def test_verify_retraces_skips(seed):
    index = index_of(family(random.Random(seed), 600, 5, 2))
    for field, bit in (("stretch", 19), ("stretch", 41), ("landing", 14), ("landing", 32), ("landing", 63)):
        entries = index.skips.entries.copy()
        entries[field][len(entries) // 2] ^= np.uint64(1 << bit)
        with pytest.raises(Inconsistent, match="skip"):
            verify(dataclasses.replace(index, skips=index.skips._replace(entries=frozen(entries))))


@pytest.mark.parametrize(
    "options", ["", "-k 3 --report all", "-k 5 --report all --metric hamming", "-k 0 --report best"]
)
def test_skips_change_no_output(options, seed, tmp_path, monkeypatch):
    rng = random.Random(f"{seed} {options}")
    ancestor = letters(rng, 4000)
    sequences = {f"g{number}": mutate(rng, ancestor, 12) for number in range(8)}
    reads = write_fasta(tmp_path / "reads.fa", reads_from(rng, sequences, 300, [25, 60, 150], 3))

    def records():
        sam = output_of(tmp_path, "align", build(tmp_path, sequences), reads, *options.split())
        return [line for line in sam.splitlines() if not line.startswith("@")]

    with_skips = records()
    monkeypatch.setattr(builder, "add_skips", lambda move, *_: (move, no_skips(), np.empty(0, np.int64)))
    assert records() == with_skips
    assert sum("NM:i" in record for record in with_skips) > 50
