"""Decompression, text decoding and pipes."""

import gzip
import io
import os
import random
import struct
import tarfile
import threading
import time
import tracemalloc
import zlib

import pytest
from plain_parsers import COMPRESSORS, SPELLINGS, bgzip

from moverb_cli.errors import MoverbError
from moverb_cli.streams import pipes, source
from moverb_cli.streams.source import as_text, open_sources

TEXT = b"".join(b">s%d\n%b\n" % (number, b"GATTACA" * number) for number in range(9))


@pytest.fixture
def read(tmp_path):
    def read(data):
        (path := tmp_path / "input.txt").write_bytes(data)
        with open_sources([str(path)]) as (opened,):
            return b"".join(as_text(opened, "FASTA")[1].chunks)

    return read


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_all_members_are_read_at_any_chunk_size(read, monkeypatch, codec):
    compress = COMPRESSORS[codec]
    data = compress(TEXT[:100]) + compress(b"") + compress(TEXT[100:]) + bytes(8)
    for size in [*range(1, 40), 100, 1000]:
        monkeypatch.setattr(source, "CHUNK_SIZE", size)
        assert read(data) == TEXT


def test_gzip_headers_with_every_optional_field(read, monkeypatch):
    header = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\x05\0XY\x01\0z" + b"reads.fq\0" + b"a comment\0"
    member = header + struct.pack("<H", zlib.crc32(header) & 0xFFFF) + gzip.compress(TEXT)[10:]
    for size in [3, 7, 19, 100, 1000]:
        monkeypatch.setattr(source, "CHUNK_SIZE", size)
        assert read(member * 100) == TEXT * 100


@pytest.mark.parametrize("size", [1000, 1 << 17])
def test_gzip_headers_with_long_fields(read, monkeypatch, size):
    extra = b"XY" + struct.pack("<H", 60_000) + bytes(60_000)
    header = b"\x1f\x8b\x08\x1c" + bytes(6) + struct.pack("<H", len(extra)) + extra
    member = header + b"n" * 70_000 + b"\0" + b"c" * 140_000 + b"\0" + gzip.compress(TEXT)[10:]
    monkeypatch.setattr(source, "CHUNK_SIZE", size)
    assert read(member * 3) == TEXT * 3


@pytest.mark.parametrize("zeros", [1, 28, 200_000])
def test_bgzip_that_is_cut_and_padded_with_zeros_is_refused(read, zeros):
    data = bgzip(TEXT)
    for length in range(10, len(data) - 10):  # the last bytes are zeros anyway
        with pytest.raises(MoverbError, match=r"truncated|corrupt"):
            read(data[:length] + bytes(zeros))


def test_zstd_may_start_with_a_skippable_frame(read):
    assert read(b"\x50\x2a\x4d\x18\x04\0\0\0pzst" + COMPRESSORS["zstd"](TEXT)) == TEXT


def test_gzip_may_follow_bgzip(read):
    assert read(bgzip(TEXT) + gzip.compress(TEXT)) == TEXT * 2


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_every_truncation_is_refused(read, codec):
    data = COMPRESSORS[codec](TEXT)
    for length in range(10, len(data)):
        with pytest.raises(MoverbError, match=r"input\.txt: the \w+ data is truncated"):
            read(data[:length])


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_a_flipped_bit_in_a_later_member_is_refused_or_harmless(read, codec):
    member = COMPRESSORS[codec](TEXT)
    refusals = 0
    for position in range(len(member)):
        damaged = bytearray(member)
        damaged[position] ^= 1 << position % 8
        try:
            assert read(member + damaged) == TEXT * 2
        except MoverbError:
            refusals += 1
    assert refusals > len(member) / 2


@pytest.mark.parametrize("codec", COMPRESSORS)
@pytest.mark.parametrize("garbage", [b"x", b"\n", b"\0\0x", TEXT])
def test_trailing_garbage_is_refused(read, codec, garbage):
    with pytest.raises(MoverbError, match="other data follows"):
        read(COMPRESSORS[codec](TEXT) + garbage)


@pytest.mark.parametrize("codec", ["gzip", "bzip2", "xz", "zstd"])
def test_chunks_stay_small_however_well_a_file_compresses(tmp_path, codec):
    (path := tmp_path / "n").write_bytes(COMPRESSORS[codec](b"N" * 3_000_000))
    with open_sources([str(path)]) as (opened,):
        sizes = [len(chunk) for chunk in source.decompressed(opened).chunks]
    assert sum(sizes) == 3_000_000
    assert max(sizes) <= source.CHUNK_SIZE


