"""The limits of an index. Nothing here needs numba."""

MAX_SEQUENCES = 2**31 - 1
MAX_TEXT_LENGTH = 2**40 - 1
