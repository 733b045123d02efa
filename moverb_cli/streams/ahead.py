"""Making a stream's chunks in a thread of their own, such as to decompress two files at once."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from moverb_cli.errors import MoverbError

BACKLOG = 32  # chunks


def start_thread(work: Callable[[], None], name: str) -> None:
    """The process does not wait for it."""
    try:
        threading.Thread(target=work, name=name, daemon=True).start()
    except RuntimeError as error:  # no room for its stack
        raise MemoryError from error


@contextmanager
def read_ahead(chunks: Iterator[bytes]) -> Iterator[Iterator[bytes]]:
    """The same chunks, and the same failure after them."""
    backlog: queue.Queue[bytes | Exception] = queue.Queue(BACKLOG)
    closed = threading.Event()

    def produce() -> None:
        try:
            for chunk in chunks:
                backlog.put(chunk)
                if closed.is_set():
                    raise MoverbError("an input was closed before its end")
            backlog.put(b"")
        except Exception as error:
            backlog.put(error)

    def consume() -> Iterator[bytes]:
        while chunk := backlog.get():
            if isinstance(chunk, Exception):
                raise chunk
            yield chunk

    start_thread(produce, "moverb read-ahead")
    try:
        yield consume()
    finally:
        closed.set()
        with suppress(queue.Empty):
            while backlog.qsize() > BACKLOG - 2:  # room for the thread's last chunk and last words
                backlog.get_nowait()
