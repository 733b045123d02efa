"""Where compiled kernels are looked for and kept. They are code, so it matters who can write them."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ROOT = 0
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("MOVERB_CACHE_DIR"):
        yield Path(chosen)
    if os.path.isabs(personal := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")):
        yield Path(personal) / "moverb"
    with suppress(OSError):
        temporary = Path(tempfile.gettempdir()) / f"moverb-{os.getuid()}"
        temporary.mkdir(mode=0o700, exist_ok=True)
        if temporary.lstat().st_uid == os.getuid():  # anyone may have made it
            yield temporary


def _is_trusted(status: os.stat_result, base: Path) -> bool:
    """Whether a folder or an entry in the cache `base` is safe from other ordinary users."""
    installer = os.stat(__file__).st_uid  # who could as well change moverb itself
    if status.st_uid in (os.getuid(), _ROOT, installer) and not status.st_mode & _OTHERS_WRITE:
        return True
    is_unwritable = not status.st_mode & (stat.S_IWUSR | _OTHERS_WRITE)
    is_read_only = is_unwritable or os.statvfs(base).f_flag & os.ST_RDONLY
    # Where all may write, as in /tmp, anyone could have put a read-only cache there.
    return bool(is_read_only) and not any(path.stat().st_mode & stat.S_IWOTH for path in (base, base.parent))


class CacheFolders:
    """The subfolder `name` of each candidate, up to the first that is the user's own to write."""

    def __init__(self, name: str) -> None:
        self.writable: Path | None = None
        self.distrusted: list[Path] = []
        self.readable: list[Path] = []
        for base in _candidates():
            folder = base.absolute() / name
            with suppress(OSError):
                base.mkdir(mode=0o755, parents=True, exist_ok=True)
                folder.mkdir(mode=0o755, exist_ok=True)
            with suppress(OSError):
                status = folder.stat()
                is_open_to_all = base.stat().st_mode & (stat.S_IWOTH | stat.S_ISVTX) == stat.S_IWOTH
                if is_open_to_all or not _is_trusted(status, base):
                    self.distrusted.append(base)
                    continue
                self.readable.append(folder)
                is_own = status.st_uid == os.getuid() and status.st_mode & stat.S_IWUSR
                if is_own and os.access(folder, os.W_OK):
                    self.writable = folder
                    break

    def copies_of(self, entry: str) -> Iterator[bytes]:
        for folder in self.readable:
            with suppress(OSError), open(folder / entry, "rb") as file:
                if _is_trusted(os.fstat(file.fileno()), folder.parent):
                    yield file.read()

    def store(self, entry: str, content: bytes) -> None:
        """Keep an entry, whole or not at all."""
        if not self.writable:
            return
        draft = self.writable / f"{entry}.{os.urandom(6).hex()}"
        with suppress(OSError):
            try:
                draft.touch(mode=0o644, exist_ok=False)
                draft.write_bytes(content)
                draft.replace(self.writable / entry)
            finally:
                draft.unlink(missing_ok=True)
