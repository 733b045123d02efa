"""The limits past which a read is refused."""

MAX_READ_LENGTH = 1_000_000
MAX_READ_NAME_LENGTH = 254
