"""Whose caches are trusted, and who is waited for."""

import fcntl
import os
import threading
import time

import pytest

from moverb_cli.jit import cache_lock
from moverb_cli.jit.cache_folders import CacheFolders

ROOT, USER, STRANGER = 0, 54321, 54322


@pytest.fixture
def shared(tmp_path, monkeypatch):
    """A filled cache, which MOVERB_CACHE_DIR names."""
    monkeypatch.setenv("MOVERB_CACHE_DIR", str(tmp_path / "shared"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "personal"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    CacheFolders("v").store("entry", b"code")
    return tmp_path / "shared"


def test_a_read_only_cache_is_read_and_new_entries_go_elsewhere(shared):
    (shared / "v").chmod(0o555)
    folders = CacheFolders("v")
    folders.store("new", b"more")
    assert [*folders.copies_of("entry"), *folders.copies_of("new")] == [b"code", b"more"]
    assert os.listdir(shared / "v") == ["entry"]


@pytest.mark.parametrize(("path", "bits"), [(".", 0o002), ("v", 0o020), ("v", 0o002), ("v/entry", 0o020)])
def test_a_cache_that_others_can_write_is_not_read(shared, path, bits):
    (shared / path).chmod((shared / path).stat().st_mode | bits)
    assert not list(CacheFolders("v").copies_of("entry"))


@pytest.mark.skipif(os.getuid() != ROOT, reason="only root can give files away")
@pytest.mark.parametrize(
    ("owner", "mode", "parent_mode", "is_read"),
    [
        (ROOT, 0o755, 0o755, True),
        (STRANGER, 0o755, 0o755, False),
        (STRANGER, 0o555, 0o755, True),
        (STRANGER, 0o555, 0o1777, False),
    ],
)
def test_the_cache_of_another_user(shared, monkeypatch, owner, mode, parent_mode, is_read):
    for path in (shared, *shared.rglob("*")):
        os.chown(path, owner, -1)
        path.chmod(mode)
    shared.parent.chmod(parent_mode)
    monkeypatch.setattr(os, "getuid", lambda: USER)
    folders = CacheFolders("v")
    assert list(folders.copies_of("entry")) == [b"code"] * is_read
    assert (shared in folders.distrusted) != is_read and folders.writable != shared / "v"


def take_turn(path):
    def take():
        with cache_lock.turn_to_compile(path):
            pass

    (thread := threading.Thread(target=take, daemon=True)).start()
    return thread


def test_a_holder_that_shows_no_life_is_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_lock, "PATIENCE", 0.1)
    with open(tmp_path / "lock", "w") as suspended:
        fcntl.flock(suspended, fcntl.LOCK_EX)
        (waiter := take_turn(tmp_path / "lock")).join(60)
        assert not waiter.is_alive()


def test_a_running_holder_shows_life_and_is_waited_for(tmp_path):
    with cache_lock.turn_to_compile(lock := tmp_path / "lock"):
        waiter, deadline = take_turn(lock), time.monotonic() + 60
        os.utime(lock, (0, 0))
        while not lock.stat().st_mtime and time.monotonic() < deadline:
            time.sleep(0.01)
        assert lock.stat().st_mtime and waiter.is_alive()
    waiter.join(60)
    assert not waiter.is_alive()
