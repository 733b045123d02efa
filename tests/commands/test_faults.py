"""Signals, closed pipes, full disks and lack of memory lose nothing and never hang."""

import fcntl
import itertools
import json
import os
import pty
import resource
import signal
import struct
import subprocess
import sys
import termios
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from brute_force import reverse_complement
from cli import COMMAND, moverb, refusal, write_fasta
from sample import ONE, READS, contents, folder_fixture  # noqa: F401

from moverb_cli.pipeline.workers import AlignWorker

PATIENCE = 600  # seconds; enough to compile
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, /proc or RLIMIT_AS")


@contextmanager
def running(command, **options):
    with subprocess.Popen([*COMMAND, *command.split()], **{"stderr": subprocess.PIPE} | options) as process:
        try:
            yield process
        finally:
            process.kill()


def fifo_to(process):
    """The writing end of "fifo", once the process reads it. A plain `open` would outwait a crash."""
    while process.poll() is None:
        with suppress(OSError):
            descriptor = os.open("fifo", os.O_WRONLY | os.O_NONBLOCK)
            os.set_blocking(descriptor, True)
            return open(descriptor, "wb")
        time.sleep(0.01)
    pytest.fail(process.stderr.read().decode())


def ending(process):
    """The exit status, and what the process has yet said."""
    status = process.wait(PATIENCE)
    return status, [line for line in process.stderr.read().decode().splitlines() if "compiling" not in line]


@pytest.fixture
def many_reads(folder):
    """Their records are more than a pipe holds."""
    Path("many.fq").write_bytes(Path("reads.fq").read_bytes() * 2000)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_an_explosive_search(folder, number):
    Path("patterns").write_text(f"{ONE[:100]}\n" * 10_000)
    Path("out").write_text("old")
    before = contents()
    with running("count ref.moverb patterns -k 60 -o out") as process:
        assert any(b"warning: k = 60" in line for line in process.stderr)
        process.send_signal(number)
        assert ending(process) == (130, ["moverb: interrupted"])
    assert contents() == before


