"""The index file opens whole or is refused, and `verify` finds what checksums cannot."""

import dataclasses
import io
import json
import random
import zlib
from pathlib import Path

import numpy as np
import pytest
from reference_index import HARD_CASES, assert_equals_reference, family, index_of

from moverb_cli.api.opening import load_index
from moverb_cli.construct.tables.move_table import complete_move_table
from moverb_cli.construct.verify import Inconsistent, verify
from moverb_cli.errors import MoverbError
from moverb_cli.index.arrays import frozen
from moverb_cli.index.locating.locate import suffixes_between
from moverb_cli.index.skips import no_skips
from moverb_cli.index.storage.file import ALIGNMENT, MAGIC, PREAMBLE, write_index
from moverb_cli.index.storage.schema import assemble, disassemble
from moverb_cli.index.tables import PADDING_ROWS, SYMBOL_SHIFT
from moverb_cli.index.text import letters_between
from moverb_cli.jit.signatures import type_of

FORMAT_1 = Path(__file__).parents[1] / "format1"
TINY = [b"GATTACAGATTACANNRGATTACA", b"GATTACAGATCACAGGATTACA", b"T"]


def open_index(path):
    return load_index(path, None)


def sections(index):
    return disassemble(index).arrays


def bytes_of(index):
    file = io.BytesIO()
    assert write_index(index, file.write) == file.tell()
    return file.getvalue()


def opened(content, folder):
    (folder / "x.moverb").unlink(missing_ok=True)
    (folder / "x.moverb").write_bytes(content)
    return open_index(str(folder / "x.moverb"))


@pytest.mark.parametrize("locate", ["move", "rlzsa"])
def test_tables_have_one_type_for_kernels(locate, tmp_path):
    built = index_of(family(random.Random(1), 20_000, 8, 20), locate=locate)
    mapped = opened(bytes_of(built), tmp_path)
    indexes = [built, mapped, open_index(str(FORMAT_1 / f"{locate}.moverb"))]
    for part in ("letters", "text", "sequences", "move", "seeds", "locator"):
        assert len({type_of(getattr(index, part)) for index in indexes}) == 1
    for name, array in sections(mapped).items():
        assert np.array_equal(array, sections(built)[name])
        assert array.ctypes.data % ALIGNMENT == 0 or not array.size or name.startswith("genomes.")


@pytest.mark.parametrize("name", ["format1/move", "format2/move", "format2/rlzsa"])
def test_damage_to_any_byte_is_refused(name, seed, tmp_path):
    rng = random.Random(seed)
    content = (FORMAT_1.parent / f"{name}.moverb").read_bytes()
    for place in range(len(content)):
        damaged = bytearray(content)
        damaged[place] ^= 1 << rng.randrange(place == len(MAGIC), 8)  # format 2 is a valid format 3
        with pytest.raises(MoverbError, match="moverb build"):
            opened(damaged, tmp_path)
    for size in [*range(1, 30), *rng.sample(range(30, len(content)), 200), len(content) - 1]:
        with pytest.raises(MoverbError, match="truncated"):
            opened(content[:size], tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b">one\nACGT\n", "looks like FASTA"),
        (b"\x1f\x8b\x08" + bytes(40), "is compressed"),
        (b"BAM\1" + bytes(40), "not a moverb index"),
        (PREAMBLE.pack(MAGIC, 4, 0, 0), "format 4.*upgrade moverb"),
        ((FORMAT_1 / "none.moverb").read_bytes() + b"\n", "followed by other data"),
    ],
    ids=["empty", "FASTA", "gzip", "foreign", "newer", "too long"],
)
def test_other_files_are_refused(content, message, tmp_path):
    with pytest.raises(MoverbError, match=message):
        opened(content, tmp_path)


