"""The errors that users see, and the limits past which input is refused."""

MAX_ERRORS = 63
MAX_READ_LENGTH = 1_000_000
MAX_STRINGS = 2**22  # distinct text strings within k of one read
MAX_OCCURRENCES = 2**26  # that are located for one read
MAX_READ_NAME_LENGTH = 254
MAX_SAM_SEQUENCE_LENGTH = 2**31 - 1
MAX_SEQUENCES = 2**31 - 1
MAX_TEXT_LENGTH = 2**40 - 1


class MoverbError(Exception):
    """Bad data or failed I/O. The message is one line: the file, the cause and the remedy."""


class BatchTooLargeError(Exception):
    """A batch needs more memory than it may have. It is split, and a single read is refused."""
