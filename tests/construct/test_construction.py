"""Prefix-free construction gives the tables that sorting all suffixes gives."""

import io
import random

import numpy as np
import pytest
from reference_index import (
    HARD_CASES,
    assert_equals_reference,
    assert_mapping,
    family,
    index_of,
    sorted_suffixes,
)

from moverb_cli.construct import workspace
from moverb_cli.construct.bwt import parse, runs, suffix_sort
from moverb_cli.construct.bwt.parse import Parser, TriggerRule
from moverb_cli.construct.tables import move_table, phi_table
from moverb_cli.construct.tables import text as text_coding
from moverb_cli.construct.tables.balance import Balance, Mapping, balance
from moverb_cli.construct.workspace import Workspace
from moverb_cli.errors import MoverbError
from moverb_cli.index.storage.file import write_index


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int32])
def test_suffix_sort(dtype):
    rng = np.random.default_rng(1)
    for _ in range(400):
        alphabet_size = int(rng.choice([1, 2, 3, 256]))
        text = np.resize(rng.integers(alphabet_size, size=rng.integers(1, 60)), rng.integers(1, 300))
        text[rng.integers(len(text), size=rng.integers(3))] = 0
        assert np.array_equal(
            suffix_sort.suffix_array(text.astype(dtype), alphabet_size), sorted_suffixes(text)
        )


def test_random_collections_under_any_trigger_rule(seed, monkeypatch):
    monkeypatch.setattr(runs, "BUFFER_RUNS", 4)
    monkeypatch.setattr(workspace, "BLOCK", 300)
    rng = random.Random(seed)
    for _ in range(150):
        alphabet = rng.choice([b"A", b"AC", b"ACGT", b"ACGTNR"])
        sequences = family(rng, rng.choice([1, 3, 30, 300]), rng.randint(1, 12), rng.randrange(4), alphabet)
        rule = TriggerRule(window=rng.choice([2, 3, 5, 11]), spacing=rng.choice([1, 2, 7, 100]))
        index = index_of(sequences, rng.randint(1, 3), rng.choice([7, 64, 9999]), rule=rule)
        assert_equals_reference(index, sequences)


@pytest.mark.parametrize("spacing", [1, 100], ids=["every window triggers", "usual triggers"])
@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases(case, spacing):
    sequences = HARD_CASES[case](random.Random(2))
    assert_equals_reference(index_of(sequences, threads=2, rule=TriggerRule(spacing=spacing)), sequences)


def test_all_byte_values():
    sequences = [bytes(range(256)), *family(random.Random(3), 3000, 5, 20, bytes(range(256)))]
    index = index_of(sequences, alphabet="bytes")
    assert (len(index.letters), index.radix) == (258, 256)
    assert_equals_reference(index, sequences)


def test_dna_codes_do_not_depend_on_the_letters_present():
    index = index_of([b"TTRNB"])
    assert (index.letters.tobytes(), index.radix) == (b"$#ACGTBNR", 4)


def test_colliding_fingerprints():
    sequences = family(random.Random(4), 2000, 10, 5)
    assert_equals_reference(index_of(sequences, rule=TriggerRule(4, 3, fingerprint_mask=0)), sequences)


def test_suffix_arrays_of_64_bits(monkeypatch):
    monkeypatch.setattr(suffix_sort, "MAX_NARROW_LENGTH", 0)
    sequences = family(random.Random(5), 2000, 10, 5)
    assert_equals_reference(index_of(sequences, rule=TriggerRule(4, 5)), sequences)


def test_long_rows_are_cut():
    starts = np.array([0, 1, 5000, 10_000])
    mapping = Mapping(starts, np.array([0, 5000, 5001, 10_000]), np.array([2, 0, 1], np.uint32))
    moves = balance(mapping, Balance(8, 4, longest=32))
    assert np.diff(moves.starts).max() == 32
    assert_mapping(
        moves.starts[:-1], moves.starts[moves.targets] + moves.offsets, np.roll(range(10_000), 5000), 8
    )


@pytest.mark.parametrize(("most", "spacing"), [(15, 8), (8, 7)])
def test_balancing_follows_its_own_cuts(most, spacing):
    # A long interval slides over itself and covers thousands of short ones.
    short, n = 5000, 100_000
    starts = np.append(np.arange(short + 1), n)
    images = np.array([0, *range(n - short, n + 1)])
    moves = balance(
        Mapping(starts, images, np.roll(np.arange(short + 1, dtype=np.uint32), 1)), Balance(most, spacing, n)
    )
    assert_mapping(
        moves.starts[:-1], moves.starts[moves.targets] + moves.offsets, np.roll(range(n), short), most
    )
    assert short // spacing < moves.is_cut.sum() <= short // (spacing - 1)


@pytest.mark.parametrize("unit", [b"N", b"AC", b"ACGTT"])
def test_simple_repeats_do_not_lengthen_the_parse(unit):
    with Workspace() as scratch:
        parser = Parser(TriggerRule(spacing=1), scratch)
        parser.feed(np.frombuffer(unit * 300_000, np.uint8), np.zeros(1, np.int64))
        assert parser.finish().numbers.length < 10


@pytest.mark.parametrize("locate", ["move", "rlzsa", "none"])
def test_bytes_do_not_depend_on_threads_or_chunks(locate, monkeypatch):
    sequences = family(random.Random(6), 5000, 60, 5)
    files = set()
    for threads, chunk_size, memory in ((1, 10**6, 10**9), (2, 999, 10**9), (5, 5000, 0)):
        monkeypatch.setattr(workspace, "SIDE_BY_SIDE_BYTES", memory)
        file = io.BytesIO()
        write_index(index_of(sequences, threads, chunk_size, locate=locate), file.write)
        files.add(file.getvalue())
    assert len(files) == 1


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (parse, "MAX_TEXT_LENGTH"),
        (parse, "MAX_SEQUENCES"),
        (parse, "MAX_PHRASES"),
        (parse, "MAX_PHRASE_LENGTH"),
        (text_coding, "MAX_TEXT_PHRASES"),
        (move_table, "MAX_ROWS"),
        (phi_table, "MAX_ROWS"),
    ],
)
def test_input_past_a_limit_is_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 40)
    with pytest.raises(MoverbError, match="split it among several indexes"):
        index_of(family(random.Random(7), 500, 150, 5), threads=2)
