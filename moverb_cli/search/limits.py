"""The limits of a search. Nothing here needs numba."""

MAX_ERRORS = 63
MAX_STRINGS = 2**22  # distinct text strings within k of one read