@pytest.mark.parametrize(
    ("command", "number"),
    [
        ("align ref.moverb fifo -o out.bam --stats stats.json", signal.SIGINT),
        ("locate ref.moverb fifo -o out", signal.SIGTERM),
        ("build fifo -o ref.moverb --tmp-dir .", signal.SIGHUP),
        ("align ref.moverb fifo -o out.bam --sort", signal.SIGUSR1),
        ("align ref.moverb fifo -o out.cram", signal.SIGUSR2),
        ("count ref.moverb fifo -o out", signal.SIGXCPU),
    ],
)
def test_a_signal_stops_the_wait_for_a_silent_pipe(folder, command, number):
    os.mkfifo("fifo")
    before = contents()
    with (
        running(command, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process,
        fifo_to(process),
    ):
        assert contents() != before
        process.send_signal(number)
        assert ending(process) == (130, ["moverb: interrupted"])
    assert contents() == before and not list(Path().glob(".*"))


@linux_only
def test_a_limit_on_processor_time_stops_a_busy_worker(folder):
    Path("patterns").write_text(f"{ONE[:100]}\n" * 10_000)
    before = contents()
    with running("count ref.moverb patterns -k 60 -o out") as process:
        assert any(b"warning: k = 60" in line for line in process.stderr)
        resource.prlimit(process.pid, resource.RLIMIT_CPU, (1, resource.RLIM_INFINITY))
        assert ending(process) == (130, ["moverb: interrupted"])
    assert contents() == before


@pytest.mark.parametrize("change", ["emptied", "replaced", "renamed over"])
def test_an_index_that_is_overwritten_in_use(folder, change):
    folder.succeed("build -o other.moverb", write_fasta(Path("other.fa"), {"other": ONE[::-1] * 2}))
    os.mkfifo("fifo")
    with running("align ref.moverb fifo -q -o out") as process:
        with suppress(BrokenPipeError), fifo_to(process) as fifo:
            if change == "renamed over":
                Path("other.moverb").replace("ref.moverb")
            else:
                Path("ref.moverb").write_bytes(
                    b"" if change == "emptied" else Path("other.moverb").read_bytes()
                )
            fifo.write(Path("reads.fq").read_bytes())
        status, messages = ending(process)
    if change == "renamed over":
        assert (status, messages) == (0, [])
    else:
        assert status == 1 and ["ref.moverb: the index was overwritten" in line for line in messages] == [
            True
        ]
        assert not list(Path().glob("*out*"))


@linux_only
def test_a_bus_error_in_the_index_is_explained(folder):
    script = f"""
import json
import os
from moverb_cli.commands import stopping
from moverb_cli.index.storage.file import open_index
from moverb_cli.streams.mapped import watching_mapped_files
from moverb_cli.streams.output import open_output

stopping._WATCH_SECONDS = {PATIENCE}
stopping.handle_signals()
with watching_mapped_files(), open_output("out", []):
    names = open_index("ref.moverb").sequences.names
    os.truncate("ref.moverb", 0)
    names.tobytes()
    os._exit(0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=PATIENCE)
    assert result.returncode == 1 and result.stderr.startswith(
        b"moverb: error: ref.moverb: the index was over"
    )
    assert not list(Path().glob("*out*"))


def test_a_signal_stops_a_run_whose_output_is_not_read(many_reads):
    with running("align ref.moverb many.fq", stdout=subprocess.PIPE) as process:
        assert any(line.startswith(b"r0") for line in process.stdout)
        process.terminate()
        assert ending(process) == (130, ["moverb: interrupted"])


def test_nohup_is_obeyed(folder):
    os.mkfifo("fifo")
    ignore = lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)  # noqa: E731
    with running("count ref.moverb fifo -q -o out", preexec_fn=ignore) as process:
        with fifo_to(process) as fifo:
            process.send_signal(signal.SIGHUP)
            fifo.write(ONE[:30].encode())
        assert ending(process) == (0, [])
    assert Path("out").read_text() == f"{ONE[:30]}\t1\n"


def test_kill_leaves_the_final_names_alone(folder):
    os.mkfifo("fifo")
    Path("out").write_text("old")
    with running("align ref.moverb fifo -o out --stats stats.json") as process, fifo_to(process) as fifo:
        fifo.write(Path("reads.fq").read_bytes() * 2000)
        fifo.flush()
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert Path("out").read_text() == "old" and not Path("stats.json").exists()


def test_a_closed_pipe_ends_quietly(many_reads):
    with running("align ref.moverb many.fq", stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert ending(process) == (0, [])


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize(
    "command",
    [
        f"pcr ref.moverb --forward {ONE[:20]} --reverse {reverse_complement(ONE[50:70])} --summary "
        "--plot kept.svg -o",
        "abundance ref.moverb reads.fq --plot kept.svg -o",
        "abundance ref.moverb reads.fq -o kept --stats",
        "align ref.moverb reads.fq -o kept.bam --sort --stats",
        "align ref.moverb reads.fq --sort --stats kept -o",
    ],
)
def test_a_closed_pipe_costs_no_other_output(folder, closed_pipe, command):
    def kept():
        files = {path: path.read_bytes().partition(b"second")[0] for path in Path().glob("kept*")}
        return [path.unlink() for path in files] and files

    folder.succeed(command, os.devnull)
    expected = kept()
    [warning] = folder.succeed(command, f"/dev/fd/{closed_pipe}", "-q").messages
    assert expected and kept() == expected and f"/dev/fd/{closed_pipe}: the program that reads" in warning


def test_figures_are_whole_although_standard_output_is_closed(many_reads, closed_pipe):
    with running("align ref.moverb many.fq -q --stats stats.json", stdout=closed_pipe) as process:
        assert ending(process) == (0, [])
    assert json.loads(Path("stats.json").read_text())["mapped"] == 10_000


@linux_only
def test_a_full_device(folder):
    with open("/dev/full", "wb") as full, running("align ref.moverb reads.fq", stdout=full) as process:
        status, [message] = ending(process)
    assert status == 1 and "standard output: cannot write: No space left" in message
    for command in [
        "count ref.moverb reads.fq -o",
        "build ref.fa -o",
        "align ref.moverb reads.fq -o out --stats",
    ]:
        assert folder.refuse(command, "/dev/full").startswith("/dev/full: cannot write: No space left")


@linux_only
def test_a_full_standard_error_does_no_harm(folder):
    with open("/dev/full", "wb") as full:
        for command, status in [("count ref.moverb reads.fq -o out", 0), ("count", 2)]:
            with running(command, stderr=full) as process:
                assert process.wait(PATIENCE) == status
    assert len(Path("out").read_text().splitlines()) == len(READS)


@pytest.mark.parametrize("command", ["align ref.moverb many.fq --stats stats.json", "build ref.fa"])
def test_a_full_disk_keeps_the_old_file(folder, many_reads, command):
    folder.succeed(command, "-o", "out")
    before, room = contents(), Path("out").stat().st_size * 9 // 10  # @PG differs in length
    message = refusal(
        *command.split(),
        "-o",
        "out",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert "out: cannot write: File too large" in message
    assert contents() == before


@pytest.mark.parametrize("options", ["--sort -o out.bam", "--sort -o out.cram", "-o out.cram", "--sort"])
def test_a_limit_on_file_size_is_named_when_samtools_meets_it(folder, many_reads, options):
    folder.succeed("align ref.moverb many.fq -o compiled.bam")
    before, limit = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limit[1]))
    try:
        run = folder.run(f"align ref.moverb many.fq {options}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert run.status == 1 and contents() == before
    assert ["cannot write: File too large" in line and "ulimit -f" in line for line in run.messages] == [True]


def test_streams_as_outputs(folder):
    expected = folder.succeed("locate ref.moverb reads.fq").output
    assert moverb("locate", "ref.moverb", "reads.fq", "-o", "/dev/stdout").stdout.decode() == expected
    os.mkfifo("fifo")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(Path("fifo").read_text)
        folder.run("locate ref.moverb reads.fq -o fifo")
        assert received.result() == expected and Path("fifo").is_fifo()


@pytest.mark.parametrize("threads", [1, 3])
def test_one_worker_out_of_memory_fails_the_run(folder, many_reads, monkeypatch, threads):
    batches, process = itertools.count(), AlignWorker.process

    def failing(worker, batch):
        if next(batches) == 3:
            raise MemoryError
        return process(worker, batch)

    monkeypatch.setattr(AlignWorker, "process", failing)
    assert folder.refuse("align ref.moverb many.fq -o out -t", threads).startswith("out of memory")


@linux_only
def test_a_real_lack_of_memory(folder):
    write_fasta(Path("low.fa"), {"polyA": "A" * 4_000_000})
    folder.succeed("build low.fa -o low.moverb")
    script = """
import resource
from moverb_cli.commands.main import exit_status, run

assert exit_status("locate ref.moverb reads.fq -t 1 -q".split()) == 0  # loads the kernels
with open("/proc/self/statm") as sizes:
    limit = int(sizes.read().split()[0]) * resource.getpagesize() + 30_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
run()
"""
    before = contents()
    arguments = ["locate", "low.moverb", "-p", "AAAA", "-t", "1", "-o", "out"]
    result = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, timeout=PATIENCE)
    assert result.returncode == 1 and result.stderr.startswith(b"moverb: error: out of memory")
    assert contents() == before


@linux_only
def test_too_little_memory_to_load_the_libraries(folder):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (200_000_000, 200_000_000))

    assert "out of memory" in refusal("count", "ref.moverb", "reads.fq", preexec_fn=limit)


def test_a_terminal_gets_progress_and_whole_lines(folder):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 200, 0, 0))
    shown = b""
    with running("count ref.moverb -p ACGTACGTACGT -k 3 -o out", stderr=terminal) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux ends a terminal's output
            while piece := os.read(screen, 4096):
                shown += piece
        assert process.wait() == 0
    os.close(screen)
    assert b"searching" in shown
    last_drawn = [line.rsplit(b"\r")[-1] for line in shown.split(b"\r\n")[:-1]]
    assert len(last_drawn) >= 2 and all(line.startswith(b"\x1b[Kmoverb: ") for line in last_drawn)