def places_in(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places_in(value[key])


@pytest.mark.parametrize("name", ["format1/move", "format2/move", "format2/rlzsa"])
def test_wrong_headers_with_right_checksums(name, seed, tmp_path):
    rng = random.Random(seed)
    content = (FORMAT_1.parent / f"{name}.moverb").read_bytes()
    _, version, size, _ = PREAMBLE.unpack_from(content)
    end = PREAMBLE.size + size
    for _ in range(600):
        header = json.loads(content[PREAMBLE.size : end])
        holder, key = rng.choice(list(places_in(header)))
        near = [holder[key] - 1, holder[key] + 1] if isinstance(holder[key], int) else []
        holder[key] = rng.choice([None, -1, 0, 2**70, 1.5, "dna", "none", [], [2, 3], {}, *near, *near])
        text = json.dumps(header).encode()
        text += b" " * (-(PREAMBLE.size + len(text)) % ALIGNMENT)
        try:
            index = opened(
                PREAMBLE.pack(MAGIC, version, len(text), zlib.crc32(text)) + text + content[end:], tmp_path
            )
            verify(index)
        except (MoverbError, Inconsistent):
            continue
        assert_equals_reference(index, TINY)


@pytest.mark.parametrize("locate", ["move", "rlzsa", "none"])
@pytest.mark.parametrize("case", ["one letter", "runs of N", "groups longer than a row"])
def test_verify_accepts(case, locate):
    verify(index_of(HARD_CASES[case](random.Random(2)), locate=locate))


def meanings_of_skips(index):
    """Where each starts and lands, and its letters. Any width is right that `verify` can retrace."""
    for landing, stretch in index.skips.entries.tolist():
        letters = 2 ** (stretch >> 14 & 31) - 1
        place = landing >> 14 & 2**14 - 1, landing >> SYMBOL_SHIFT + index.move.symbol_bits
        yield place, stretch & 2**19 - 1, stretch >> 19 & letters, stretch >> 41 & letters


def with_section(index, name, array):
    stored = disassemble(index)
    return assemble(stored._replace(arrays=stored.arrays | {name: array}))


@pytest.mark.parametrize("locate", ["move", "rlzsa"])
def test_verify_finds_any_flipped_bit_that_matters(locate, seed):
    rng = random.Random(seed)
    index = index_of(family(rng, 600, 40, 2), locate=locate)
    n = index.move.text_length
    suffixes = suffixes_between(index.move, index.locator, 0, n)
    for name, array in sections(index).items():
        if name.startswith(("sequences.name", "genomes.")) or not array.size:
            continue  # any names are as good as any others
        for _ in range(25):
            changed = array.copy()
            changed.reshape(-1).view(np.uint8)[rng.randrange(array.nbytes)] ^= 1 << rng.randrange(8)
            damaged = with_section(index, name, frozen(changed))
            try:
                verify(damaged)
            except Inconsistent:
                continue
            # Only these have bits that nothing reads, or two ways to say one thing.
            assert name.startswith(("phi.", "rlzsa.", "text.", "skips.entries"))
            assert list(meanings_of_skips(damaged)) == list(meanings_of_skips(index))
            assert np.array_equal(suffixes_between(damaged.move, damaged.locator, 0, n), suffixes)
            assert np.array_equal(letters_between(damaged.text, 0, n), letters_between(index.text, 0, n))


def test_verify_compares_the_two_directions():
    index = index_of([b"AACGTCA"], locate="none")
    move = index.move
    # The forward BWT twice: each half is sound, and both have the same letters.
    forward = move.rows[: move.forward_rows] << move.tag_bits >> move.tag_bits
    shifted = forward + np.uint64(len(forward) << SYMBOL_SHIFT + move.symbol_bits)
    rows = np.concatenate([forward, shifted, move.rows[-PADDING_ROWS:]])
    doubled = complete_move_table(rows, len(forward), len(index.letters), move.block_shift)
    with pytest.raises(Inconsistent, match="reverse BWT"):
        verify(
            dataclasses.replace(index, move=doubled, skips=no_skips(), runs=(index.runs[0], index.runs[0]))
        )
