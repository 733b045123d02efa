"""The output layer: whole files or none, and streams left as they are."""

import os
import stat
import subprocess
import sys
import threading

import numpy as np
import pytest

from moverb_cli.errors import MoverbError
from moverb_cli.streams.output import open_output


def write(path, data=b"new", inputs=()):
    with open_output(str(path), [str(name) for name in inputs]) as output:
        output.write(data)


def run_python(code, **options):
    prelude = "import os, sys; from moverb_cli.streams.output import open_output\n"
    return subprocess.run([sys.executable, "-c", prelude + code], stderr=subprocess.PIPE, **options)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "out é.sam").write_bytes(b"old")
    return path


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / ("n" * 255)
    with open_output(str(path), []) as output:
        for buffer in (b"a", np.array([], np.uint8), np.array([[0x6362]], "<u2"), memoryview(b"d")):
            output.write(buffer)
        assert not path.exists()
    assert path.read_bytes() == b"abcd"
    assert list(tmp_path.iterdir()) == [path]
    (tmp_path / "ordinary").touch()
    assert path.stat().st_mode == (tmp_path / "ordinary").stat().st_mode


@pytest.mark.parametrize("fault", [KeyboardInterrupt, MemoryError, MoverbError, OSError])
def test_a_failed_run_keeps_the_old_file_and_leaves_nothing(old, fault):
    with pytest.raises(fault), open_output(str(old), []) as output:
        output.write(b"partial")
        raise fault
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_kill_keeps_the_old_file(old):
    result = run_python(f"with open_output({str(old)!r}, []) as o: o.write(b'x'); os.kill(os.getpid(), 9)")
    assert result.returncode == -9
    assert old.read_bytes() == b"old"


def test_a_file_that_cannot_grow_keeps_the_old_one(old):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
    result = run_python(limit + f"with open_output({str(old)!r}, []) as o: o.write(bytes(11))")
    assert b".sam: cannot write: File too large" in result.stderr
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_links_and_permissions_are_kept(old, tmp_path):
    old.chmod(0o640)
    (link := tmp_path / "link").symlink_to(old.name)
    write(link)
    assert link.is_symlink() and old.read_bytes() == b"new"
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


def test_an_input_is_refused_under_any_name(old, tmp_path):
    (tmp_path / "soft").symlink_to(old)
    (tmp_path / "hard").hardlink_to(old)
    for name in (old.name, "soft", "hard"):
        with pytest.raises(MoverbError, match="also an input"):
            write(tmp_path / name, inputs=[tmp_path / "missing", old])
    with old.open("ab") as file:
        assert (
            b"also an input" in run_python(f"with open_output(None, [{str(old)!r}]): 0", stdout=file).stderr
        )
    with old.open("rb") as file:
        assert b"also an input" in run_python(f"with open_output({str(old)!r}, ['-']): 0", stdin=file).stderr
    assert old.read_bytes() == b"old"


@pytest.mark.parametrize(
    ("name", "message"),
    [("no/out", "create its folder"), (".", "name of a file"), ("new/", "name of a file")],
)
def test_an_impossible_path_is_refused_on_opening(tmp_path, name, message):
    with pytest.raises(MoverbError, match=message):
        open_output(f"{tmp_path}/{name}", []).__enter__()


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_what_is_read_only_is_refused_on_opening(old, tmp_path):
    old.chmod(0o444)
    tmp_path.chmod(0o555)
    for path, message in [(old, "read-only"), (tmp_path / "new", "Permission denied")]:
        with pytest.raises(MoverbError, match=message):
            open_output(str(path), []).__enter__()


@pytest.mark.parametrize("path", [None, "-", "/dev/stdout", "/dev/fd/1"])
def test_standard_output_is_appended_to(old, path):
    with old.open("ab") as file:
        run_python(f"with open_output({path!r}, []) as o: o.write(b'new')", stdout=file, check=True)
    assert old.read_bytes() == b"oldnew"


def test_a_non_blocking_standard_output_loses_nothing():
    code = "os.set_blocking(1, False)\nwith open_output(None, []) as o: o.write(bytes(5_000_000))"
    assert len(run_python(code, stdout=subprocess.PIPE, check=True).stdout) == 5_000_000


def test_a_fifo_stays_one(tmp_path):
    os.mkfifo(path := tmp_path / "fifo")
    threading.Thread(target=write, args=(path, bytes(200_000)), daemon=True).start()
    assert path.read_bytes() == bytes(200_000)
    assert path.is_fifo()


def test_a_closed_pipe_passes_through():
    reading, writing = os.pipe()
    os.close(reading)
    with pytest.raises(BrokenPipeError):
        write(f"/dev/fd/{writing}")
    os.close(writing)


def test_a_terminal_may_be_both_input_and_output():
    controller, terminal = os.openpty()
    write(os.ttyname(terminal), inputs=[os.ttyname(terminal)])
    assert os.read(controller, 10) == b"new"
    os.close(controller)
    os.close(terminal)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk():
    with open("/dev/full", "wb") as file, pytest.raises(MoverbError, match=r"No space left.*free some space"):
        write(f"/dev/fd/{file.fileno()}")
