"""Making a stream's chunks in a thread of their own, such as to decompress two files at once."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from moverb_cli.streams.threads import Channel, ChannelClosed, on_stop, start_thread

BACKLOG = 32  # chunks; a choice: two blocks of reads, so that one is ready while the other is taken


@contextmanager
def read_ahead(chunks: Iterator[bytes]) -> Iterator[Iterator[bytes]]:
    """The same chunks, and the same failure after them."""
    backlog = Channel(BACKLOG)

    def produce() -> None:
        with suppress(ChannelClosed):
            try:
                for chunk in chunks:
                    backlog.put(chunk)
                backlog.put(b"")
            except Exception as error:
                backlog.put(error)

    def consume() -> Iterator[bytes]:
        while chunk := backlog.get():
            if isinstance(chunk, Exception):
                raise chunk
            yield chunk

    on_stop(wake=backlog.close)
    start_thread(produce, "moverb read-ahead")
    with closing(backlog):
        yield consume()