@pytest.mark.parametrize("spelling", ["CRLF", "CR", "BOM", "UTF-16", "UTF-32", "no final newline"])
@pytest.mark.parametrize("size", [1, 2, 3, 1000])
def test_text_comes_out_plain(read, monkeypatch, spelling, size):
    monkeypatch.setattr(source, "CHUNK_SIZE", size)
    text = TEXT + ">é 🧬\nA\n".encode()
    assert read(SPELLINGS[spelling](text)) == text


def test_truncated_utf16_is_refused(read):
    with pytest.raises(MoverbError, match="UTF-16 text is damaged"):
        read(SPELLINGS["UTF-16"](TEXT)[:-1])


def tar_archive():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("reads.fq"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (bgzip(b"BAM\1\0\0\0\0"), "is BAM, not FASTA; .*samtools fastq"),
        (b"@HD\tVN:1.6\n", "is SAM"),
        (b"CRAM\3\0", "is CRAM"),
        (b"PK\3\4\0\0", "zip archive"),
        (tar_archive(), "tar archive"),
        (b"\x7fELF\2\1\1\0", "binary data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(read, data, message):
    with pytest.raises(MoverbError, match=message):
        read(data)


def test_an_index_is_recognised(read):
    from moverb_cli.index.storage.file import MAGIC

    with pytest.raises(MoverbError, match="a moverb index, not FASTA; check the order"):
        read(MAGIC + bytes(100))


@pytest.mark.parametrize(("name", "message"), [("no\nsuch", r"no\\nsuch: .*No such file"), ("", "a folder")])
def test_unreadable_paths(tmp_path, name, message):
    with pytest.raises(MoverbError, match=message), open_sources([str(tmp_path / name)]):
        pass


@pytest.fixture
def fifos(tmp_path, monkeypatch):
    monkeypatch.setattr(pipes, "MEMORY_LIMIT", 1 << 16)
    monkeypatch.setattr(pipes, "PATIENCE", 0.01)
    paths = [str(tmp_path / name) for name in "ab"]
    for path in paths:
        os.mkfifo(path)
    return paths


def in_background(function):
    thread = threading.Thread(target=function, daemon=True)
    thread.start()
    return thread


def test_a_pipe_far_ahead_of_its_mate_waits_on_disk(fifos):
    block = random.Random(1).randbytes(1 << 16)

    def produce():
        for path in reversed(fifos):
            with open(path, "wb") as file:
                file.writelines([block] * 320)

    def checksum(chunks):
        value = 0
        for chunk in chunks:
            value = zlib.crc32(chunk, value)
        return value

    in_background(produce)
    tracemalloc.start()
    try:
        with open_sources(fifos) as sources:
            assert [checksum(opened.chunks) for opened in sources] == [checksum([block] * 320)] * 2
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()


def test_no_room_on_disk_is_an_error_and_not_a_hang(fifos, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))

    def produce():
        with pytest.raises(BrokenPipeError), open(fifos[1], "wb") as file:
            file.write(bytes(8 << 20))

    producer = in_background(produce)
    with pytest.raises(MoverbError, match="set TMPDIR"), open_sources(fifos) as sources:
        next(sources[0].chunks)
    producer.join()


def test_an_unread_pipe_holds_its_producer_back(fifos):
    with open_sources(fifos[:1]), open(fifos[0], "wb", 0) as file:
        os.set_blocking(file.fileno(), False)
        written = 0
        for _ in range(20):
            written += file.write(bytes(1 << 20)) or 0
            time.sleep(0.005)
    assert 0 < written < 2 << 20


def test_closing_releases_a_waiting_reader(fifos):
    errors = []

    def wait():
        with pytest.raises(MoverbError) as caught:
            next(opened.chunks)
        errors.append(str(caught.value))

    with open_sources(fifos[:1]) as (opened,):
        reader = in_background(wait)
    reader.join(5)
    assert errors == [f"{fifos[0]}: closed before its end"]


def test_one_pipe_cannot_hold_both_mates(fifos):
    with pytest.raises(MoverbError, match="--interleaved"), open_sources([fifos[0], fifos[0]]):
        pass
