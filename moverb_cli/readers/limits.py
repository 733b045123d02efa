"""The limits past which a read is refused."""

MAX_READ_LENGTH = 1_000_000
MAX_LONG_READ_LENGTH = 1_000_000_000  # under --long; a record of BAM must stay under 2 GB
MAX_READ_NAME_LENGTH = 254
