"""Calls from Python that overlap, stop early, or lose their index."""

import gc
import gzip
import itertools
import os
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from cli import write_fasta
from sample import ONE, READS, TWO, folder_fixture  # noqa: F401

from moverb_cli import Index, MoverbError, build
from moverb_cli.pipeline.workers import AlignWorker
from moverb_cli.readers.reads import read_alignments, read_blocks
from moverb_cli.streams import ahead, source

STARTS = [0, 100, 200, 300, 400]


@pytest.fixture(autouse=True)
def small_buffers(monkeypatch):
    """So that a small file fills every queue."""
    for module, name in [
        (read_blocks, "BLOCK_SIZE"),
        (read_alignments, "BLOCK_SIZE"),
        (source, "CHUNK_SIZE"),
    ]:
        monkeypatch.setattr(module, name, 4096)
    monkeypatch.setattr(ahead, "BACKLOG", 2)


@contextmanager
def leaving_nothing():
    """No thread and no open file, without the help of the garbage collector."""

    def resources():
        return {thread for thread in threading.enumerate() if "moverb" in thread.name}, set(
            os.listdir("/dev/fd")
        )

    gc.collect()
    gc.disable()
    try:
        before = resources()
        yield
        assert all(now <= then for now, then in zip(resources(), before, strict=True)), resources()
    finally:
        gc.enable()


@pytest.fixture(params=["plain", "gzip", "sam", "silent pipe", "endless"])
def reads(request, folder):
    """A function that gives more reads than a run takes ahead."""
    text = Path("reads.fq").read_bytes() * 1000
    Path("plain").write_bytes(text)
    Path("gzip").write_bytes(gzip.compress(text, 1))
    Path("sam").write_text(f"r0\t4\t*\t0\t0\t*\t*\t0\t0\t{ONE[:100]}\t*\n" * 5000)
    reading, writing = os.pipe()
    os.write(writing, text[:12_000])
    given = {"endless": itertools.cycle(READS.items()), "silent pipe": f"/dev/fd/{reading}"}
    yield given.get(request.param, request.param)
    os.close(reading)
    os.close(writing)


@pytest.mark.parametrize("way", ["break", "raise", "close", "close the index", "never start"])
def test_leaving_early_ends_threads_and_closes_files(reads, way):
    index = Index("ref.moverb")
    with leaving_nothing():
        if way in ("break", "raise"):
            with suppress(ZeroDivisionError):
                for record in index.align(reads, threads=3):
                    assert 1 / (way == "break") and record.query_name == "r0"
                    break
        elif way == "never start":
            index.align(reads, threads=3)
        else:
            records = index.align(reads, threads=3)
            assert next(records).query_name == "r0"
            (records if way == "close" else index).close()
    if way == "close":
        assert list(records) == []
    if way == "close the index":
        with pytest.raises(MoverbError, match="closed"):
            next(records)


def test_a_failure_ends_threads_and_closes_files(folder):
    good = Path("reads.fq").read_bytes() * 300
    Path("bad").write_bytes(gzip.compress(good + b"@r\nA-\n+\nII\n" + good))
    with Index("ref.moverb") as index, leaving_nothing(), pytest.raises(MoverbError, match="record 1501"):
        list(index.align("bad", threads=3))


def test_a_closed_index_is_released_and_refuses_every_call(folder):
    list(Index("ref.moverb").align("reads.fq"))  # what loading opens stays open
    with leaving_nothing(), Index("ref.moverb") as index:
        finished = index.align("reads.fq")
        assert len(list(finished)) == 5 and index.count(ONE[:30], k=1) == len(index.locate(ONE[:30])) == 1
    index.close()
    assert list(finished) == []
    for call in (index.count, index.locate, index.extract, index.align):
        with pytest.raises(MoverbError, match=r"ref\.moverb: the index is closed"):
            call("one")


def test_closing_the_index_releases_a_thread_that_waits_for_reads(folder):
    reading, writing = os.pipe()
    os.write(writing, Path("reads.fq").read_bytes() * 10)
    with ThreadPoolExecutor() as pool:
        with Index("ref.moverb") as index:
            records = index.align(f"/dev/fd/{reading}")
            next(records)
            rest = pool.submit(list, records)
        with pytest.raises(MoverbError, match="the index is closed"):
            rest.result(600)
    os.close(reading)
    os.close(writing)


def test_an_interrupt_does_not_wait_for_a_search(folder, monkeypatch):
    release = threading.Event()

    def endless_search(worker, batch):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return [release.wait(30)]

    monkeypatch.setattr(AlignWorker, "process", endless_search)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), Index("ref.moverb") as index:
        index.locate("ACGT")
    signal.signal(signal.SIGINT, handler)
    assert any(thread.name == "moverb worker" for thread in threading.enumerate())
    release.set()


def test_iterations_side_by_side_and_in_threads(folder):
    folder.succeed("align ref.moverb reads.fq -o reads.cram")
    stderr = os.fstat(2)

    def work(number):
        start = 10 * number
        assert index.locate(TWO[start : start + 30], k=1) == [("two", start, start + 30, "+", 0)]
        assert index.extract("one", start, start + 9) == ONE[start : start + 9]
        build("ref.fa", f"{number}.moverb")
        pairs = zip(index.align("reads.cram"), index.align(READS.items()), strict=True)
        return [(one.reference_start, other.reference_start) for one, other in pairs]

    with Index("ref.moverb") as index, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == [list(zip(STARTS, STARTS, strict=True))] * 8
    assert os.path.samestat(os.fstat(2), stderr)


def test_an_index_that_changes_on_disk(folder):
    other = write_fasta(Path("other.fa"), {"other": TWO * 3})
    shutil.copy("ref.moverb", "copy.moverb")
    with Index("ref.moverb") as replaced, Index("copy.moverb") as overwritten:
        records = overwritten.align("reads.fq")
        build(other, "ref.moverb")
        shutil.copy("ref.moverb", "copy.moverb")
        for call in (
            lambda: overwritten.count("ACGT"),
            lambda: overwritten.extract("one"),
            lambda: next(records),
        ):
            with pytest.raises(MoverbError, match=r"copy\.moverb: the index was overwritten"):
                call()
        assert [record.reference_start for record in replaced.align("reads.fq")] == STARTS
        build("ref.fa", "third.moverb")  # the fault is not that of any other call
