"""The errors that users see."""


class MoverbError(Exception):
    """Bad data or failed I/O. The message is one line: the file, the cause and the remedy."""


class BatchTooLargeError(Exception):
    """A batch needs more memory than it may have. It is split, and a single read is refused."""
